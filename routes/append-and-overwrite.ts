import Type from 'typebox';
import type { App } from '../src/http/app-types.ts';
import { contextOf } from '../src/http/lifecycle.ts';
import { TAGS } from '../src/http/openapi.ts';
import { parametersOf } from '../src/http/sql-params.ts';
import { rowsOf, withCommitOptions, withMembers } from '../src/http/write-request.ts';
import { append, overwrite } from '../src/operations/write/append-and-overwrite.ts';
import { Commit } from './schemas/commit.ts';
import { oneOf, options, TableParams } from './schemas/common.ts';
import { WriteOptions } from './schemas/rows-in.ts';

const APPEND_EXAMPLES = {
  'application/json': [
    { sku: 'bolt', qty: 100, price: '0.25' },
    { sku: 'nut', qty: 250, price: '0.10' },
    { sku: 'gear', qty: 8, price: '12.50' },
  ],
  'application/x-ndjson': '{"sku": "pin", "qty": 40, "price": "0.05"}\n',
  'text/csv': 'sku,qty,price\nrivet,500,0.02\n',
  'text/tab-separated-values': 'sku\tqty\tprice\nspring\t30\t0.80\n',
};

const OVERWRITE_EXAMPLES = {
  'application/json': { rows: [{ sku: 'gear', qty: 10, price: '12.00' }], replaceWhere: "sku = 'gear'" },
};

export function writeRoutes(app: App): void {
  app.post(
    '/v1/tables/:table/append',
    {
      config: { commits: true, body: { kind: 'rows', isCheckedOnArrival: true, examples: APPEND_EXAMPLES } },
      schema: {
        operationId: 'append',
        tags: [TAGS.write],
        summary: 'Append rows',
        description:
          'Each value is stored exactly, or the whole write is refused. A missing table is created. No option is needed.',
        params: TableParams,
        querystring: options(WriteOptions),
        response: { 200: Commit },
      },
    },
    async (request) => {
      const { source, schema } = rowsOf(request, request.query);
      const given = withMembers(await withCommitOptions(request, request.query), { schema });
      return append(contextOf(request), request.params.table, source, given);
    },
  );

  app.post(
    '/v1/tables/:table/overwrite',
    {
      config: {
        commits: true,
        body: { kind: 'rows', isCheckedOnArrival: true, refusesLoneObject: true, examples: OVERWRITE_EXAMPLES },
      },
      schema: {
        operationId: 'overwrite',
        tags: [TAGS.write],
        summary: 'Replace all rows, or some',
        description: 'Earlier versions stay readable until they are vacuumed.',
        params: TableParams,
        querystring: options({
          replaceWhere: Type.Optional(
            Type.String({
              description: 'Replace only the rows that meet this SQL condition. Every new row must meet it.',
            }),
          ),
          partitionOverwriteMode: Type.Optional(
            oneOf(['static', 'dynamic'], 'dynamic replaces only the partitions that get new rows.'),
          ),
          overwriteSchema: Type.Optional(
            Type.Boolean({ description: 'Replace the columns and the partitioning too.' }),
          ),
          ...WriteOptions,
        }),
        response: { 200: Commit },
      },
    },
    async (request) => {
      const replaceWhere = parametersOf(request).bind(request.query.replaceWhere);
      const { source, schema } = rowsOf(request, request.query);
      const given = withMembers(await withCommitOptions(request, request.query), { schema, replaceWhere });
      return overwrite(contextOf(request), request.params.table, source, given);
    },
  );
}
