import assert from 'node:assert/strict';
import { test } from 'node:test';
import { actionsIn, columns, pick, useApp } from '../../support/app.ts';
import {
  fill,
  filesOf,
  lastCommit,
  MAPPED,
  pausingFileSystem,
  range,
  snapshotOf,
  VECTORS,
} from '../../support/tables.ts';

const { fileSystem, pause } = pausingFileSystem();
const api = useApp({}, { fileSystem });
const refused = async (table, body, pattern, code = 'INVALID_REQUEST') =>
  assert.match((await api.refuses(code, 'PATCH', `/tables/${table}`, body)).detail, pattern);

test('new columns, in structs, arrays and maps too, are null in old rows and take values', async () => {
  const schema = columns({ s: 'struct<a:long>', list: 'array<struct<a:long>>', m: 'map<string,struct<a:long>>' });
  await fill(api, 'add', [[{ s: { a: 1 }, list: [{ a: 2 }], m: { k: { a: 3 } } }, {}]], { schema });
  const addColumns = columns({
    'S.b': 'string',
    'list.element.b': 'date',
    'm.value.b': 'long',
    'geo.lat': 'double',
    '`s.c`': 'long',
  });
  assert.equal((await api.patch('/tables/add', { addColumns })).operation, 'ADD COLUMNS');
  await api.post('/tables/add/append', [{ s: { b: 'x' }, 'geo.lat': 1.5, 's.c': 4 }]);
  const empty = { s: null, list: null, m: null, 'geo.lat': null, 's.c': null };
  assert.deepEqual(await api.rows('add'), [
    { ...empty, s: { a: 1, b: null }, list: [{ a: 2, b: null }], m: { k: { a: 3, b: null } } },
    empty,
    { ...empty, s: { a: null, b: 'x' }, 'geo.lat': 1.5, 's.c': 4 },
  ]);
});

test('a column that exists, is NOT NULL, is generated or has no struct to go in is refused', async () => {
  await fill(api, 'bad', [range(1)]);
  await refused('bad', { addColumns: columns({ ID: 'long' }) }, /already has/);
  await refused('bad', { addColumns: [{ name: 'n', type: 'long', nullable: false }] }, /must be nullable/);
  await refused(
    'bad',
    { addColumns: [{ name: 'n', type: 'long', metadata: { 'delta.generationExpression': 'id' } }] },
    /generated/,
  );
  await refused('bad', { addColumns: columns({ 'id.x': 'long' }) }, /is a long/);
  await refused('bad', {}, /Say what to change/);
  await refused('absent', { dropColumns: ['a'] }, /no table/, 'DELTA_TABLE_NOT_FOUND');
  assert.equal((await api.get('/tables/bad')).version, 0);
});

test('a rename says how to turn column mapping on, and that works in the same request', async () => {
  const rows = [{ id: 1, day: 'mon', s: { a: 5, b: 6 } }];
  const properties = { 'delta.dataSkippingStatsColumns': 'id,s.a' };
  await fill(api, 'rename', [rows], { partitionBy: ['day'], primaryKey: ['id'], properties });
  const files = filesOf(api, 'rename');
  const renameColumns = { ID: 'Unit Id', day: 'weekday', s: 't', 's.a': 's.c' };
  await refused('rename', { renameColumns }, /"delta.columnMapping.mode": "name"/);
  await api.patch('/tables/rename', { renameColumns, setProperties: MAPPED });

  const table = await api.get('/tables/rename');
  assert.deepEqual([table.version, table.partitionBy, table.primaryKey], [1, ['weekday'], ['Unit Id']]);
  assert.equal(table.properties['delta.dataSkippingStatsColumns'], '`Unit Id`,t.c');
  assert.deepEqual(filesOf(api, 'rename'), files);
  assert.deepEqual(await api.rows('rename', { where: "weekday = 'mon' AND t.c = 5" }), [
    { 'Unit Id': 1, weekday: 'mon', t: { c: 5, b: 6 } },
  ]);
  assert.deepEqual(await api.rows('rename', { version: 0 }), rows);
  await api.post(
    '/tables/rename/merge',
    [{ 'Unit Id': 1, weekday: 'tue' }].map((row) => ({ ...row, t: null })),
  );
  assert.deepEqual(await api.rows('rename'), [{ 'Unit Id': 1, weekday: 'tue', t: null }]);
});

