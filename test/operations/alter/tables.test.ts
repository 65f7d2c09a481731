import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { columns, startApp, useApp } from '../../support/app.ts';

const api = useApp();
const schema = columns({ id: 'bigint', day: 'date', tags: 'array<struct<a:int,`b c`:map<string,decimal(5,2)>>>' });

test('a new table is at version 0, with reader version 1 and the change feed on', async () => {
  const answer = await api.call('PUT', '/tables/fresh', { schema, partitionBy: ['DAY'], primaryKey: ['ID'] });
  assert.equal(answer.status, 201);
  const table = await api.get('/tables/fresh');
  assert.deepEqual({ ...answer.body, timestamp: table.timestamp }, table);
  assert.deepEqual(
    table.schema.map(({ type }) => type),
    ['long', 'date', 'array<struct<a:integer,`b c`:map<string,decimal(5,2)>>>'],
  );
  assert.deepEqual([table.version, table.partitionBy, table.primaryKey, table.numFiles], [0, ['day'], ['id'], 0]);
  assert.deepEqual(table.protocol, { minReaderVersion: 1, minWriterVersion: 4 });
  assert.equal(table.properties['delta.enableChangeDataFeed'], 'true');
  assert.deepEqual(await api.rows('fresh'), []);
});

test('PUT again is 200 with the same definition and 409 with another', async () => {
  await api.put('/tables/again', { schema, primaryKey: ['id'] });
  assert.equal((await api.call('PUT', '/tables/again', { schema, primaryKey: ['id'] })).status, 200);
  for (const other of [
    { primaryKey: ['day'] },
    { partitionBy: ['day'] },
    { schema: schema.slice(0, 1) },
    { properties: { a: 'b' } },
  ]) {
    await api.refuses('DELTA_TABLE_ALREADY_EXISTS', 'PUT', '/tables/again', { schema, primaryKey: ['id'], ...other });
  }
  assert.equal((await api.get('/tables/again')).version, 0);
});

test('a definition that cannot be is refused, and leaves no folder', async () => {
  const cases = [
    ['INVALID_REQUEST', { schema: columns({ a: 'varchar2' }) }],
    ['INVALID_REQUEST', { schema: columns({ a: 'decimal(39,0)' }) }],
    ['INVALID_REQUEST', { schema, partitionBy: ['nope'] }],
    ['INVALID_REQUEST', { schema, partitionBy: ['tags'] }],
    ['INVALID_REQUEST', { schema: schema.slice(0, 1), partitionBy: ['id'] }],
    ['INVALID_REQUEST', { schema, primaryKey: ['id', 'ID'] }],
    ['INVALID_REQUEST', { schema, properties: { 'delta.enableChangeFeed': 'true' } }],
    ['INVALID_REQUEST', { schema, properties: { 'delta.appendOnly': 'yes' } }],
    ['SCHEMA_MISMATCH', { schema: columns({ Qty: 'long', qty: 'long' }) }],
    ['SCHEMA_MISMATCH', { schema: columns({ _change_type: 'string' }) }],
    ['INVALID_SQL', { schema, constraints: { c: 'nope > 0' } }],
    ['INVALID_SQL', { schema, constraints: { c: 'id + 1' } }],
    ['DELTA_UNSUPPORTED_FEATURES_FOR_WRITE', { schema, properties: { 'delta.enableIcebergCompatV2': true } }],
  ];
  for (const [code, body] of cases) await api.refuses(code, 'PUT', '/tables/impossible', body);
  await api.refuses('INVALID_VALUE', 'POST', '/tables/impossible/append', {
    schema: columns({ a: 'long' }),
    rows: [{ a: 1.5 }],
  });
  assert.equal(existsSync(join(api.dataDir, 'impossible')), false);
});

test('features raise the protocol only as far as they need', async () => {
  const protocolWith = async (name, properties, types = { id: 'long' }) =>
    (await api.put(`/tables/${name}`, { schema: columns(types), properties })).protocol;
  assert.deepEqual(await protocolWith('plain', { 'delta.enableChangeDataFeed': false }), {
    minReaderVersion: 1,
    minWriterVersion: 2,
  });
  assert.deepEqual(await protocolWith('mapped', { 'delta.columnMapping.mode': 'name' }), {
    minReaderVersion: 2,
    minWriterVersion: 5,
  });
  const timed = await protocolWith('timed', { 'delta.enableInCommitTimestamps': true });
  assert.deepEqual(
    [timed.minReaderVersion, timed.readerFeatures, timed.writerFeatures.includes('inCommitTimestamp')],
    [1, undefined, true],
  );
  const local = await protocolWith('local', {}, { at: 'array<timestamp_ntz>' });
  assert.deepEqual([local.minReaderVersion, local.minWriterVersion, local.readerFeatures], [3, 7, ['timestampNtz']]);
});

test('a table copied onto the volume is served at once, and other folders are not tables', async () => {
  await api.post('/tables/original/append', [{ id: 1 }]);
  cpSync(join(api.dataDir, 'original'), join(api.dataDir, 'copied'), { recursive: true });
  mkdirSync(join(api.dataDir, 'notes'));
  assert.deepEqual(await api.rows('copied'), [{ id: 1 }]);
  const names = (await api.get('/tables')).tables.map(({ name }) => name);
  assert.deepEqual(
    [names.includes('copied'), names.includes('notes'), names.includes('_lakeport')],
    [true, false, false],
  );
  await api.refuses('DELTA_TABLE_NOT_FOUND', 'DELETE', '/tables/notes');
  assert.ok(existsSync(join(api.dataDir, 'notes')));
});

test("a table dropped and made again is another table, to another replica's cache too", async () => {
  const replica = await startApp({ dataDir: api.dataDir });
  try {
    await api.post('/tables/reborn/append', [{ id: 1 }]);
    await api.post('/tables/reborn/append', [{ id: 2 }]);
    assert.equal((await replica.rows('reborn', { version: 0 })).length, 1);
    assert.equal((await api.call('DELETE', '/tables/reborn')).status, 204);
    assert.equal(existsSync(join(api.dataDir, 'reborn')), false);
    for (const word of ['a', 'b', 'c']) await api.post('/tables/reborn/append', [{ word }]);
    assert.deepEqual(await replica.rows('reborn'), [{ word: 'a' }, { word: 'b' }, { word: 'c' }]);
    assert.deepEqual(await replica.rows('reborn', { version: 0 }), [{ word: 'a' }]);
    await api.delete('/tables/reborn');
    await replica.refuses('DELTA_TABLE_NOT_FOUND', 'GET', '/tables/reborn');
  } finally {
    await replica.close();
  }
});

test('a name cannot lead out of the volume or into its state', async () => {
  for (const name of ['..%2Fx', '_lakeport', 'a.b', 'a%00', 'x'.repeat(129), 'a%0A'])
    await api.refuses('INVALID_REQUEST', 'PUT', `/tables/${name}`, { schema });
});

test('what needs a table says when there is none', async () => {
  for (const path of ['', '/rows', '/history', '/changes?sinceVersion=0'])
    await api.refuses('DELTA_TABLE_NOT_FOUND', 'GET', `/tables/absent${path}`);
  await api.refuses('DELTA_TABLE_NOT_FOUND', 'POST', '/tables/absent/delete', { where: 'true' });
  await api.refuses('DELTA_TABLE_NOT_FOUND', 'POST', '/tables/absent/update', { set: { a: '1' } });
});
