import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { eventually, query, sameRows, scratchFolder, startApp, useApp } from '../support/app.ts';
import { range } from '../support/random.ts';
import { onEachStore } from './support/each-store.ts';

onEachStore(
  (server) => {
    const api = useApp();
    async function coldReplica(t, settings) {
      const service = await startApp({ dataDir: api.dataDir, ...settings });
      t.after(() => service.close());
      return service;
    }

    test('in a table larger than the cache, a position in orderBy counts the chosen columns', async (t) => {
      const rows = range(12).map((id) => ({ id, part: id % 2, rank: 100 - id }));
      await api.post('/tables/ranked/append?partitionBy=part', rows);
      const small = await coldReplica(t, { cacheBytes: 100 });
      const page = async (options) => (await small.get(`/tables/ranked/rows${query(options)}`)).rows;
      assert.deepEqual(await page({ columns: 'rank', orderBy: '1', limit: 2 }), [{ rank: 89 }, { rank: 90 }]);
      assert.deepEqual(await page({ columns: 'part,rank,id', orderBy: '2 DESC', limit: 1, offset: 1 }), [rows[1]]);
    });

    test('a cache that is deleted under a read does not pass for a vacuum, and the read can be repeated', async (t) => {
      const rows = [
        { id: 1, part: 'early' },
        { id: 2, part: 'late' },
      ];
      await api.post('/tables/parts/append?partitionBy=part', rows);
      await api.put('/tables/parts/consumers/c', {});
      for (const path of ['/tables/parts/rows', '/tables/parts/consumers/c/batch']) {
        const cacheDir = scratchFolder();
        const cold = await coldReplica(t, { cacheDir });
        const isFetched = (name) => name.endsWith('.parquet') && fs.statSync(join(cacheDir, name)).size > 0;
        const deleteCache = async () => {
          await eventually(() => fs.readdirSync(cacheDir, { recursive: true }).some(isFetched));
          fs.rmSync(cacheDir, { recursive: true });
        };
        server.proxy.faultOf = ({ method, url }) =>
          method === 'GET' && url.includes('late/') ? { after: deleteCache } : undefined;
        await cold.refuses('STORAGE_UNAVAILABLE', 'GET', path);
        server.proxy.faultOf = () => undefined;
        sameRows((await cold.get(path)).rows, rows);
      }
    });
  },
  ['s3'],
);
