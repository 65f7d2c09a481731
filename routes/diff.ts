import Type from 'typebox';
import { DIFFERENCE_TYPES } from '../src/engine/diff/row-differences.ts';
import type { App } from '../src/http/app-types.ts';
import { contextOf } from '../src/http/lifecycle.ts';
import { TAGS } from '../src/http/openapi.ts';
import { DEFAULT_DIFF_ROWS, diffVersions, MAX_DIFF_ROWS } from '../src/operations/read/diff-versions.ts';
import type { Diff } from '../src/operations/read/diff-versions.ts';
import { columnNames, oneOf, options, TableParams, wholeNumber } from './schemas/common.ts';

const Column = Type.Optional(Type.Object({ name: Type.String(), type: Type.String(), nullable: Type.Boolean() }));
const Row = Type.Optional(Type.Object({}, { additionalProperties: true }));

const Answer = Type.Object(
  {
    from: Type.Integer(),
    to: Type.Integer(),
    keys: Type.Array(Type.String(), { description: 'The columns by which old and new rows were paired.' }),
    keysInferred: Type.Boolean(),
    columns: Type.Array(
      Type.Object({
        from: Column,
        to: Column,
        updated: Type.Integer({ description: 'The number of updates that change it.' }),
      }),
      { description: 'Each column as both versions have it. An added one has no from, and a dropped one no to.' },
    ),
    counts: Type.Object(
      { inserted: Type.Integer(), updated: Type.Integer(), deleted: Type.Integer() },
      { description: 'Of the whole difference, whatever types, limit and offset say.' },
    ),
    rows: Type.Array(
      Type.Object({
        type: oneOf(DIFFERENCE_TYPES),
        from: Row,
        to: Row,
        changed: Type.Optional(
          Type.Array(Type.Integer(), { description: 'For an update, the indexes in columns of those that differ.' }),
        ),
      }),
      { description: "One page. Each row is in its own version's columns and types." },
    ),
  },
  { description: 'What turns the rows of from into those of to.' },
);

export function diffRoutes(app: App): void {
  app.get(
    '/v1/tables/:table/diff',
    {
      schema: {
        operationId: 'diff',
        tags: [TAGS.read],
        summary: 'Compare two versions',
        description:
          'By their rows, in either order and across any change of schema. A column that one version lacks is null there.',
        params: TableParams,
        querystring: options({
          from: Type.Optional(wholeNumber('By default the version before to. Version -1 has no rows.', -1)),
          to: Type.Optional(wholeNumber('The newest by default. It may be older than from.', -1)),
          keys: Type.Optional(
            columnNames('A deleted and an inserted row pair into an update by these. The primary key by default.'),
          ),
          inferKeys: Type.Optional(
            Type.Boolean({
              description: 'With no key, pair by id or by the leading columns, if they are unique in both versions.',
            }),
          ),
          commonColumns: Type.Optional(
            Type.Boolean({ description: 'Compare and give only the columns that both versions have.' }),
          ),
          types: Type.Optional(
            Type.Array(oneOf(DIFFERENCE_TYPES), { minItems: 1, description: 'Only these kinds of row.' }),
          ),
          limit: Type.Optional(
            wholeNumber(`At most this many rows; ${DEFAULT_DIFF_ROWS} by default.`, 0, { maximum: MAX_DIFF_ROWS }),
          ),
          offset: Type.Optional(wholeNumber('Leave out this many rows first.')),
        }),
        response: { 200: Type.Unsafe<Buffer>(Answer) },
      },
    },
    async (request, reply) => {
      const diff = await diffVersions(contextOf(request), request.params.table, request.query, app.streaming.spools);
      return reply.type('application/json').header('x-content-type-options', 'nosniff').send(encoded(diff));
    },
  );
}

/** The rows are JSON already. Parsing them would cost large numbers their digits. */
function encoded({ rows, ...head }: Diff): Buffer {
  const lines = rows.map(({ type, from, to, changed }) => {
    const members = [from && `"from":${from}`, to && `"to":${to}`, from && to && `"changed":[${changed.join()}]`];
    return `\n{"type":"${type}",${members.filter(Boolean).join()}}`;
  });
  return Buffer.from(`${JSON.stringify(head).slice(0, -1)},"rows":[${lines.join()}\n]}\n`);
}
