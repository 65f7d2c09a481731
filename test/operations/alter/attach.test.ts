import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { ENOUGH_FILES } from '../../../src/operations/maintenance/compaction-plan.ts';
import { actionsIn, columns, eventually, logPath, sameRows, scratchFolder, startApp } from '../../support/app.ts';

const base = fs.realpathSync(scratchFolder());
const [allowed, lookAlike, dataDir] = ['lake', 'lake2', 'lake/ours'].map((name) => join(base, name));
const settings = { dataDir, allowedLocations: [allowed] };
let owner, stranger, api, replica;
before(async () => {
  [owner, stranger] = [await startApp({ dataDir: allowed }), await startApp({ dataDir: lookAlike })];
  [api, replica] = [await startApp({ ...settings, workers: true }), await startApp(settings)];
  await stranger.post('/tables/secret/append', [{ id: 666 }]);
});
after(() => Promise.all([owner, stranger, api, replica].map((each) => each.close())));

/** Makes a table with another service, and attaches it under the same name. */
async function attached(name, options = {}, tableOptions = '') {
  await owner.post(`/tables/${name}/append${tableOptions}`, [{ id: 1 }, { id: 2 }]);
  return api.put(`/tables/${name}`, { location: join(allowed, name), ...options });
}

const stateOf = (name) =>
  ['.', ...fs.readdirSync(join(allowed, name), { recursive: true })]
    .sort()
    .map((file) => [file, fs.statSync(join(allowed, name, file)).mtimeMs]);
const ids = async (service, name) => (await service.rows(name)).map(({ id }) => id).sort();

test('an attached table is read, queried, cloned and followed on every replica, and never changes', async () => {
  await replica.refuses('DELTA_TABLE_NOT_FOUND', 'GET', '/tables/theirs');
  const table = await attached('theirs');
  assert.deepEqual([table.location, table.writable, table.numRows], [join(allowed, 'theirs'), false, 2]);
  await api.put('/tables/theirs/consumers/c', {});
  await owner.post('/tables/theirs/append', [{ id: 3 }]);
  const untouched = stateOf('theirs');

  assert.deepEqual(await ids(replica, 'theirs'), [1, 2, 3]);
  assert.deepEqual((await replica.post('/sql', 'SELECT max(id) AS top FROM THEIRS')).rows, [{ top: 3 }]);
  assert.equal((await replica.changes('theirs', { startingVersion: 1 })).length, 1);
  assert.ok((await replica.get('/tables/theirs/consumers/c/batch')).rows.length >= 2);
  await api.put('/pipelines/p', { source: 'theirs', target: 'mirrored', keys: ['id'], trigger: 'manual' });
  await api.post('/pipelines/p/run');
  await api.post('/sql', 'CREATE TABLE cloned CLONE theirs');
  assert.ok((await replica.get('/tables')).tables.some(({ name, version }) => name === 'theirs' && version === 1));

  for (const [method, path, body] of [
    ['POST', '/tables/theirs/append', [{ id: 4 }]],
    ['POST', '/tables/theirs/append?dryRun=true', 'id\n4\n'],
    ['POST', '/tables/theirs/overwrite', [{ id: 4 }]],
    ['POST', '/tables/theirs/merge?keys=id', [{ id: 4 }]],
    ['POST', '/tables/theirs/delete', { where: 'id = 99' }],
    ['POST', '/tables/theirs/optimize', {}],
    ['POST', '/tables/theirs/vacuum', { retainHours: 0, force: true }],
    ['POST', '/tables/theirs/restore', { version: 0 }],
    ['PATCH', '/tables/theirs', { setProperties: { a: 'b' } }],
    ['POST', '/sql', 'CREATE OR REPLACE TABLE theirs AS SELECT 1 AS id'],
  ]) {
    await api.refuses('FORBIDDEN', method, path, body);
  }
  await api.delete('/tables/theirs');
  await replica.refuses('DELTA_TABLE_NOT_FOUND', 'GET', '/tables/theirs/rows');
  await replica.post('/tables/theirs/append', [{ id: 9 }]);
  assert.deepEqual(await ids(api, 'theirs'), [9]);
  assert.deepEqual(stateOf('theirs'), untouched);
  for (const copy of ['mirrored', 'cloned']) assert.deepEqual(await ids(api, copy), [1, 2, 3]);
});

test('a writable table takes writes and vacuum, and a replica that missed a detach no longer writes there', async () => {
  await attached('shared', { writable: true }, '?properties={"delta.enableDeletionVectors":true}');
  await replica.post('/tables/shared/append', [{ id: 3 }]);
  await api.post('/tables/shared/delete', { where: 'id = 1' });
  await replica.post('/tables/shared/merge?keys=id', [{ id: 4 }]);
  await api.post('/tables/shared/optimize', {});
  assert.ok((await api.post('/tables/shared/vacuum', { retainHours: 0, force: true })).numFiles > 0);
  await replica.rows('shared');
  await api.post('/sql', 'DROP TABLE shared');
  await replica.post('/tables/shared/append', [{ id: 5 }]);
  assert.deepEqual([await ids(owner, 'shared'), await ids(api, 'shared')], [[2, 3, 4], [5]]);
});

test('only a table that is attached with upkeep is compacted', async () => {
  const isCompacted = async (name) => JSON.stringify(await owner.get(`/tables/${name}/history`)).includes('OPTIMIZE');
  const atOnce = '?properties={"delta.autoOptimize.autoCompact":true}';
  await attached('left', { writable: true }, atOnce);
  await attached('kept', { writable: true, upkeep: true }, atOnce);
  for (let id = 0; id < ENOUGH_FILES; id++)
    for (const name of ['left', 'kept']) await api.post(`/tables/${name}/append`, [{ id }]);
  await eventually(() => isCompacted('kept'));
  assert.equal(await isCompacted('left'), false);
});

