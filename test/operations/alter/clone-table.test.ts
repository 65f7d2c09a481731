import assert from 'node:assert/strict';
import { existsSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { actionsIn, pick, sameRows, scratchFolder } from '../../support/app.ts';
import { useSql } from '../../support/sql.ts';
import {
  commitByHand,
  EVERYTHING,
  filesOf,
  fill,
  ids,
  MAPPED,
  range,
  snapshotOf,
  VECTORS,
} from '../../support/tables.ts';

const { api, sql, refuses } = useSql();

describe('CREATE TABLE … CLONE', () => {
  it('copies the rows and the definition, and outlives its source', async () => {
    const rows = range(6, (id) => ({ id, place: ['r/7 5%', 'Port Elm', null][id % 3], v: id }));
    const properties = { ...MAPPED, ...VECTORS, 'delta.enableInCommitTimestamps': true, owner: 'me' };
    await fill(api, 'full', [rows], { partitionBy: ['place'], primaryKey: ['id'], constraints: { small: 'id < 99' } });
    await api.patch('/tables/full', { setProperties: properties, renameColumns: { v: 'w' } });
    await api.post('/tables/full/delete', { where: 'id IN (0, 1)' });
    const [before, expected] = [await api.get('/tables/full'), await api.rows('full')];

    const { version, operation, metrics } = await sql('CREATE TABLE copy DEEP CLONE FULL');
    assert.deepEqual([version, operation, metrics.numCopiedFiles], [0, 'CLONE', 3]);
    await api.post('/tables/full/overwrite', [{ id: 50 }]);
    await api.post('/tables/full/vacuum', EVERYTHING);
    await api.delete('/tables/full');

    const after = await api.get('/tables/copy');
    const aspects = ['schema', 'partitionBy', 'primaryKey', 'constraints', 'protocol', 'numRows'];
    assert.deepEqual(pick([after], ...aspects), pick([before], ...aspects));
    assert.notEqual(after.id, before.id);
    const lasting = Object.entries(before.properties).filter(([key]) => !key.includes('Enablement'));
    assert.deepEqual(after.properties, Object.fromEntries(lasting));
    assert.deepEqual(await api.rows('copy'), expected);
    const changes = await api.changes('copy', { startingVersion: 0 });
    sameRows(
      pick(changes, '_change_type', 'id'),
      [2, 3, 4, 5].map((id) => ['insert', id]),
    );
    await api.post('/tables/copy/merge', [{ id: 3, place: 'r/7 5%', w: 30 }]);
    await api.post('/tables/copy/vacuum', EVERYTHING);
    assert.deepEqual(await api.rows('copy', { where: 'w > 9', columns: 'id' }), [{ id: 3 }]);
    await api.refuses('CONSTRAINT_VIOLATED', 'POST', '/tables/copy/append', [{ id: 100 }]);
  });

  it('takes a version or a time, properties, and a table with no rows', async () => {
    await fill(api, 'aged', [[{ id: 1 }], [{ id: 2 }], [{ id: 3 }]]);
    const { timestamp } = await api.get('/tables/aged?version=1');
    await sql("CREATE TABLE first SHALLOW CLONE aged VERSION AS OF 0 TBLPROPERTIES ('delta.appendOnly' = 'true')");
    await sql('CREATE TABLE second CLONE aged TIMESTAMP AS OF ?', [timestamp]);
    assert.deepEqual([await ids(api, 'first'), await ids(api, 'second')], [[1], [1, 2]]);
    await refuses('CONSTRAINT_VIOLATED', 'DELETE FROM first');
    await refuses('DELTA_VERSION_NOT_FOUND', 'CREATE TABLE none CLONE aged VERSION AS OF 9');
    await refuses('DELTA_TABLE_NOT_FOUND', 'CREATE TABLE none CLONE missing');
    await sql('DELETE FROM aged');
    await api.post('/tables/aged/vacuum', EVERYTHING);
    await refuses('VERSION_EXPIRED', 'CREATE TABLE none CLONE aged VERSION AS OF 2');
    assert.equal(existsSync(join(api.dataDir, 'none')), false);
    await sql('CREATE TABLE none CLONE aged');
    assert.deepEqual(await ids(api, 'none'), []);
  });

  it('refuses, keeps or replaces a table that exists', async () => {
    await fill(api, 'new', [[{ id: 1 }, { id: 2 }]], { properties: VECTORS });
    await api.post('/tables/new/delete', { where: 'id = 1' });
    await fill(api, 'old', [[{ id: 7, note: 'x' }]]);
    const { id } = await api.get('/tables/old');
    await refuses('DELTA_TABLE_ALREADY_EXISTS', 'CREATE TABLE old CLONE new');
    assert.equal((await sql('CREATE TABLE IF NOT EXISTS old CLONE new')).version, 0);
    await sql('CREATE OR REPLACE TABLE old CLONE new');
    const replaced = await api.get('/tables/old');
    assert.deepEqual([replaced.id, replaced.protocol.readerFeatures], [id, ['deletionVectors']]);
    assert.deepEqual([await api.rows('old'), await ids(api, 'old', { version: 0 })], [[{ id: 2 }], [7]]);
    await sql('CREATE OR REPLACE TABLE new CLONE new VERSION AS OF 0');
    assert.deepEqual(await ids(api, 'new'), [1, 2]);
  });

  it("keeps an identity column's marks and other engines' domains, and refuses a feature that we lack", async () => {
    await fill(api, 'counted', [[{ id: 1 }]]);
    const { metadata } = (await snapshotOf(api, 'counted')).definition;
    const marks = { 'delta.identity.start': 1, 'delta.identity.step': 1, 'delta.identity.highWaterMark': 1 };
    const schemaString = JSON.stringify({
      type: 'struct',
      fields: [{ name: 'id', type: 'long', nullable: true, metadata: marks }],
    });
    const protocol = (...writerFeatures) => ({
      protocol: { minReaderVersion: 1, minWriterVersion: 7, writerFeatures },
    });
    const domainMetadata = { domain: 'theirs', configuration: '{}', removed: false };
    const features = ['identityColumns', 'domainMetadata'];
    await commitByHand(api, 'counted', [
      protocol(...features),
      { metaData: { ...metadata, schemaString } },
      { domainMetadata },
    ]);
    await sql('CREATE TABLE counted2 CLONE counted');
    assert.equal(actionsIn(api.dataDir, 'counted2', 0, 'metaData')[0].schemaString, schemaString);
    assert.deepEqual(actionsIn(api.dataDir, 'counted2', 0, 'domainMetadata'), [domainMetadata]);
    await commitByHand(api, 'counted', [protocol(...features, 'icebergCompatV2')]);
    assert.match(
      (await refuses('DELTA_UNSUPPORTED_FEATURES_FOR_WRITE', 'CREATE TABLE counted3 CLONE counted')).detail,
      /AS SELECT/,
    );
  });

  it('copies no file from outside the volume, and leaves nothing behind', async () => {
    await fill(api, 'linked', [[{ id: 1 }], [{ id: 2 }]]);
    const [file, outside] = [join(api.dataDir, 'linked', filesOf(api, 'linked')[0]), join(scratchFolder(), 'other')];
    writeFileSync(outside, 'private');
    rmSync(file);
    symlinkSync(outside, file);
    await refuses('TABLE_CORRUPT', 'CREATE TABLE leak CLONE linked');
    assert.equal(existsSync(join(api.dataDir, 'leak')), false);
  });
});
