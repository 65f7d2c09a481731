import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { followChanges } from '../../src/streaming/change-events.ts';
import { eventually, pick, startApp, useApp } from '../support/app.ts';
import { drain, ids, listen, range, rowsWith } from './support.ts';

const api = useApp();

/** Sends a request, and returns once it is waiting for a commit. */
async function waiting(service, path) {
  const { watcher } = service.app.streaming;
  const { wait } = watcher;
  const isWaiting = new Promise((resolve) => {
    watcher.wait = (...args) => {
      watcher.wait = wait;
      resolve(undefined);
      return wait.apply(watcher, args);
    };
  });
  const answer = service.call('GET', path);
  await isWaiting;
  return { answer };
}

describe('a waiting batch', () => {
  it('is answered by a commit with no state written, and is still given again as it was', async () => {
    const c = '/tables/prompt/consumers/c';
    await api.post('/tables/prompt/append', rowsWith([0]));
    await api.put(c, { startingVersion: 'latest' });
    const { answer } = await waiting(api, `${c}/batch?wait=600`);
    assert.deepEqual(api.app.lake.engine.load, { running: 0, waiting: 0 });
    const files = () => readdirSync(join(api.dataDir, '_lakeport/consumers/prompt/c'));
    const before = files();
    await api.post('/tables/prompt/append', rowsWith([1, 2]));
    const batch = (await answer).body;
    assert.deepEqual([ids(batch.rows), files()], [[1, 2], before]);

    await api.post('/tables/prompt/append', rowsWith([3]));
    const replica = await startApp({ dataDir: api.dataDir });
    assert.deepEqual(await replica.get(`${c}/batch`), { ...batch, caughtUp: false });
    await replica.put(c, { maxRows: 1 });
    assert.deepEqual(await replica.get(`${c}/batch`), { ...batch, caughtUp: false });
    await replica.close();
    assert.deepEqual(ids(await drain(api, c)), [1, 2, 3]);
  });

  it("waits through a commit that it skips, and notices another replica's", async () => {
    const c = '/tables/shared/consumers/c';
    await api.post('/tables/shared/append', rowsWith([0]));
    await api.put(c, { startingVersion: 'latest', skipChangeCommits: true });
    const replica = await startApp({ dataDir: api.dataDir });
    const { answer } = await waiting(api, `${c}/batch?wait=600`);
    await api.post('/tables/shared/update', { set: { v: '1' } });
    await replica.post('/tables/shared/append', rowsWith([1]));
    assert.deepEqual(ids((await answer).body.rows), [1]);
    await replica.close();
  });

  it('comes back empty when the time is up, and later commits share a batch again', async () => {
    const c = '/tables/quiet/consumers/c';
    await api.post('/tables/quiet/append', rowsWith([0]));
    await api.put(c, { startingVersion: 'latest' });
    assert.deepEqual(pick([await api.get(`${c}/batch?wait=0.05`)], 'rows', 'caughtUp'), [[[], true]]);
    await sleep(5);
    for (const id of [1, 2]) await api.post('/tables/quiet/append', rowsWith([id]));
    assert.deepEqual(ids((await api.get(`${c}/batch`)).rows), [1, 2]);
  });

  it('ends when its consumer is deleted or its table is dropped', async () => {
    await api.post('/tables/doomed/append', rowsWith([0]));
    for (const [path, code] of [
      ['/tables/doomed/consumers/c', 'CONSUMER_NOT_FOUND'],
      ['/tables/doomed', 'DELTA_TABLE_NOT_FOUND'],
    ]) {
      await api.put('/tables/doomed/consumers/c', { startingVersion: 'latest' });
      const { answer } = await waiting(api, '/tables/doomed/consumers/c/batch?wait=600');
      await api.delete(path);
      assert.equal((await answer).body.code, code);
    }
  });
});

describe('waiting for changes', () => {
  it('waits until there is a change of the wanted type', async () => {
    await api.post('/tables/typed/append', rowsWith([1, 2]));
    const { answer } = await waiting(api, '/tables/typed/changes?sinceVersion=0&types=delete&wait=600');
    await api.post('/tables/typed/append', rowsWith([3]));
    await api.post('/tables/typed/update', { set: { v: '1' } });
    await api.post('/tables/typed/delete', { where: 'id = 2' });
    const { body } = await answer;
    assert.deepEqual([body.version, ids(body.rows)], [3, [2]]);
  });

  it('does not wait where there are changes or the range has ended, and gives none when the time is up', async () => {
    await api.post('/tables/ready/append', rowsWith([1]));
    assert.deepEqual(ids(await api.changes('ready', { startingVersion: 0, wait: 600 })), [1]);
    assert.deepEqual(await api.changes('ready', { sinceVersion: 0, endingVersion: 0, wait: 600 }), []);
    assert.deepEqual(await api.changes('ready', { startingVersion: 1, wait: 0.05 }), []);
  });
});

