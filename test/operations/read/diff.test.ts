import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { columns, query, sameRows, useApp } from '../../support/app.ts';

const api = useApp();
const diff = (table, options = {}) => api.get(`/tables/${table}/diff${query(options)}`);
const sql = (text) => api.post('/sql', text);
const counts = (inserted, updated, deleted) => ({ inserted, updated, deleted });
const NONE = counts(0, 0, 0);

/** The old rows, without those that the difference takes away and with those that it brings, must be the new rows. */
async function assertLeadsThere(table, from, to, options = {}) {
  const answer = await diff(table, { from, to, limit: 10_000, ...options });
  const rowsAt = (version) => (version < 0 ? [] : api.rows(table, { version }));
  const cells = (row, side) => answer.columns.map((pair) => (pair[side] ? row[pair[side].name] : null));
  const listed = (side) => answer.rows.filter((row) => row[side]).map((row) => cells(row[side], side));
  const all = async (version, side) => (await rowsAt(version)).map((row) => cells(row, side));
  const message = `from ${from} to ${to}`;
  sameRows([...(await all(from, 'from')), ...listed('to')], [...(await all(to, 'to')), ...listed('from')], message);
  const gone = new Set(listed('from').map((row) => JSON.stringify(row)));
  assert.ok(!listed('to').some((row) => gone.has(JSON.stringify(row))), `${message}: a row both goes and comes`);
  for (const row of answer.rows.filter(({ type }) => type === 'update')) {
    const [old, now] = [cells(row.from, 'from'), cells(row.to, 'to')].map((each) =>
      each.map((cell) => JSON.stringify(cell)),
    );
    assert.deepEqual(
      row.changed,
      [...old.keys()].filter((at) => old[at] !== now[at]),
    );
  }
  const count = (type) => answer.rows.filter((row) => row.type === type).length;
  assert.deepEqual(answer.counts, counts(count('insert'), count('update'), count('delete')));
}

test('gives the newest commit by default, and any two versions in either order', async () => {
  await api.post('/tables/stock/append?primaryKey=sku', 'sku,qty\nbolt,1\nnut,2\npin,3\n');
  await api.post('/tables/stock/delete', { where: "sku = 'pin'" });
  await api.post('/tables/stock/merge', 'sku,qty\nbolt,5\ncog,4\nnut,2\n');
  const update = { type: 'update', from: { sku: 'bolt', qty: 1 }, to: { sku: 'bolt', qty: 5 }, changed: [1] };
  const newest = await diff('stock');
  assert.deepEqual([newest.from, newest.to, newest.keys], [1, 2, ['sku']]);
  assert.deepEqual(newest.rows, [update, { type: 'insert', to: { sku: 'cog', qty: 4 } }]);
  assert.deepEqual(
    newest.columns.map(({ updated }) => updated),
    [0, 1],
  );
  assert.deepEqual((await diff('stock', { from: 2, to: 0 })).rows, [
    { ...update, from: update.to, to: update.from },
    { type: 'delete', from: { sku: 'cog', qty: 4 } },
    { type: 'insert', to: { sku: 'pin', qty: 3 } },
  ]);
  assert.deepEqual((await diff('stock', { to: 0 })).counts, counts(3, 0, 0));
  assert.deepEqual((await diff('stock', { from: 0, keys: '' })).counts, counts(2, 0, 2));
  assert.deepEqual((await diff('stock', { from: 0, types: 'insert,delete', offset: 1 })).rows, [
    { type: 'delete', from: { sku: 'pin', qty: 3 } },
  ]);
  await api.refuses('DELTA_VERSION_NOT_FOUND', 'GET', '/tables/stock/diff?from=9');
  await api.refuses('INVALID_REQUEST', 'GET', '/tables/stock/diff?keys=colour');
});

test('counts duplicates, and makes no update of a key that several changed rows have', async () => {
  await api.post('/tables/twice/append?primaryKey=k', 'k,v\na,1\na,1\na,1\nb,1\nb,2\n,1\n');
  await api.post('/tables/twice/overwrite', 'k,v\na,1\nb,3\nb,4\n,2\n');
  assert.deepEqual(
    (await diff('twice')).rows.map(({ type, from, to }) => `${type} ${Object.values(to ?? from).join('')}`),
    ['delete a1', 'delete a1', 'delete b1', 'delete b2', 'insert b3', 'insert b4', 'update 2'],
  );
});

test('infers a key only on request, and only one that is unique in both whole versions', async () => {
  await api.post('/tables/sales/append', 'region,product,qty\nnorth,nut,1\n');
  await api.post('/tables/sales/append', 'region,product,qty\nnorth,bolt,2\n');
  await sql('UPDATE sales SET qty = 7 WHERE qty = 2');
  assert.deepEqual((await diff('sales')).counts, counts(1, 0, 1));
  const inferred = await diff('sales', { inferKeys: true });
  assert.deepEqual(
    [inferred.keys, inferred.keysInferred, inferred.counts],
    [['region', 'product'], true, counts(0, 1, 0)],
  );
  await api.post('/tables/sales/append', 'region,product,qty\nnorth,nut,9\n');
  assert.deepEqual((await diff('sales', { from: 1, inferKeys: true })).keys, []);
});

