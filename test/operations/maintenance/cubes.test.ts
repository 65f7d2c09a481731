import assert from 'node:assert/strict';
import { test } from 'node:test';
import { actionsIn, useApp } from '../../support/app.ts';
import { writeCommit } from '../../support/log.ts';

const api = useApp();
const sql = (text) => api.post('/sql', text);
const clusterBy = async (table) => (await api.get(`/tables/${table}`)).clusterBy;

test('optimize orders a clustered table once, and again when it has new rows or other columns', async () => {
  const rows = [5, 1, 9, 3].map((n) => ({ n, at: { x: -n } }));
  await api.post('/tables/c/append?clusterBy=N', rows);
  assert.deepEqual(await clusterBy('c'), ['n']);
  const order = async () => (await api.rows('c')).map(({ n }) => n);
  assert.equal((await sql('OPTIMIZE c')).version, 1);
  assert.deepEqual(await order(), [1, 3, 5, 9]);
  assert.equal(actionsIn(api.dataDir, 'c', 1, 'add')[0].clusteringProvider, 'liquid');
  assert.equal((await sql('OPTIMIZE c')).version, 1);

  await api.post('/tables/c/append?clusterBy=n', [{ n: 4, at: { x: -4 } }]);
  await sql('OPTIMIZE c');
  assert.deepEqual(await order(), [1, 3, 4, 5, 9]);
  await sql('ALTER TABLE c CLUSTER BY ("at".x)');
  await sql('OPTIMIZE c FULL');
  assert.deepEqual(await order(), [9, 5, 4, 3, 1]);
  await sql('CREATE TABLE c2 CLONE c');
  assert.deepEqual(await clusterBy('c2'), ['at.x']);
  await sql('ALTER TABLE c CLUSTER BY NONE');
  assert.deepEqual(await clusterBy('c'), []);
  await sql('RESTORE c TO VERSION AS OF 1');
  assert.deepEqual(await clusterBy('c'), ['n']);
});

test('files that another implementation has clustered are left alone', async () => {
  await api.post('/tables/theirs/append?clusterBy=n', [{ n: 2 }, { n: 1 }]);
  const [add] = actionsIn(api.dataDir, 'theirs', 0, 'add');
  writeCommit(api.dataDir, 'theirs', 1, [{ add: { ...add, dataChange: false, clusteringProvider: 'other' } }]);
  assert.equal((await sql('OPTIMIZE theirs')).version, 1);
});

test('clustering follows a rename, and what cannot be clustered is refused', async () => {
  await sql(
    "CREATE TABLE m (a INT, b INT, f BOOLEAN) CLUSTER BY (a) TBLPROPERTIES ('delta.columnMapping.mode' = 'name')",
  );
  assert.match(actionsIn(api.dataDir, 'm', 0, 'domainMetadata')[0].configuration, /\[\["col-/);
  await sql('ALTER TABLE m RENAME COLUMN a TO z');
  assert.deepEqual(await clusterBy('m'), ['z']);
  for (const [statement, reason] of [
    ['ALTER TABLE m DROP COLUMN z', /clustered by z/],
    ['ALTER TABLE m CLUSTER BY (f)', /must be a number/],
    ['ALTER TABLE m CLUSTER BY (b, b)', /twice/],
    ['OPTIMIZE m ZORDER BY (b)', /no Z-order/],
    ["ALTER TABLE m SET TBLPROPERTIES ('delta.dataSkippingStatsColumns' = 'b')", /no statistics/],
    ['CREATE TABLE both_ways (a INT, b INT) PARTITIONED BY (a) CLUSTER BY (b)', /partitions/],
  ])
    assert.match((await api.refuses('INVALID_REQUEST', 'POST', '/sql', statement)).detail, reason);
  await api.refuses('DELTA_TABLE_ALREADY_EXISTS', 'POST', '/tables/m/append?clusterBy=b', [{ b: 1 }]);
  await api.patch('/tables/m', { dropColumns: ['z'], clusterBy: ['b'] });
  assert.deepEqual(await clusterBy('m'), ['b']);
});
