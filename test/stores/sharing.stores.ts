import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { SharingClient } from '../interop/peers/sharing-client.ts';
import { withoutTimes } from '../interop/support/lake.ts';
import { query, sameRows, scratchFolder, startApp } from '../support/app.ts';
import { onEachStore } from './support/each-store.ts';

onEachStore((server) => {
  test("Delta Sharing's Python client reads tables in a bucket, and the same tables attached", async (t) => {
    const dataDir = server.newDataDir();
    const [owner, other] = [await startApp({ dataDir }), await startApp({ allowedLocations: [dataDir] })];
    const recipient = await SharingClient.start();
    t.after(() => Promise.all([recipient.stop(), owner.close(), other.close()]));
    const tables = {
      plain: {},
      vectors: { 'delta.enableDeletionVectors': 'true', 'delta.columnMapping.mode': 'name' },
    };
    for (const [table, properties] of Object.entries(tables)) {
      const rows = Array.from({ length: 30 }, (_, id) => ({ id, place: ['r/7 5%', 'é+', null][id % 3] }));
      await owner.post(`/tables/${table}/append${query({ properties, partitionBy: 'place' })}`, rows);
      await owner.post(`/tables/${table}/delete`, { where: 'id IN (3, 4)' });
      await other.put(`/tables/${table}`, { location: `${dataDir}/${table}` });
    }
    await owner.post('/sql', 'CREATE TABLE large AS SELECT sha256(range::STRING) AS text FROM range(400000)');
    await other.put('/tables/large', { location: `${dataDir}/large` });

    for (const api of [owner, other]) {
      const profile = join(scratchFolder(), 'lakeport.share');
      writeFileSync(profile, JSON.stringify(await api.get('/sharing/profile')));
      const urlOf = (table) => `${profile}#lakeport.default.${table}`;
      for (const table of Object.keys(tables)) {
        sameRows(await recipient.rows(urlOf(table)), await owner.rows(table));
        const changes = await recipient.changes(urlOf(table), {
          starting_version: 0,
          use_delta_format: table !== 'plain',
        });
        sameRows(withoutTimes(changes), withoutTimes(await owner.changes(table, { startingVersion: 0 })));
      }
      const count = 'result = delta_sharing.load_as_pandas(url).text.nunique()';
      assert.equal(await recipient.python(count, { url: urlOf('large') }), 400_000);
    }
  });
});
