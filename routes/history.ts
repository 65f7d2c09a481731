import Type from 'typebox';
import type { App } from '../src/http/app-types.ts';
import { contextOf } from '../src/http/lifecycle.ts';
import { TAGS } from '../src/http/openapi.ts';
import { tableHistory } from '../src/operations/read/history.ts';
import type { HistoryEntry } from '../src/operations/read/history.ts';
import { options, TableParams, wholeNumber } from './schemas/common.ts';

const anyObject = { type: 'object', additionalProperties: true };

const Entry = Type.Unsafe<HistoryEntry>({
  ...anyObject,
  required: ['version', 'timestamp'],
  properties: {
    version: { type: 'integer' },
    timestamp: { type: 'string' },
    operation: { type: ['string', 'null'] },
    operationParameters: anyObject,
    operationMetrics: anyObject,
    rowCounts: Type.Object({
      inserted: Type.Integer(),
      updated: Type.Integer(),
      deleted: Type.Integer(),
      exact: Type.Boolean({
        description: 'False where files were replaced whole. Rows that stayed then count as deleted and inserted.',
      }),
    }),
  },
});

export function historyRoutes(app: App): void {
  app.get(
    '/v1/tables/:table/history',
    {
      schema: {
        operationId: 'history',
        tags: [TAGS.read],
        summary: 'List the versions',
        params: TableParams,
        querystring: options({
          limit: Type.Optional(wholeNumber('At most this many. All by default.')),
          beforeVersion: Type.Optional(wholeNumber('Only versions below this one, to get the next page.')),
          rowCounts: Type.Optional(
            Type.Boolean({ description: 'Add to each version how many rows it changed, where the log tells.' }),
          ),
        }),
        response: {
          200: Type.Object({ history: Type.Array(Entry) }, { description: "Newest first, in Spark's words." }),
        },
      },
    },
    async (request) => ({ history: await tableHistory(contextOf(request), request.params.table, request.query) }),
  );
}