test('two columns can swap names, but not share one', async () => {
  await fill(api, 'swap', [[{ a: 1, b: 2 }]], { properties: MAPPED });
  await refused('swap', { renameColumns: { a: 'B' } }, /two columns/);
  await refused('swap', { renameColumns: { c: 'd' } }, /not among the columns/);
  await api.patch('/tables/swap', { renameColumns: { a: 'b', b: 'a' } });
  assert.deepEqual(await api.rows('swap'), [{ b: 1, a: 2 }]);
});

test('renaming a bucketed column keeps each row in its bucket', async () => {
  await fill(api, 'buckets', [range(20, (id) => ({ id, v: 0 }))], {
    bucketBy: { columns: ['id'], count: 4 },
    properties: MAPPED,
  });
  const before = pick(await api.rows('buckets', { orderBy: 'id' }), 'delta_partition');
  await refused('buckets', { dropColumns: ['id'] }, /generated column "delta_partition"/);
  await refused('buckets', { renameColumns: { delta_partition: 'p' } }, /keeps its name/);
  await api.patch('/tables/buckets', { renameColumns: { id: 'key' } });
  assert.deepEqual((await api.get('/tables/buckets')).bucketBy, { columns: ['key'], count: 4 });
  await api.post(
    '/tables/buckets/merge?keys=key',
    range(20, (key) => ({ key, v: 1 })),
  );
  assert.deepEqual(pick(await api.rows('buckets', { orderBy: 'key' }), 'delta_partition'), before);
});

test('a dropped column that is added again does not bring its values back', async () => {
  await fill(api, 'again', [[{ id: 1, secret: 'x', s: { a: 1, b: 2 } }]]);
  await api.patch('/tables/again', {
    setProperties: MAPPED,
    dropColumns: ['secret', 's.b'],
    addColumns: columns({ secret: 'string', 's.b': 'long' }),
  });
  assert.deepEqual(await api.rows('again'), [{ id: 1, s: { a: 1, b: null }, secret: null }]);
  assert.equal((await lastCommit(api, 'again')).operation, 'ALTER TABLE');
});

test('what a partitioning, key, constraint or generated column depends on stays', async () => {
  const twice = { name: 'twice', type: 'long', metadata: { 'delta.generationExpression': 'n * 2' } };
  await api.put('/tables/needs', {
    schema: [...columns({ id: 'long', p: 'string', n: 'long', s: 'struct<a:long,b:long>' }), twice],
    partitionBy: ['p'],
    primaryKey: ['id'],
    constraints: { positive: 's.a > 0' },
    properties: MAPPED,
  });
  await refused('needs', { dropColumns: ['p'] }, /partition column/);
  await refused('needs', { dropColumns: ['id'] }, /primary key/);
  await refused('needs', { renameColumns: { n: 'm' } }, /generated column "twice"/);
  await refused('needs', { renameColumns: { s: 't' } }, /constraint positive/);
  await refused('needs', { dropColumns: ['s.a'] }, /constraint positive/);
  await api.patch('/tables/needs', { renameColumns: { 's.b': 'c' } });
  await api.patch('/tables/needs', {
    dropColumns: ['id', 'n', 'twice', 's.a'],
    dropConstraints: ['POSITIVE'],
    unsetProperties: ['lakeport.primaryKey'],
  });
  assert.deepEqual(pick((await api.get('/tables/needs')).schema, 'type'), [['string'], ['struct<c:long>']]);
  await refused('needs', { dropColumns: ['s.c'] }, /the last/);
});

