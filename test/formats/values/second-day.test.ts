import assert from 'node:assert/strict';
import { test } from 'node:test';
import { columns, pick, query, sameRows, useApp } from '../../support/app.ts';

const api = useApp();
const write = (table, body, options = {}, route = 'append') =>
  api.post(`/tables/${table}/${route}${query(options)}`, body);
const refused = async (code, table, body, options = {}) =>
  (await api.refuses(code, 'POST', `/tables/${table}/append${query(options)}`, body)).detail;
const guesses = ({ warnings = [] }) => warnings.map(({ code, column }) => [code, column].join(' ').trim());
const typesOf = async (table) => (await api.get(`/tables/${table}`)).schema.map(({ type }) => type);
const days = (...values) => `id,day\n${values.map((day, id) => `${id},${day}\n`).join('')}`;
const firstDay = async (table) => (await api.rows(table, { where: 'id = 0' })).at(-1).day;
const ROUTES = { append: {}, overwrite: {}, merge: { keys: 'id' } };

for (const [route, keys] of Object.entries(ROUTES)) {
  test(`${route} remembers the spelling of dates that was given or proven`, async () => {
    const cases = [
      [days('31/01/2026'), {}, days('03/04/2026'), '2026-04-03', ['DATE_ORDER day']],
      [days('01/02/2026'), { dateFormat: 'MM/dd/yyyy' }, days('03/04/2026'), '2026-03-04', []],
      [days('20260131'), { dateFormat: 'yyyyMMdd' }, days('20260403'), '2026-04-03', []],
      [[{ id: 0, day: '1.2.2026' }], { dateFormat: 'M.d.yyyy' }, [{ id: 0, day: '3.4.2026' }], '2026-03-04', []],
    ];
    for (const [index, [first, options, second, day, warnings]] of cases.entries()) {
      const table = `${route}${index}`;
      await write(table, first, { ...keys, ...options }, route);
      assert.deepEqual(guesses(await write(table, second, keys, route)), warnings);
      assert.equal(await firstDay(table), day);
    }
  });

  test(`${route} takes types, and warns of each guess`, async () => {
    const table = `${route}_guesses`;
    const options = { ...keys, types: { ZIP: 'string' } };
    const first = await write(table, 'id,zip,n,day,note,mass\n1,10115,5,31/01/26,,-1\n2,7,NA,,,?\n', options, route);
    assert.deepEqual(guesses(first), ['NULL_MARKER n', 'CENTURY day', 'NO_VALUES note', 'STORED_AS_TEXT mass']);
    assert.deepEqual(await typesOf(table), ['long', 'string', 'long', 'date', 'string', 'string']);
    assert.deepEqual(guesses(await write(table, 'id,zip,n\n3,02134,007\n', options, route)), ['LEADING_ZEROS n']);
    assert.deepEqual(guesses(await write(table, [{ id: 4, n: '08' }], keys, route)), ['LEADING_ZEROS n']);
    const asked = await write(`${table}_new`, 'id,n\n1,007\n', { ...keys, types: { n: 'long' } }, route);
    assert.match(asked.warnings[0].detail, /make it a string in the types or schema option/);
    assert.deepEqual(guesses(await write(table, [{ id: 5, note: { a: 1 } }], keys, route)), ['STORED_AS_TEXT note']);
    assert.deepEqual(guesses(await write(table, 'id,zip,n,day\n6,NA,0,2026-01-31\n', keys, route)), []);
  });
}

test('a file that proves the other order is read by it, and leaves later files in need of the option', async () => {
  await api.put('/tables/both', { schema: columns({ id: 'long', day: 'date', paid: 'date' }) });
  await write('both', days('31/01/2026'));
  await api.put('/tables/both', { schema: columns({ id: 'long', day: 'date', paid: 'date' }) });
  await write('both', 'id,day,paid\n0,05/06/2026,12/31/2026\n');
  assert.equal(await firstDay('both'), '2026-05-06');
  assert.match(await refused('MALFORMED_INPUT', 'both', days('03/04/2026')), /dateFormat/);
  await write('both', days('03/04/2026'), { dateFormat: 'd/M/yyyy' });
  assert.deepEqual(guesses(await write('both', days('07/08/2026', '12/31/2026'))), ['DATE_ORDER day']);
  assert.equal(await firstDay('both'), '2026-07-08');
  assert.match(await refused('INVALID_VALUE', 'both', days('12/31/2026', '31/12/2026')), /other way round/);
});

test('a spelling changes the table once, so that later appends do not conflict', async () => {
  let conflicts = 0;
  await write('steady', 'id;day;sum\n1;31/01/2026;1.234,5\n');
  api.app.lake.events.on('conflict', () => conflicts++);
  const lines = ['2;30/01/2026;0,5', '3;03/04/2026;1.234', '4;2026-01-31;7', '5;29/01/2026;1,5'];
  await Promise.all(lines.map((line) => write('steady', `id;day;sum\n${line}\n`)));
  assert.deepEqual(await api.rows('steady', { where: 'id = 3' }), [{ id: 3, day: '2026-04-03', sum: 1234 }]);
  assert.equal(conflicts, 0);
});

test('empty rows are skipped on every day in a table that a CSV file made, and are nulls in a declared table of strings', async () => {
  for (const [table, file] of [
    ['wide', 'a,b\nx,y\n,\n\nz,w\n'],
    ['narrow', 'a\nx\n\nz\n'],
  ]) {
    for (const answer of [await write(table, file), await write(table, file)]) {
      assert.deepEqual([answer.metrics.numOutputRows, guesses(answer)], [2, ['EMPTY_ROWS']]);
    }
  }
  await api.put('/tables/declared', { schema: columns({ a: 'string' }) });
  assert.deepEqual(guesses(await write('declared', 'a\nx\n\n')), ['EMPTY_ROWS']);
  assert.deepEqual(await api.rows('declared'), [{ a: 'x' }, { a: null }]);
});

