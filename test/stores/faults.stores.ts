import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { columns, eventually, pick, startApp, useApp } from '../support/app.ts';
import { range, seeded } from '../support/random.ts';
import { onEachStore } from './support/each-store.ts';
import type { Call, Fault } from './support/proxy.ts';

const isCommit = ({ method, url }: Call) => method === 'PUT' && /_delta_log\/\d+\.json/.test(url);
const idsIn = async (api, table) => pick(await api.rows(table, { orderBy: 'id' }), 'id').flat();

onEachStore((server) => {
  const log = [];
  const logStream = { write: (line) => log.push(line) };
  const api = useApp({}, { logStream });
  async function replicaOf(t, settings = {}) {
    const replica = await startApp({ dataDir: api.dataDir, ...settings });
    t.after(() => replica.close());
    return replica;
  }
  /** Does this to the next call that passes the test, and resolves when that call has come. */
  function once(isWanted: (call: Call) => boolean, fault: Fault) {
    return new Promise<void>((resolve) => {
      server.proxy.faultOf = (call) => {
        if (!isWanted(call)) return undefined;
        server.proxy.faultOf = () => undefined;
        resolve();
        return fault;
      };
    });
  }
  function gate() {
    let open;
    return { opened: new Promise((resolve) => (open = resolve)), open };
  }

  test('a commit is there once, however its put seems to fail', async () => {
    await api.post('/tables/once/append', [{ id: 0 }]);
    const faults: Fault[] = [
      { breaks: 'answer' },
      ...[409, 500, 503].flatMap((status) => [{ status }, { status, hasActed: true }]),
      { status: 412, hasActed: true },
      { after: () => sleep(1200) },
    ];
    for (const [index, fault] of faults.entries()) {
      const met = once(isCommit, fault);
      assert.equal((await api.post('/tables/once/append', [{ id: index + 1 }])).version, index + 1);
      await met;
    }
    assert.deepEqual(await idsIn(api, 'once'), range(faults.length + 1));
  });

  test('a put that seems to fail, and whose version another writer takes, goes on to the next', async (t) => {
    const replica = await replicaOf(t);
    await api.post('/tables/lost/append', [{ id: 0 }]);
    const { opened, open } = gate();
    const met = once(isCommit, { before: opened, breaks: 'answer' });
    const slow = api.post('/tables/lost/append', [{ id: 2 }]);
    await met;
    await replica.post('/tables/lost/append', [{ id: 1 }]);
    open();
    assert.deepEqual([(await slow).version, await idsIn(replica, 'lost')], [2, [0, 1, 2]]);
  });

  test('if the store goes down at a commit, the state is unknown, and the same key settles it', async () => {
    await api.post('/tables/down/append', [{ id: 0 }]);
    let isDown = false;
    server.proxy.faultOf = (call) => {
      if (isDown) return { status: 503 };
      isDown = isCommit(call);
      return isDown ? { breaks: 'answer' } : undefined;
    };
    const request = ['POST', '/tables/down/append', [{ id: 1 }], { 'idempotency-key': 'k' }] as const;
    await api.refuses('COMMIT_STATE_UNKNOWN', ...request);
    const [problem, ready] = await Promise.all([
      api.refuses('STORAGE_UNAVAILABLE', 'GET', '/tables/down/rows'),
      fetch(`${api.url}/readyz`),
    ]);
    assert.equal(ready.status, 503);
    server.proxy.faultOf = () => undefined;
    assert.equal((await api.call(...request)).body.replayed, true);
    assert.deepEqual(await idsIn(api, 'down'), [0, 1]);
    assert.match(log.join(), /503/);
    assert.doesNotMatch(log.join() + JSON.stringify(problem), /dummy|ZHVtbXk|Signature|SharedKey/i);
  });

  test('with a fault in one call of eight, two replicas and a consumer lose and double nothing', async (t) => {
    const random = seeded(7);
    const faults = (call: Call): Fault[] => [
      { breaks: 'answer' },
      { breaks: 'body' },
      { status: 500, hasActed: true },
      { status: 503 },
      { status: call.headers['if-none-match'] ? 409 : 500 },
      { after: () => sleep(random.below(150)) },
      { before: sleep(random.below(150)) },
    ];
    const replicas = [await replicaOf(t, { workers: true }), await replicaOf(t, { workers: true, cacheBytes: 1 })];
    server.proxy.faultOf = (call) => (random.chance(1 / 8) ? random.pick(faults(call)) : undefined);
    const properties = { 'delta.checkpointInterval': 5 };
    await replicas[0].put('/tables/rough', {
      schema: columns({ id: 'long', n: 'long' }),
      primaryKey: ['id'],
      properties,
    });
    await replicas[1].put('/tables/rough/consumers/c', { readChangeFeed: true });
    const increment = {
      rows: [{ id: 0, n: 1 }],
      whenMatched: [{ action: 'update', set: { n: 'target.n + 1' } }],
      whenNotMatched: [{ action: 'insert' }],
    };
    const writers = range(4).map(async (writer) => {
      for (const step of range(6)) {
        const replica = replicas[(writer + step) % 2];
        if (writer < 2) await replica.post('/tables/rough/merge', increment);
        else await replica.post('/tables/rough/append', [{ id: (writer - 2) * 6 + step + 1, n: 0 }]);
      }
    });
    const changes = [];
    const consumer = async () => {
      for (let turn = 0; changes.length < 24 && turn < 500; turn++) {
        const replica = replicas[turn % 2];
        const { rows, offset } = await replica.get('/tables/rough/consumers/c/batch');
        changes.push(...rows.filter((row) => row._change_type !== 'update_preimage'));
        if (rows.length > 0) await replica.post('/tables/rough/consumers/c/ack', { offset });
      }
    };
    await Promise.all([...writers, consumer()]);
    const expected = range(13).map((id) => [id, id === 0 ? 12 : 0]);
    for (const each of [...replicas, api])
      assert.deepEqual(pick(await each.rows('rough', { orderBy: 'id' }), 'id', 'n'), expected);
    assert.equal(new Set(changes.map(({ id, n }) => `${id} ${n}`)).size, 24);
    assert.equal(changes.length, 24);
  });

  for (const [what, isRemade] of [
    ['dropped', false],
    ['dropped and made again', true],
  ]) {
    test(`a commit that arrives after its table was ${what} does not stay`, async (t) => {
      const [replica, path] = [await replicaOf(t), `/tables/late-${isRemade}`];
      await api.post(`${path}/append`, [{ id: 0 }]);
      const { opened, open } = gate();
      const met = once(isCommit, { before: opened });
      const slow = api.refuses('COMMIT_STATE_UNKNOWN', 'POST', `${path}/append`, [{ id: 1 }]);
      await met;
      await replica.delete(path);
      if (isRemade) await replica.post(`${path}/append`, [{ id: 7 }]);
      open();
      await slow;
      if (!isRemade) await replica.post(`${path}/append`, [{ id: 7 }]);
      await api.post(`${path}/append`, [{ id: 8 }]);
      for (const each of [api, replica]) assert.deepEqual(await idsIn(each, `late-${isRemade}`), [7, 8]);
    });
  }

  test("an acknowledgement that arrives after its consumer's deletion does not bring it back", async (t) => {
    const [replica, path] = [await replicaOf(t), '/tables/followed/consumers/c'];
    await api.post('/tables/followed/append', [{ id: 0 }]);
    await api.put(path, {});
    const { offset } = await api.get(`${path}/batch`);
    const { opened, open } = gate();
    const met = once(({ method, url }) => method === 'PUT' && url.includes('/consumers/'), { before: opened });
    const slow = api.call('POST', `${path}/ack`, { offset });
    await met;
    await replica.delete(path);
    open();
    assert.ok((await slow).status >= 400);
    await replica.refuses('CONSUMER_NOT_FOUND', 'GET', path);
  });

  test('a drop that is cut off hides the table from all, and the next write finishes it', async (t) => {
    const replica = await replicaOf(t);
    for (const id of range(3)) await replica.post('/tables/half/append', [{ id }]);
    server.proxy.faultOf = ({ method }) => (method === 'DELETE' ? { status: 403 } : undefined);
    await api.refuses('STORAGE_UNAVAILABLE', 'DELETE', '/tables/half');
    server.proxy.faultOf = () => undefined;
    await replica.refuses('DELTA_TABLE_NOT_FOUND', 'GET', '/tables/half/rows');
    assert.equal((await replica.post('/tables/half/append', [{ id: 9 }])).version, 0);
    assert.deepEqual(await idsIn(api, 'half'), [9]);
    const { store } = api.app.lake;
    assert.equal((await store.list(`${store.root}/half`)).length, 2);
  });

  test("vacuum spares the files of another replica's slow read", async (t) => {
    const replica = await replicaOf(t);
    await api.post('/tables/held/append', [{ id: 0 }]);
    const { opened, open } = gate();
    const met = once(({ method, url }) => method === 'GET' && url.includes('/held/part-'), { before: opened });
    const slow = idsIn(replica, 'held');
    await met;
    await api.post('/tables/held/overwrite', [{ id: 1 }]);
    const vacuum = () => api.post('/tables/held/vacuum', { retainHours: 0, force: true });
    assert.equal((await vacuum()).numFiles, 0);
    open();
    assert.deepEqual(await slow, [0]);
    await eventually(async () => (await vacuum()).numFiles === 1);
  });
});