test('a constraint is checked against the live rows, and then against writes', async () => {
  await fill(api, 'check', [[{ id: 1 }, { id: -2 }, { id: null }]], { properties: VECTORS });
  const addConstraints = { positive: 'id > 0' };
  await refused('check', { addConstraints }, /2 of the table's rows.*id = -2/, 'CONSTRAINT_VIOLATED');
  await refused('check', { addConstraints: { c: 'nope > 0' } }, /nope/, 'INVALID_SQL');
  await api.post('/tables/check/delete', { where: 'id IS DISTINCT FROM 1' });
  await api.patch('/tables/check', { addConstraints });
  assert.deepEqual((await lastCommit(api, 'check')).operationParameters, { name: 'positive', expr: 'id > 0' });
  await refused('check', { addConstraints: { Positive: 'id > -5' } }, /already has/);
  await api.refuses('CONSTRAINT_VIOLATED', 'POST', '/tables/check/append', [{ id: 0 }]);
  await api.patch('/tables/check', { dropConstraints: ['positive'] });
  await refused('check', { dropConstraints: ['positive'] }, /no constraint/);
  await api.post('/tables/check/append', [{ id: 0 }]);
});

test('a row appended while a constraint is being added is held to it', async () => {
  await fill(api, 'race', [[{ id: 1 }]]);
  const paused = pause('create', /\/race\..*\.hold$/);
  const altering = refused('race', { addConstraints: { positive: 'id > 0' } }, /id = -1/, 'CONSTRAINT_VIOLATED');
  const resume = await paused;
  await api.post('/tables/race/append', [{ id: -1 }]);
  resume();
  await altering;
});

test('properties are checked, and those that describe the files cannot be changed', async () => {
  await fill(api, 'props', [range(1)], { properties: MAPPED });
  for (const key of [
    'delta.columnMapping.maxColumnId',
    'delta.inCommitTimestampEnablementVersion',
    'lakeport.bucketBy.count',
  ])
    await refused('props', { setProperties: { [key]: 7 } }, /cannot be changed/);
  await refused('props', { unsetProperties: ['delta.columnMapping.maxColumnId'] }, /cannot be changed/);
  await refused('props', { unsetProperties: ['delta.columnMapping.mode'] }, /cannot change from name/);
  await refused('props', { setProperties: { 'delta.appendOnly': 'perhaps' } }, /true or false/);
  await refused('props', { setProperties: { 'delta.constraints.c': 'id > 9' } }, /addConstraints/);
  await refused('props', { setProperties: { 'lakeport.primaryKey': 'nope' } }, /nope/);
  await refused(
    'props',
    { setProperties: { 'delta.enableIcebergCompatV2': true } },
    /icebergCompatV2/,
    'DELTA_UNSUPPORTED_FEATURES_FOR_WRITE',
  );
  const setProperties = { owner: 'finance' };
  assert.equal((await api.patch('/tables/props', { setProperties })).version, 1);
  assert.equal((await api.patch('/tables/props', { setProperties })).version, 1);
  await api.patch('/tables/props', { unsetProperties: ['owner'] });
  assert.equal((await api.get('/tables/props')).properties.owner, undefined);
  assert.equal((await api.patch('/tables/props', { unsetProperties: ['owner'], ifExists: true })).version, 2);
});

test('in-commit timestamps record where they start, and forget it when turned off', async () => {
  await fill(api, 'ict', [range(1)]);
  const since = async () =>
    (await snapshotOf(api, 'ict')).definition.metadata.configuration['delta.inCommitTimestampEnablementVersion'];
  await api.patch('/tables/ict', { setProperties: { 'delta.enableInCommitTimestamps': true } });
  await api.patch('/tables/ict', { addColumns: columns({ n: 'long' }) });
  assert.equal(await since(), '1');
  assert.ok(actionsIn(api.dataDir, 'ict', 2, 'commitInfo')[0].inCommitTimestamp);
  await api.patch('/tables/ict', { unsetProperties: ['delta.enableInCommitTimestamps'] });
  assert.equal(await since(), undefined);
});