test('tells apart values that are nearly alike, and keeps their digits', async () => {
  const schema = columns({
    id: 'long',
    n: 'long',
    x: 'double',
    s: 'string',
    list: 'array<string>',
    m: 'map<string,long>',
  });
  const write = (...rows) =>
    api.post(
      `/tables/near/overwrite${query({ schema, primaryKey: 'id' })}`,
      rows.map((row, id) => `{"id":${id},${row}}`).join('\n'),
    );
  await write(
    '"n":9007199254740992',
    '"x":0.0',
    '"s":null',
    '"list":["a,b"]',
    '"list":[null]',
    '"x":"NaN"',
    '"m":{"a":1,"b":2}',
  );
  await write(
    '"n":9007199254740993',
    '"x":-0.0',
    '"s":""',
    '"list":["a","b"]',
    '"list":["null"]',
    '"x":"NaN"',
    '"m":{"b":2,"a":1}',
  );
  const { body, text } = await api.call('GET', '/tables/near/diff');
  assert.deepEqual(
    body.rows.map(({ changed }) => changed),
    [[1], [2], [3], [4], [4]],
  );
  assert.match(text, /"n":9007199254740992.*"n":9007199254740993/);
});

test('compares variants by their JSON, at any depth', async () => {
  const schema = columns({ id: 'long', v: 'variant', s: 'struct<v:variant>' });
  const write = (...values) =>
    api.post('/tables/any/overwrite', {
      schema,
      primaryKey: ['id'],
      rows: values.map((v, id) => ({ id, v, s: { v } })),
    });
  await write({ a: 1, b: [2] }, 5, { a: null }, 'same');
  await write({ b: [2], a: 1 }, '5', {}, 'same');
  assert.deepEqual(
    (await diff('any')).rows.map(({ from, to, changed }) => [from.v, to.v, changed]),
    [
      [5, '5', [1, 2]],
      [{ a: null }, {}, [1, 2]],
    ],
  );
});

test('sees no changed row in a change of type that keeps the values', async () => {
  const types = { a: 'long', b: 'float', c: 'decimal(5,2)', d: 'date', e: 'long', f: 'array<struct<n:integer>>' };
  const rows = [{ a: 100, b: 0.1, c: '-1.50', d: '2026-01-02', e: 7, f: [{ n: 0 }, null] }, {}];
  await api.post('/tables/typed/append', { schema: columns(types), rows });
  const changeTypes = {
    a: 'double',
    b: 'double',
    c: 'decimal(9,4)',
    d: 'timestamp_ntz',
    e: 'string',
    f: 'array<struct<n:double>>',
  };
  await api.patch('/tables/typed', { changeTypes });
  const answer = await diff('typed');
  assert.deepEqual(answer.counts, NONE);
  assert.deepEqual(
    answer.columns.map(({ from, to }) => [from.type, to.type]),
    Object.keys(types).map((name) => [types[name], changeTypes[name]]),
  );
  await sql('UPDATE typed SET a = 10, c = 1.5 WHERE a = 100');
  assert.deepEqual((await diff('typed', { from: 0, keys: 'e' })).rows[0].changed, [0, 2]);
});

test('sees no changed row where text is read as another type, unless something is lost', async () => {
  const changes = [
    ['string', 'double', '5'],
    ['string', 'decimal(9,2)', '1.5'],
    ['string', 'timestamp', '2026-01-02T11:00:00+01:00'],
    ['string', 'boolean', 'TRUE'],
    ['long', 'boolean', 1],
    ['string', 'variant', 'plain'],
    ['string', 'variant', '{"b": 1, "a": [2]}'],
    ['date', 'variant', '2026-01-02'],
    ...[1.5, true, 'plain', '1', { a: [null] }].map((value) => ['variant', 'string', value]),
    ['array<string>', 'array<double>', ['5', null]],
  ];
  const each = (at) => Object.fromEntries(changes.map((change, n) => [`c${n}`, change[at]]));
  await api.post('/tables/texts/append', { schema: columns(each(0)), rows: [each(2), {}] });
  await api.patch('/tables/texts', { changeTypes: each(1) });
  assert.deepEqual([(await diff('texts')).rows, (await diff('texts', { from: 1, to: 0 })).rows], [[], []]);

  const write = (types, row) =>
    api.post('/tables/lossy/overwrite?overwriteSchema=true', { schema: columns(types), rows: [row] });
  const texts = { id: '1', zip: '007', big: '9007199254740993', word: 'x', on: '2026-01-02T10:00:00', v: '{oops' };
  await write(Object.fromEntries(Object.keys(texts).map((name) => [name, 'string'])), texts);
  await write(
    { id: 'long', zip: 'long', big: 'double', word: 'long', on: 'date', v: 'variant' },
    { id: 1, zip: 7, big: 2 ** 53, word: null, on: '2026-01-02', v: null },
  );
  assert.deepEqual((await diff('lossy', { keys: 'id' })).rows[0].changed, [1, 2, 3, 4, 5]);
});