test('a name is attached once, and never over a table or other files', async () => {
  const { location } = await attached('once');
  assert.equal((await replica.call('PUT', '/tables/once', { location: `${location}/` })).status, 200);
  await api.refuses('DELTA_TABLE_ALREADY_EXISTS', 'PUT', '/tables/once', { location, writable: true });
  await api.put('/tables/own', { schema: columns({ id: 'long' }) });
  await api.refuses('DELTA_TABLE_ALREADY_EXISTS', 'PUT', '/tables/own', { location });
  fs.mkdirSync(join(dataDir, 'occupied'));
  fs.writeFileSync(join(dataDir, 'occupied', 'notes.txt'), 'mine');
  await api.refuses('DELTA_CREATE_TABLE_WITH_NON_EMPTY_LOCATION', 'PUT', '/tables/occupied', { location });
  await api.refuses('DELTA_TABLE_NOT_FOUND', 'PUT', '/tables/t', { location: join(allowed, 'nothing') });
  for (const body of [{ location, partitionBy: ['id'] }, { location, upkeep: true }, { writable: true }])
    await api.refuses('INVALID_REQUEST', 'PUT', '/tables/t', body);

  for (let round = 0; round < 5; round++) {
    const path = `/tables/raced${round}`;
    const answers = await Promise.all([
      api.call('PUT', path, { location }),
      replica.call('POST', `${path}/append`, [{ id: 7 }]),
    ]);
    const isAttached = answers[0].status === 201;
    assert.equal(answers[1].status, isAttached ? 403 : 200);
    assert.deepEqual(await ids(replica, `raced${round}`), isAttached ? [1, 2] : [7]);
  }
});

test('a location cannot leave the allowed folders, or reach into the data directory', async () => {
  const secret = join(lookAlike, 'secret');
  fs.symlinkSync(secret, join(allowed, 'link'));
  await api.post('/tables/inner/append', [{ id: 1 }]);
  const locations = [
    secret,
    `${allowed}/../lake2/secret`,
    join(allowed, 'link'),
    `${pathToFileURL(allowed)}/%2e%2e/lake2/secret`,
  ];
  for (const location of [...locations, join(dataDir, 'inner'), allowed, 'lake/once', 's3://bucket/t', 'gs://bucket/t'])
    await api.refuses('FORBIDDEN', 'PUT', '/tables/t', { location });
  await owner.refuses('FORBIDDEN', 'PUT', '/tables/t', { location: secret });
});

test('a location that leads nowhere is refused: links in a circle, or a URL that is not UTF-8', async () => {
  fs.symlinkSync('circle', join(allowed, 'circle'));
  fs.symlinkSync('missing/../detour', join(allowed, 'detour'));
  for (const location of [`${pathToFileURL(allowed)}/%ff`, join(allowed, 'circle'), join(allowed, 'detour', 't')])
    await api.refuses('FORBIDDEN', 'PUT', '/tables/t', { location });
});

test("an attached table's log reaches other allowed folders, and nothing else", async () => {
  await api.post('/tables/private/append', [{ id: 666 }]);
  await owner.post('/tables/origin/append', [{ id: 7 }]);
  const fileOf = (root, name) => join(root, name, actionsIn(root, name, 0, 'add')[0].path);
  const [secret, origin] = [fileOf(lookAlike, 'secret'), fileOf(allowed, 'origin')];
  fs.symlinkSync(secret, join(allowed, 'link.parquet'));
  const paths = [
    origin,
    secret,
    `file://${secret}`,
    secret.replace(base, '../..'),
    '../link.parquet',
    fileOf(dataDir, 'private'),
    's3://bucket/file',
  ];
  for (const [index, path] of paths.entries()) {
    const name = `reach${index}`;
    await attached(name);
    const add = { path, partitionValues: {}, size: 1, modificationTime: 0, dataChange: true };
    fs.writeFileSync(logPath(allowed, name, 1), JSON.stringify({ add }));
    if (path === origin) sameRows(await api.rows(name), [{ id: 1 }, { id: 2 }, { id: 7 }]);
    else await api.refuses('TABLE_CORRUPT', 'GET', `/tables/${name}/rows`);
    if (path !== origin) await api.refuses('TABLE_CORRUPT', 'POST', '/sql', `CREATE TABLE stolen CLONE ${name}`);
  }

  await attached('swapped');
  fs.rmSync(join(allowed, 'swapped'), { recursive: true });
  fs.symlinkSync(join(lookAlike, 'secret'), join(allowed, 'swapped'));
  await api.refuses('TABLE_CORRUPT', 'GET', '/tables/swapped/history');
});

test('a table whose location is gone or no longer allowed says so, and can be detached', async () => {
  await attached('gone', { writable: true });
  await attached('banned');
  await owner.delete('/tables/gone');
  await api.refuses('DELTA_TABLE_NOT_FOUND', 'POST', '/tables/gone/append', [{ id: 1 }]);
  const restarted = await startApp({ dataDir });
  try {
    await restarted.refuses('FORBIDDEN', 'GET', '/tables/banned/rows');
    assert.equal((await restarted.get('/tables')).tables.find(({ name }) => name === 'banned').version, -1);
    for (const name of ['gone', 'banned']) await restarted.delete(`/tables/${name}`);
  } finally {
    await restarted.close();
  }
  assert.deepEqual(await ids(owner, 'banned'), [1, 2]);
});
