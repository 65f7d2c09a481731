import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { actionsIn, columns, pick, query, sameRows, useApp } from '../../support/app.ts';
import { exactJson, jsonText } from '../../support/json-values.ts';
import { addFile, definitionActions, duckdb, writeCommit } from '../../support/log.ts';
import { range, seeded } from '../../support/random.ts';

const api = useApp();
const sql = (text) => api.post('/sql', text);
const exactRows = async (table) => exactJson((await api.call('GET', `/tables/${table}/rows?orderBy=id`)).text).rows;
const TYPES = {
  id: 'long',
  v: 'variant',
  s: 'struct<n:long,w:variant>',
  l: 'array<struct<w:variant>>',
  m: 'map<string,variant>',
};

test('any JSON goes in and comes out, at any depth of a type, and through every format', async () => {
  const random = seeded(15);
  const any = () => jsonText(random);
  const lines = range(80).map((id) =>
    id % 9
      ? `{"id":${id},"v":${any()},"s":{"n":1,"w":${any()}},"l":[{"w":${any()}},null],"m":{"k":${any()}}}`
      : `{"id":${id},"v":null,"s":null,"l":[],"m":null}`,
  );
  const properties = { 'delta.columnMapping.mode': 'id' };
  await api.put('/tables/all', { schema: columns(TYPES), properties });
  await api.post('/tables/all/append', lines.join('\n'));
  const expected = lines.map(exactJson);
  assert.deepEqual(await exactRows('all'), expected);
  for (const format of ['csv', 'parquet', 'arrow', 'ndjson']) {
    await api.put(`/tables/from_${format}`, { schema: columns(TYPES) });
    const { bytes, headers } = await api.call('GET', `/tables/all/rows?format=${format}`);
    await api.post(`/tables/from_${format}/append`, bytes, { 'content-type': headers['content-type'] });
    assert.deepEqual(await exactRows(`from_${format}`), expected, format);
  }
  const [{ path, stats }] = actionsIn(api.dataDir, 'from_csv', 1, 'add');
  const parts = await duckdb(
    `SELECT DISTINCT repetition_type FROM parquet_schema('${join(api.dataDir, 'from_csv', path)}') WHERE name = 'metadata'`,
  );
  assert.deepEqual(parts, [{ repetition_type: 'REQUIRED' }]);
  assert.equal(JSON.parse(stats).nullCount.v, expected.filter(({ v }) => v === null).length);
});

test('a number that a variant would round is refused, and a refusal of another shape names variant', async () => {
  const create = `/tables/n/append${query({ types: { v: 'variant' } })}`;
  const { row, column } = await api.refuses('INVALID_VALUE', 'POST', create, `[{"v":1},{"v":[0.${'1'.repeat(39)}]}]`);
  assert.deepEqual([row, column], [2, 'v']);
  await api.post(create, '[{"v":[12345678901234567891e-3,1e2,-0.0]}]');
  assert.equal(
    (await api.call('GET', '/tables/n/rows?format=ndjson')).text,
    '{"v":[12345678901234567.891,100,-0.0]}\n',
  );

  await api.post('/tables/shaped/append', [{ o: { a: 1 }, n: 1 }]);
  for (const other of [{ o: [1] }, { n: { a: 1 } }])
    assert.match((await api.refuses('INVALID_VALUE', 'POST', '/tables/shaped/append', [other])).detail, /variant/);
  await api.patch('/tables/shaped', { changeTypes: { o: 'variant' } });
  await api.post('/tables/shaped/append', [{ o: [1] }]);
  assert.deepEqual(pick(await api.rows('shaped'), 'o'), [[{ a: 1 }], [[1]]]);
});

