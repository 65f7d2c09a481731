import Type from 'typebox';
import { advisingInSql } from '../src/advice.ts';
import type { App } from '../src/http/app-types.ts';
import { contextOf } from '../src/http/lifecycle.ts';
import { TAGS } from '../src/http/openapi.ts';
import { sendRows } from '../src/http/rows-reply.ts';
import { exactParams } from '../src/http/sql-params.ts';
import { withCommitOptions } from '../src/http/write-request.ts';
import { parseStatement } from '../src/statements/parse-statement.ts';
import { answersRows, checkOptions, runChange, runReading } from '../src/statements/run-statement.ts';
import { Commit, CommitOptions } from './schemas/commit.ts';
import { NoContent, options, OutputOptions } from './schemas/common.ts';
import { EngineOption } from './schemas/engine-option.ts';
import { SqlParams } from './schemas/rows-in.ts';
import { TableDescription } from './schemas/table.ts';

const EXAMPLES = {
  'application/json': { sql: 'SELECT sku, qty * price AS worth FROM stock WHERE qty > ? ORDER BY sku', params: [0] },
  'text/plain': 'DESCRIBE HISTORY stock',
};

const objects = Type.Array(Type.Object({}, { additionalProperties: true }));
const columns = Type.Array(
  Type.Object({ name: Type.String(), type: Type.String(), nullable: Type.Boolean() }, { additionalProperties: true }),
);

const Answer = Type.Partial(Type.Object({ ...Commit.properties, schema: columns, rows: objects }), {
  additionalProperties: true,
});

export function sqlRoutes(app: App): void {
  app.post(
    '/v1/sql',
    {
      config: {
        commits: true,
        answersRows: "A query's rows, or what the statement's own route answers.",
        body: { kind: 'options', textOption: 'sql', examples: EXAMPLES },
      },
      schema: {
        operationId: 'sql',
        tags: [TAGS.sql],
        summary: 'Run a query or a statement',
        description:
          "Queries are DuckDB's dialect over tables by name, with VERSION AS OF, TIMESTAMP AS OF and table_changes. " +
          "Statements are Delta's: MERGE INTO, INSERT, UPDATE, DELETE, CREATE, ALTER and DROP TABLE, DESCRIBE, " +
          'RESTORE, OPTIMIZE and VACUUM. A body of plain text is the SQL.',
        querystring: options({
          sql: Type.String({ description: 'One query or statement.' }),
          params: SqlParams,
          ...OutputOptions,
          ...CommitOptions,
          ...EngineOption,
          mergeSchema: Type.Optional(
            Type.Boolean({ description: 'For INSERT and MERGE: the same as WITH SCHEMA EVOLUTION.' }),
          ),
          force: Type.Optional(Type.Boolean({ description: "For VACUUM: allow less than the table's retention." })),
          ignoreConsumers: Type.Optional(
            Type.Boolean({ description: 'For VACUUM: also delete what consumers and pipelines have yet to read.' }),
          ),
        }),
        response: {
          200: { content: { 'application/json': { schema: Answer } } },
          201: Type.Object(
            { ...Commit.properties, ...TableDescription.properties },
            { description: 'CREATE TABLE made an empty table.' },
          ),
          204: NoContent,
        },
      },
    },
    async (request, reply) => {
      const { sql, params: _params, format, escapeFormulas, ...rest } = request.query;
      const statement = parseStatement(sql, await exactParams(request));
      const statementOptions = await withCommitOptions(request, rest);
      checkOptions(statement, statementOptions);
      if (answersRows(statement)) {
        const reading = runReading(contextOf(request), statement, statementOptions, ({ version, ...rows }) => {
          const headers = version === undefined ? undefined : { 'delta-table-version': version };
          return sendRows(reply, rows, { format, escapeFormulas }, { version }, headers);
        });
        await advisingInSql(reading);
        return reply;
      }
      const result = await advisingInSql(runChange(contextOf(request), statement, statementOptions));
      if (!result) return reply.code(204).send(null);
      const { created, ...answer } = result as { created?: boolean };
      return reply.code(created ? 201 : 200).send(answer);
    },
  );
}