test('follows renames, and shows the values that a dropped column or field takes from shared files', async () => {
  const properties = { 'delta.columnMapping.mode': 'name' };
  const rows = [
    { id: 1, a: 'x', b: 'y', s: { p: 1, q: 2 } },
    { id: 2, a: null, b: 'z', s: { p: 1, q: null } },
  ];
  await api.post('/tables/mapped/append', { properties, primaryKey: ['id'], rows });
  await api.patch('/tables/mapped', { renameColumns: { b: 'c', 's.p': 'r' }, addColumns: columns({ 's.t': 'long' }) });
  const renamed = await diff('mapped');
  assert.deepEqual([renamed.counts, renamed.columns[2].from.name, renamed.columns[2].to.name], [NONE, 'b', 'c']);
  await api.patch('/tables/mapped', { dropColumns: ['a'] });
  await assertLeadsThere('mapped', 1, 2);
  assert.deepEqual((await diff('mapped')).counts, counts(0, 1, 0));
  assert.deepEqual((await diff('mapped', { commonColumns: true })).counts, NONE);
  await api.patch('/tables/mapped', { addColumns: columns({ a: 'string' }) });
  await assertLeadsThere('mapped', 3, 1);
  await api.patch('/tables/mapped', { dropColumns: ['s.q'] });
  assert.deepEqual(
    (await diff('mapped')).rows.map(({ from, to }) => [from.s, to.s]),
    [
      [
        { r: 1, q: 2, t: null },
        { r: 1, t: null },
      ],
    ],
  );
});

test("is not misled by columns with its own or the change feed's names", async () => {
  const names = ['type', 'sign', 'place', 'balance', 'f0_0', 'file', 'json', 'forms', 'is_key', '_change_type'];
  const write = (last) =>
    api.post('/tables/names/overwrite', {
      properties: { 'delta.enableChangeDataFeed': false },
      rows: [Object.fromEntries(names.map((name, at) => [name, at === names.length - 1 ? last : at]))],
    });
  await write(1);
  await write(2);
  assert.deepEqual((await diff('names', { inferKeys: true })).rows[0].changed, [names.length - 1]);
});

test('refuses a version whose files were vacuumed', async () => {
  await api.post('/tables/swept/append', 'id\n1\n');
  await api.post('/tables/swept/overwrite', 'id\n2\n');
  await api.post('/tables/swept/vacuum', { retainHours: 0, force: true });
  await api.refuses('VERSION_EXPIRED', 'GET', '/tables/swept/diff?from=0&to=1');
});

test('leads from any version to any other, through random writes, overwrites and restores', async () => {
  const row = fc.record({
    k: fc.constantFrom(1, 2, 3, null),
    v: fc.constantFrom('a', '', null),
    s: fc.constantFrom(null, { n: null }, { n: [1] }),
  });
  const rows = fc.array(row, { minLength: 2, maxLength: 6 });
  const schema = columns({ k: 'long', v: 'string', s: 'struct<n:array<long>>' });
  const designs = [
    { primaryKey: ['k'], properties: { 'delta.enableDeletionVectors': true } },
    { partitionBy: ['k'], properties: { 'delta.enableChangeDataFeed': false } },
  ];
  for (const [seed, design] of designs.entries()) {
    const [table, samples] = [`random${seed}`, fc.sample(rows, { seed, numRuns: 4 })];
    const post = (route, body) => api.post(`/tables/${table}/${route}`, body);
    await post('append', { schema, rows: [...samples[0], ...samples[1], { k: 1 }, { k: 2 }], ...design });
    await post('update', { set: { v: "'b'" }, where: 'k = 1' });
    await post('delete', { where: 'k = 2' });
    await post('append', { rows: samples[2].map((each) => ({ ...each, extra: each.k })), mergeSchema: true });
    await post('overwrite', {
      rows: [...samples[3].map(({ k, v }) => ({ k, v })), { k: 1, v: 'a' }],
      overwriteSchema: true,
    });
    await post('restore', { version: 1 });
    const version = fc.integer({ min: -1, max: 5 });
    const ends = fc.sample(fc.tuple(version, version), { seed, numRuns: 6, unbiased: true });
    for (const [from, to] of [[0, 2], [2, 5], [4, 3], ...ends])
      await assertLeadsThere(table, from, to, { inferKeys: true });
  }
});
