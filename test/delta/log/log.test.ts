import assert from 'node:assert/strict';
import { cpSync, existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { actionsIn, columns, eventually, logPath, pick, scratchFolder, useApp } from '../../support/app.ts';
import { addFile, definitionActions, duckdb, writeCommit } from '../../support/log.ts';
import { range } from '../../support/random.ts';

const api = useApp({ workers: true });
const inLog = (table, name) => join(api.dataDir, table, '_delta_log', name);
const checkpointPath = (table, version) => logPath(api.dataDir, table, version, 'checkpoint.parquet');
const checkpointed = (table, version) =>
  eventually(
    () =>
      existsSync(inLog(table, '_last_checkpoint')) &&
      JSON.parse(readFileSync(inLog(table, '_last_checkpoint'), 'utf8')).version === version,
  );

/** Under a new name, so that nothing of it is cached. */
function copyOf(table, name) {
  cpSync(join(api.dataDir, table), join(api.dataDir, name), { recursive: true });
  return name;
}

test('the log has nothing that other readers reject', async () => {
  for (const id of range(11)) await api.post('/tables/strict/append', [{ id }]);
  assert.deepEqual(actionsIn(api.dataDir, 'strict', 0, 'protocol'), [{ minReaderVersion: 1, minWriterVersion: 4 }]);
  const [{ operationMetrics, operationParameters }] = actionsIn(api.dataDir, 'strict', 1, 'commitInfo');
  assert.deepEqual(
    new Set(Object.values({ ...operationMetrics, ...operationParameters }).map((value) => typeof value)),
    new Set(['string']),
  );
  await checkpointed('strict', 10);
  assert.equal('parts' in JSON.parse(readFileSync(inLog('strict', '_last_checkpoint'), 'utf8')), false);
  const [{ protocol }] = await duckdb(
    `SELECT protocol FROM '${checkpointPath('strict', 10)}' WHERE protocol IS NOT NULL`,
  );
  assert.deepEqual([protocol.readerFeatures, protocol.writerFeatures], [null, null]);
});

const CHECKPOINT_KINDS = {
  classic: {},
  v2: { 'delta.checkpointPolicy': 'v2', 'delta.enableDeletionVectors': true, 'delta.columnMapping.mode': 'name' },
  struct: { 'delta.checkpoint.writeStatsAsStruct': true, 'delta.checkpoint.writeStatsAsJson': false },
};
for (const [table, properties] of Object.entries(CHECKPOINT_KINDS)) {
  test(`a ${table} checkpoint alone holds the table, its statistics and its transactions`, async () => {
    const t = `/tables/${table}`;
    await api.put(t, {
      schema: columns({ id: 'long', at: 'timestamp', p: 'string' }),
      partitionBy: ['p'],
      properties: { ...properties, 'delta.checkpointInterval': 3 },
    });
    await api.post(`${t}/append?txnAppId=app&txnVersion=9223372036854775807`, [
      { id: 1, p: null },
      { id: 2, p: null },
    ]);
    const keyed = [`/append`, [{ id: 9, p: 'x', at: '2020-01-01T00:00:00.000750Z' }], { 'idempotency-key': 'k' }];
    await api.post(t + keyed[0], keyed[1], keyed[2]);
    await api.post(`${t}/delete`, { where: 'id = 2' });
    await checkpointed(table, 3);

    const copy = copyOf(table, `${table}-alone`);
    for (const version of range(4)) rmSync(logPath(api.dataDir, copy, version));
    assert.deepEqual(pick(await api.rows(copy, { orderBy: 'id' }), 'id', 'p'), [
      [1, null],
      [9, 'x'],
    ]);
    assert.equal((await api.rows(copy, { where: `"at" > '2020-01-01 00:00:00.0005'` })).length, 1);
    assert.equal(
      (await api.post(`/tables/${copy}/append?txnAppId=app&txnVersion=9223372036854775807`, [{ id: 3 }])).replayed,
      true,
    );
    assert.equal((await api.post(`/tables/${copy}${keyed[0]}`, keyed[1], keyed[2])).replayed, true);
    const { version, metrics } = await api.post(`/tables/${copy}/merge?keys=id`, [{ id: 9, p: 'y' }]);
    assert.deepEqual([version, metrics.numTargetFilesAfterSkipping], [4, 1]);
    await api.refuses('VERSION_EXPIRED', 'GET', `/tables/${copy}/rows?version=1`);
    await api.refuses('VERSION_EXPIRED', 'GET', `/tables/${copy}/changes?sinceVersion=1`);
  });
}

test('_last_checkpoint may be empty or stale, a checkpoint damaged or partial, and temporary files are no versions', async () => {
  for (const id of range(4))
    await api.post('/tables/hinted/append?properties={"delta.checkpointInterval":2}', [{ id }]);
  await checkpointed('hinted', 2);
  const litter = {
    _last_checkpoint: ['', '{"version":999,"size":3}', '{"version":0'],
    '00000000000000000002.checkpoint.parquet': ['', 'PAR1 and then nonsense, but long enough to be opened PAR1'],
    '00000000000000000009.checkpoint.0000000001.0000000002.parquet': ['x'],
    '.00000000000000000004.json.5f3a.tmp': ['{}'],
    '00000000000000000004.json.tmp': ['{}'],
    '00000000000000000004.crc': ['{}'],
  };
  for (const [index, [name, content]] of Object.entries(litter)
    .flatMap(([name, list]) => list.map((each) => [name, each]))
    .entries()) {
    const copy = copyOf('hinted', `hinted${index}`);
    writeFileSync(inLog(copy, name), content);
    assert.equal((await api.rows(copy)).length, 4, name);
    assert.equal((await api.post(`/tables/${copy}/append`, [{ id: 4 }])).version, 4, name);
  }
});

test('a log with a gap, a torn commit or no metadata is corrupt, never a shorter table', async () => {
  for (const id of range(3)) await api.post('/tables/sound/append', [{ id }]);
  rmSync(logPath(api.dataDir, copyOf('sound', 'gap'), 1));
  writeFileSync(logPath(api.dataDir, copyOf('sound', 'torn'), 2), '{"add":{"path":"a.par');
  writeCommit(api.dataDir, 'headless', 0, definitionActions({ id: 'long' }).slice(0, 1));
  for (const table of ['gap', 'torn', 'headless']) {
    await api.refuses('TABLE_CORRUPT', 'GET', `/tables/${table}/rows`);
    await api.refuses('TABLE_CORRUPT', 'POST', `/tables/${table}/append`, [{ id: 9 }]);
    await api.delete(`/tables/${table}`);
  }
});

test('a feature that we lack is refused by name: for reading if it concerns readers, else for writing alone', async () => {
  const features = (readerFeatures, writerFeatures) => ({
    protocol: { minReaderVersion: 3, minWriterVersion: 7, readerFeatures, writerFeatures },
  });
  writeCommit(api.dataDir, 'unreadable', 0, definitionActions({ id: 'long' }, features(['timeWarp'], ['timeWarp'])));
  writeCommit(api.dataDir, 'shapes', 0, definitionActions({ v: 'geometry' }));
  writeCommit(
    api.dataDir,
    'unwritable',
    0,
    definitionActions({ id: 'long' }, features([], ['icebergCompatV2', 'domainMetadata'])),
  );
  assert.match(
    (await api.refuses('DELTA_UNSUPPORTED_FEATURES_FOR_READ', 'GET', '/tables/unreadable/rows')).detail,
    /timeWarp/,
  );
  assert.match(
    (await api.refuses('DELTA_UNSUPPORTED_FEATURES_FOR_READ', 'GET', '/tables/shapes/rows')).detail,
    /geometry/,
  );
  for (const [route, body] of Object.entries({
    append: [{ id: 1 }],
    'merge?keys=id': [{ id: 1 }],
    delete: { where: 'true' },
  })) {
    assert.deepEqual(
      (await api.refuses('DELTA_UNSUPPORTED_FEATURES_FOR_WRITE', 'POST', `/tables/unwritable/${route}`, body)).features,
      ['icebergCompatV2'],
    );
  }
  assert.deepEqual(await api.rows('unwritable'), []);
});

test('a path in a log may lead to another table, but not off the volume', async () => {
  const outside = scratchFolder();
  const { add } = await addFile(outside, 'secret', 'a.parquet', 'SELECT 42::BIGINT AS id');
  await addFile(api.dataDir, 'neighbour', 'a b.parquet', 'SELECT 1::BIGINT AS id');
  const tableAt = (name, extra) =>
    writeCommit(api.dataDir, name, 0, [...definitionActions({ id: 'long' }), { add: { ...add, ...extra } }]);
  tableAt('clone', { path: `file://${api.dataDir}/neighbour/a%20b.parquet` });
  assert.deepEqual(await api.rows('clone'), [{ id: 1 }]);

  const secret = `${outside}/secret/a.parquet`;
  const paths = [
    secret,
    `file://${secret}`,
    `../../../../../../..${secret}`,
    `%2E%2E/%2E%2E/%2E%2E/%2E%2E/%2E%2E${secret}`,
    's3://bucket/a.parquet',
    'link.parquet',
  ];
  const vector = { storageType: 'p', pathOrInlineDv: `file://${secret}`, offset: 1, sizeInBytes: 8, cardinality: 1 };
  for (const [index, extra] of [
    ...paths.map((path) => ({ path })),
    { path: '../neighbour/a b.parquet', deletionVector: vector },
  ].entries()) {
    tableAt(`escape${index}`, extra);
    symlinkSync(secret, join(api.dataDir, `escape${index}`, 'link.parquet'));
    const { detail } = await api.refuses('TABLE_CORRUPT', 'GET', `/tables/escape${index}/rows`);
    assert.ok(!detail.includes(outside) && !detail.includes(api.dataDir), detail);
  }
});

test('mapping by id finds fields by their ids, whatever a file calls them', async () => {
  const mapped = (id, type) => ({
    type,
    metadata: { 'delta.columnMapping.id': id, 'delta.columnMapping.physicalName': `col-${id}` },
  });
  const inner = {
    type: 'struct',
    fields: [
      { name: 'x', nullable: true, ...mapped(3, 'long') },
      { name: 'y', nullable: true, ...mapped(4, 'long') },
    ],
  };
  const definition = definitionActions(
    { id: mapped(1, 'long'), s: mapped(2, inner) },
    { configuration: { 'delta.columnMapping.mode': 'id' }, protocol: { minReaderVersion: 2, minWriterVersion: 5 } },
  );
  const first = await addFile(
    api.dataDir,
    'ids',
    'a.parquet',
    'SELECT 1 AS a, {y: 2, x: 3} AS b',
    {},
    ', FIELD_IDS {a: 1, b: {__duckdb_field_id: 2, y: 3, x: 4}}',
  );
  const second = await addFile(
    api.dataDir,
    'ids',
    'b.parquet',
    'SELECT 5 AS b, 6 AS "col-1"',
    {},
    ', FIELD_IDS {b: 1, "col-1": 9}',
  );
  writeCommit(api.dataDir, 'ids', 0, [...definition, first, second]);
  assert.deepEqual(await api.rows('ids'), [
    { id: 1, s: { x: 2, y: 3 } },
    { id: 5, s: null },
  ]);
});

test('a deletion vector that is damaged is refused, never ignored', async () => {
  await api.post('/tables/vectors/append', {
    properties: { 'delta.enableDeletionVectors': true },
    rows: [{ id: 1 }, { id: 2 }],
  });
  await api.post('/tables/vectors/delete', { where: 'id = 1' });
  const [{ file }] = await duckdb(`FROM glob('${api.dataDir}/vectors/*.bin')`);
  const bytes = readFileSync(file);
  bytes[bytes.length - 6] ^= 1;
  writeFileSync(file, bytes);
  assert.match((await api.refuses('TABLE_CORRUPT', 'GET', '/tables/vectors/rows')).detail, /checksum/);
});

test('commits by another engine are picked up at once, few or many', async () => {
  await api.post('/tables/followed/append', [{ id: 0 }]);
  assert.equal((await api.rows('followed')).length, 1);
  writeCommit(api.dataDir, 'followed', 1, [
    await addFile(api.dataDir, 'followed', 'a.parquet', 'SELECT 1::BIGINT AS id'),
  ]);
  assert.equal((await api.rows('followed')).length, 2);
  for (const version of range(300))
    writeCommit(api.dataDir, 'followed', version + 2, [{ commitInfo: {} }, { someNewAction: {} }]);
  assert.equal((await api.post('/tables/followed/append', [{ id: 2 }])).version, 302);
});