test('types reaches nested fields and typed bodies, and must match', async () => {
  const types = { 'items.price': 'decimal(5,2)', tags: 'map<string,long>', gone: 'date' };
  const row = { items: [{ price: 1.5, n: 1 }], tags: { a: 1 }, gone: null };
  assert.deepEqual(guesses(await write('nested', [row], { types })), []);
  assert.deepEqual(await typesOf('nested'), ['array<struct<price:decimal(5,2),n:long>>', 'map<string,long>', 'date']);
  await write('nested', [{ gone: '2026-01-31' }], { types });
  assert.match(await refused('SCHEMA_MISMATCH', 'nested', [row], { types: { gone: 'long' } }), /changeTypes/);

  await write('numbers', [{ zip: 10115, n: 1 }]);
  const parquet = await api.get('/tables/numbers/rows?format=parquet');
  await write('codes', parquet, { types: { zip: 'string' } });
  assert.deepEqual(await api.rows('codes'), [{ zip: '10115', n: 1 }]);
  for (const body of [parquet, 'zip\n1\n', [{ zip: 1 }]]) {
    assert.match(await refused('INVALID_REQUEST', 'none', body, { types: { zap: 'string' } }), /"zap".*"zip"/);
  }
  await refused('INVALID_REQUEST', 'numbers', [{ zip: 1 }], { types: { zap: 'string' } });
  await refused('INVALID_REQUEST', 'none', [{ zip: 1 }], { types: { zip: 'text?' } });
});

test('empty and mixed JSON values get a warning, and a later day fills them', async () => {
  const first = await write('dump', [{ a: null, b: [], c: {}, d: 1 }, { d: 'x' }]);
  assert.deepEqual(guesses(first), ['NO_VALUES a', 'NO_VALUES b', 'NO_VALUES c', 'STORED_AS_TEXT d']);
  await write('dump', [{ a: 5, b: [{ k: 1 }], c: { k: [1] }, d: true }]);
  assert.deepEqual((await api.rows('dump')).at(-1), { a: '5', b: ['{"k":1}'], c: { k: '[1]' }, d: 'true' });
});

test("a merge's expressions see a marker as its column does", async () => {
  await write('levels', 'id,n,country\n1,5,NO\n2,5,NO\n');
  const set = {
    n: 'coalesce(source.n, 0) + source.extra',
    country: "CASE WHEN source.tag IS NULL THEN 'x' ELSE source.country END",
  };
  const options = { keys: 'id', whenMatched: [{ action: 'update', set }] };
  const answer = await write('levels', 'id,n,extra,country,tag\n1,NA,1,NA,NA\n2,1,NULL,SE,b\n', options, 'merge');
  sameRows(pick(await api.rows('levels'), 'n', 'country'), [
    [1, 'NA'],
    [null, 'SE'],
  ]);
  assert.deepEqual(guesses(answer).sort(), ['NULL_MARKER extra', 'NULL_MARKER n']);
});

test('a large merge sees markers too, whether it takes their column or only reads it', async () => {
  const file = `id,n\n${Array.from({ length: 40_000 }, (_, id) => `${id},${id % 2 ? 'NA' : 2}\n`).join('')}`;
  const insert = { action: 'insert', values: { id: 'source.id', n: 'coalesce(source.n, 1)' } };
  for (const [table, clauses, sum] of [
    ['taken', {}, 40_000],
    ['read', { whenNotMatched: [insert] }, 60_000],
  ]) {
    await api.put(`/tables/${table}`, { schema: columns({ id: 'long', n: 'long' }) });
    assert.deepEqual(guesses(await write(table, file, { keys: 'id', ...clauses }, 'merge')), ['NULL_MARKER n']);
    assert.deepEqual((await api.post('/sql', `SELECT sum(n)::BIGINT AS sum FROM "${table}"`)).rows, [{ sum }]);
  }
});

test('a pipeline goes on across the commit that records a spelling', async () => {
  await write('followed', 'id,day\n7,2026-01-01\n');
  await api.put('/pipelines/follower', { source: 'followed', target: 'follower', keys: ['id'] });
  await api.post('/pipelines/follower/run');
  await write('followed', days('31/01/2026'));
  await api.post('/pipelines/follower/run');
  sameRows(await api.rows('follower'), await api.rows('followed'));
});

test('nullValue is a list in each spelling that a URL has for one', async () => {
  for (const [index, option] of ['nullValue=-,x', 'nullValue=-&nullValue=x', 'nullValue=["-","x"]'].entries()) {
    await api.post(`/tables/lists${index}/append?${option}`, 'id,v\n1,-\n2,x\n3,4\n');
    assert.deepEqual(pick(await api.rows(`lists${index}`), 'v').flat(), [null, null, 4]);
  }
});

test('a new table whose name differs from another only in case gets a warning, however it is made', async () => {
  await write('sales', [{ id: 1 }]);
  const answers = [
    await write('Sales', [{ id: 1 }]),
    await write('SALES', [{ id: 1 }], { keys: 'id' }, 'merge'),
    await api.put('/tables/saleS', { schema: columns({ id: 'long' }) }),
    await api.post('/sql', 'CREATE TABLE `sAles` (id BIGINT)'),
    await api.post('/sql', 'CREATE TABLE `saLes` AS SELECT 1 AS id'),
  ];
  for (const { warnings } of answers) assert.match(warnings[0].detail, /beside .*"sales"/);
  assert.deepEqual(guesses(await write('Sales', [{ id: 2 }])), []);
});
