import Type from 'typebox';
import type { App } from '../src/http/app-types.ts';
import { contextOf } from '../src/http/lifecycle.ts';
import { TAGS } from '../src/http/openapi.ts';
import { withCommitOptions } from '../src/http/write-request.ts';
import { optimize } from '../src/operations/maintenance/optimize.ts';
import { Commit, CommitOptions } from './schemas/commit.ts';
import { columnNames, options, TableParams } from './schemas/common.ts';
import { EngineOption } from './schemas/engine-option.ts';

export function optimizeRoutes(app: App): void {
  app.post(
    '/v1/tables/:table/optimize',
    {
      config: {
        commits: true,
        body: { kind: 'options', examples: { 'application/json': { zorderBy: ['sku', 'qty'] } } },
      },
      schema: {
        operationId: 'optimize',
        tags: [TAGS.maintenance],
        summary: 'Compact, cluster or Z-order files',
        description:
          'Joins small files, purges deleted rows, and orders a table that has clusterBy. No row changes, and with nothing to gain no version is made.',
        params: TableParams,
        querystring: options({
          where: Type.Optional(
            Type.String({ description: 'A SQL condition on partition columns. Every partition by default.' }),
          ),
          zorderBy: Type.Optional(
            columnNames('Clusters the rows by these columns, so that a filter on any of them skips files.'),
          ),
          ...CommitOptions,
          ...EngineOption,
        }),
        response: { 200: Commit },
      },
    },
    async (request) =>
      optimize(contextOf(request), request.params.table, await withCommitOptions(request, request.query)),
  );
}