test('every write keeps variants, and the change feed and a mirror have them', async () => {
  await sql('CREATE TABLE w (id INT, p INT, v VARIANT, PRIMARY KEY (id)) PARTITIONED BY (p)');
  await Promise.all(range(12).map((id) => api.post('/tables/w/append', [{ id, p: id, v: { n: id } }])));
  await api.post('/tables/w/merge', [
    { id: 0, v: ['x'] },
    { id: 1, v: 'NA' },
  ]);
  await api.post('/tables/w/merge', {
    rows: [
      { id: 2, v: { n: 20 } },
      { id: 3, v: { n: 0 } },
    ],
    whenMatched: [{ action: 'update', condition: 'source.v.n > target.v.n' }],
  });
  const after = { id: 4, p: 4, v: '{"from":"jsonb"}' };
  await api.post('/tables/w/apply', [
    { op: 'u', before: null, after, source: { connector: 'postgresql', lsn: 1, ts_ms: 1 } },
  ]);
  await sql(`UPDATE w SET v = {m: v.n}, p = v.n + 1 WHERE id = 5`);
  await sql('DELETE FROM w WHERE v.n > 5 AND id > 2');
  await sql(
    `INSERT INTO w VALUES (6, 0, '{"a":[]}'), (7, 0, 'text'), (8, 0, '8'::VARIANT), (9, 0, '9'::JSON::VARIANT)`,
  );
  const expected = [['x'], 'NA', { n: 20 }, { n: 3 }, { from: 'jsonb' }, { m: 5 }, { a: [] }, 'text', '8', 9];
  await api.put('/pipelines/copy', { source: 'w', target: 'mirrored' });
  await api.post('/pipelines/copy/run');
  await sql('CREATE TABLE selected AS SELECT id, v FROM w');
  for (const table of ['w', 'mirrored', 'selected'])
    assert.deepEqual(
      (await api.rows(table, { orderBy: 'id' })).map(({ v }) => v),
      expected,
      table,
    );
  const changes = await api.changes('w', { startingVersion: 0 });
  sameRows(
    pick(
      changes.filter(({ id }) => id === 5),
      'v',
    ),
    [[{ n: 5 }], [{ n: 5 }], [{ m: 5 }]],
  );
  await api.refuses('INVALID_REQUEST', 'POST', '/tables/w/merge?keys=v', [{ v: 1 }]);
});

test('shredded files are read, with or without the annotation', async () => {
  const protocol = {
    minReaderVersion: 3,
    minWriterVersion: 7,
    readerFeatures: ['variantType', 'variantShredding'],
    writerFeatures: ['variantType', 'variantShredding'],
  };
  const annotated = `SELECT 1 AS id, '{"b":[1,"x"],"a":true}'::JSON::VARIANT AS v`;
  // The keys are a, b and c. The value has {"c": 7}, and b is missing.
  const bare = String.raw`SELECT 2 AS id, {metadata: '\x01\x03\x00\x01\x02\x03abc'::BLOB, value: '\x02\x01\x02\x00\x02\x0C\x07'::BLOB,
    typed_value: {a: {value: NULL::BLOB, typed_value: [{value: '\x00'::BLOB, typed_value: NULL}, {value: NULL, typed_value: 1.50}]},
                  b: {value: NULL::BLOB, typed_value: NULL::INT}}} AS v`;
  writeCommit(api.dataDir, 'shredded', 0, [
    ...definitionActions({ id: 'integer', v: 'variant' }, { protocol }),
    await addFile(api.dataDir, 'shredded', 'a.parquet', annotated),
    await addFile(api.dataDir, 'shredded', 'b.parquet', bare),
  ]);
  const expected = [
    { id: 1, v: { a: true, b: [1, 'x'] } },
    { id: 2, v: { a: [null, 1.5], c: 7 } },
  ];
  assert.deepEqual(await api.rows('shredded'), expected);
  for (const [text, count] of [
    ['SELECT count(id) AS n FROM shredded', 2],
    ['SELECT count(DISTINCT s) AS n FROM shredded AS s', 2],
    ['SELECT count(w) AS n FROM shredded AS s(i, w)', 2],
    ['SELECT count(*) AS n FROM shredded NATURAL JOIN shredded AS other', 2],
    ['SELECT count(V.c) AS n FROM shredded', 1],
  ])
    assert.deepEqual((await sql(text)).rows, [{ n: count }], text);
  await sql('OPTIMIZE shredded');
  assert.deepEqual(await api.rows('shredded'), expected);
});
