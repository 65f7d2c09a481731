import Type from 'typebox';
import { parseSchema } from '../src/delta/schema/type-syntax.ts';
import type { App } from '../src/http/app-types.ts';
import { contextOf } from '../src/http/lifecycle.ts';
import { TAGS } from '../src/http/openapi.ts';
import { withCommitOptions } from '../src/http/write-request.ts';
import { alterTable } from '../src/operations/alter/alter.ts';
import { Commit, CommitOptions } from './schemas/commit.ts';
import { columnNames, dictionary, options, TableParams } from './schemas/common.ts';
import { Column } from './schemas/table.ts';

const EXAMPLE = { setProperties: { 'delta.logRetentionDuration': 'interval 60 days' } };

export function alterRoutes(app: App): void {
  app.patch(
    '/v1/tables/:table',
    {
      config: { commits: true, body: { kind: 'options', examples: { 'application/json': EXAMPLE } } },
      schema: {
        operationId: 'alterTable',
        tags: [TAGS.maintenance],
        summary: 'Change columns, types, properties or constraints',
        description:
          "All in one commit, and only changeTypes rewrites files. A struct's field is named by its path, as in address.zip. Needs the admin role.",
        params: TableParams,
        querystring: options({
          addColumns: Type.Optional(
            Type.Array(Column, { description: 'New columns, which are null in the rows that are there.' }),
          ),
          renameColumns: Type.Optional(
            dictionary<string>(
              'string',
              'New names by old ones. Needs the property delta.columnMapping.mode to be name.',
            ),
          ),
          dropColumns: Type.Optional(columnNames('Columns to drop. Needs column mapping too.')),
          changeTypes: Type.Optional(
            dictionary<unknown>(
              ['string', 'object'],
              'New types by column, such as {"qty": "long"}. It is refused unless every value stays the same.',
            ),
          ),
          setDefaults: Type.Optional(
            dictionary<string>('string', 'Defaults by column, in Spark SQL, such as {"added": "current_timestamp()"}.'),
          ),
          dropDefaults: Type.Optional(columnNames('The columns that are to have no default.')),
          clusterBy: Type.Optional(columnNames('The columns by which optimize is to cluster the rows. [] ends that.')),
          setProperties: Type.Optional(
            dictionary<string | number | boolean>(['string', 'number', 'boolean'], 'Table properties to set.'),
          ),
          unsetProperties: Type.Optional(columnNames('Table properties to remove.')),
          addConstraints: Type.Optional(
            dictionary<string>('string', 'CHECK constraints by name, in Spark SQL. Every row must meet them already.'),
          ),
          dropConstraints: Type.Optional(columnNames('The names of constraints to drop.')),
          ifExists: Type.Optional(
            Type.Boolean({ description: 'A property to unset, or a constraint to drop, need not be there.' }),
          ),
          ...CommitOptions,
        }),
        response: { 200: Commit },
      },
    },
    async (request) => {
      const { params, query } = request;
      return alterTable(contextOf(request), params.table, {
        ...(await withCommitOptions(request, query)),
        addColumns: query.addColumns && parseSchema(query.addColumns),
        changeTypes: parseSchema(Object.entries(query.changeTypes ?? {}).map(([name, type]) => ({ name, type }))),
      });
    },
  );
}
