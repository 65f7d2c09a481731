import assert from 'node:assert/strict';
import { test } from 'node:test';
import { actionsIn, eventually, logPath, startApp, useApp } from '../../support/app.ts';
import { addFile, definitionActions, writeCommit } from '../../support/log.ts';
import { rowIds } from '../../support/row-ids.ts';
import { existsSync } from 'node:fs';

const api = useApp({ workers: true });
const sql = (text) => api.post('/sql', text);
const TRACKED = "TBLPROPERTIES ('delta.enableRowTracking' = 'true')";
const distinctIds = async (table) => new Set(Object.values(await rowIds(api, table)).map(([id]) => id)).size;

for (const [table, layout] of Object.entries({ plain: '', parted: 'PARTITIONED BY (n)' })) {
  test(`a row of a ${table} table keeps its id, and its version until it changes`, async () => {
    await sql(`CREATE TABLE ${table} (id INT, n INT, v INT, PRIMARY KEY (id)) ${layout} ${TRACKED}`);
    await sql(`INSERT INTO ${table} SELECT range, 0, 0 FROM range(6)`);
    const expected = await rowIds(api, table);
    assert.deepEqual(
      Object.values(expected),
      [0, 1, 2, 3, 4, 5].map((id) => [id, 1]),
    );
    const post = (route, body) => () => api.post(`/tables/${table}/${route}`, body);
    const retype = (changeTypes) => () => api.patch(`/tables/${table}`, { changeTypes });
    for (const [write, updated] of [
      [post('update', { set: { n: '1' }, where: 'id = 1' }), [1]],
      [post('merge', [{ id: 2, v: 2 }]), [2]],
      [post('apply?sequenceBy=v', [{ id: 3, n: 0, v: 3 }]), [3]],
      [post('optimize?zorderBy=v', {}), []],
      [retype({ v: 'long' }), []],
      [post('merge?mergeSchema=true', [{ id: 4, v: 0.5 }]), [4]],
      [retype({ v: 'string' }), [0, 1, 2, 3, 4, 5]],
    ]) {
      const { version } = await write();
      for (const id of updated) expected[id][1] = version;
      assert.deepEqual(await rowIds(api, table), expected, `version ${version}`);
    }
    const { version } = await sql(`DELETE FROM ${table} WHERE id = 5`);
    await sql(`RESTORE ${table} TO VERSION AS OF ${version - 1}`);
    assert.deepEqual(await rowIds(api, table), expected);

    await sql(`CREATE TABLE ${table}_clone CLONE ${table}`);
    assert.deepEqual(
      Object.values(await rowIds(api, `${table}_clone`)),
      Object.values(expected).map(([id]) => [id, 0]),
    );
    await sql(`INSERT INTO ${table}_clone (id) VALUES (6), (7)`);
    assert.equal(await distinctIds(`${table}_clone`), 8);
  });
}

test('racing appends and upserts of two replicas get ids of their own, also after a checkpoint', async () => {
  await sql(
    `CREATE TABLE raced (id INT, PRIMARY KEY (id)) TBLPROPERTIES ('delta.enableRowTracking' = 'true', 'delta.checkpointInterval' = 1)`,
  );
  await sql('INSERT INTO raced VALUES (-1), (-2)');
  await eventually(() => existsSync(logPath(api.dataDir, 'raced', 1, 'checkpoint.parquet')));
  const other = await startApp({ dataDir: api.dataDir });
  try {
    await other.post('/sql', 'DELETE FROM raced WHERE id = -1');
    const writes = Array.from({ length: 24 }, (_, id) =>
      (id % 2 ? api : other).post(`/tables/raced/${id % 3 ? 'append' : 'merge'}`, [{ id }]),
    );
    await Promise.all(writes);
  } finally {
    await other.close();
  }
  assert.deepEqual((await rowIds(api, 'raced'))[-2], [1, 1]);
  assert.equal(await distinctIds('raced'), 25);
});

test('enabling row tracking gives the old files ids, with or without statistics, and changes no row', async () => {
  const file = await addFile(api.dataDir, 'late', 'a.parquet', 'SELECT range AS id FROM range(3)');
  const configuration = { 'delta.enableChangeDataFeed': 'true' };
  writeCommit(api.dataDir, 'late', 0, [
    ...definitionActions({ id: 'long' }, { configuration, protocol: { minWriterVersion: 4 } }),
    file,
  ]);
  await api.post('/tables/late/append', [{ id: 3 }]);
  await api.patch('/tables/late', { setProperties: { 'delta.enableRowTracking': true } });
  assert.deepEqual(await rowIds(api, 'late'), { 0: [0, 2], 1: [1, 2], 2: [2, 2], 3: [3, 2] });
  assert.equal(actionsIn(api.dataDir, 'late', 2, 'domainMetadata')[0].configuration, '{"rowIdHighWaterMark":3}');
  assert.deepEqual(await api.changes('late', { startingVersion: 2 }), []);
});
