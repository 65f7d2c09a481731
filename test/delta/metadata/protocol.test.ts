import assert from 'node:assert/strict';
import { test } from 'node:test';
import { actionsIn, useApp } from '../../support/app.ts';
import { addFile, definitionActions, writeCommit } from '../../support/log.ts';

const api = useApp();
const features = (readerFeatures, others = []) => ({
  minReaderVersion: 3,
  minWriterVersion: 7,
  readerFeatures,
  writerFeatures: [...readerFeatures, ...others],
});

test('a feature that a table does not use, or that asks nothing of a write, stops no write', async () => {
  for (const [table, protocol] of Object.entries({
    six: { minReaderVersion: 2, minWriterVersion: 6 },
    flagged: features(['variantType', 'variantShredding-preview']),
    protected: features([], ['checkpointProtection']),
  })) {
    writeCommit(api.dataDir, table, 0, definitionActions({ id: 'long' }, { protocol }));
    await api.post(`/tables/${table}/append`, [{ id: 1 }]);
    await api.post(`/tables/${table}/merge?keys=id&mergeSchema=true`, [{ id: 1, n: 2 }]);
    assert.deepEqual(await api.rows(table), [{ id: 1, n: 2 }]);
    assert.deepEqual((await api.get(`/tables/${table}`)).protocol, protocol);
  }
});

test('a user-defined type is read and written as its stored type, and stays in the schema', async () => {
  const sqlType = { type: 'struct', fields: [{ name: 'x', type: 'double', nullable: true, metadata: {} }] };
  const point = { type: 'udt', class: 'example.PointUDT', pyClass: null, sqlType };
  const file = await addFile(api.dataDir, 'udt', 'a.parquet', 'SELECT {x: 1.5::DOUBLE} AS p');
  writeCommit(api.dataDir, 'udt', 0, [...definitionActions({ p: point }), file]);
  await api.patch('/tables/udt', { setProperties: { 'delta.columnMapping.mode': 'name' } });
  await api.post('/tables/udt/append?mergeSchema=true', [{ p: { x: 2.5 }, n: 1 }]);
  assert.deepEqual(JSON.parse(actionsIn(api.dataDir, 'udt', 2, 'metaData')[0].schemaString).fields[0].type, point);
  await api.post('/tables/udt/append?mergeSchema=true', [{ p: { y: 1 } }]);
  assert.deepEqual(
    (await api.rows('udt')).map(({ p }) => p.x),
    [1.5, 2.5, null],
  );
});

test('a void column takes a type from mergeSchema', async () => {
  writeCommit(api.dataDir, 'voided', 0, definitionActions({ id: 'long', v: 'void' }));
  await api.post('/tables/voided/append', [{ id: 1, v: null }]);
  const { detail } = await api.refuses('SCHEMA_MISMATCH', 'POST', '/tables/voided/append', [{ id: 2, v: 5 }]);
  assert.match(detail, /void.*mergeSchema/);
  await api.post('/tables/voided/append?mergeSchema=true', [{ id: 2, v: 5 }]);
  assert.deepEqual(await api.rows('voided'), [
    { id: 1, v: null },
    { id: 2, v: 5 },
  ]);
});

test('a table with no columns is empty, and gets them from a write', async () => {
  writeCommit(api.dataDir, 'bare', 0, definitionActions({}));
  assert.deepEqual(await api.get('/tables/bare/rows'), { version: 0, schema: [], rows: [] });
  for (const format of ['ndjson', 'csv', 'arrow', 'parquet']) await api.get(`/tables/bare/rows?format=${format}`);
  assert.deepEqual((await api.post('/sql', 'FROM bare')).schema, []);
  assert.deepEqual((await api.post('/sql', 'SELECT count(*) AS n FROM bare')).rows, [{ n: 0 }]);
  await api.post('/tables/bare/delete', { where: 'true' });
  await api.patch('/tables/bare', { setProperties: { owner: 'me' } });
  await api.post('/tables/bare/merge?keys=id&mergeSchema=true', [{ id: 1 }]);
  assert.deepEqual(await api.rows('bare'), [{ id: 1 }]);
});
