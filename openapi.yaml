# Generated from the route schemas by `npm run openapi`. Do not edit.
openapi: 3.1.0
info:
  title: Lakeport
  version: 0.1.0
  description: |-
    Delta Lake over HTTP. The tables are real Delta tables, which Spark and delta-rs open.

    **To try it,** open each call from top to bottom and press *Execute*: the examples build on each other, on a table
    called `stock`. If the service has tokens, give one under *Authorize* first.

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
            - VERSION_MISMATCH
            - DELTA_CONCURRENT_APPEND
            - DELTA_CONCURRENT_DELETE_READ
            - DELTA_CONCURRENT_DELETE_DELETE
            - DELTA_CONCURRENT_METADATA_CHANGE
            - DELTA_CONCURRENT_TRANSACTION
            - DELTA_CONCURRENT_WRITE
            - DELTA_SOURCE_TABLE_IGNORE_CHANGES
            - DELTA_SOURCE_IGNORE_DELETE
            - VERSION_EXPIRED
            - LIMIT_EXCEEDED
            - SCHEMA_MISMATCH
            - INVALID_VALUE
            - CONSTRAINT_VIOLATED
            - IDEMPOTENCY_KEY_REUSED
            - DELTA_REPLACE_WHERE_MISMATCH
            - DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE
            - DELTA_UNSUPPORTED_FEATURES_FOR_READ
            - DELTA_UNSUPPORTED_FEATURES_FOR_WRITE
            - TABLE_CORRUPT
            - CANCELLED
            - COMMIT_STATE_UNKNOWN
            - INTERNAL_ERROR
            - OVERLOADED
            - STORAGE_UNAVAILABLE
            - STORAGE_FULL
        detail:
          type: string
          description: What is wrong, where, and what to do.
        row:
          type: integer
          description: Counted from 1.
        column:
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
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: One of LAKEPORT_TOKENS. With none set, none is needed.
paths:
  /v1/tables/{table}:
    put:
      operationId: createTable
      summary: Create a table
      tags:
        - Tables
      description: "Optional: append, overwrite and merge create a missing table too. The change feed is on by default."
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required:
                - schema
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
                      nullable:
                        type: boolean
                        description: True by default.
                      metadata:
                        type: object
                        description: Delta's column metadata, such as delta.generationExpression.
                    additionalProperties: false
                  minItems: 1
                  description: The columns, as a list of {name, type, nullable}.
                partitionBy:
                  type: array
                  items:
                    type: string
                    minLength: 1
                  description: A new table's partition columns.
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
                  partitionBy:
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
                description: It exists already, with this definition.
        "201":
          description: Created, at version 0.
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
                  partitionBy:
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
                description: Created, at version 0.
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
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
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
                  partitionBy:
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
      description: Deletes its files and its history, for good. Needs the admin role.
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
  /v1/tables:
    get:
      operationId: listTables
      summary: List the tables
      tags:
        - Tables
      responses:
        "200":
          description: Every Delta table on the volume.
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
                description: Every Delta table on the volume.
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
                  title: Rows
                - type: object
                  properties:
                    rows:
                      type: array
                      items:
                        type: object
                    mergeSchema:
                      type: boolean
                      description: Add columns that the table lacks, where they would be refused.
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
                          nullable:
                            type: boolean
                            description: True by default.
                          metadata:
                            type: object
                            description: Delta's column metadata, such as delta.generationExpression.
                        additionalProperties: false
                      minItems: 1
                      description: The types of the rows, as a list of {name, type, nullable}.
                    partitionBy:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: A new table's partition columns.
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
                      description: "CSV: whether the first row names the columns."
                    skipRows:
                      type: integer
                      description: "CSV: how many lines stand above the header."
                      minimum: 0
                      maximum: 9007199254740991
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
                      type: string
                      maxLength: 200
                      description: The text that stands for null, such as NA.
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
            type: boolean
          in: query
          name: mergeSchema
          required: false
          description: Add columns that the table lacks, where they would be refused.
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
          description: "CSV: whether the first row names the columns."
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: skipRows
          required: false
          description: "CSV: how many lines stand above the header."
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
            type: string
            maxLength: 200
          in: query
          name: nullValue
          required: false
          description: The text that stands for null, such as NA.
          style: form
          explode: false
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
                  replayed:
                    type: boolean
                    description: True if this write had been made before, and nothing was written now.
                description: The commit is on disk and visible to every reader.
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
                  title: Rows
                - type: object
                  properties:
                    rows:
                      type: array
                      items:
                        type: object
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
                    mergeSchema:
                      type: boolean
                      description: Add columns that the table lacks, where they would be refused.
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
                          nullable:
                            type: boolean
                            description: True by default.
                          metadata:
                            type: object
                            description: Delta's column metadata, such as delta.generationExpression.
                        additionalProperties: false
                      minItems: 1
                      description: The types of the rows, as a list of {name, type, nullable}.
                    partitionBy:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: A new table's partition columns.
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
                      description: "CSV: whether the first row names the columns."
                    skipRows:
                      type: integer
                      description: "CSV: how many lines stand above the header."
                      minimum: 0
                      maximum: 9007199254740991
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
                      type: string
                      maxLength: 200
                      description: The text that stands for null, such as NA.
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
          description: Add columns that the table lacks, where they would be refused.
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
          description: "CSV: whether the first row names the columns."
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: skipRows
          required: false
          description: "CSV: how many lines stand above the header."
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
            type: string
            maxLength: 200
          in: query
          name: nullValue
          required: false
          description: The text that stands for null, such as NA.
          style: form
          explode: false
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
                  replayed:
                    type: boolean
                    description: True if this write had been made before, and nothing was written now.
                description: The commit is on disk and visible to every reader.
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
                  title: Rows
                - type: object
                  properties:
                    rows:
                      type: array
                      items:
                        type: object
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
                      type: string
                      description: Of source rows with one key, the one highest in this column wins.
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
                    mergeSchema:
                      type: boolean
                      description: Add columns that the table lacks, where they would be refused.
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
                          nullable:
                            type: boolean
                            description: True by default.
                          metadata:
                            type: object
                            description: Delta's column metadata, such as delta.generationExpression.
                        additionalProperties: false
                      minItems: 1
                      description: The types of the rows, as a list of {name, type, nullable}.
                    partitionBy:
                      type: array
                      items:
                        type: string
                        minLength: 1
                      description: A new table's partition columns.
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
                      description: "CSV: whether the first row names the columns."
                    skipRows:
                      type: integer
                      description: "CSV: how many lines stand above the header."
                      minimum: 0
                      maximum: 9007199254740991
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
                      type: string
                      maxLength: 200
                      description: The text that stands for null, such as NA.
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
            type: string
          in: query
          name: sequenceBy
          required: false
          description: Of source rows with one key, the one highest in this column wins.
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
          description: Add columns that the table lacks, where they would be refused.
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
          description: "CSV: whether the first row names the columns."
          style: form
          explode: false
        - schema:
            type: integer
            minimum: 0
            maximum: 9007199254740991
          in: query
          name: skipRows
          required: false
          description: "CSV: how many lines stand above the header."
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
            type: string
            maxLength: 200
          in: query
          name: nullValue
          required: false
          description: The text that stands for null, such as NA.
          style: form
          explode: false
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
                  replayed:
                    type: boolean
                    description: True if this write had been made before, and nothing was written now.
                description: The commit is on disk and visible to every reader.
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
                  replayed:
                    type: boolean
                    description: True if this write had been made before, and nothing was written now.
                description: The commit is on disk and visible to every reader.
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
                  replayed:
                    type: boolean
                    description: True if this write had been made before, and nothing was written now.
                description: The commit is on disk and visible to every reader.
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
        - schema:
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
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
            type: string
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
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
      description: "Every table has changes: where the change feed was off, they are derived from the files added and removed."
      parameters:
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
            pattern: ^[A-Za-z0-9][A-Za-z0-9_-]{0,127}$
          example: stock
          in: path
          name: table
          required: true
          description: "The table's name: up to 128 letters, digits, _ and -, the first a letter or digit."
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
      description: Writes, syncs and links a small file on the volume, and answers 503 if that fails.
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
    description: Each call is one commit, on disk before it is answered.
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
    description: Remove what the examples above made.
  - name: Service
    description: Health and metrics.
