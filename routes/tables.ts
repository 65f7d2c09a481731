import Type from 'typebox';
import { parseSchema } from '../src/delta/schema/type-syntax.ts';
import { invalidRequest, listNames } from '../src/errors.ts';
import type { App } from '../src/http/app-types.ts';
import { contextOf } from '../src/http/lifecycle.ts';
import { TAGS } from '../src/http/openapi.ts';
import { withCommitOptions } from '../src/http/write-request.ts';
import { attachTable } from '../src/operations/alter/attach.ts';
import { createTable } from '../src/operations/alter/create.ts';
import { describeTable, listTables } from '../src/operations/read/describe.ts';
import { dropTable } from '../src/operations/alter/drop.ts';
import { Commit, CommitOptions } from './schemas/commit.ts';
import { AsOfOptions, NoContent, options, TableParams } from './schemas/common.ts';
import { AttachOptions, Column, TableDescription, TableOptions } from './schemas/table.ts';

const EXAMPLE = {
  schema: [
    { name: 'sku', type: 'string', nullable: false },
    { name: 'qty', type: 'long' },
    { name: 'price', type: 'decimal(10,2)' },
  ],
  primaryKey: ['sku'],
};

export function tableRoutes(app: App): void {
  app.put(
    '/v1/tables/:table',
    {
      config: { commits: true, body: { kind: 'options', examples: { 'application/json': EXAMPLE } } },
      schema: {
        operationId: 'createTable',
        tags: [TAGS.tables],
        summary: 'Create or attach a table',
        description:
          'Optional: append, overwrite and merge create a missing table too. The change feed is on by default. ' +
          'With location in place of schema, it attaches a table that exists elsewhere, which needs the admin role.',
        params: TableParams,
        querystring: options({
          schema: Type.Optional(
            Type.Array(Column, { minItems: 1, description: 'The columns, as a list of {name, type, nullable}.' }),
          ),
          ...AttachOptions,
          ...TableOptions,
          ...CommitOptions,
        }),
        response: {
          201: Type.Object(
            { ...TableDescription.properties, warnings: Commit.properties.warnings },
            { description: 'Created, at version 0, or attached.' },
          ),
          200: Type.Object(TableDescription.properties, { description: 'It exists already, with this definition.' }),
        },
      },
    },
    async (request, reply) => {
      const { params, query } = request;
      const context = contextOf(request);
      const { location, writable, upkeep, ...others } = query;
      if (location !== undefined) {
        const given = Object.keys(others);
        if (given.length > 0)
          throw invalidRequest(`An attached table keeps its own definition, so leave out ${listNames(given)}.`);
        const isNew = await attachTable(context, params.table, { location, writable, upkeep });
        return reply.code(isNew ? 201 : 200).send(await describeTable(context, params.table));
      }
      if (!query.schema || (writable ?? upkeep) !== undefined)
        throw invalidRequest(
          'Give "schema" to create a table, or "location" to attach one. "writable" and "upkeep" go with "location".',
        );
      const { created, warnings } = await createTable(context, params.table, {
        ...(await withCommitOptions(request, query)),
        schema: parseSchema(query.schema),
      });
      return created ? reply.code(201).send({ ...created, warnings }) : describeTable(context, params.table);
    },
  );

  app.get(
    '/v1/tables/:table',
    {
      schema: {
        operationId: 'describeTable',
        tags: [TAGS.tables],
        summary: 'Describe a table',
        params: TableParams,
        querystring: options(AsOfOptions),
        response: { 200: TableDescription },
      },
    },
    (request) => describeTable(contextOf(request), request.params.table, request.query),
  );

  app.get(
    '/v1/tables',
    {
      schema: {
        operationId: 'listTables',
        tags: [TAGS.tables],
        summary: 'List the tables',
        response: {
          200: Type.Object(
            { tables: Type.Array(Type.Object({ name: Type.String(), version: Type.Integer() })) },
            { description: 'Every Delta table in the data directory, and those attached.' },
          ),
        },
      },
    },
    async (request) => ({ tables: await listTables(contextOf(request)) }),
  );

  app.delete(
    '/v1/tables/:table',
    {
      schema: {
        operationId: 'dropTable',
        tags: [TAGS.cleanUp],
        summary: 'Drop a table',
        description:
          'Deletes its files and its history, for good. An attached table is only detached, and keeps all its data. Needs the admin role.',
        params: TableParams,
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      await dropTable(contextOf(request), request.params.table);
      return reply.code(204).send(null);
    },
  );
}