describe('an event stream', () => {
  it('gives old and new changes, across a new schema, and resumes after any event', async () => {
    const path = '/tables/events/changes?startingVersion=0';
    await api.post('/tables/events/append', rowsWith([1, 2]));
    const stream = await listen(api, path);
    assert.match(stream.response.headers['content-type'], /^text\/event-stream/);
    await api.post('/tables/events/update', { set: { v: '1' }, where: 'id = 1' });
    await api.post('/tables/events/overwrite?overwriteSchema', [{ id: 'line\nbreak "_commit_version":7' }]);
    await eventually(() => stream.events.length === 7);
    stream.close();
    assert.deepEqual(
      stream.events.map(({ id, data }) => `${id.split('@')[0]} ${data._change_type}`),
      ['0.1 insert', '0 insert', '1.1 update_preimage', '1 update_postimage', '2.1 delete', '2.2 delete', '2 insert'],
    );
    for (const [index, { id }] of stream.events.entries()) {
      const resumed = await listen(api, `${path}&endingVersion=2`, { 'last-event-id': id });
      await eventually(() => resumed.hasEnded);
      assert.deepEqual(resumed.events, stream.events.slice(index + 1));
    }
  });

  it('numbers the rows of a commit that is read in several parts', async () => {
    await api.post('/tables/large/append', { query: 'SELECT range AS id FROM range(100003)' });
    const resumed = await listen(api, '/tables/large/changes?endingVersion=0', { 'last-event-id': '0.99998' });
    await eventually(() => resumed.hasEnded);
    assert.deepEqual(ids(resumed.events.map(({ data }) => data)), range(99998, 100003));
    assert.match(resumed.events.at(-1).id, /^0@/);
  });

  it('ends with an error when the table is dropped, and does not resume on one that has taken its name', async () => {
    await api.post('/tables/remade/append', rowsWith([1]));
    const stream = await listen(api, '/tables/remade/changes?startingVersion=0');
    await eventually(() => stream.events.length === 1);
    await api.delete('/tables/remade');
    await eventually(() => stream.hasEnded);
    assert.deepEqual([stream.events[1].event, stream.events[1].data.code], ['error', 'DELTA_TABLE_NOT_FOUND']);
    await api.post('/tables/remade/append', rowsWith([2]));
    const resume = (id) => [
      'GET',
      '/tables/remade/changes',
      undefined,
      { accept: 'text/event-stream', 'last-event-id': id },
    ];
    await api.refuses('DELTA_SOURCE_TABLE_REPLACED', ...resume(stream.events[0].id));
    await api.refuses('INVALID_REQUEST', ...resume('yesterday'));
  });

  it('beats while idle, and holds no engine session for a client that does not read', async () => {
    await api.post('/tables/slow/append', rowsWith(range(0, 20_000)));
    const { lake, streaming } = api.app;
    const options = { startingVersion: 0, idleMilliseconds: 10 };
    let count = 0;
    for await (const lot of await followChanges({ lake, streaming, role: 'read' }, 'slow', options)) {
      assert.deepEqual(await lake.holds.on('slow', ''), []);
      count += lot.length;
      if (lot.length === 0) break;
    }
    assert.equal(count, 20_000);
  });
});

describe('open streams', () => {
  it('are limited apart from other requests, and end at shutdown', async () => {
    const service = await startApp({ maxOpenStreams: 3, shutdownSeconds: 600 });
    await service.post('/tables/t/append', rowsWith([1]));
    await service.put('/tables/t/consumers/c', { startingVersion: 'latest' });
    const batch = await waiting(service, '/tables/t/consumers/c/batch?wait=600');
    const changes = await waiting(service, '/tables/t/changes?sinceVersion=0&wait=600');
    const stream = await listen(service, '/tables/t/changes?sinceVersion=0');
    await service.refuses('OVERLOADED', 'GET', '/tables/t/changes?sinceVersion=0&wait=600');
    assert.equal((await service.changes('t', { startingVersion: 0, wait: 600 })).length, 1);
    await service.close();
    for (const { answer } of [batch, changes]) assert.deepEqual((await answer).body.rows, []);
    await eventually(() => stream.hasEnded);
  });
});
