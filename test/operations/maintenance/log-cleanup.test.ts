import assert from 'node:assert/strict';
import { existsSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cleanUpLog } from '../../../src/delta/log/log-cleanup.ts';
import { oldestHeld } from '../../../src/operations/maintenance/log-cleaner.ts';
import { actionsIn, eventually, logPath, startApp, useApp } from '../../support/app.ts';
import { age, checkpoint, fill, ids, pausingFileSystem, plant, range, snapshotOf } from '../../support/tables.ts';

const { fileSystem, pause } = pausingFileSystem();
const api = useApp({ backgroundUpkeep: false }, { fileSystem });
const logFolder = (table) => join(api.dataDir, table, '_delta_log');
const logOf = (table) =>
  readdirSync(logFolder(table))
    .filter((name) => /^\d/.test(name))
    .map((name) => name.replace(/^0+(?=\d)/, ''));

/** Versions 0 to 6, with checkpoints at 2 and 5, and the first `old` of them past the retention. */
async function history(table, old, properties = {}) {
  for (let id = 0; id <= 6; id++) {
    await fill(api, table, [[{ id }]], { properties });
    if (id === 2 || id === 5) await checkpoint(api, table);
  }
  for (let version = 0; version < old; version++) age(logPath(api.dataDir, table, version), 1000);
}

async function clean(name) {
  const { lake } = api.app;
  const table = lake.table(name);
  const head = await table.log.requireHead();
  return cleanUpLog(table.log, head, () => oldestHeld(lake, table, head.snapshot.definition.id));
}

test('the checkpoint that the oldest retained version needs stays, with the commits after it', async () => {
  await history('basic', 5);
  plant(logPath(api.dataDir, 'basic', 1, 'crc'), 0);
  plant(logPath(api.dataDir, 'basic', 1, 'checkpoint.0000000001.0000000002.parquet'), 0);
  plant(logPath(api.dataDir, 'basic', 0, `${'3'.padStart(20, '0')}.compacted.json`), 0);
  await clean('basic');
  assert.deepEqual(logOf('basic'), [
    '2.checkpoint.parquet',
    '2.json',
    '3.json',
    '4.json',
    '5.checkpoint.parquet',
    '5.json',
    '6.json',
  ]);
  assert.deepEqual(await ids(api, 'basic', { version: 4 }), [0, 1, 2, 3, 4]);
  await api.refuses('VERSION_EXPIRED', 'GET', '/tables/basic/rows?version=1');
});

test("the newest commit's file stays, even when it is old and has a checkpoint", async () => {
  await history('newest', 7);
  await checkpoint(api, 'newest');
  await clean('newest');
  assert.deepEqual(logOf('newest'), ['6.checkpoint.parquet', '6.json']);
  assert.equal((await api.post('/tables/newest/append', [{ id: 7 }])).version, 7);
});

test('a young log stays, as does one whose table turns clean-up off', async () => {
  await history('young', 2);
  await history('off', 7, { 'delta.enableExpiredLogCleanup': false });
  assert.deepEqual([await clean('young'), await clean('off')], [0, 0]);
});

test('a follower keeps the log from the checkpoint before its version', async () => {
  await history('held', 7);
  api.app.lake.holds.addFinder(async (name) =>
    name === 'held' ? [{ kind: 'follower', holder: 'consumer c', version: 4 }] : [],
  );
  await clean('held');
  assert.equal(logOf('held')[0], '2.checkpoint.parquet');
});

test('a version that a slow writer is about to claim stays taken', async () => {
  await history('slow', 7);
  plant(join(logFolder('slow'), `.${'3'.padStart(20, '0')}.json.id.tmp`), 0);
  await clean('slow');
  assert.ok(logOf('slow').includes('3.json'));
});

test('nothing goes if the checkpoint that would stand in for it is damaged', async () => {
  await history('damaged', 7);
  writeFileSync(logPath(api.dataDir, 'damaged', 5, 'checkpoint.parquet'), 'not a checkpoint');
  await assert.rejects(clean('damaged'), { code: 'TABLE_CORRUPT' });
  assert.equal(logOf('damaged').length, 9);
});

test('the oldest files go first, so that a clean-up cut short leaves no gap', async () => {
  await history('order', 7);
  const paused = pause('unlink', /\/order\/_delta_log\/0+3\.json$/);
  const cleaning = clean('order');
  const resume = await paused;
  const midway = logOf('order');
  resume();
  await cleaning;
  assert.deepEqual(midway, ['3.json', '4.json', '5.checkpoint.parquet', '5.json', '6.json']);
});

test('protected checkpoints go all at once, or not at all', async () => {
  for (const [table, before, oldest] of [
    ['shielded', 6, '0.json'],
    ['outgrown', 5, '5.checkpoint.parquet'],
  ]) {
    await history(table, 7, {
      'delta.feature.checkpointProtection': 'supported',
      'delta.requireCheckpointProtectionBeforeVersion': before,
    });
    await clean(table);
    assert.equal(logOf(table)[0], oldest);
  }
});

test('a sidecar goes with the last checkpoint that refers to it', async () => {
  await history('v2', 7, { 'delta.checkpointPolicy': 'v2' });
  const sidecar = (name) => join(logFolder('v2'), '_sidecars', name);
  plant(sidecar('unfinished.parquet'), 0);
  const [[protocol], [metaData]] = ['protocol', 'metaData'].map((kind) => actionsIn(api.dataDir, 'v2', 0, kind));
  for (const [version, paths] of [
    [2, ['2.parquet', '5.parquet']],
    [5, ['5.parquet']],
  ]) {
    renameSync(logPath(api.dataDir, 'v2', version, 'checkpoint.parquet'), sidecar(`${version}.parquet`));
    const actions = [
      { checkpointMetadata: { version } },
      { protocol },
      { metaData },
      ...paths.map((path) => ({ sidecar: { path } })),
    ];
    writeFileSync(
      logPath(api.dataDir, 'v2', version, `checkpoint.${crypto.randomUUID()}.json`),
      actions.map((action) => JSON.stringify(action)).join('\n'),
    );
  }
  await clean('v2');
  assert.deepEqual(readdirSync(sidecar('')), ['5.parquet', 'unfinished.parquet']);
  assert.deepEqual(await ids(api, 'v2', { version: 5 }), [0, 1, 2, 3, 4, 5]);
});

test('two replicas that clean up behind their own writes lose none of them', async (t) => {
  const replicas = [
    await startApp({ workers: true, dataDir: api.dataDir }),
    await startApp({ workers: true, dataDir: api.dataDir }),
  ];
  t.after(() => Promise.all(replicas.map((replica) => replica.close())));
  await fill(api, 'busy', [[{ id: 0 }]], {
    properties: { 'delta.logRetentionDuration': 'interval 0 seconds', 'delta.checkpointInterval': 2 },
  });
  await Promise.all(
    replicas.map((replica, side) =>
      fill(
        replica,
        'busy',
        range(15, (n) => [{ id: 1 + side * 15 + n }]),
      ),
    ),
  );
  await eventually(() => !existsSync(logPath(api.dataDir, 'busy', 1)), 'a cleaned log');
  assert.deepEqual(
    await ids(api, 'busy'),
    range(31, (id) => id),
  );
  assert.equal((await snapshotOf(api, 'busy')).version, 30);
});
