import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DeltaRs } from '../interop/peers/delta-rs.ts';
import { columns, sameRows, scratchFolder, startApp, useApp } from '../support/app.ts';
import { range } from '../support/random.ts';
import { onEachStore } from './support/each-store.ts';

async function startDeltaRs(t) {
  process.env.AWS_ALLOW_HTTP = 'true';
  const rs = await DeltaRs.start();
  t.after(() => rs.stop());
  return rs;
}

onEachStore(
  (server) => {
    const api = useApp({ workers: true });

    test('delta-rs and we write to one table at once, and each reads every row once', async (t) => {
      const [rs, path] = [await startDeltaRs(t), `${api.dataDir}/shared`];
      const properties = { 'delta.checkpointInterval': 7 };
      await api.put('/tables/shared', {
        schema: columns({ writer: 'string', n: 'long' }),
        partitionBy: ['writer'],
        properties,
      });
      let isPeerDone = false;
      const theirs = rs
        .python(
          `
          for n in range(20):
              write_deltalake(path, pa.table({"writer": ["r/s 5%"], "n": [n]}), mode="append",
                              commit_properties=CommitProperties(max_commit_retries=1000))`,
          { path },
        )
        .finally(() => (isPeerDone = true));
      const ours = ['append', 'merge?keys=writer,n'].map(async (route) => {
        const sent = [];
        while (!isPeerDone && sent.length < 60) {
          sent.push({ writer: `${route} é+`, n: sent.length });
          await api.post(`/tables/shared/${route}`, sent.slice(-1));
        }
        return sent;
      });
      const [, ...sent] = await Promise.all([theirs, ...ours]);

      const expected = [...sent.flat(), ...range(20).map((n) => ({ writer: 'r/s 5%', n }))];
      sameRows(await api.rows('shared'), expected);
      sameRows(await rs.rows(path), expected);
      const puts = server.proxy.calls.filter(({ method, url }) => method === 'PUT' && /\d\.json/.test(url));
      const byUs = puts.map(({ headers }) => 'x-amz-meta-lakeportwriter' in headers);
      assert.ok(byUs.filter((isOurs, index) => isOurs !== byUs[index - 1]).length >= 4, 'the writers took no turns');
    });

    test("delta-rs's own table is attached, followed as it grows, and written to", async (t) => {
      const [rs, location] = [await startDeltaRs(t), `${server.newDataDir()}/theirs`];
      const write = (n) => rs.python('write_deltalake(location, pa.table({"n": [n]}), mode="append")', { location, n });
      await write(1);
      await rs.python('DeltaTable(location).create_checkpoint()', { location });
      const local = await startApp({ dataDir: scratchFolder(), allowedLocations: [server.bucket] });
      t.after(() => local.close());
      await local.put('/tables/t', { location, writable: true });
      await write(2);
      assert.equal((await local.changes('t', { sinceVersion: 0 }))[0].n, 2);
      await local.post('/tables/t/update', { set: { n: 'n * 10' } });
      sameRows(await rs.rows(location), [{ n: 10 }, { n: 20 }]);
    });
  },
  ['s3'],
);
