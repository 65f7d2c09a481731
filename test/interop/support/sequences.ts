import { columns } from '../../support/app.ts';
import { range, seeded } from '../../support/random.ts';

export const SCHEMA = columns({ id: 'long', part: 'string', qty: 'integer', note: 'string' });

const PARTS = ['north', 'r/7 5%', 'Port Elm', null];

/**
 * Every kind of write, in a seeded order with seeded rows, as [operation, request body]. The expressions mean the same in
 * every engine's SQL. Ids are unique within a step and repeat across steps.
 */
export function sequence(seed) {
  const random = seeded(seed);
  const shuffled = (items) =>
    items
      .map((item) => [random.below(1e6), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  const rows = (count, fixed = {}) =>
    shuffled(range(24))
      .slice(0, count)
      .map((id) => ({
        id,
        part: random.pick(PARTS),
        qty: random.chance(0.15) ? null : random.below(10),
        note: random.pick(['plain', "it's", 'é😀', '', null]),
        ...fixed,
      }));
  const merge = () => [
    'merge',
    {
      rows: rows(10),
      on: 'target.id = source.id',
      whenMatched: [
        { condition: `source.qty < ${2 + random.below(3)}`, action: 'delete' },
        { condition: 'source.qty > 6', action: 'update', set: { qty: 'target.qty + source.qty', part: 'source.part' } },
        { action: 'update', set: { note: 'source.note' } },
      ],
      whenNotMatched: [
        { condition: 'source.qty <> 5', action: 'insert', values: { id: 'source.id', part: 'source.part', qty: '0' } },
      ],
      whenNotMatchedBySource: [
        { condition: `target.id % 5 = ${random.below(5)}`, action: 'delete' },
        { condition: 'target.qty > 4', action: 'update', set: { note: "'stale'" } },
      ],
    },
  ];
  const replaceWhere = random.pick([
    { replaceWhere: "part = 'north'", rows: rows(4, { part: 'north' }) },
    { replaceWhere: 'qty >= 6', rows: rows(4, { qty: 8 }) },
  ]);
  return [
    ['append', { rows: rows(6) }],
    ['overwrite', { rows: rows(20) }],
    ...shuffled([
      ['append', { rows: rows(8) }],
      ['overwrite', replaceWhere],
      ['overwrite', { partitionOverwriteMode: 'dynamic', rows: rows(12, { part: random.pick(PARTS) }) }],
      ['update', { set: { qty: 'qty + 10', part: "'moved'" }, where: `id % 3 = ${random.below(3)}` }],
      ['delete', { where: `qty > ${5 + random.below(3)}` }],
      ['append', { mergeSchema: true, rows: rows(5, { extra: 'new' }) }],
    ]),
  ].toSpliced(4 + random.below(4), 0, merge());
}

/** Runs the steps on a new table of ours. Gives the version that each step left. */
export async function runOnLake(lake, table, design, steps) {
  await lake.api.put(`/tables/${table}`, { schema: SCHEMA, ...design });
  const versions = [];
  for (const [operation, body] of steps) versions.push((await lake.post(table, operation, body)).version);
  return versions;
}
