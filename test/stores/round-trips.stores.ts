import assert from 'node:assert/strict';
import { before, test } from 'node:test';
import { startApp, useApp } from '../support/app.ts';
import { range } from '../support/random.ts';
import { onEachStore } from './support/each-store.ts';
import { countRoundTrips } from './support/round-trips.ts';

onEachStore((server) => {
  const api = useApp();
  before(async () => {
    await api.post('/tables/t/append?primaryKey=id&properties={"delta.enableDeletionVectors":true}', [
      { id: 1, n: 1 },
      { id: 2, n: 1 },
    ]);
    await api.post('/tables/t/delete', { where: 'id = 2' });
    await api.post('/tables/nested/append', [{ at: { x: 1 } }]);
  });
  async function assertAtMost(most, work, prepare?) {
    const counts = [];
    while (counts.length < 6 && !counts.some((count) => count <= most)) {
      await prepare?.();
      counts.push(await countRoundTrips(server.proxy, work));
    }
    assert.ok(counts.at(-1) >= 1 && counts.at(-1) <= most, `${counts} round trips`);
  }

  for (const [what, most, work] of [
    ['a flat append', 2, () => api.post('/tables/t/append', [{ id: 5, n: 1 }])],
    ['a CSV append', 3, () => api.post('/tables/t/append', 'id,n\n6,1\n')],
    ['a nested append', 3, () => api.post('/tables/nested/append', [{ at: { x: 2 } }])],
    ['an upsert', 3, () => api.post('/tables/t/merge', [{ id: 1, n: 2 }])],
    ['a warm read', 1, () => api.rows('t')],
    ['a warm read by key', 1, () => api.rows('t', { where: 'id = 1' })],
    ['a warm query', 1, () => api.post('/sql', 'SELECT sum(n) FROM t')],
  ] as const) {
    test(`${what} waits for at most ${most} round trips`, () => assertAtMost(most, work));
  }

  test('a replica that is 20 commits behind catches up in 4', async (t) => {
    const replica = await startApp({ dataDir: api.dataDir });
    t.after(() => replica.close());
    await replica.get('/tables/t');
    const commit = async () => {
      for (const id of range(20)) await api.post('/tables/t/append', [{ id: 100 + id }]);
    };
    await assertAtMost(4, () => replica.get('/tables/t'), commit);
  });

  test('/metrics counts the calls that the store saw, their bytes, and the hits in the cache', async (t) => {
    const dataDir = server.newDataDir();
    const own = await startApp({ dataDir });
    t.after(() => own.close());
    await own.post('/tables/t/append', [{ id: 1 }]);
    const total = async (start) => {
      const lines = (await (await fetch(`${own.url}/metrics`)).text()).split('\n');
      return lines.reduce((sum, line) => sum + (line.startsWith(start) ? Number(line.split(' ')[1]) : 0), 0);
    };
    const hits = await total('lakeport_cache_lookups_total{result="hit"}');
    await own.rows('t');
    assert.equal(await total('lakeport_cache_lookups_total{result="hit"}'), hits + 1);
    const calls = server.proxy.calls.filter(({ url }) => url.includes(dataDir.split('/').at(-1)));
    const written = calls.reduce((sum, { headers }) => sum + Number(headers['content-length'] ?? 0), 0);
    assert.equal(await total('lakeport_store_calls_total'), calls.length);
    assert.equal(await total('lakeport_store_bytes_total{direction="written"}'), written);
  });
});
