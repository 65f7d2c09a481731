# Generated from the route schemas by `npm run openapi`. Do not edit.
openapi: 3.1.0
info:
  title: Lakeport
  version: 0.1.0
  description: |-
    Delta Lake over HTTP. The tables are real Delta tables, which Spark and delta-rs open.
    [The console](/ui) shows their rows, history and differences.

    **To try it,** open each call from top to bottom and press *Execute*: the examples build on each other, on a table
    called `stock`. Every option is optional unless marked, and
    the list of them scrolls. If the service has tokens, give one under *Authorize* first.

    Options go in the query string (lists comma-separated, structures as JSON) or in a JSON body.
    Errors are `application/problem+json` with a stable `code`.
  license:
    name: Apache-2.0
    identifier: Apache-2.0
components:
  schemas:
    Problem:
      type: object
      required:
        - status
        - code
        - detail
      additionalProperties: true
      examples:
        - status: 404
          code: DELTA_VERSION_NOT_FOUND
          detail: There is no version 9. The newest is 4.
          version: 9
      properties:
        type:
          type: string
        title:
          type: string
        status:
          type: integer
        code:
          type: string
          enum:
            - INVALID_REQUEST
            - MALFORMED_INPUT
            - INVALID_SQL
            - UNAUTHENTICATED
            - FORBIDDEN
            - ROUTE_NOT_FOUND
            - DELTA_TABLE_NOT_FOUND
            - DELTA_VERSION_NOT_FOUND
            - CONSUMER_NOT_FOUND
            - PIPELINE_NOT_FOUND
            - JOB_NOT_FOUND
            - METHOD_NOT_ALLOWED
            - DELTA_TABLE_ALREADY_EXISTS
            - DELTA_CREATE_TABLE_WITH_NON_EMPTY_LOCATION
            - VERSION_MISMATCH
            - DELTA_CONCURRENT_APPEND
            - DELTA_CONCURRENT_DELETE_READ
            - DELTA_CONCURRENT_DELETE_DELETE
            - DELTA_CONCURRENT_METADATA_CHANGE
            - DELTA_CONCURRENT_TRANSACTION
            - DELTA_CONCURRENT_WRITE
            - DELTA_SOURCE_TABLE_IGNORE_CHANGES
            - DELTA_SOURCE_IGNORE_DELETE
            - DELTA_SOURCE_TABLE_REPLACED
            - INVALID_OFFSET
            - VERSION_EXPIRED
            - ANSWER_CHANGED
            - LIMIT_EXCEEDED
            - RANGE_NOT_SATISFIABLE
            - SCHEMA_MISMATCH
            - INVALID_VALUE
            - CONSTRAINT_VIOLATED
            - IDEMPOTENCY_KEY_REUSED
            - DELTA_REPLACE_WHERE_MISMATCH
            - DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE
            - DELTA_UNSUPPORTED_FEATURES_FOR_READ
            - DELTA_UNSUPPORTED_FEATURES_FOR_WRITE
            - TABLE_CORRUPT
            - ORDER_LOST
            - UNSUPPORTED_ON_SPARK
            - CANCELLED
            - COMMIT_STATE_UNKNOWN
            - INTERNAL_ERROR
            - OVERLOADED
            - STORAGE_UNAVAILABLE
            - SPARK_UNAVAILABLE
            - JOB_INTERRUPTED
            - STORAGE_FULL
        detail:
          type: string
          description: What is wrong, where, and what to do.
        row:
          type: integer
          description: Counted from 1.
        column:
          type: string
        position:
          type: integer
          description: The character in the SQL, counted from 1.
        line:
          type: integer
        table:
          type: string
        version:
          type: integer
        requestId:
          type: string
    Rows:
      type: object
      required:
        - schema
        - rows
      properties:
        version:
          type: integer
        schema:
          type: array
          items:
            type: object
            required:
              - name
              - type
              - nullable
            properties:
              name:
                type: string
              type:
                type: string
              nullable:
                type: boolean
        rows:
          type: array
          items:
            type: object
            additionalProperties: true
    Job:
      type: object
      required:
        - id
        - url
        - operation
        - state
        - createdAt
      properties:
        id:
          type: string
        url:
          type: string
          description: GET it to follow the job, and DELETE it to cancel.
        operation:
          type: string
        table:
          type: string
        state:
          type: string
          enum:
            - running
            - cancelling
            - succeeded
            - failed
            - cancelled
        progress:
          type: object
          required:
            - stage
          properties:
            stage:
              type: string
            engine:
              type: string
            tasksDone:
              type: integer
            tasks:
              type: integer
          additionalProperties: true
          description: "While it runs: its stage, its engine and, on Spark, tasksDone of tasks."
        createdAt:
          type: string
          description: When it was accepted.
        endedAt:
          type: string
          description: When it ended.
        expiresAt:
          type: string
          description: When it is forgotten, with its rows.
        result:
          type: object
          additionalProperties: true
          description: What the request would have answered, unless that is rows.
        resultUrl:
          type: string
          description: The answer itself, rows included.
        error:
          type: object
          required:
            - status
            - code
            - detail
          properties:
            status:
              type: integer
            code:
              type: string
            detail:
              type: string
          additionalProperties: true
          description: The problem that the request would have answered.
    Commit:
      type: object
      required:
        - version
        - operation
        - metrics
      properties:
        version:
          type: integer
          description: The version that holds the write. Unchanged if there was nothing to write.
        operation:
          type: string
        metrics:
          type: object
          additionalProperties:
            type: number
          description: Counts under Delta's names, such as numOutputRows.
        schema:
          type: array
          items:
            type: object
            required:
              - name
              - type
              - nullable
            properties:
              name:
                type: string
              type:
                type: string
              nullable:
                type: boolean
          description: The table's columns, if the write made or changed them, and in every dry run.
        dryRun:
          type: boolean
          description: True if nothing was stored. The version is then the current one, or -1.
        warnings:
          type: array
          items:
            type: object
            required:
              - code
              - detail
            properties:
              code:
                type: string
              column:
                type: string
              row:
                type: integer
              detail:
                type: string
          description: What the write did that you may not have meant. Absent if there is nothing.
        replayed:
          type: boolean
          description: True if this write had been made before, and nothing was written now.
    Consumer:
      type: object
      required:
        - name
        - table
        - options
        - position
        - batchId
        - tableVersion
        - lag
        - lagSeconds
      properties:
        name:
          type: string
        table:
          type: string
        options:
          type: object
          properties:
            ignoreDeletes:
              type: boolean
              description: Pass over commits that only remove files.
            ignoreChanges:
              type: boolean
              description: Give the rows of rewritten files again, changed or not. Deletes do not arrive.
            skipChangeCommits:
              type: boolean
              description: Pass over every commit that updates, deletes or overwrites rows.
            readChangeFeed:
              type: boolean
              description: Give every change as a row with _change_type. It works on any table.
            maxRows:
              type: integer
              description: The most rows in one batch.
              minimum: 1
              maximum: 9007199254740991
        position:
          type: object
          required:
            - version
            - snapshot
          properties:
            version:
              type: integer
              description: The first version that is not wholly acknowledged.
            snapshot:
              type: boolean
              description: Whether that version is read as the whole table, and not as one commit's rows.
        batchId:
          type: integer
          description: Of the next batch.
        tableVersion:
          type: integer
        lag:
          type: integer
          description: The versions from the first with unread rows to the newest.
        lagSeconds:
          type: number
          description: The age of that first one.
        error:
          type: object
          required:
            - code
            - detail
          properties:
            code:
              type: string
            detail:
              type: string
            version:
              type: integer
          description: "In a list with diagnose: why it has stopped, and how to go on."
    Pipeline:
      type: object
      required:
        - name
        - source
        - target
        - status
        - sourceVersion
        - targetVersion
      properties:
        name:
          type: string
        source:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          description: "The source table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
          examples:
            - stock
        target:
          type: string
          pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          description: "The target table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
          examples:
            - stock_copy
        keys:
          type: array
          items:
            type: string
            minLength: 1
          description: What finds a row in the target. With no query, the source's primary key by default.
          minItems: 1
        query:
          type: string
          minLength: 1
          description: SQL over `batch`, the new change rows, and any table. A result row whose _change_type is delete deletes.
        trigger:
          type: string
          enum:
            - manual
            - continuous
          description: Whether it runs on request, the default, or after every commit.
        status:
          type: string
          enum:
            - idle
            - following
            - stopped
        error:
          type: object
          required:
            - code
            - detail
          properties:
            code:
              type: string
            detail:
              type: string
          description: Why it has stopped, and how to go on.
        sourceVersion:
          type:
            - integer
            - "null"
          description: The last one applied.
        targetVersion:
          type:
            - integer
            - "null"
        lag:
          type: integer
          description: The versions from the first with unread rows to the newest.
        lagSeconds:
          type: number
          description: The age of that first one.
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: One of LAKEPORT_TOKENS. With none set, none is needed.
paths:
  /v1/tables/{table}:
    put:
      operationId: createTable
      summary: Create or attach a table
      tags:
        - Tables
      description: "Optional: append, overwrite and merge create a missing table too. The change feed is on by default. With
        location in place of schema, it attaches a table that exists elsewhere, which needs the admin role."
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                schema:
                  type: array
                  items:
                    type: object
                    required:
                      - name
                      - type
                    properties:
                      name:
                        type: string
                        minLength: 1
                      type:
                        type:
                          - string
                          - object
                        description: Such as string, long, decimal(10,2), timestamp or array<struct<a:long>>; or Delta's JSON form.
                        additionalProperties: true
                      nullable:
                        type: boolean
                        description: True by default.
                      default:
                        type: string
                        description: Spark SQL for the value of a row that leaves the column out, such as 'new'.
                      identity:
                        type: object
                        properties:
                          generated:
                            type: string
                            enum:
                              - always
                              - byDefault
                            description: With byDefault, a row may bring its own value.
                          start:
                            type:
                              - integer
                              - string
                            description: 1 by default. Beyond 2^53, a string.
                          step:
                            type:
                              - integer
                              - string
                            description: 1 by default. Beyond 2^53, a string.
                        description: Gives each new row a number of its own, in a column of type long.
                        additionalProperties: false
                      metadata:
                        type: object
                        description: Delta's column metadata, such as delta.generationExpression.
                        additionalProperties: true
                    additionalProperties: false
                  minItems: 1
                  description: The columns, as a list of {name, type, nullable}.
                location:
                  type: string
                  minLength: 1
                  description: "An existing Delta table: a folder, or an s3:// or az:// URL, under LAKEPORT_ALLOWED_LOCATIONS."
                writable:
                  type: boolean
                  description: Whether the attached table may be changed. False by default.
                upkeep:
                  type: boolean
                  description: Whether compaction and log clean-up run on the attached table. False by default.
                partitionBy:
                  type: array
                  items:
                    type: string
                    minLength: 1
                  description: A new table's partition columns.
                  minItems: 0
                clusterBy:
                  type: array
                  items:
                    type: string
                    minLength: 1
                  description: A new table's clustering columns, by which optimize orders its rows.
                  minItems: 0
                primaryKey:
                  type: array
                  items:
                    type: string
                    minLength: 1
                  description: "A new table's key: the default for merging and for pairing changes. Append does not enforce it."
                  minItems: 0
                bucketBy:
                  type: object
                  required:
                    - columns
                    - count
                  properties:
                    columns:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: The columns to hash.
                      minItems: 1
                    count:
                      type: integer
                      minimum: 1
                      maximum: 2147483647
                  description: Adds the partition column delta_partition, equal to Spark's abs(hash(columns)) % count.
                  additionalProperties: false
                properties:
                  type: object
                  additionalProperties:
                    type:
                      - string
                      - number
                      - boolean
                  description: A new table's Delta properties, such as delta.enableDeletionVectors.
                constraints:
                  type: object
                  additionalProperties:
                    type: string
                  description: A new table's CHECK constraints by name, in Spark SQL.
                expectedVersion:
                  type: integer
                  description: Write only if the table is at this version; -1 if it must not exist yet.
                  minimum: -1
                  maximum: 9007199254740991
                userMetadata:
                  type: string
                  maxLength: 1000000
                  description: A note for the history.
                txnAppId:
                  type: string
                  minLength: 1
                  maxLength: 1024
                  pattern: ^[^\u0000]*$
                  description: The writer's name, for txnVersion.
                txnVersion:
                  type:
                    - integer
                    - string
                  minimum: 0
                  pattern: ^[0-9]{1,19}$
                  description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
              additionalProperties: false
            example:
              schema:
                - name: sku
                  type: string
                - name: qty
                  type: long
                - name: price
                  type: decimal(10,2)
              primaryKey:
                - sku
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
          in: header
          name: Idempotency-Key
          required: false
          description: "Makes a retry safe: for 24 hours the same request with this key writes nothing more."
      responses:
        "200":
          description: It exists already, with this definition.
          content:
            application/json:
              schema:
                type: object
                required:
                  - name
                  - id
                  - version
                  - schema
                  - partitionBy
                  - primaryKey
                  - properties
                  - constraints
                  - protocol
                  - numFiles
                  - sizeInBytes
                properties:
                  name:
                    type: string
                  id:
                    type: string
                  version:
                    type: integer
                  timestamp:
                    type: string
                  schema:
                    type: array
                    items:
                      type: object
                      required:
                        - name
                        - type
                        - nullable
                      properties:
                        name:
                          type: string
                        type:
                          type: string
                        nullable:
                          type: boolean
                        default:
                          type: string
                          description: Spark SQL for the value of a row that leaves the column out, such as 'new'.
                        identity:
                          type: object
                          properties:
                            generated:
                              type: string
                              enum:
                                - always
                                - byDefault
                              description: With byDefault, a row may bring its own value.
                            start:
                              type:
                                - integer
                                - string
                              description: 1 by default. Beyond 2^53, a string.
                            step:
                              type:
                                - integer
                                - string
                              description: 1 by default. Beyond 2^53, a string.
                          description: Gives each new row a number of its own, in a column of type long.
                          additionalProperties: false
                  partitionBy:
                    type: array
                    items:
                      type: string
                  clusterBy:
                    type: array
                    items:
                      type: string
                  primaryKey:
                    type: array
                    items:
                      type: string
                  bucketBy:
                    type: object
                    required:
                      - columns
                      - count
                    properties:
                      columns:
                        type: array
                        items:
                          type: string
                      count:
                        type: integer
                  properties:
                    type: object
                    additionalProperties:
                      type: string
                  constraints:
                    type: object
                    additionalProperties:
                      type: string
                  protocol:
                    type: object
                    required:
                      - minReaderVersion
                      - minWriterVersion
                    properties:
                      minReaderVersion:
                        type: integer
                      minWriterVersion:
                        type: integer
                      readerFeatures:
                        type: array
                        items:
                          type: string
                      writerFeatures:
                        type: array
                        items:
                          type: string
                  numFiles:
                    type: integer
                  sizeInBytes:
                    type: integer
                  numRows:
                    type: integer
                    description: Absent if a file has no statistics.
                  location:
                    type: string
                    minLength: 1
                    description: "An existing Delta table: a folder, or an s3:// or az:// URL, under LAKEPORT_ALLOWED_LOCATIONS."
                  writable:
                    type: boolean
                    description: Whether the attached table may be changed. False by default.
                  upkeep:
                    type: boolean
                    description: Whether compaction and log clean-up run on the attached table. False by default.
                description: It exists already, with this definition.
        "201":
          description: Created, at version 0, or attached.
          content:
            application/json:
              schema:
                type: object
                required:
                  - name
                  - id
                  - version
                  - schema
                  - partitionBy
                  - primaryKey
                  - properties
                  - constraints
                  - protocol
                  - numFiles
                  - sizeInBytes
                properties:
                  name:
                    type: string
                  id:
                    type: string
                  version:
                    type: integer
                  timestamp:
                    type: string
                  schema:
                    type: array
                    items:
                      type: object
                      required:
                        - name
                        - type
                        - nullable
                      properties:
                        name:
                          type: string
                        type:
                          type: string
                        nullable:
                          type: boolean
                        default:
                          type: string
                          description: Spark SQL for the value of a row that leaves the column out, such as 'new'.
                        identity:
                          type: object
                          properties:
                            generated:
                              type: string
                              enum:
                                - always
                                - byDefault
                              description: With byDefault, a row may bring its own value.
                            start:
                              type:
                                - integer
                                - string
                              description: 1 by default. Beyond 2^53, a string.
                            step:
                              type:
                                - integer
                                - string
                              description: 1 by default. Beyond 2^53, a string.
                          description: Gives each new row a number of its own, in a column of type long.
                          additionalProperties: false
                  partitionBy:
                    type: array
                    items:
                      type: string
                  clusterBy:
                    type: array
                    items:
                      type: string
                  primaryKey:
                    type: array
                    items:
                      type: string
                  bucketBy:
                    type: object
                    required:
                      - columns
                      - count
                    properties:
                      columns:
                        type: array
                        items:
                          type: string
                      count:
                        type: integer
                  properties:
                    type: object
                    additionalProperties:
                      type: string
                  constraints:
                    type: object
                    additionalProperties:
                      type: string
                  protocol:
                    type: object
                    required:
                      - minReaderVersion
                      - minWriterVersion
                    properties:
                      minReaderVersion:
                        type: integer
                      minWriterVersion:
                        type: integer
                      readerFeatures:
                        type: array
                        items:
                          type: string
                      writerFeatures:
                        type: array
                        items:
                          type: string
                  numFiles:
                    type: integer
                  sizeInBytes:
                    type: integer
                  numRows:
                    type: integer
                    description: Absent if a file has no statistics.
                  location:
                    type: string
                    minLength: 1
                    description: "An existing Delta table: a folder, or an s3:// or az:// URL, under LAKEPORT_ALLOWED_LOCATIONS."
                  writable:
                    type: boolean
                    description: Whether the attached table may be changed. False by default.
                  upkeep:
                    type: boolean
                    description: Whether compaction and log clean-up run on the attached table. False by default.
                  warnings:
                    type: array
                    items:
                      type: object
                      required:
                        - code
                        - detail
                      properties:
                        code:
                          type: string
                        column:
                          type: string
                        row:
                          type: integer
                        detail:
                          type: string
                    description: What the write did that you may not have meant. Absent if there is nothing.
                description: Created, at version 0, or attached.
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
    get:
      operationId: describeTable
      summary: Describe a table
      tags:
        - Tables
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: version
          required: false
          description: The table as of this version. The newest by default.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: timestamp
          required: false
          description: The table as of this time, in ISO 8601; UTC if it has no zone.
          style: form
          explode: false
      responses:
        "200":
          description: The table.
          content:
            application/json:
              schema:
                type: object
                required:
                  - name
                  - id
                  - version
                  - schema
                  - partitionBy
                  - primaryKey
                  - properties
                  - constraints
                  - protocol
                  - numFiles
                  - sizeInBytes
                properties:
                  name:
                    type: string
                  id:
                    type: string
                  version:
                    type: integer
                  timestamp:
                    type: string
                  schema:
                    type: array
                    items:
                      type: object
                      required:
                        - name
                        - type
                        - nullable
                      properties:
                        name:
                          type: string
                        type:
                          type: string
                        nullable:
                          type: boolean
                        default:
                          type: string
                          description: Spark SQL for the value of a row that leaves the column out, such as 'new'.
                        identity:
                          type: object
                          properties:
                            generated:
                              type: string
                              enum:
                                - always
                                - byDefault
                              description: With byDefault, a row may bring its own value.
                            start:
                              type:
                                - integer
                                - string
                              description: 1 by default. Beyond 2^53, a string.
                            step:
                              type:
                                - integer
                                - string
                              description: 1 by default. Beyond 2^53, a string.
                          description: Gives each new row a number of its own, in a column of type long.
                          additionalProperties: false
                  partitionBy:
                    type: array
                    items:
                      type: string
                  clusterBy:
                    type: array
                    items:
                      type: string
                  primaryKey:
                    type: array
                    items:
                      type: string
                  bucketBy:
                    type: object
                    required:
                      - columns
                      - count
                    properties:
                      columns:
                        type: array
                        items:
                          type: string
                      count:
                        type: integer
                  properties:
                    type: object
                    additionalProperties:
                      type: string
                  constraints:
                    type: object
                    additionalProperties:
                      type: string
                  protocol:
                    type: object
                    required:
                      - minReaderVersion
                      - minWriterVersion
                    properties:
                      minReaderVersion:
                        type: integer
                      minWriterVersion:
                        type: integer
                      readerFeatures:
                        type: array
                        items:
                          type: string
                      writerFeatures:
                        type: array
                        items:
                          type: string
                  numFiles:
                    type: integer
                  sizeInBytes:
                    type: integer
                  numRows:
                    type: integer
                    description: Absent if a file has no statistics.
                  location:
                    type: string
                    minLength: 1
                    description: "An existing Delta table: a folder, or an s3:// or az:// URL, under LAKEPORT_ALLOWED_LOCATIONS."
                  writable:
                    type: boolean
                    description: Whether the attached table may be changed. False by default.
                  upkeep:
                    type: boolean
                    description: Whether compaction and log clean-up run on the attached table. False by default.
                description: The table.
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
    delete:
      operationId: dropTable
      summary: Drop a table
      tags:
        - Clean up
      description: Deletes its files and its history, for good. An attached table is only detached, and keeps all its data.
        Needs the admin role.
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
      responses:
        "204":
          description: It is gone.
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
    patch:
      operationId: alterTable
      summary: Change columns, types, properties or constraints
      tags:
        - Upkeep
      description: All in one commit, and only changeTypes rewrites files. A struct's field is named by its path, as in
        address.zip. Needs the admin role.
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                addColumns:
                  type: array
                  items:
                    type: object
                    required:
                      - name
                      - type
                    properties:
                      name:
                        type: string
                        minLength: 1
                      type:
                        type:
                          - string
                          - object
                        description: Such as string, long, decimal(10,2), timestamp or array<struct<a:long>>; or Delta's JSON form.
                        additionalProperties: true
                      nullable:
                        type: boolean
                        description: True by default.
                      default:
                        type: string
                        description: Spark SQL for the value of a row that leaves the column out, such as 'new'.
                      identity:
                        type: object
                        properties:
                          generated:
                            type: string
                            enum:
                              - always
                              - byDefault
                            description: With byDefault, a row may bring its own value.
                          start:
                            type:
                              - integer
                              - string
                            description: 1 by default. Beyond 2^53, a string.
                          step:
                            type:
                              - integer
                              - string
                            description: 1 by default. Beyond 2^53, a string.
                        description: Gives each new row a number of its own, in a column of type long.
                        additionalProperties: false
                      metadata:
                        type: object
                        description: Delta's column metadata, such as delta.generationExpression.
                        additionalProperties: true
                    additionalProperties: false
                  description: New columns, which are null in the rows that are there.
                renameColumns:
                  type: object
                  additionalProperties:
                    type: string
                  description: New names by old ones. Needs the property delta.columnMapping.mode to be name.
                dropColumns:
                  type: array
                  items:
                    type: string
                    minLength: 1
                  description: Columns to drop. Needs column mapping too.
                  minItems: 0
                changeTypes:
                  type: object
                  additionalProperties:
                    type:
                      - string
                      - object
                    additionalProperties: true
                  description: 'New types by column, such as {"qty": "long"}. It is refused unless every value stays the same.'
                setDefaults:
                  type: object
                  additionalProperties:
                    type: string
                  description: 'Defaults by column, in Spark SQL, such as {"added": "current_timestamp()"}.'
                dropDefaults:
                  type: array
                  items:
                    type: string
                    minLength: 1
                  description: The columns that are to have no default.
                  minItems: 0
                clusterBy:
                  type: array
                  items:
                    type: string
                    minLength: 1
                  description: The columns by which optimize is to cluster the rows. [] ends that.
                  minItems: 0
                setProperties:
                  type: object
                  additionalProperties:
                    type:
                      - string
                      - number
                      - boolean
                  description: Table properties to set.
                unsetProperties:
                  type: array
                  items:
                    type: string
                    minLength: 1
                  description: Table properties to remove.
                  minItems: 0
                addConstraints:
                  type: object
                  additionalProperties:
                    type: string
                  description: CHECK constraints by name, in Spark SQL. Every row must meet them already.
                dropConstraints:
                  type: array
                  items:
                    type: string
                    minLength: 1
                  description: The names of constraints to drop.
                  minItems: 0
                ifExists:
                  type: boolean
                  description: A property to unset, or a constraint to drop, need not be there.
                expectedVersion:
                  type: integer
                  description: Write only if the table is at this version; -1 if it must not exist yet.
                  minimum: -1
                  maximum: 9007199254740991
                userMetadata:
                  type: string
                  maxLength: 1000000
                  description: A note for the history.
                txnAppId:
                  type: string
                  minLength: 1
                  maxLength: 1024
                  pattern: ^[^\u0000]*$
                  description: The writer's name, for txnVersion.
                txnVersion:
                  type:
                    - integer
                    - string
                  minimum: 0
                  pattern: ^[0-9]{1,19}$
                  description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
              additionalProperties: false
            example:
              setProperties:
                delta.logRetentionDuration: interval 60 days
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
          in: header
          name: Idempotency-Key
          required: false
          description: "Makes a retry safe: for 24 hours the same request with this key writes nothing more."
      responses:
        "200":
          description: The commit is on disk and visible to every reader.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Commit"
              example:
                version: 1
                operation: WRITE
                metrics:
                  numFiles: 1
                  numOutputRows: 3
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables:
    get:
      operationId: listTables
      summary: List the tables
      tags:
        - Tables
      responses:
        "200":
          description: Every Delta table in the data directory, and those attached.
          content:
            application/json:
              schema:
                type: object
                required:
                  - tables
                properties:
                  tables:
                    type: array
                    items:
                      type: object
                      required:
                        - name
                        - version
                      properties:
                        name:
                          type: string
                        version:
                          type: integer
                description: Every Delta table in the data directory, and those attached.
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/append:
    post:
      operationId: append
      summary: Append rows
      tags:
        - Write
      description: Each value is stored exactly, or the whole write is refused. A missing table is created. No option is needed.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              anyOf:
                - type: array
                  items:
                    type: object
                    additionalProperties: true
                  title: Rows
                - type: object
                  properties:
                    rows:
                      type: array
                      items:
                        type: object
                        additionalProperties: true
                    query:
                      type: string
                      description: "In a JSON body, in place of rows: a SQL query that gives them."
                    params:
                      anyOf:
                        - type: array
                          items: {}
                        - type: object
                          additionalProperties: true
                      description: "The values of SQL parameters: a JSON object for $name, as in id IN $ids, or an array for $1 and, in a
                        query, ?."
                    mergeSchema:
                      type: boolean
                      description: Add columns that the table lacks, and widen a numeric column that cannot hold a value.
                    schema:
                      type: array
                      items:
                        type: object
                        required:
                          - name
                          - type
                        properties:
                          name:
                            type: string
                            minLength: 1
                          type:
                            type:
                              - string
                              - object
                            description: Such as string, long, decimal(10,2), timestamp or array<struct<a:long>>; or Delta's JSON form.
                            additionalProperties: true
                          nullable:
                            type: boolean
                            description: True by default.
                          default:
                            type: string
                            description: Spark SQL for the value of a row that leaves the column out, such as 'new'.
                          identity:
                            type: object
                            properties:
                              generated:
                                type: string
                                enum:
                                  - always
                                  - byDefault
                                description: With byDefault, a row may bring its own value.
                              start:
                                type:
                                  - integer
                                  - string
                                description: 1 by default. Beyond 2^53, a string.
                              step:
                                type:
                                  - integer
                                  - string
                                description: 1 by default. Beyond 2^53, a string.
                            description: Gives each new row a number of its own, in a column of type long.
                            additionalProperties: false
                          metadata:
                            type: object
                            description: Delta's column metadata, such as delta.generationExpression.
                            additionalProperties: true
                        additionalProperties: false
                      minItems: 1
                      description: The types of the rows, as a list of {name, type, nullable}.
                    types:
                      type: object
                      additionalProperties:
                        type:
                          - string
                          - object
                        additionalProperties: true
                      description: 'Types for some new columns, such as {"zip": "string"}. The others are inferred.'
                    rejectsTo:
                      type: string
                      description: A table for the rows that break a type or a constraint, and for broken lines. The other rows are stored.
                    dryRun:
                      type: boolean
                      description: Check everything and answer with the schema, metrics and warnings, but store nothing.
                    partitionBy:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: A new table's partition columns.
                      minItems: 0
                    clusterBy:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: A new table's clustering columns, by which optimize orders its rows.
                      minItems: 0
                    primaryKey:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: "A new table's key: the default for merging and for pairing changes. Append does not enforce it."
                      minItems: 0
                    bucketBy:
                      type: object
                      required:
                        - columns
                        - count
                      properties:
                        columns:
                          type: array
                          items:
                            type: string
                            minLength: 1
                          description: The columns to hash.
                          minItems: 1
                        count:
                          type: integer
                          minimum: 1
                          maximum: 2147483647
                      description: Adds the partition column delta_partition, equal to Spark's abs(hash(columns)) % count.
                      additionalProperties: false
                    properties:
                      type: object
                      additionalProperties:
                        type:
                          - string
                          - number
                          - boolean
                      description: A new table's Delta properties, such as delta.enableDeletionVectors.
                    constraints:
                      type: object
                      additionalProperties:
                        type: string
                      description: A new table's CHECK constraints by name, in Spark SQL.
                    expectedVersion:
                      type: integer
                      description: Write only if the table is at this version; -1 if it must not exist yet.
                      minimum: -1
                      maximum: 9007199254740991
                    userMetadata:
                      type: string
                      maxLength: 1000000
                      description: A note for the history.
                    txnAppId:
                      type: string
                      minLength: 1
                      maxLength: 1024
                      pattern: ^[^\u0000]*$
                      description: The writer's name, for txnVersion.
                    txnVersion:
                      type:
                        - integer
                        - string
                      minimum: 0
                      pattern: ^[0-9]{1,19}$
                      description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
                    delimiter:
                      type: string
                      maxLength: 200
                      description: "CSV: the character between fields."
                    header:
                      type: boolean
                      description: "CSV, xlsx: whether the first row names the columns."
                    skipRows:
                      type: integer
                      description: "CSV, xlsx: how many lines stand above the header."
                      minimum: 0
                      maximum: 9007199254740991
                    rowsAt:
                      type: string
                      maxLength: 200
                      description: "JSON: where the rows are in the document, such as data.items. It goes in the URL."
                    sheet:
                      type: string
                      maxLength: 200
                      description: "xlsx: the name of the sheet. By default, the only one that has rows."
                    encoding:
                      type: string
                      maxLength: 200
                      description: The encoding of the text, such as windows-1252.
                    dateFormat:
                      type: string
                      maxLength: 200
                      description: How dates are spelt, such as dd/MM/yyyy.
                    decimalSeparator:
                      type: string
                      enum:
                        - .
                        - ","
                      description: What stands before the fraction of a number.
                    nullValue:
                      anyOf:
                        - type: string
                          maxLength: 200
                        - type: array
                          items:
                            type: string
                            maxLength: 200
                          maxItems: 100
                      description: "The texts that stand for null, such as -,?. Without it NA, N/A, #N/A, NULL, null, None and \\N do, except
                        in columns of text."
                  additionalProperties: false
                  title: Rows with options
            example:
              - sku: bolt
                qty: 100
                price: "0.25"
              - sku: nut
                qty: 250
                price: "0.10"
              - sku: gear
                qty: 8
                price: "12.50"
          application/x-ndjson:
            schema:
              type: string
            example: |
              {"sku": "pin", "qty": 40, "price": "0.05"}
          text/csv:
            schema:
              type: string
            example: |
              sku,qty,price
              rivet,500,0.02
          text/tab-separated-values:
            schema:
              type: string
            example: |
              sku	qty	price
              spring	30	0.80
          application/vnd.apache.parquet:
            schema:
              type: string
              format: binary
          application/vnd.apache.arrow.stream:
            schema:
              type: string
              format: binary
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
            schema:
              type: string
              format: binary
          application/zip:
            schema:
              type: string
              format: binary
          multipart/form-data:
            schema:
              type: object
              required:
                - file
              properties:
                file:
                  type: string
                  format: binary
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: boolean
          in: query
          name: mergeSchema
          required: false
          description: Add columns that the table lacks, and widen a numeric column that cannot hold a value.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: schema
          required: false
          description: The types of the rows, as a list of {name, type, nullable}. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: types
          required: false
          description: 'Types for some new columns, such as {"zip": "string"}. The others are inferred. As JSON.'
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: rejectsTo
          required: false
          description: A table for the rows that break a type or a constraint, and for broken lines. The other rows are stored.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: dryRun
          required: false
          description: Check everything and answer with the schema, metrics and warnings, but store nothing.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: partitionBy
          required: false
          description: A new table's partition columns.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: clusterBy
          required: false
          description: A new table's clustering columns, by which optimize orders its rows.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: primaryKey
          required: false
          description: "A new table's key: the default for merging and for pairing changes. Append does not enforce it."
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: bucketBy
          required: false
          description: Adds the partition column delta_partition, equal to Spark's abs(hash(columns)) % count. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: properties
          required: false
          description: A new table's Delta properties, such as delta.enableDeletionVectors. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: constraints
          required: false
          description: A new table's CHECK constraints by name, in Spark SQL. As JSON.
          style: form
          explode: false
        - schema:
            type: integer
            minimum: -1
            maximum: 9007199254740991
          in: query
          name: expectedVersion
          required: false
          description: Write only if the table is at this version; -1 if it must not exist yet.
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 1000000
          in: query
          name: userMetadata
          required: false
          description: A note for the history.
          style: form
          explode: false
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
            pattern: ^[^\u0000]*$
          in: query
          name: txnAppId
          required: false
          description: The writer's name, for txnVersion.
          style: form
          explode: false
        - schema:
            type:
              - integer
              - string
            minimum: 0
            pattern: ^[0-9]{1,19}$
          in: query
          name: txnVersion
          required: false
          description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: delimiter
          required: false
          description: "CSV: the character between fields."
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: header
          required: false
          description: "CSV, xlsx: whether the first row names the columns."
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: skipRows
          required: false
          description: "CSV, xlsx: how many lines stand above the header."
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: rowsAt
          required: false
          description: "JSON: where the rows are in the document, such as data.items. It goes in the URL."
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: sheet
          required: false
          description: "xlsx: the name of the sheet. By default, the only one that has rows."
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: encoding
          required: false
          description: The encoding of the text, such as windows-1252.
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: dateFormat
          required: false
          description: How dates are spelt, such as dd/MM/yyyy.
          style: form
          explode: false
        - schema:
            type: string
            enum:
              - .
              - ","
          in: query
          name: decimalSeparator
          required: false
          description: What stands before the fraction of a number.
          style: form
          explode: false
        - schema:
            anyOf:
              - type: string
                maxLength: 200
              - type: array
                items:
                  type: string
                  maxLength: 200
                maxItems: 100
          in: query
          name: nullValue
          required: false
          description: "The texts that stand for null, such as -,?. Without it NA, N/A, #N/A, NULL, null, None and \\N do, except
            in columns of text."
          style: form
          explode: false
        - schema:
            type: string
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
          in: header
          name: Idempotency-Key
          required: false
          description: "Makes a retry safe: for 24 hours the same request with this key writes nothing more."
      responses:
        "200":
          description: The commit is on disk and visible to every reader.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Commit"
              example:
                version: 1
                operation: WRITE
                metrics:
                  numFiles: 1
                  numOutputRows: 3
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/overwrite:
    post:
      operationId: overwrite
      summary: Replace all rows, or some
      tags:
        - Write
      description: Earlier versions stay readable until they are vacuumed.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              anyOf:
                - type: array
                  items:
                    type: object
                    additionalProperties: true
                  title: Rows
                - type: object
                  properties:
                    rows:
                      type: array
                      items:
                        type: object
                        additionalProperties: true
                    replaceWhere:
                      type: string
                      description: Replace only the rows that meet this SQL condition. Every new row must meet it.
                    partitionOverwriteMode:
                      type: string
                      enum:
                        - static
                        - dynamic
                      description: dynamic replaces only the partitions that get new rows.
                    overwriteSchema:
                      type: boolean
                      description: Replace the columns and the partitioning too.
                    query:
                      type: string
                      description: "In a JSON body, in place of rows: a SQL query that gives them."
                    params:
                      anyOf:
                        - type: array
                          items: {}
                        - type: object
                          additionalProperties: true
                      description: "The values of SQL parameters: a JSON object for $name, as in id IN $ids, or an array for $1 and, in a
                        query, ?."
                    mergeSchema:
                      type: boolean
                      description: Add columns that the table lacks, and widen a numeric column that cannot hold a value.
                    schema:
                      type: array
                      items:
                        type: object
                        required:
                          - name
                          - type
                        properties:
                          name:
                            type: string
                            minLength: 1
                          type:
                            type:
                              - string
                              - object
                            description: Such as string, long, decimal(10,2), timestamp or array<struct<a:long>>; or Delta's JSON form.
                            additionalProperties: true
                          nullable:
                            type: boolean
                            description: True by default.
                          default:
                            type: string
                            description: Spark SQL for the value of a row that leaves the column out, such as 'new'.
                          identity:
                            type: object
                            properties:
                              generated:
                                type: string
                                enum:
                                  - always
                                  - byDefault
                                description: With byDefault, a row may bring its own value.
                              start:
                                type:
                                  - integer
                                  - string
                                description: 1 by default. Beyond 2^53, a string.
                              step:
                                type:
                                  - integer
                                  - string
                                description: 1 by default. Beyond 2^53, a string.
                            description: Gives each new row a number of its own, in a column of type long.
                            additionalProperties: false
                          metadata:
                            type: object
                            description: Delta's column metadata, such as delta.generationExpression.
                            additionalProperties: true
                        additionalProperties: false
                      minItems: 1
                      description: The types of the rows, as a list of {name, type, nullable}.
                    types:
                      type: object
                      additionalProperties:
                        type:
                          - string
                          - object
                        additionalProperties: true
                      description: 'Types for some new columns, such as {"zip": "string"}. The others are inferred.'
                    rejectsTo:
                      type: string
                      description: A table for the rows that break a type or a constraint, and for broken lines. The other rows are stored.
                    dryRun:
                      type: boolean
                      description: Check everything and answer with the schema, metrics and warnings, but store nothing.
                    partitionBy:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: A new table's partition columns.
                      minItems: 0
                    clusterBy:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: A new table's clustering columns, by which optimize orders its rows.
                      minItems: 0
                    primaryKey:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: "A new table's key: the default for merging and for pairing changes. Append does not enforce it."
                      minItems: 0
                    bucketBy:
                      type: object
                      required:
                        - columns
                        - count
                      properties:
                        columns:
                          type: array
                          items:
                            type: string
                            minLength: 1
                          description: The columns to hash.
                          minItems: 1
                        count:
                          type: integer
                          minimum: 1
                          maximum: 2147483647
                      description: Adds the partition column delta_partition, equal to Spark's abs(hash(columns)) % count.
                      additionalProperties: false
                    properties:
                      type: object
                      additionalProperties:
                        type:
                          - string
                          - number
                          - boolean
                      description: A new table's Delta properties, such as delta.enableDeletionVectors.
                    constraints:
                      type: object
                      additionalProperties:
                        type: string
                      description: A new table's CHECK constraints by name, in Spark SQL.
                    expectedVersion:
                      type: integer
                      description: Write only if the table is at this version; -1 if it must not exist yet.
                      minimum: -1
                      maximum: 9007199254740991
                    userMetadata:
                      type: string
                      maxLength: 1000000
                      description: A note for the history.
                    txnAppId:
                      type: string
                      minLength: 1
                      maxLength: 1024
                      pattern: ^[^\u0000]*$
                      description: The writer's name, for txnVersion.
                    txnVersion:
                      type:
                        - integer
                        - string
                      minimum: 0
                      pattern: ^[0-9]{1,19}$
                      description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
                    delimiter:
                      type: string
                      maxLength: 200
                      description: "CSV: the character between fields."
                    header:
                      type: boolean
                      description: "CSV, xlsx: whether the first row names the columns."
                    skipRows:
                      type: integer
                      description: "CSV, xlsx: how many lines stand above the header."
                      minimum: 0
                      maximum: 9007199254740991
                    rowsAt:
                      type: string
                      maxLength: 200
                      description: "JSON: where the rows are in the document, such as data.items. It goes in the URL."
                    sheet:
                      type: string
                      maxLength: 200
                      description: "xlsx: the name of the sheet. By default, the only one that has rows."
                    encoding:
                      type: string
                      maxLength: 200
                      description: The encoding of the text, such as windows-1252.
                    dateFormat:
                      type: string
                      maxLength: 200
                      description: How dates are spelt, such as dd/MM/yyyy.
                    decimalSeparator:
                      type: string
                      enum:
                        - .
                        - ","
                      description: What stands before the fraction of a number.
                    nullValue:
                      anyOf:
                        - type: string
                          maxLength: 200
                        - type: array
                          items:
                            type: string
                            maxLength: 200
                          maxItems: 100
                      description: "The texts that stand for null, such as -,?. Without it NA, N/A, #N/A, NULL, null, None and \\N do, except
                        in columns of text."
                  additionalProperties: false
                  title: Rows with options
            example:
              rows:
                - sku: gear
                  qty: 10
                  price: "12.00"
              replaceWhere: sku = 'gear'
          application/x-ndjson:
            schema:
              type: string
          text/csv:
            schema:
              type: string
          text/tab-separated-values:
            schema:
              type: string
          application/vnd.apache.parquet:
            schema:
              type: string
              format: binary
          application/vnd.apache.arrow.stream:
            schema:
              type: string
              format: binary
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
            schema:
              type: string
              format: binary
          application/zip:
            schema:
              type: string
              format: binary
          multipart/form-data:
            schema:
              type: object
              required:
                - file
              properties:
                file:
                  type: string
                  format: binary
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
          in: query
          name: replaceWhere
          required: false
          description: Replace only the rows that meet this SQL condition. Every new row must meet it.
          style: form
          explode: false
        - schema:
            type: string
            enum:
              - static
              - dynamic
          in: query
          name: partitionOverwriteMode
          required: false
          description: dynamic replaces only the partitions that get new rows.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: overwriteSchema
          required: false
          description: Replace the columns and the partitioning too.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: mergeSchema
          required: false
          description: Add columns that the table lacks, and widen a numeric column that cannot hold a value.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: schema
          required: false
          description: The types of the rows, as a list of {name, type, nullable}. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: types
          required: false
          description: 'Types for some new columns, such as {"zip": "string"}. The others are inferred. As JSON.'
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: rejectsTo
          required: false
          description: A table for the rows that break a type or a constraint, and for broken lines. The other rows are stored.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: dryRun
          required: false
          description: Check everything and answer with the schema, metrics and warnings, but store nothing.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: partitionBy
          required: false
          description: A new table's partition columns.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: clusterBy
          required: false
          description: A new table's clustering columns, by which optimize orders its rows.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: primaryKey
          required: false
          description: "A new table's key: the default for merging and for pairing changes. Append does not enforce it."
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: bucketBy
          required: false
          description: Adds the partition column delta_partition, equal to Spark's abs(hash(columns)) % count. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: properties
          required: false
          description: A new table's Delta properties, such as delta.enableDeletionVectors. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: constraints
          required: false
          description: A new table's CHECK constraints by name, in Spark SQL. As JSON.
          style: form
          explode: false
        - schema:
            type: integer
            minimum: -1
            maximum: 9007199254740991
          in: query
          name: expectedVersion
          required: false
          description: Write only if the table is at this version; -1 if it must not exist yet.
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 1000000
          in: query
          name: userMetadata
          required: false
          description: A note for the history.
          style: form
          explode: false
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
            pattern: ^[^\u0000]*$
          in: query
          name: txnAppId
          required: false
          description: The writer's name, for txnVersion.
          style: form
          explode: false
        - schema:
            type:
              - integer
              - string
            minimum: 0
            pattern: ^[0-9]{1,19}$
          in: query
          name: txnVersion
          required: false
          description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: delimiter
          required: false
          description: "CSV: the character between fields."
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: header
          required: false
          description: "CSV, xlsx: whether the first row names the columns."
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: skipRows
          required: false
          description: "CSV, xlsx: how many lines stand above the header."
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: rowsAt
          required: false
          description: "JSON: where the rows are in the document, such as data.items. It goes in the URL."
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: sheet
          required: false
          description: "xlsx: the name of the sheet. By default, the only one that has rows."
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: encoding
          required: false
          description: The encoding of the text, such as windows-1252.
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: dateFormat
          required: false
          description: How dates are spelt, such as dd/MM/yyyy.
          style: form
          explode: false
        - schema:
            type: string
            enum:
              - .
              - ","
          in: query
          name: decimalSeparator
          required: false
          description: What stands before the fraction of a number.
          style: form
          explode: false
        - schema:
            anyOf:
              - type: string
                maxLength: 200
              - type: array
                items:
                  type: string
                  maxLength: 200
                maxItems: 100
          in: query
          name: nullValue
          required: false
          description: "The texts that stand for null, such as -,?. Without it NA, N/A, #N/A, NULL, null, None and \\N do, except
            in columns of text."
          style: form
          explode: false
        - schema:
            type: string
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
          in: header
          name: Idempotency-Key
          required: false
          description: "Makes a retry safe: for 24 hours the same request with this key writes nothing more."
      responses:
        "200":
          description: The commit is on disk and visible to every reader.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Commit"
              example:
                version: 1
                operation: WRITE
                metrics:
                  numFiles: 1
                  numOutputRows: 3
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/merge:
    post:
      operationId: merge
      summary: Upsert or merge rows
      tags:
        - Write
      description: "With no clause it is an upsert: rows whose key is in the table update it, and the others are inserted. In
        expressions the table is `target` and the rows sent are `source`."
      requestBody:
        required: true
        content:
          application/json:
            schema:
              anyOf:
                - type: array
                  items:
                    type: object
                    additionalProperties: true
                  title: Rows
                - type: object
                  properties:
                    rows:
                      type: array
                      items:
                        type: object
                        additionalProperties: true
                    keys:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: The columns by which rows match, nulls included. The table's primary key by default.
                      minItems: 1
                    on:
                      type: string
                      description: In place of keys, a SQL condition such as target.sku = source.sku.
                    sequenceBy:
                      anyOf:
                        - type: string
                        - type: array
                          items:
                            type: string
                          minItems: 1
                      description: Of source rows with one key, the one highest in these columns wins, such as at.file,at.pos.
                    absentKeys:
                      type: string
                      enum:
                        - keep
                        - "null"
                      description: "What a key that a row leaves out means: keep the table's value (the default), or null."
                    whenMatched:
                      type: array
                      items:
                        type: object
                        required:
                          - action
                        properties:
                          condition:
                            type: string
                            description: SQL. The first clause whose condition holds applies.
                          action:
                            type: string
                            enum:
                              - update
                              - delete
                          set:
                            type: object
                            additionalProperties:
                              type:
                                - string
                                - number
                                - boolean
                                - "null"
                            description: For an update, a SQL expression for each column. By default every source column is taken.
                        additionalProperties: false
                      description: Clauses for target rows that a source row matches.
                    whenNotMatched:
                      type: array
                      items:
                        type: object
                        required:
                          - action
                        properties:
                          condition:
                            type: string
                            description: SQL. The first clause whose condition holds applies.
                          action:
                            type: string
                            enum:
                              - insert
                          values:
                            type: object
                            additionalProperties:
                              type:
                                - string
                                - number
                                - boolean
                                - "null"
                            description: A SQL expression for each column. By default every source column is taken.
                        additionalProperties: false
                      description: Clauses for source rows that match none.
                    whenNotMatchedBySource:
                      type: array
                      items:
                        type: object
                        required:
                          - action
                        properties:
                          condition:
                            type: string
                            description: SQL. The first clause whose condition holds applies.
                          action:
                            type: string
                            enum:
                              - update
                              - delete
                          set:
                            type: object
                            additionalProperties:
                              type:
                                - string
                                - number
                                - boolean
                                - "null"
                            description: For an update, a SQL expression for each column. By default every source column is taken.
                        additionalProperties: false
                      description: Clauses for target rows that none matches.
                    query:
                      type: string
                      description: "In a JSON body, in place of rows: a SQL query that gives them."
                    params:
                      anyOf:
                        - type: array
                          items: {}
                        - type: object
                          additionalProperties: true
                      description: "The values of SQL parameters: a JSON object for $name, as in id IN $ids, or an array for $1 and, in a
                        query, ?."
                    mergeSchema:
                      type: boolean
                      description: Add columns that the table lacks, and widen a numeric column that cannot hold a value.
                    schema:
                      type: array
                      items:
                        type: object
                        required:
                          - name
                          - type
                        properties:
                          name:
                            type: string
                            minLength: 1
                          type:
                            type:
                              - string
                              - object
                            description: Such as string, long, decimal(10,2), timestamp or array<struct<a:long>>; or Delta's JSON form.
                            additionalProperties: true
                          nullable:
                            type: boolean
                            description: True by default.
                          default:
                            type: string
                            description: Spark SQL for the value of a row that leaves the column out, such as 'new'.
                          identity:
                            type: object
                            properties:
                              generated:
                                type: string
                                enum:
                                  - always
                                  - byDefault
                                description: With byDefault, a row may bring its own value.
                              start:
                                type:
                                  - integer
                                  - string
                                description: 1 by default. Beyond 2^53, a string.
                              step:
                                type:
                                  - integer
                                  - string
                                description: 1 by default. Beyond 2^53, a string.
                            description: Gives each new row a number of its own, in a column of type long.
                            additionalProperties: false
                          metadata:
                            type: object
                            description: Delta's column metadata, such as delta.generationExpression.
                            additionalProperties: true
                        additionalProperties: false
                      minItems: 1
                      description: The types of the rows, as a list of {name, type, nullable}.
                    types:
                      type: object
                      additionalProperties:
                        type:
                          - string
                          - object
                        additionalProperties: true
                      description: 'Types for some new columns, such as {"zip": "string"}. The others are inferred.'
                    rejectsTo:
                      type: string
                      description: A table for the rows that break a type or a constraint, and for broken lines. The other rows are stored.
                    dryRun:
                      type: boolean
                      description: Check everything and answer with the schema, metrics and warnings, but store nothing.
                    partitionBy:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: A new table's partition columns.
                      minItems: 0
                    clusterBy:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: A new table's clustering columns, by which optimize orders its rows.
                      minItems: 0
                    primaryKey:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: "A new table's key: the default for merging and for pairing changes. Append does not enforce it."
                      minItems: 0
                    bucketBy:
                      type: object
                      required:
                        - columns
                        - count
                      properties:
                        columns:
                          type: array
                          items:
                            type: string
                            minLength: 1
                          description: The columns to hash.
                          minItems: 1
                        count:
                          type: integer
                          minimum: 1
                          maximum: 2147483647
                      description: Adds the partition column delta_partition, equal to Spark's abs(hash(columns)) % count.
                      additionalProperties: false
                    properties:
                      type: object
                      additionalProperties:
                        type:
                          - string
                          - number
                          - boolean
                      description: A new table's Delta properties, such as delta.enableDeletionVectors.
                    constraints:
                      type: object
                      additionalProperties:
                        type: string
                      description: A new table's CHECK constraints by name, in Spark SQL.
                    expectedVersion:
                      type: integer
                      description: Write only if the table is at this version; -1 if it must not exist yet.
                      minimum: -1
                      maximum: 9007199254740991
                    userMetadata:
                      type: string
                      maxLength: 1000000
                      description: A note for the history.
                    txnAppId:
                      type: string
                      minLength: 1
                      maxLength: 1024
                      pattern: ^[^\u0000]*$
                      description: The writer's name, for txnVersion.
                    txnVersion:
                      type:
                        - integer
                        - string
                      minimum: 0
                      pattern: ^[0-9]{1,19}$
                      description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
                    delimiter:
                      type: string
                      maxLength: 200
                      description: "CSV: the character between fields."
                    header:
                      type: boolean
                      description: "CSV, xlsx: whether the first row names the columns."
                    skipRows:
                      type: integer
                      description: "CSV, xlsx: how many lines stand above the header."
                      minimum: 0
                      maximum: 9007199254740991
                    rowsAt:
                      type: string
                      maxLength: 200
                      description: "JSON: where the rows are in the document, such as data.items. It goes in the URL."
                    sheet:
                      type: string
                      maxLength: 200
                      description: "xlsx: the name of the sheet. By default, the only one that has rows."
                    encoding:
                      type: string
                      maxLength: 200
                      description: The encoding of the text, such as windows-1252.
                    dateFormat:
                      type: string
                      maxLength: 200
                      description: How dates are spelt, such as dd/MM/yyyy.
                    decimalSeparator:
                      type: string
                      enum:
                        - .
                        - ","
                      description: What stands before the fraction of a number.
                    nullValue:
                      anyOf:
                        - type: string
                          maxLength: 200
                        - type: array
                          items:
                            type: string
                            maxLength: 200
                          maxItems: 100
                      description: "The texts that stand for null, such as -,?. Without it NA, N/A, #N/A, NULL, null, None and \\N do, except
                        in columns of text."
                    engine:
                      type: string
                      enum:
                        - embedded
                        - spark
                      description: Where the work runs. By default embedded, or on Spark from LAKEPORT_SPARK_THRESHOLD_BYTES up.
                  additionalProperties: false
                  title: Rows with options
            example:
              - sku: bolt
                qty: 80
                price: "0.25"
              - sku: washer
                qty: 1000
                price: "0.01"
          application/x-ndjson:
            schema:
              type: string
          text/csv:
            schema:
              type: string
            example: |
              sku,qty
              nut,240
          text/tab-separated-values:
            schema:
              type: string
          application/vnd.apache.parquet:
            schema:
              type: string
              format: binary
          application/vnd.apache.arrow.stream:
            schema:
              type: string
              format: binary
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
            schema:
              type: string
              format: binary
          application/zip:
            schema:
              type: string
              format: binary
          multipart/form-data:
            schema:
              type: object
              required:
                - file
              properties:
                file:
                  type: string
                  format: binary
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 1
          in: query
          name: keys
          required: false
          description: The columns by which rows match, nulls included. The table's primary key by default.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: on
          required: false
          description: In place of keys, a SQL condition such as target.sku = source.sku.
          style: form
          explode: false
        - schema:
            anyOf:
              - type: string
              - type: array
                items:
                  type: string
                minItems: 1
          in: query
          name: sequenceBy
          required: false
          description: Of source rows with one key, the one highest in these columns wins, such as at.file,at.pos.
          style: form
          explode: false
        - schema:
            type: string
            enum:
              - keep
              - "null"
          in: query
          name: absentKeys
          required: false
          description: "What a key that a row leaves out means: keep the table's value (the default), or null."
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: whenMatched
          required: false
          description: Clauses for target rows that a source row matches. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: whenNotMatched
          required: false
          description: Clauses for source rows that match none. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: whenNotMatchedBySource
          required: false
          description: Clauses for target rows that none matches. As JSON.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: mergeSchema
          required: false
          description: Add columns that the table lacks, and widen a numeric column that cannot hold a value.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: schema
          required: false
          description: The types of the rows, as a list of {name, type, nullable}. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: types
          required: false
          description: 'Types for some new columns, such as {"zip": "string"}. The others are inferred. As JSON.'
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: rejectsTo
          required: false
          description: A table for the rows that break a type or a constraint, and for broken lines. The other rows are stored.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: dryRun
          required: false
          description: Check everything and answer with the schema, metrics and warnings, but store nothing.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: partitionBy
          required: false
          description: A new table's partition columns.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: clusterBy
          required: false
          description: A new table's clustering columns, by which optimize orders its rows.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: primaryKey
          required: false
          description: "A new table's key: the default for merging and for pairing changes. Append does not enforce it."
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: bucketBy
          required: false
          description: Adds the partition column delta_partition, equal to Spark's abs(hash(columns)) % count. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: properties
          required: false
          description: A new table's Delta properties, such as delta.enableDeletionVectors. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: constraints
          required: false
          description: A new table's CHECK constraints by name, in Spark SQL. As JSON.
          style: form
          explode: false
        - schema:
            type: integer
            minimum: -1
            maximum: 9007199254740991
          in: query
          name: expectedVersion
          required: false
          description: Write only if the table is at this version; -1 if it must not exist yet.
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 1000000
          in: query
          name: userMetadata
          required: false
          description: A note for the history.
          style: form
          explode: false
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
            pattern: ^[^\u0000]*$
          in: query
          name: txnAppId
          required: false
          description: The writer's name, for txnVersion.
          style: form
          explode: false
        - schema:
            type:
              - integer
              - string
            minimum: 0
            pattern: ^[0-9]{1,19}$
          in: query
          name: txnVersion
          required: false
          description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: delimiter
          required: false
          description: "CSV: the character between fields."
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: header
          required: false
          description: "CSV, xlsx: whether the first row names the columns."
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: skipRows
          required: false
          description: "CSV, xlsx: how many lines stand above the header."
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: rowsAt
          required: false
          description: "JSON: where the rows are in the document, such as data.items. It goes in the URL."
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: sheet
          required: false
          description: "xlsx: the name of the sheet. By default, the only one that has rows."
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: encoding
          required: false
          description: The encoding of the text, such as windows-1252.
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: dateFormat
          required: false
          description: How dates are spelt, such as dd/MM/yyyy.
          style: form
          explode: false
        - schema:
            type: string
            enum:
              - .
              - ","
          in: query
          name: decimalSeparator
          required: false
          description: What stands before the fraction of a number.
          style: form
          explode: false
        - schema:
            anyOf:
              - type: string
                maxLength: 200
              - type: array
                items:
                  type: string
                  maxLength: 200
                maxItems: 100
          in: query
          name: nullValue
          required: false
          description: "The texts that stand for null, such as -,?. Without it NA, N/A, #N/A, NULL, null, None and \\N do, except
            in columns of text."
          style: form
          explode: false
        - schema:
            type: string
            enum:
              - embedded
              - spark
          in: query
          name: engine
          required: false
          description: Where the work runs. By default embedded, or on Spark from LAKEPORT_SPARK_THRESHOLD_BYTES up.
          style: form
          explode: false
        - schema:
            type: string
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
          in: header
          name: Idempotency-Key
          required: false
          description: "Makes a retry safe: for 24 hours the same request with this key writes nothing more."
      responses:
        "200":
          description: The commit is on disk and visible to every reader.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Commit"
              example:
                version: 1
                operation: WRITE
                metrics:
                  numFiles: 1
                  numOutputRows: 3
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/apply:
    post:
      operationId: apply
      summary: Apply change events
      tags:
        - Write
      description: Takes plain events, Delta's change rows or Debezium's JSON, and creates a missing table. Any order,
        batching and repetition of the same events gives the same table.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              anyOf:
                - type: array
                  items:
                    type: object
                    additionalProperties: true
                  title: Rows
                - type: object
                  properties:
                    rows:
                      type: array
                      items:
                        type: object
                        additionalProperties: true
                    keys:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: The columns that say which row an event is about. By default those of earlier events, or the table's
                        primary key.
                      minItems: 1
                    sequenceBy:
                      anyOf:
                        - type: string
                        - type: array
                          items:
                            type: string
                          minItems: 1
                      description: The events' order, such as at.file,at.pos. Change rows and Debezium's events have their own.
                    deleteWhen:
                      type: string
                      description: SQL that is true for an event that deletes, such as op = 'D'.
                    keepHistory:
                      type: boolean
                      description: Keep a row for each state of a key, valid from _valid_from until _valid_to.
                    absentKeys:
                      type: string
                      enum:
                        - keep
                        - "null"
                      description: "What a key that a plain event leaves out means: keep the table's value (the default), or null."
                    timestampUnit:
                      type: string
                      enum:
                        - ms
                        - us
                        - ns
                      description: "Debezium without schemas: the unit of a timestamp that is a number."
                    sourceTables:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: "Debezium: take only the events of these tables, such as public.orders, and skip the others."
                      minItems: 1
                    snapshotFirst:
                      type: boolean
                      description: "Debezium: put a snapshot's rows before every change, whatever their position in the log."
                    query:
                      type: string
                      description: "In a JSON body, in place of rows: a SQL query that gives them."
                    params:
                      anyOf:
                        - type: array
                          items: {}
                        - type: object
                          additionalProperties: true
                      description: "The values of SQL parameters: a JSON object for $name, as in id IN $ids, or an array for $1 and, in a
                        query, ?."
                    mergeSchema:
                      type: boolean
                      description: Add columns that the table lacks, and widen a numeric column that cannot hold a value.
                    schema:
                      type: array
                      items:
                        type: object
                        required:
                          - name
                          - type
                        properties:
                          name:
                            type: string
                            minLength: 1
                          type:
                            type:
                              - string
                              - object
                            description: Such as string, long, decimal(10,2), timestamp or array<struct<a:long>>; or Delta's JSON form.
                            additionalProperties: true
                          nullable:
                            type: boolean
                            description: True by default.
                          default:
                            type: string
                            description: Spark SQL for the value of a row that leaves the column out, such as 'new'.
                          identity:
                            type: object
                            properties:
                              generated:
                                type: string
                                enum:
                                  - always
                                  - byDefault
                                description: With byDefault, a row may bring its own value.
                              start:
                                type:
                                  - integer
                                  - string
                                description: 1 by default. Beyond 2^53, a string.
                              step:
                                type:
                                  - integer
                                  - string
                                description: 1 by default. Beyond 2^53, a string.
                            description: Gives each new row a number of its own, in a column of type long.
                            additionalProperties: false
                          metadata:
                            type: object
                            description: Delta's column metadata, such as delta.generationExpression.
                            additionalProperties: true
                        additionalProperties: false
                      minItems: 1
                      description: The types of the rows, as a list of {name, type, nullable}.
                    types:
                      type: object
                      additionalProperties:
                        type:
                          - string
                          - object
                        additionalProperties: true
                      description: 'Types for some new columns, such as {"zip": "string"}. The others are inferred.'
                    rejectsTo:
                      type: string
                      description: A table for the rows that break a type or a constraint, and for broken lines. The other rows are stored.
                    dryRun:
                      type: boolean
                      description: Check everything and answer with the schema, metrics and warnings, but store nothing.
                    partitionBy:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: A new table's partition columns.
                      minItems: 0
                    clusterBy:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: A new table's clustering columns, by which optimize orders its rows.
                      minItems: 0
                    primaryKey:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: "A new table's key: the default for merging and for pairing changes. Append does not enforce it."
                      minItems: 0
                    bucketBy:
                      type: object
                      required:
                        - columns
                        - count
                      properties:
                        columns:
                          type: array
                          items:
                            type: string
                            minLength: 1
                          description: The columns to hash.
                          minItems: 1
                        count:
                          type: integer
                          minimum: 1
                          maximum: 2147483647
                      description: Adds the partition column delta_partition, equal to Spark's abs(hash(columns)) % count.
                      additionalProperties: false
                    properties:
                      type: object
                      additionalProperties:
                        type:
                          - string
                          - number
                          - boolean
                      description: A new table's Delta properties, such as delta.enableDeletionVectors.
                    constraints:
                      type: object
                      additionalProperties:
                        type: string
                      description: A new table's CHECK constraints by name, in Spark SQL.
                    expectedVersion:
                      type: integer
                      description: Write only if the table is at this version; -1 if it must not exist yet.
                      minimum: -1
                      maximum: 9007199254740991
                    userMetadata:
                      type: string
                      maxLength: 1000000
                      description: A note for the history.
                    txnAppId:
                      type: string
                      minLength: 1
                      maxLength: 1024
                      pattern: ^[^\u0000]*$
                      description: The writer's name, for txnVersion.
                    txnVersion:
                      type:
                        - integer
                        - string
                      minimum: 0
                      pattern: ^[0-9]{1,19}$
                      description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
                    delimiter:
                      type: string
                      maxLength: 200
                      description: "CSV: the character between fields."
                    header:
                      type: boolean
                      description: "CSV, xlsx: whether the first row names the columns."
                    skipRows:
                      type: integer
                      description: "CSV, xlsx: how many lines stand above the header."
                      minimum: 0
                      maximum: 9007199254740991
                    rowsAt:
                      type: string
                      maxLength: 200
                      description: "JSON: where the rows are in the document, such as data.items. It goes in the URL."
                    sheet:
                      type: string
                      maxLength: 200
                      description: "xlsx: the name of the sheet. By default, the only one that has rows."
                    encoding:
                      type: string
                      maxLength: 200
                      description: The encoding of the text, such as windows-1252.
                    dateFormat:
                      type: string
                      maxLength: 200
                      description: How dates are spelt, such as dd/MM/yyyy.
                    decimalSeparator:
                      type: string
                      enum:
                        - .
                        - ","
                      description: What stands before the fraction of a number.
                    nullValue:
                      anyOf:
                        - type: string
                          maxLength: 200
                        - type: array
                          items:
                            type: string
                            maxLength: 200
                          maxItems: 100
                      description: "The texts that stand for null, such as -,?. Without it NA, N/A, #N/A, NULL, null, None and \\N do, except
                        in columns of text."
                  additionalProperties: false
                  title: Rows with options
            example:
              - op: c
                after:
                  sku: rivet
                  qty: 500
                source:
                  lsn: 100
              - op: d
                before:
                  sku: rivet
                source:
                  lsn: 108
          application/x-ndjson:
            schema:
              type: string
          text/csv:
            schema:
              type: string
          text/tab-separated-values:
            schema:
              type: string
          application/vnd.apache.parquet:
            schema:
              type: string
              format: binary
          application/vnd.apache.arrow.stream:
            schema:
              type: string
              format: binary
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
            schema:
              type: string
              format: binary
          application/zip:
            schema:
              type: string
              format: binary
          multipart/form-data:
            schema:
              type: object
              required:
                - file
              properties:
                file:
                  type: string
                  format: binary
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 1
          in: query
          name: keys
          required: false
          description: The columns that say which row an event is about. By default those of earlier events, or the table's
            primary key.
          style: form
          explode: false
        - schema:
            anyOf:
              - type: string
              - type: array
                items:
                  type: string
                minItems: 1
          in: query
          name: sequenceBy
          required: false
          description: The events' order, such as at.file,at.pos. Change rows and Debezium's events have their own.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: deleteWhen
          required: false
          description: SQL that is true for an event that deletes, such as op = 'D'.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: keepHistory
          required: false
          description: Keep a row for each state of a key, valid from _valid_from until _valid_to.
          style: form
          explode: false
        - schema:
            type: string
            enum:
              - keep
              - "null"
          in: query
          name: absentKeys
          required: false
          description: "What a key that a plain event leaves out means: keep the table's value (the default), or null."
          style: form
          explode: false
        - schema:
            type: string
            enum:
              - ms
              - us
              - ns
          in: query
          name: timestampUnit
          required: false
          description: "Debezium without schemas: the unit of a timestamp that is a number."
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 1
          in: query
          name: sourceTables
          required: false
          description: "Debezium: take only the events of these tables, such as public.orders, and skip the others."
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: snapshotFirst
          required: false
          description: "Debezium: put a snapshot's rows before every change, whatever their position in the log."
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: mergeSchema
          required: false
          description: Add columns that the table lacks, and widen a numeric column that cannot hold a value.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: schema
          required: false
          description: The types of the rows, as a list of {name, type, nullable}. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: types
          required: false
          description: 'Types for some new columns, such as {"zip": "string"}. The others are inferred. As JSON.'
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: rejectsTo
          required: false
          description: A table for the rows that break a type or a constraint, and for broken lines. The other rows are stored.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: dryRun
          required: false
          description: Check everything and answer with the schema, metrics and warnings, but store nothing.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: partitionBy
          required: false
          description: A new table's partition columns.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: clusterBy
          required: false
          description: A new table's clustering columns, by which optimize orders its rows.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: primaryKey
          required: false
          description: "A new table's key: the default for merging and for pairing changes. Append does not enforce it."
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: bucketBy
          required: false
          description: Adds the partition column delta_partition, equal to Spark's abs(hash(columns)) % count. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: properties
          required: false
          description: A new table's Delta properties, such as delta.enableDeletionVectors. As JSON.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: constraints
          required: false
          description: A new table's CHECK constraints by name, in Spark SQL. As JSON.
          style: form
          explode: false
        - schema:
            type: integer
            minimum: -1
            maximum: 9007199254740991
          in: query
          name: expectedVersion
          required: false
          description: Write only if the table is at this version; -1 if it must not exist yet.
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 1000000
          in: query
          name: userMetadata
          required: false
          description: A note for the history.
          style: form
          explode: false
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
            pattern: ^[^\u0000]*$
          in: query
          name: txnAppId
          required: false
          description: The writer's name, for txnVersion.
          style: form
          explode: false
        - schema:
            type:
              - integer
              - string
            minimum: 0
            pattern: ^[0-9]{1,19}$
          in: query
          name: txnVersion
          required: false
          description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: delimiter
          required: false
          description: "CSV: the character between fields."
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: header
          required: false
          description: "CSV, xlsx: whether the first row names the columns."
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: skipRows
          required: false
          description: "CSV, xlsx: how many lines stand above the header."
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: rowsAt
          required: false
          description: "JSON: where the rows are in the document, such as data.items. It goes in the URL."
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: sheet
          required: false
          description: "xlsx: the name of the sheet. By default, the only one that has rows."
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: encoding
          required: false
          description: The encoding of the text, such as windows-1252.
          style: form
          explode: false
        - schema:
            type: string
            maxLength: 200
          in: query
          name: dateFormat
          required: false
          description: How dates are spelt, such as dd/MM/yyyy.
          style: form
          explode: false
        - schema:
            type: string
            enum:
              - .
              - ","
          in: query
          name: decimalSeparator
          required: false
          description: What stands before the fraction of a number.
          style: form
          explode: false
        - schema:
            anyOf:
              - type: string
                maxLength: 200
              - type: array
                items:
                  type: string
                  maxLength: 200
                maxItems: 100
          in: query
          name: nullValue
          required: false
          description: "The texts that stand for null, such as -,?. Without it NA, N/A, #N/A, NULL, null, None and \\N do, except
            in columns of text."
          style: form
          explode: false
        - schema:
            type: string
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
          in: header
          name: Idempotency-Key
          required: false
          description: "Makes a retry safe: for 24 hours the same request with this key writes nothing more."
      responses:
        "200":
          description: The commit is on disk and visible to every reader.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Commit"
              example:
                version: 1
                operation: WRITE
                metrics:
                  numFiles: 1
                  numOutputRows: 3
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/update:
    post:
      operationId: update
      summary: Update rows
      tags:
        - Write
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required:
                - set
              properties:
                set:
                  type: object
                  additionalProperties:
                    type:
                      - string
                      - number
                      - boolean
                      - "null"
                  description: A SQL expression for each column to change. Text needs SQL's quotes, as in "'red'".
                where:
                  type: string
                  description: A SQL condition. Every row by default.
                params:
                  anyOf:
                    - type: array
                      items: {}
                    - type: object
                      additionalProperties: true
                  description: "The values of SQL parameters: a JSON object for $name, as in id IN $ids, or an array for $1 and, in a
                    query, ?."
                expectedVersion:
                  type: integer
                  description: Write only if the table is at this version; -1 if it must not exist yet.
                  minimum: -1
                  maximum: 9007199254740991
                userMetadata:
                  type: string
                  maxLength: 1000000
                  description: A note for the history.
                txnAppId:
                  type: string
                  minLength: 1
                  maxLength: 1024
                  pattern: ^[^\u0000]*$
                  description: The writer's name, for txnVersion.
                txnVersion:
                  type:
                    - integer
                    - string
                  minimum: 0
                  pattern: ^[0-9]{1,19}$
                  description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
              additionalProperties: false
            example:
              set:
                qty: qty + 50
              where: sku = 'nut'
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
          in: header
          name: Idempotency-Key
          required: false
          description: "Makes a retry safe: for 24 hours the same request with this key writes nothing more."
      responses:
        "200":
          description: The commit is on disk and visible to every reader.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Commit"
              example:
                version: 1
                operation: WRITE
                metrics:
                  numFiles: 1
                  numOutputRows: 3
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/delete:
    post:
      operationId: deleteRows
      summary: Delete rows
      tags:
        - Write
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required:
                - where
              properties:
                where:
                  type:
                    - string
                    - boolean
                  description: A SQL condition; true for every row.
                params:
                  anyOf:
                    - type: array
                      items: {}
                    - type: object
                      additionalProperties: true
                  description: "The values of SQL parameters: a JSON object for $name, as in id IN $ids, or an array for $1 and, in a
                    query, ?."
                expectedVersion:
                  type: integer
                  description: Write only if the table is at this version; -1 if it must not exist yet.
                  minimum: -1
                  maximum: 9007199254740991
                userMetadata:
                  type: string
                  maxLength: 1000000
                  description: A note for the history.
                txnAppId:
                  type: string
                  minLength: 1
                  maxLength: 1024
                  pattern: ^[^\u0000]*$
                  description: The writer's name, for txnVersion.
                txnVersion:
                  type:
                    - integer
                    - string
                  minimum: 0
                  pattern: ^[0-9]{1,19}$
                  description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
              additionalProperties: false
            example:
              where: sku = 'gear'
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
          in: header
          name: Idempotency-Key
          required: false
          description: "Makes a retry safe: for 24 hours the same request with this key writes nothing more."
      responses:
        "200":
          description: The commit is on disk and visible to every reader.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Commit"
              example:
                version: 1
                operation: WRITE
                metrics:
                  numFiles: 1
                  numOutputRows: 3
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/rows:
    get:
      operationId: readRows
      summary: Read rows, of now or of an earlier version
      tags:
        - Read
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
          in: query
          name: where
          required: false
          description: A SQL condition, such as qty > 0. Files that cannot meet it are not opened.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 1
          in: query
          name: columns
          required: false
          description: Only these columns.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: orderBy
          required: false
          description: SQL, such as qty DESC, sku.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: params
          required: false
          description: "The values of SQL parameters: a JSON object for $name, as in id IN $ids, or an array for $1 and, in a
            query, ?. As JSON."
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          example: 100
          in: query
          name: limit
          required: false
          description: At most this many rows. All by default.
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: offset
          required: false
          description: Leave out this many rows first.
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: version
          required: false
          description: The table as of this version. The newest by default.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: timestamp
          required: false
          description: The table as of this time, in ISO 8601; UTC if it has no zone.
          style: form
          explode: false
        - schema:
            type: string
            enum:
              - json
              - ndjson
              - csv
              - parquet
              - arrow
          in: query
          name: format
          required: false
          description: Takes the place of the Accept header. JSON by default.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: escapeFormulas
          required: false
          description: In CSV, put ' before text that a spreadsheet would run as a formula. True by default.
          style: form
          explode: false
      responses:
        "200":
          description: The rows.
          headers:
            Delta-Table-Version:
              schema:
                type: integer
              description: The version read or, for changes, the last one covered.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Rows"
            application/x-ndjson:
              schema:
                type: string
            text/csv:
              schema:
                type: string
            application/vnd.apache.parquet:
              schema:
                type: string
                format: binary
            application/vnd.apache.arrow.stream:
              schema:
                type: string
                format: binary
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/history:
    get:
      operationId: history
      summary: List the versions
      tags:
        - Read
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: limit
          required: false
          description: At most this many. All by default.
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: beforeVersion
          required: false
          description: Only versions below this one, to get the next page.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: rowCounts
          required: false
          description: Add to each version how many rows it changed, where the log tells.
          style: form
          explode: false
      responses:
        "200":
          description: Newest first, in Spark's words.
          content:
            application/json:
              schema:
                type: object
                required:
                  - history
                properties:
                  history:
                    type: array
                    items:
                      type: object
                      additionalProperties: true
                      required:
                        - version
                        - timestamp
                      properties:
                        version:
                          type: integer
                        timestamp:
                          type: string
                        operation:
                          type:
                            - string
                            - "null"
                        operationParameters:
                          type: object
                          additionalProperties: true
                        operationMetrics:
                          type: object
                          additionalProperties: true
                        rowCounts:
                          type: object
                          required:
                            - inserted
                            - updated
                            - deleted
                            - exact
                          properties:
                            inserted:
                              type: integer
                            updated:
                              type: integer
                            deleted:
                              type: integer
                            exact:
                              type: boolean
                              description: False where files were replaced whole. Rows that stayed then count as deleted and inserted.
                description: Newest first, in Spark's words.
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/changes:
    get:
      operationId: changes
      summary: What changed since a version
      tags:
        - Read
      description: "Every table has changes: where the change feed was off, they are derived from the files added and removed.
        With Accept: text/event-stream they come without end, one row an event."
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: integer
            minimum: -1
            maximum: 9007199254740991
          example: 1
          in: query
          name: sinceVersion
          required: false
          description: After this version. Pass the last answer's version to go on from it.
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: startingVersion
          required: false
          description: "In place of sinceVersion: from this version, inclusive."
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: startingTimestamp
          required: false
          description: "In place of sinceVersion: from this time, inclusive."
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: endingVersion
          required: false
          description: Up to this version, inclusive. The newest by default.
          style: form
          explode: false
        - schema:
            type: string
          in: query
          name: endingTimestamp
          required: false
          description: Up to this time, inclusive.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              enum:
                - insert
                - update_preimage
                - update_postimage
                - delete
            minItems: 1
          in: query
          name: types
          required: false
          description: Only these kinds of change.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: net
          required: false
          description: Only the difference between the two ends.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: keys
          required: false
          description: In derived and net changes, a delete and an insert pair into an update by these. The primary key by default.
          style: form
          explode: false
        - schema:
            type: number
            minimum: 0
            maximum: 3600
          in: query
          name: wait
          required: false
          description: Seconds to wait for rows, if there are none yet.
          style: form
          explode: false
        - schema:
            type: string
            enum:
              - json
              - ndjson
              - csv
              - parquet
              - arrow
          in: query
          name: format
          required: false
          description: Takes the place of the Accept header. JSON by default.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: escapeFormulas
          required: false
          description: In CSV, put ' before text that a spreadsheet would run as a formula. True by default.
          style: form
          explode: false
        - schema:
            type: string
          in: header
          name: last-event-id
          required: false
          description: Resumes an event stream after this event.
      responses:
        "200":
          description: Rows with _change_type, _commit_version and _commit_timestamp, in version order.
          headers:
            Delta-Table-Version:
              schema:
                type: integer
              description: The version read or, for changes, the last one covered.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Rows"
            application/x-ndjson:
              schema:
                type: string
            text/csv:
              schema:
                type: string
            application/vnd.apache.parquet:
              schema:
                type: string
                format: binary
            application/vnd.apache.arrow.stream:
              schema:
                type: string
                format: binary
            text/event-stream:
              schema:
                type: string
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/sharing/profile:
    get:
      operationId: sharingProfile
      summary: Get a profile file for Delta Sharing
      tags:
        - Read
      description: With it, pandas, Spark or Power BI read the calling token's tables as lakeport.default.<table>.
      responses:
        "200":
          description: The profile file. It holds the token, so keep it as secret.
          content:
            application/json:
              schema:
                type: object
                required:
                  - shareCredentialsVersion
                  - endpoint
                  - bearerToken
                properties:
                  shareCredentialsVersion:
                    type: integer
                  endpoint:
                    type: string
                  bearerToken:
                    type: string
                description: The profile file. It holds the token, so keep it as secret.
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/diff:
    get:
      operationId: diff
      summary: Compare two versions
      tags:
        - Read
      description: By their rows, in either order and across any change of schema. A column that one version lacks is null there.
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: integer
            minimum: -1
            maximum: 9007199254740991
          in: query
          name: from
          required: false
          description: By default the version before to. Version -1 has no rows.
          style: form
          explode: false
        - schema:
            type: integer
            minimum: -1
            maximum: 9007199254740991
          in: query
          name: to
          required: false
          description: The newest by default. It may be older than from.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              minLength: 1
            minItems: 0
          in: query
          name: keys
          required: false
          description: A deleted and an inserted row pair into an update by these. The primary key by default.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: inferKeys
          required: false
          description: With no key, pair by id or by the leading columns, if they are unique in both versions.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: commonColumns
          required: false
          description: Compare and give only the columns that both versions have.
          style: form
          explode: false
        - schema:
            type: array
            items:
              type: string
              enum:
                - insert
                - update
                - delete
            minItems: 1
          in: query
          name: types
          required: false
          description: Only these kinds of row.
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 10000
          in: query
          name: limit
          required: false
          description: At most this many rows; 100 by default.
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: offset
          required: false
          description: Leave out this many rows first.
          style: form
          explode: false
      responses:
        "200":
          description: What turns the rows of from into those of to.
          content:
            application/json:
              schema:
                type: object
                required:
                  - from
                  - to
                  - keys
                  - keysInferred
                  - columns
                  - counts
                  - rows
                properties:
                  from:
                    type: integer
                  to:
                    type: integer
                  keys:
                    type: array
                    items:
                      type: string
                    description: The columns by which old and new rows were paired.
                  keysInferred:
                    type: boolean
                  columns:
                    type: array
                    items:
                      type: object
                      required:
                        - updated
                      properties:
                        from:
                          type: object
                          required:
                            - name
                            - type
                            - nullable
                          properties:
                            name:
                              type: string
                            type:
                              type: string
                            nullable:
                              type: boolean
                        to:
                          type: object
                          required:
                            - name
                            - type
                            - nullable
                          properties:
                            name:
                              type: string
                            type:
                              type: string
                            nullable:
                              type: boolean
                        updated:
                          type: integer
                          description: The number of updates that change it.
                    description: Each column as both versions have it. An added one has no from, and a dropped one no to.
                  counts:
                    type: object
                    required:
                      - inserted
                      - updated
                      - deleted
                    properties:
                      inserted:
                        type: integer
                      updated:
                        type: integer
                      deleted:
                        type: integer
                    description: Of the whole difference, whatever types, limit and offset say.
                  rows:
                    type: array
                    items:
                      type: object
                      required:
                        - type
                      properties:
                        type:
                          type: string
                          enum:
                            - insert
                            - update
                            - delete
                        from:
                          type: object
                          properties: {}
                          additionalProperties: true
                        to:
                          type: object
                          properties: {}
                          additionalProperties: true
                        changed:
                          type: array
                          items:
                            type: integer
                          description: For an update, the indexes in columns of those that differ.
                    description: One page. Each row is in its own version's columns and types.
                description: What turns the rows of from into those of to.
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/sql:
    post:
      operationId: sql
      summary: Run a query or a statement
      tags:
        - SQL
      description: "Queries are DuckDB's dialect over tables by name, with VERSION AS OF, TIMESTAMP AS OF and table_changes.
        Statements are Delta's: MERGE INTO, INSERT, UPDATE, DELETE, CREATE, ALTER and DROP TABLE, DESCRIBE, RESTORE,
        OPTIMIZE and VACUUM. A body of plain text is the SQL."
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required:
                - sql
              properties:
                sql:
                  type: string
                  description: One query or statement.
                params:
                  anyOf:
                    - type: array
                      items: {}
                    - type: object
                      additionalProperties: true
                  description: "The values of SQL parameters: a JSON object for $name, as in id IN $ids, or an array for $1 and, in a
                    query, ?."
                format:
                  type: string
                  enum:
                    - json
                    - ndjson
                    - csv
                    - parquet
                    - arrow
                  description: Takes the place of the Accept header. JSON by default.
                escapeFormulas:
                  type: boolean
                  description: In CSV, put ' before text that a spreadsheet would run as a formula. True by default.
                expectedVersion:
                  type: integer
                  description: Write only if the table is at this version; -1 if it must not exist yet.
                  minimum: -1
                  maximum: 9007199254740991
                userMetadata:
                  type: string
                  maxLength: 1000000
                  description: A note for the history.
                txnAppId:
                  type: string
                  minLength: 1
                  maxLength: 1024
                  pattern: ^[^\u0000]*$
                  description: The writer's name, for txnVersion.
                txnVersion:
                  type:
                    - integer
                    - string
                  minimum: 0
                  pattern: ^[0-9]{1,19}$
                  description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
                engine:
                  type: string
                  enum:
                    - embedded
                    - spark
                  description: Where the work runs. By default embedded, or on Spark from LAKEPORT_SPARK_THRESHOLD_BYTES up.
                mergeSchema:
                  type: boolean
                  description: "For INSERT and MERGE: the same as WITH SCHEMA EVOLUTION."
                force:
                  type: boolean
                  description: "For VACUUM: allow less than the table's retention."
                ignoreConsumers:
                  type: boolean
                  description: "For VACUUM: also delete what consumers and pipelines have yet to read."
              additionalProperties: false
            example:
              sql: SELECT sku, qty * price AS worth FROM stock WHERE qty > ? ORDER BY sku
              params:
                - 0
          text/plain:
            schema:
              type: string
            example: DESCRIBE HISTORY stock
      parameters:
        - schema:
            type: string
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
          in: header
          name: Idempotency-Key
          required: false
          description: "Makes a retry safe: for 24 hours the same request with this key writes nothing more."
      responses:
        "200":
          description: A query's rows, or what the statement's own route answers.
          headers:
            Delta-Table-Version:
              schema:
                type: integer
              description: The version read or, for changes, the last one covered.
          content:
            application/json:
              schema:
                type: object
                properties:
                  version:
                    type: integer
                    description: The version that holds the write. Unchanged if there was nothing to write.
                  operation:
                    type: string
                  metrics:
                    type: object
                    additionalProperties:
                      type: number
                    description: Counts under Delta's names, such as numOutputRows.
                  schema:
                    type: array
                    items:
                      type: object
                      required:
                        - name
                        - type
                        - nullable
                      properties:
                        name:
                          type: string
                        type:
                          type: string
                        nullable:
                          type: boolean
                      additionalProperties: true
                  dryRun:
                    type: boolean
                    description: True if nothing was stored. The version is then the current one, or -1.
                  warnings:
                    type: array
                    items:
                      type: object
                      required:
                        - code
                        - detail
                      properties:
                        code:
                          type: string
                        column:
                          type: string
                        row:
                          type: integer
                        detail:
                          type: string
                    description: What the write did that you may not have meant. Absent if there is nothing.
                  replayed:
                    type: boolean
                    description: True if this write had been made before, and nothing was written now.
                  rows:
                    type: array
                    items:
                      type: object
                      properties: {}
                      additionalProperties: true
                additionalProperties: true
            application/x-ndjson:
              schema:
                type: string
            text/csv:
              schema:
                type: string
            application/vnd.apache.parquet:
              schema:
                type: string
                format: binary
            application/vnd.apache.arrow.stream:
              schema:
                type: string
                format: binary
        "201":
          description: CREATE TABLE made an empty table.
          content:
            application/json:
              schema:
                type: object
                required:
                  - version
                  - operation
                  - metrics
                  - schema
                  - name
                  - id
                  - partitionBy
                  - primaryKey
                  - properties
                  - constraints
                  - protocol
                  - numFiles
                  - sizeInBytes
                properties:
                  version:
                    type: integer
                  operation:
                    type: string
                  metrics:
                    type: object
                    additionalProperties:
                      type: number
                    description: Counts under Delta's names, such as numOutputRows.
                  schema:
                    type: array
                    items:
                      type: object
                      required:
                        - name
                        - type
                        - nullable
                      properties:
                        name:
                          type: string
                        type:
                          type: string
                        nullable:
                          type: boolean
                        default:
                          type: string
                          description: Spark SQL for the value of a row that leaves the column out, such as 'new'.
                        identity:
                          type: object
                          properties:
                            generated:
                              type: string
                              enum:
                                - always
                                - byDefault
                              description: With byDefault, a row may bring its own value.
                            start:
                              type:
                                - integer
                                - string
                              description: 1 by default. Beyond 2^53, a string.
                            step:
                              type:
                                - integer
                                - string
                              description: 1 by default. Beyond 2^53, a string.
                          description: Gives each new row a number of its own, in a column of type long.
                          additionalProperties: false
                  dryRun:
                    type: boolean
                    description: True if nothing was stored. The version is then the current one, or -1.
                  warnings:
                    type: array
                    items:
                      type: object
                      required:
                        - code
                        - detail
                      properties:
                        code:
                          type: string
                        column:
                          type: string
                        row:
                          type: integer
                        detail:
                          type: string
                    description: What the write did that you may not have meant. Absent if there is nothing.
                  replayed:
                    type: boolean
                    description: True if this write had been made before, and nothing was written now.
                  name:
                    type: string
                  id:
                    type: string
                  timestamp:
                    type: string
                  partitionBy:
                    type: array
                    items:
                      type: string
                  clusterBy:
                    type: array
                    items:
                      type: string
                  primaryKey:
                    type: array
                    items:
                      type: string
                  bucketBy:
                    type: object
                    required:
                      - columns
                      - count
                    properties:
                      columns:
                        type: array
                        items:
                          type: string
                      count:
                        type: integer
                  properties:
                    type: object
                    additionalProperties:
                      type: string
                  constraints:
                    type: object
                    additionalProperties:
                      type: string
                  protocol:
                    type: object
                    required:
                      - minReaderVersion
                      - minWriterVersion
                    properties:
                      minReaderVersion:
                        type: integer
                      minWriterVersion:
                        type: integer
                      readerFeatures:
                        type: array
                        items:
                          type: string
                      writerFeatures:
                        type: array
                        items:
                          type: string
                  numFiles:
                    type: integer
                  sizeInBytes:
                    type: integer
                  numRows:
                    type: integer
                    description: Absent if a file has no statistics.
                  location:
                    type: string
                    minLength: 1
                    description: "An existing Delta table: a folder, or an s3:// or az:// URL, under LAKEPORT_ALLOWED_LOCATIONS."
                  writable:
                    type: boolean
                    description: Whether the attached table may be changed. False by default.
                  upkeep:
                    type: boolean
                    description: Whether compaction and log clean-up run on the attached table. False by default.
                description: CREATE TABLE made an empty table.
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        "204":
          description: It is gone.
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/consumers/{consumer}:
    put:
      operationId: putConsumer
      summary: Create a consumer, or change its options
      tags:
        - Consumers
      description: With no start it begins with the current snapshot. A start applies only to a new consumer.
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                startingVersion:
                  anyOf:
                    - type: integer
                      description: A version.
                      minimum: 0
                      maximum: 9007199254740991
                    - type: string
                      enum:
                        - latest
                        - afterLastOverwrite
                  description: From this version, inclusive; or "latest" for only what is to come; or "afterLastOverwrite".
                startingTimestamp:
                  type: string
                  description: From the first version at or after this time.
                ignoreDeletes:
                  type: boolean
                  description: Pass over commits that only remove files.
                ignoreChanges:
                  type: boolean
                  description: Give the rows of rewritten files again, changed or not. Deletes do not arrive.
                skipChangeCommits:
                  type: boolean
                  description: Pass over every commit that updates, deletes or overwrites rows.
                readChangeFeed:
                  type: boolean
                  description: Give every change as a row with _change_type. It works on any table.
                maxRows:
                  type: integer
                  description: The most rows in one batch.
                  minimum: 1
                  maximum: 9007199254740991
              additionalProperties: false
            example:
              readChangeFeed: true
              maxRows: 1000
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: billing
          in: path
          name: consumer
          required: true
          description: "The consumer's name: up to 128 letters, digits, _ and -, the first a letter or digit."
      responses:
        "200":
          description: It existed. Its options are now these, and it has not moved.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Consumer"
        "201":
          description: Created.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Consumer"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
    get:
      operationId: describeConsumer
      summary: A consumer's position and lag
      tags:
        - Consumers
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: billing
          in: path
          name: consumer
          required: true
          description: "The consumer's name: up to 128 letters, digits, _ and -, the first a letter or digit."
      responses:
        "200":
          description: The consumer.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Consumer"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
    delete:
      operationId: deleteConsumer
      summary: Delete a consumer
      tags:
        - Clean up
      description: Vacuum no longer keeps what it had yet to read.
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: billing
          in: path
          name: consumer
          required: true
          description: "The consumer's name: up to 128 letters, digits, _ and -, the first a letter or digit."
      responses:
        "204":
          description: It is gone.
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/consumers/{consumer}/batch:
    get:
      operationId: readBatch
      summary: Read the next batch
      tags:
        - Consumers
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: billing
          in: path
          name: consumer
          required: true
          description: "The consumer's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: number
            minimum: 0
            maximum: 3600
          in: query
          name: wait
          required: false
          description: Seconds to wait for rows, if there are none yet.
          style: form
          explode: false
        - schema:
            type: string
            enum:
              - json
              - ndjson
              - csv
              - parquet
              - arrow
          in: query
          name: format
          required: false
          description: Takes the place of the Accept header. JSON by default.
          style: form
          explode: false
        - schema:
            type: boolean
          in: query
          name: escapeFormulas
          required: false
          description: In CSV, put ' before text that a spreadsheet would run as a formula. True by default.
          style: form
          explode: false
      responses:
        "200":
          description: The next batch. One that has rows is given again until it is acknowledged.
          headers:
            Delta-Table-Version:
              schema:
                type: integer
              description: The version read or, for changes, the last one covered.
            Lakeport-Offset:
              schema:
                type: string
              description: What to acknowledge. Opaque.
            Lakeport-Batch-Id:
              schema:
                type: integer
              description: It rises with each acknowledged batch of rows, and with each seek.
            Lakeport-Schema-Changed:
              schema:
                type: boolean
              description: Whether the columns differ from those of the last rows acknowledged.
            Lakeport-Caught-Up:
              schema:
                type: boolean
              description: Whether nothing lies beyond this batch.
          content:
            application/json:
              schema:
                allOf:
                  - type: object
                    required:
                      - batchId
                      - offset
                      - schemaChanged
                      - caughtUp
                    properties:
                      batchId:
                        type: integer
                        description: It rises with each acknowledged batch of rows, and with each seek.
                      offset:
                        type: string
                        description: What to acknowledge. Opaque.
                      schemaChanged:
                        type: boolean
                        description: Whether the columns differ from those of the last rows acknowledged.
                      caughtUp:
                        type: boolean
                        description: Whether nothing lies beyond this batch.
                  - type: object
                    required:
                      - schema
                      - rows
                    properties:
                      version:
                        type: integer
                      schema:
                        type: array
                        items:
                          type: object
                          required:
                            - name
                            - type
                            - nullable
                          properties:
                            name:
                              type: string
                            type:
                              type: string
                            nullable:
                              type: boolean
                      rows:
                        type: array
                        items:
                          type: object
                          additionalProperties: true
            application/x-ndjson:
              schema:
                type: string
            text/csv:
              schema:
                type: string
            application/vnd.apache.parquet:
              schema:
                type: string
                format: binary
            application/vnd.apache.arrow.stream:
              schema:
                type: string
                format: binary
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/consumers/{consumer}/ack:
    post:
      operationId: acknowledgeBatch
      summary: Acknowledge a batch
      tags:
        - Consumers
      description: Moves the consumer past the batch. A repeat is harmless.
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                offset:
                  type: string
                  maxLength: 1024
                  description: The offset that came with the batch.
                batchId:
                  type: integer
                  minimum: 0
                  description: "By hand, in place of offset: the id of a batch with rows that was read without wait."
              additionalProperties: false
            example:
              batchId: 0
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: billing
          in: path
          name: consumer
          required: true
          description: "The consumer's name: up to 128 letters, digits, _ and -, the first a letter or digit."
      responses:
        "200":
          description: The position is on disk.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Consumer"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/consumers/{consumer}/seek:
    post:
      operationId: seekConsumer
      summary: Move a consumer
      tags:
        - Consumers
      description: With no start it begins again with the current snapshot. Offsets given out before are void.
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                startingVersion:
                  anyOf:
                    - type: integer
                      description: A version.
                      minimum: 0
                      maximum: 9007199254740991
                    - type: string
                      enum:
                        - latest
                        - afterLastOverwrite
                  description: From this version, inclusive; or "latest" for only what is to come; or "afterLastOverwrite".
                startingTimestamp:
                  type: string
                  description: From the first version at or after this time.
              additionalProperties: false
            example:
              startingVersion: afterLastOverwrite
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: billing
          in: path
          name: consumer
          required: true
          description: "The consumer's name: up to 128 letters, digits, _ and -, the first a letter or digit."
      responses:
        "200":
          description: The new position is on disk.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Consumer"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/consumers:
    get:
      operationId: listConsumers
      summary: List a table's consumers
      tags:
        - Consumers
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: boolean
          in: query
          name: diagnose
          required: false
          description: Give a consumer that has stopped the error that its next read would get.
          style: form
          explode: false
      responses:
        "200":
          description: By name.
          content:
            application/json:
              schema:
                type: object
                required:
                  - consumers
                properties:
                  consumers:
                    type: array
                    items:
                      type: object
                      required:
                        - name
                        - table
                        - options
                        - position
                        - batchId
                        - tableVersion
                        - lag
                        - lagSeconds
                      properties:
                        name:
                          type: string
                        table:
                          type: string
                        options:
                          type: object
                          properties:
                            ignoreDeletes:
                              type: boolean
                              description: Pass over commits that only remove files.
                            ignoreChanges:
                              type: boolean
                              description: Give the rows of rewritten files again, changed or not. Deletes do not arrive.
                            skipChangeCommits:
                              type: boolean
                              description: Pass over every commit that updates, deletes or overwrites rows.
                            readChangeFeed:
                              type: boolean
                              description: Give every change as a row with _change_type. It works on any table.
                            maxRows:
                              type: integer
                              description: The most rows in one batch.
                              minimum: 1
                              maximum: 9007199254740991
                        position:
                          type: object
                          required:
                            - version
                            - snapshot
                          properties:
                            version:
                              type: integer
                              description: The first version that is not wholly acknowledged.
                            snapshot:
                              type: boolean
                              description: Whether that version is read as the whole table, and not as one commit's rows.
                        batchId:
                          type: integer
                          description: Of the next batch.
                        tableVersion:
                          type: integer
                        lag:
                          type: integer
                          description: The versions from the first with unread rows to the newest.
                        lagSeconds:
                          type: number
                          description: The age of that first one.
                        error:
                          type: object
                          required:
                            - code
                            - detail
                          properties:
                            code:
                              type: string
                            detail:
                              type: string
                            version:
                              type: integer
                          description: "In a list with diagnose: why it has stopped, and how to go on."
                      title: Consumer
                      description: A consumer.
                description: By name.
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/pipelines/{pipeline}:
    put:
      operationId: putPipeline
      summary: Create a pipeline, or change one
      tags:
        - Pipelines
      description: With no query the target mirrors the source by keys, deletes included.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required:
                - source
                - target
              properties:
                source:
                  type: string
                  pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
                  description: "The source table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
                  examples:
                    - stock
                target:
                  type: string
                  pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
                  description: "The target table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
                  examples:
                    - stock_copy
                keys:
                  type: array
                  items:
                    type: string
                    minLength: 1
                  description: What finds a row in the target. With no query, the source's primary key by default.
                  minItems: 1
                query:
                  type: string
                  minLength: 1
                  description: SQL over `batch`, the new change rows, and any table. A result row whose _change_type is delete deletes.
                trigger:
                  type: string
                  enum:
                    - manual
                    - continuous
                  description: Whether it runs on request, the default, or after every commit.
              additionalProperties: false
            example:
              source: stock
              target: stock_copy
              keys:
                - sku
              trigger: manual
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: copy-stock
          in: path
          name: pipeline
          required: true
          description: "The pipeline's name: up to 128 letters, digits, _ and -, the first a letter or digit."
      responses:
        "200":
          description: It existed, and is now defined so.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Pipeline"
        "201":
          description: Created.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Pipeline"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
    get:
      operationId: describePipeline
      summary: A pipeline's status and lag
      tags:
        - Pipelines
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: copy-stock
          in: path
          name: pipeline
          required: true
          description: "The pipeline's name: up to 128 letters, digits, _ and -, the first a letter or digit."
      responses:
        "200":
          description: The pipeline.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Pipeline"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
    delete:
      operationId: deletePipeline
      summary: Delete a pipeline
      tags:
        - Clean up
      description: Its target stays.
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: copy-stock
          in: path
          name: pipeline
          required: true
          description: "The pipeline's name: up to 128 letters, digits, _ and -, the first a letter or digit."
      responses:
        "204":
          description: It is gone.
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/pipelines/{pipeline}/run:
    post:
      operationId: runPipeline
      summary: Apply everything new, exactly once
      tags:
        - Pipelines
      description: The first run takes the snapshot, and creates a missing target.
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                rebuild:
                  type: boolean
                  description: Replace the target's rows and columns by what a first run would give.
              additionalProperties: false
            example: {}
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: copy-stock
          in: path
          name: pipeline
          required: true
          description: "The pipeline's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
      responses:
        "200":
          description: The target holds the source up to sourceVersion.
          content:
            application/json:
              schema:
                type: object
                required:
                  - sourceVersion
                  - targetVersion
                  - metrics
                properties:
                  sourceVersion:
                    type: integer
                  targetVersion:
                    type: integer
                  metrics:
                    type: object
                    additionalProperties:
                      type: number
                    description: This run's counts, under Delta's names.
                description: The target holds the source up to sourceVersion.
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/pipelines:
    get:
      operationId: listPipelines
      summary: List the pipelines
      tags:
        - Pipelines
      responses:
        "200":
          description: By name.
          content:
            application/json:
              schema:
                type: object
                required:
                  - pipelines
                properties:
                  pipelines:
                    type: array
                    items:
                      type: object
                      required:
                        - name
                        - source
                        - target
                        - status
                        - sourceVersion
                        - targetVersion
                      properties:
                        name:
                          type: string
                        source:
                          type: string
                          pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
                          description: "The source table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
                          examples:
                            - stock
                        target:
                          type: string
                          pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
                          description: "The target table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
                          examples:
                            - stock_copy
                        keys:
                          type: array
                          items:
                            type: string
                            minLength: 1
                          description: What finds a row in the target. With no query, the source's primary key by default.
                          minItems: 1
                        query:
                          type: string
                          minLength: 1
                          description: SQL over `batch`, the new change rows, and any table. A result row whose _change_type is delete deletes.
                        trigger:
                          type: string
                          enum:
                            - manual
                            - continuous
                          description: Whether it runs on request, the default, or after every commit.
                        status:
                          type: string
                          enum:
                            - idle
                            - following
                            - stopped
                        error:
                          type: object
                          required:
                            - code
                            - detail
                          properties:
                            code:
                              type: string
                            detail:
                              type: string
                          description: Why it has stopped, and how to go on.
                        sourceVersion:
                          type:
                            - integer
                            - "null"
                          description: The last one applied.
                        targetVersion:
                          type:
                            - integer
                            - "null"
                        lag:
                          type: integer
                          description: The versions from the first with unread rows to the newest.
                        lagSeconds:
                          type: number
                          description: The age of that first one.
                      title: Pipeline
                      description: A pipeline.
                description: By name.
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/optimize:
    post:
      operationId: optimize
      summary: Compact, cluster or Z-order files
      tags:
        - Upkeep
      description: Joins small files, purges deleted rows, and orders a table that has clusterBy. No row changes, and with
        nothing to gain no version is made.
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                where:
                  type: string
                  description: A SQL condition on partition columns. Every partition by default.
                zorderBy:
                  type: array
                  items:
                    type: string
                    minLength: 1
                  description: Clusters the rows by these columns, so that a filter on any of them skips files.
                  minItems: 0
                expectedVersion:
                  type: integer
                  description: Write only if the table is at this version; -1 if it must not exist yet.
                  minimum: -1
                  maximum: 9007199254740991
                userMetadata:
                  type: string
                  maxLength: 1000000
                  description: A note for the history.
                txnAppId:
                  type: string
                  minLength: 1
                  maxLength: 1024
                  pattern: ^[^\u0000]*$
                  description: The writer's name, for txnVersion.
                txnVersion:
                  type:
                    - integer
                    - string
                  minimum: 0
                  pattern: ^[0-9]{1,19}$
                  description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
                engine:
                  type: string
                  enum:
                    - embedded
                    - spark
                  description: Where the work runs. By default embedded, or on Spark from LAKEPORT_SPARK_THRESHOLD_BYTES up.
              additionalProperties: false
            example:
              zorderBy:
                - sku
                - qty
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
          example: respond-async
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
          in: header
          name: Idempotency-Key
          required: false
          description: "Makes a retry safe: for 24 hours the same request with this key writes nothing more."
      responses:
        "200":
          description: The commit is on disk and visible to every reader.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Commit"
              example:
                version: 1
                operation: WRITE
                metrics:
                  numFiles: 1
                  numOutputRows: 3
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/restore:
    post:
      operationId: restore
      summary: Restore an earlier version
      tags:
        - Upkeep
      description: Makes a new version with the rows, schema and properties of the old one. The history stays.
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                version:
                  type: integer
                  description: The version to go back to.
                  minimum: 0
                  maximum: 9007199254740991
                timestamp:
                  type: string
                  description: Or the time, in ISO 8601; UTC if it has no zone.
                expectedVersion:
                  type: integer
                  description: Write only if the table is at this version; -1 if it must not exist yet.
                  minimum: -1
                  maximum: 9007199254740991
                userMetadata:
                  type: string
                  maxLength: 1000000
                  description: A note for the history.
                txnAppId:
                  type: string
                  minLength: 1
                  maxLength: 1024
                  pattern: ^[^\u0000]*$
                  description: The writer's name, for txnVersion.
                txnVersion:
                  type:
                    - integer
                    - string
                  minimum: 0
                  pattern: ^[0-9]{1,19}$
                  description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
              additionalProperties: false
            example:
              version: 1
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
          in: header
          name: Idempotency-Key
          required: false
          description: "Makes a retry safe: for 24 hours the same request with this key writes nothing more."
      responses:
        "200":
          description: The commit is on disk and visible to every reader.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Commit"
              example:
                version: 1
                operation: WRITE
                metrics:
                  numFiles: 1
                  numOutputRows: 3
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/vacuum:
    post:
      operationId: vacuum
      summary: Delete files that are no longer needed
      tags:
        - Upkeep
      description: Versions older than the retention can then no longer be read. Needs the admin role.
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                retainHours:
                  type: number
                  minimum: 0
                  description: Keeps files removed within this time. By default the table's delta.deletedFileRetentionDuration, a week.
                dryRun:
                  type: boolean
                  description: Only lists the files.
                force:
                  type: boolean
                  description: Allows retainHours below the table's retention.
                ignoreConsumers:
                  type: boolean
                  description: Also deletes what a consumer or pipeline has yet to read.
              additionalProperties: false
            example:
              retainHours: 0
              force: true
              dryRun: true
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
      responses:
        "200":
          description: What was deleted or, in a dry run, would be.
          content:
            application/json:
              schema:
                type: object
                required:
                  - dryRun
                  - retainHours
                  - numFiles
                  - sizeInBytes
                  - files
                  - keptFor
                  - leftovers
                properties:
                  dryRun:
                    type: boolean
                  retainHours:
                    type: number
                  numFiles:
                    type: integer
                  sizeInBytes:
                    type: integer
                  files:
                    type: array
                    items:
                      type: string
                    description: Relative to the table's folder.
                  keptFor:
                    type: array
                    items:
                      type: object
                      required:
                        - holder
                        - version
                        - numFiles
                      properties:
                        holder:
                          type: string
                        version:
                          type: integer
                        numFiles:
                          type: integer
                    description: Who still needs files that are past the retention.
                  message:
                    type: string
                  leftovers:
                    type: array
                    items:
                      type: string
                    description: Folders and temporary files of writers that died, which go too.
                description: What was deleted or, in a dry run, would be.
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/tables/{table}/convert:
    post:
      operationId: convert
      summary: Make a table of a folder of Parquet files
      tags:
        - Upkeep
      description: The files in the folder of that name become version 0, unrewritten. A table is left as it is.
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                partitionBy:
                  anyOf:
                    - type: array
                      items:
                        anyOf:
                          - type: string
                            minLength: 1
                          - type: object
                            required:
                              - name
                              - type
                            properties:
                              name:
                                type: string
                                minLength: 1
                              type:
                                type:
                                  - string
                                  - object
                                description: Such as string, long, decimal(10,2), timestamp or array<struct<a:long>>; or Delta's JSON form.
                                additionalProperties: true
                              nullable:
                                type: boolean
                                description: True by default.
                              default:
                                type: string
                                description: Spark SQL for the value of a row that leaves the column out, such as 'new'.
                              identity:
                                type: object
                                properties:
                                  generated:
                                    type: string
                                    enum:
                                      - always
                                      - byDefault
                                    description: With byDefault, a row may bring its own value.
                                  start:
                                    type:
                                      - integer
                                      - string
                                    description: 1 by default. Beyond 2^53, a string.
                                  step:
                                    type:
                                      - integer
                                      - string
                                    description: 1 by default. Beyond 2^53, a string.
                                description: Gives each new row a number of its own, in a column of type long.
                                additionalProperties: false
                              metadata:
                                type: object
                                description: Delta's column metadata, such as delta.generationExpression.
                                additionalProperties: true
                            additionalProperties: false
                    - type: string
                  description: "The columns in the folder names: each a name, name:type or {name, type}. A missing type is inferred."
                primaryKey:
                  type: array
                  items:
                    type: string
                    minLength: 1
                  description: "A new table's key: the default for merging and for pairing changes. Append does not enforce it."
                  minItems: 0
                properties:
                  type: object
                  additionalProperties:
                    type:
                      - string
                      - number
                      - boolean
                  description: A new table's Delta properties, such as delta.enableDeletionVectors.
                expectedVersion:
                  type: integer
                  description: Write only if the table is at this version; -1 if it must not exist yet.
                  minimum: -1
                  maximum: 9007199254740991
                userMetadata:
                  type: string
                  maxLength: 1000000
                  description: A note for the history.
                txnAppId:
                  type: string
                  minLength: 1
                  maxLength: 1024
                  pattern: ^[^\u0000]*$
                  description: The writer's name, for txnVersion.
                txnVersion:
                  type:
                    - integer
                    - string
                  minimum: 0
                  pattern: ^[0-9]{1,19}$
                  description: A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.
              additionalProperties: false
            example:
              partitionBy: []
      parameters:
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
        - schema:
            type: string
          in: header
          name: prefer
          required: false
          description: With respond-async, the answer is a 202 at once, and the work goes on as a job.
        - schema:
            type: string
            minLength: 1
            maxLength: 1024
          in: header
          name: Idempotency-Key
          required: false
          description: "Makes a retry safe: for 24 hours the same request with this key writes nothing more."
      responses:
        "200":
          description: The commit is on disk and visible to every reader.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Commit"
              example:
                version: 1
                operation: WRITE
                metrics:
                  numFiles: 1
                  numOutputRows: 3
        "202":
          description: The job has started.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/jobs:
    get:
      operationId: listJobs
      summary: List jobs
      tags:
        - Jobs
      description: Those of every replica, newest first. A token sees the jobs started with its role or a lower one, and with
        no tables beyond its own.
      parameters:
        - schema:
            type: integer
            minimum: 1
            maximum: 9007199254740991
          in: query
          name: limit
          required: false
          description: The most to list; 100 by default.
          style: form
          explode: false
      responses:
        "200":
          description: The jobs.
          content:
            application/json:
              schema:
                type: object
                required:
                  - jobs
                properties:
                  jobs:
                    type: array
                    items:
                      type: object
                      required:
                        - id
                        - url
                        - operation
                        - state
                        - createdAt
                      properties:
                        id:
                          type: string
                        url:
                          type: string
                          description: GET it to follow the job, and DELETE it to cancel.
                        operation:
                          type: string
                        table:
                          type: string
                        state:
                          type: string
                          enum:
                            - running
                            - cancelling
                            - succeeded
                            - failed
                            - cancelled
                        progress:
                          type: object
                          required:
                            - stage
                          properties:
                            stage:
                              type: string
                            engine:
                              type: string
                            tasksDone:
                              type: integer
                            tasks:
                              type: integer
                          additionalProperties: true
                          description: "While it runs: its stage, its engine and, on Spark, tasksDone of tasks."
                        createdAt:
                          type: string
                          description: When it was accepted.
                        endedAt:
                          type: string
                          description: When it ended.
                        expiresAt:
                          type: string
                          description: When it is forgotten, with its rows.
                        result:
                          type: object
                          additionalProperties: true
                          description: What the request would have answered, unless that is rows.
                        resultUrl:
                          type: string
                          description: The answer itself, rows included.
                        error:
                          type: object
                          required:
                            - status
                            - code
                            - detail
                          properties:
                            status:
                              type: integer
                            code:
                              type: string
                            detail:
                              type: string
                          additionalProperties: true
                          description: The problem that the request would have answered.
                      title: Job
                      description: The job.
                description: The jobs.
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/jobs/{job}:
    get:
      operationId: getJob
      summary: Show a job's progress or outcome
      tags:
        - Jobs
      parameters:
        - schema:
            type: string
            maxLength: 128
          example: latest
          in: path
          name: job
          required: true
          description: The job's id, or latest for the newest.
        - schema:
            type: number
            minimum: 0
            maximum: 3600
          example: 10
          in: query
          name: wait
          required: false
          description: Seconds to wait for the job to end.
          style: form
          explode: false
      responses:
        "200":
          description: The job.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
    delete:
      operationId: cancelJob
      summary: Cancel a job
      tags:
        - Clean up
      description: Waits briefly for it to stop. A job that has ended, or is already committing, keeps its outcome.
      parameters:
        - schema:
            type: string
            maxLength: 128
          example: latest
          in: path
          name: job
          required: true
          description: The job's id, or latest for the newest.
      responses:
        "200":
          description: The job.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/jobs/{job}/result:
    get:
      operationId: getJobResult
      summary: Fetch a job's answer
      tags:
        - Jobs
      description: "What the request would have answered: a commit, a problem, or a query's rows in the format it asked for."
      parameters:
        - schema:
            type: string
            maxLength: 128
          example: latest
          in: path
          name: job
          required: true
          description: The job's id, or latest for the newest.
        - schema:
            type: number
            minimum: 0
            maximum: 3600
          example: 10
          in: query
          name: wait
          required: false
          description: Seconds to wait for the job to end.
          style: form
          explode: false
      responses:
        "200":
          description: The answer.
          content:
            application/json:
              schema:
                description: The answer.
        "202":
          description: The job has not ended yet.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Job"
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/access:
    get:
      operationId: describeAccess
      summary: What may this token do?
      tags:
        - Service
      responses:
        "200":
          description: What the caller may do.
          content:
            application/json:
              schema:
                type: object
                required:
                  - role
                  - tables
                  - tokenRequired
                properties:
                  role:
                    enum:
                      - read
                      - write
                      - admin
                  tables:
                    type: array
                    items:
                      type: string
                    description: Patterns of the tables that the role is for; * is any text.
                  tokenRequired:
                    type: boolean
                    description: False if the service has no tokens, and every caller is an admin.
                description: What the caller may do.
        4XX:
          description: Refused, and nothing was changed.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service or its volume failed, or is overloaded.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /healthz:
    get:
      operationId: health
      summary: Is the process alive?
      tags:
        - Service
      security: []
      responses:
        "200":
          description: All is well.
          content:
            application/json:
              schema:
                type: object
                required:
                  - status
                properties:
                  status:
                    type: string
                description: All is well.
  /readyz:
    get:
      operationId: readiness
      summary: Can it commit?
      tags:
        - Service
      description: Writes a small file to the volume or the bucket, and answers 503 if that fails.
      security: []
      responses:
        "200":
          description: All is well.
          content:
            application/json:
              schema:
                type: object
                required:
                  - status
                properties:
                  status:
                    type: string
                description: All is well.
  /metrics:
    get:
      operationId: metrics
      summary: Metrics for Prometheus
      tags:
        - Service
      responses:
        "200":
          description: This process's figures.
          content:
            text/plain:
              schema:
                type: string
security:
  - token: []
  - {}
tags:
  - name: Tables
    description: "Start here: make a table and look at it."
  - name: Write
    description: Each call is atomic, and on disk before it is answered.
  - name: Read
    description: Rows of any version, and what changed between versions.
  - name: SQL
    description: Queries and statements over the tables.
  - name: Consumers
    description: Follow a table in batches, from a position that the service keeps.
  - name: Pipelines
    description: Keep one table up to date from another, exactly once.
  - name: Upkeep
    description: Alter, restore, compact, vacuum and convert.
  - name: Jobs
    description: "Long work that was sent with Prefer: respond-async."
  - name: Clean up
    description: Drop tables, and delete consumers, pipelines and jobs.
  - name: Service
    description: Health and metrics.
