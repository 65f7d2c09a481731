import assert from 'node:assert/strict';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { actionsIn, client, columns, pick, sameRows, startApp, useApp } from '../support/app.ts';
import { batchesOf, drain, ids, range, rowsWith } from './support.ts';

const api = useApp();
let tables = 0;

/** A table at version 0 with no rows, and a function that makes a consumer of it. */
async function newTable(options = {}) {
  const name = `t${tables++}`;
  const t = `/tables/${name}`;
  await api.put(t, { schema: columns({ id: 'long', v: 'long' }), ...options });
  let consumers = 0;
  const consumer = async (settings = {}) => {
    const path = `${t}/consumers/c${consumers++}`;
    assert.equal((await api.call('PUT', path, settings)).status, 201);
    return path;
  };
  return { name, t, consumer, append: (numbers, v?) => api.post(`${t}/append`, rowsWith(numbers, v)) };
}

describe('where a consumer starts', () => {
  it('gives the snapshot of when it was made, and then the tail', async () => {
    const { t, consumer, append } = await newTable();
    await append([1, 2]);
    await api.post(`${t}/delete`, { where: 'id = 1' });
    const c = await consumer();
    await append([3]);
    await append([4]);
    const batches = await batchesOf(api, c);
    assert.deepEqual(
      batches.map(({ batchId, rows, caughtUp }) => [batchId, ids(rows), caughtUp]),
      [
        [0, [2], false],
        [1, [3, 4], true],
      ],
    );
  });

  it('starts at a version, a time, the latest or after the last overwrite', async () => {
    const { t, consumer, append } = await newTable();
    await append([1]);
    await api.post(`${t}/overwrite`, rowsWith([2]));
    await append([3]);
    await append([4]);
    const { history } = await api.get(`${t}/history`);
    const starts = [
      [{ startingVersion: 4 }, [4, 5]],
      [{ startingTimestamp: history[1].timestamp }, [3, 4, 5]],
      [{ startingVersion: 'afterLastOverwrite' }, [3, 4, 5]],
      [{ startingVersion: 'latest' }, [5]],
    ];
    const paths = [];
    for (const [start] of starts) paths.push(await consumer(start));
    await append([5]);
    for (const [index, [, expected]] of starts.entries())
      assert.deepEqual(ids(await drain(api, paths[index])), expected);
  });

  it('resolves latest once, so that what is appended while the service is down arrives once', async () => {
    const first = await startApp();
    await first.post('/tables/t/append', rowsWith([1]));
    await first.put('/tables/t/consumers/c', { startingVersion: 'latest' });
    await first.close();
    const second = await startApp({ dataDir: first.dataDir });
    await second.post('/tables/t/append', rowsWith([2]));
    assert.equal((await second.call('PUT', '/tables/t/consumers/c', { startingVersion: 'latest' })).status, 200);
    assert.deepEqual(ids(await drain(second, '/tables/t/consumers/c')), [2]);
    assert.deepEqual(await drain(second, '/tables/t/consumers/c'), []);
    await second.close();
  });

  it('refuses a start that is not there, or two starts', async () => {
    const { t } = await newTable();
    const path = `${t}/consumers/c`;
    await api.refuses('DELTA_VERSION_NOT_FOUND', 'PUT', path, { startingVersion: 7 });
    await api.refuses('INVALID_REQUEST', 'PUT', path, { startingVersion: 'earliest' });
    await api.refuses('INVALID_REQUEST', 'PUT', path, { startingVersion: 0, startingTimestamp: '2020-01-01' });
    await api.refuses('CONSUMER_NOT_FOUND', 'GET', `${path}/batch`);
    await api.refuses('DELTA_TABLE_NOT_FOUND', 'PUT', '/tables/absent/consumers/c');
  });
});

describe("Spark's options", () => {
  it('delivers all before an update, then names the version, the operation and each way on', async () => {
    const { t, consumer, append } = await newTable();
    const c = await consumer({ maxRows: 10 });
    await append([1, 2]);
    await api.post(`${t}/update`, { set: { v: '9' }, where: 'id = 1' });
    await append([3]);
    const batch = await api.get(`${c}/batch`);
    assert.deepEqual([ids(batch.rows), batch.caughtUp], [[1, 2], false]);
    await api.post(`${c}/ack`, { offset: batch.offset });
    const { detail, version } = await api.refuses('DELTA_SOURCE_TABLE_IGNORE_CHANGES', 'GET', `${c}/batch`);
    assert.equal(version, 2);
    assert.match(
      detail,
      /Version 2 \(UPDATE\).*readChangeFeed.*skipChangeCommits.*ignoreChanges.*seek.*"startingVersion":3/,
    );
    await api.put(c, JSON.parse(/\{[^{]*skipChangeCommits[^}]*\}/.exec(detail)[0]));
    assert.deepEqual(ids(await drain(api, c)), [3]);
    assert.equal((await api.get(c)).options.maxRows, 10);
  });

  it('tells a commit that only removes files from one that rewrites them', async () => {
    const { t, consumer, append } = await newTable();
    await append([1]);
    await append([2, 3]);
    const from = (options) => consumer({ startingVersion: 3, ...options });
    await api.post(`${t}/delete`, { where: 'id = 1' });
    await append([4]);
    await api.refuses('DELTA_SOURCE_IGNORE_DELETE', 'GET', `${await from({})}/batch`);
    const ignoring = await from({ ignoreDeletes: true });
    assert.deepEqual(ids(await drain(api, ignoring)), [4]);

    await api.post(`${t}/delete`, { where: 'id = 2' });
    await api.refuses('DELTA_SOURCE_TABLE_IGNORE_CHANGES', 'GET', `${ignoring}/batch`);
    assert.deepEqual(ids(await drain(api, await from({ ignoreChanges: true }))), [4, 3]);
    assert.deepEqual(ids(await drain(api, await from({ skipChangeCommits: true }))), [4]);
    assert.deepEqual(ids(await drain(api, await from({ skipChangeCommits: true, ignoreChanges: true }))), [4]);
  });

  it('does not see a compaction', async () => {
    const { t, consumer, append } = await newTable();
    const [plain, feed] = [await consumer(), await consumer({ readChangeFeed: true })];
    await append([1]);
    await append([2]);
    assert.equal((await api.post(`${t}/optimize`, {})).version, 3);
    for (const c of [plain, feed]) {
      const batch = await api.get(`${c}/batch`);
      assert.deepEqual([ids(batch.rows), batch.caughtUp], [[1, 2], true]);
      assert.equal((await api.post(`${c}/ack`, { offset: batch.offset })).lag, 0);
    }
  });
});

describe('maxRows', () => {
  const layouts = {
    'the change feed on': {},
    'the change feed off': { 'delta.enableChangeDataFeed': false },
    'deletion vectors': { 'delta.enableChangeDataFeed': false, 'delta.enableDeletionVectors': true },
    'column mapping': { 'delta.columnMapping.mode': 'name', 'delta.enableDeletionVectors': true },
  };
  for (const [layout, properties] of Object.entries(layouts)) {
    it(`cuts commits and snapshots without changing their rows or order, with ${layout}`, async () => {
      const { name, t, consumer, append } = await newTable({ properties, primaryKey: ['id'] });
      await append(range(0, 30));
      await append(range(30, 35));
      await api.post(`${t}/delete`, { where: 'id % 3 = 0' });
      await api.post(`${t}/merge`, rowsWith(range(25, 40), 1));
      const readings = [{}, { startingVersion: 0, ignoreChanges: true }, { startingVersion: 0, readChangeFeed: true }];
      const wholes = [];
      for (const options of readings) {
        wholes.push(await drain(api, await consumer(options)));
        const batches = await batchesOf(api, await consumer({ ...options, maxRows: 8 }));
        const sizes = batches.map(({ rows }) => rows.length);
        assert.ok(sizes.slice(0, -1).every((size) => size === 8) && sizes.at(-1) <= 8, String(sizes));
        assert.deepEqual(
          batches.flatMap(({ rows }) => rows),
          wholes.at(-1),
        );
      }
      sameRows(wholes[0], await api.rows(name));
      assert.deepEqual(wholes[2], await api.changes(name, { startingVersion: 0 }));
    });
  }

  it('cuts the changes of a partitioned table with every kind of column and no key', async () => {
    const t = '/tables/varied';
    const query = `SELECT range % 2 AS part, range AS file_row_number, {'a': [range, NULL]} AS "geo.lat", MAP {'k': 1.50} AS m,
      'x'::BLOB AS b, TIMESTAMP '1969-01-01 00:00:00.000001' AS at, 'NaN'::DOUBLE AS f FROM range(6), range(2) AS twice(copy)`;
    for (const feed of [true, false]) {
      const properties = { 'delta.enableChangeDataFeed': feed };
      await api.post(`${t}${feed}/append`, { query, partitionBy: ['part'], properties });
      await api.post(`${t}${feed}/update`, { set: { f: '0' }, where: 'file_row_number > 1' });
      await api.put(`${t}${feed}/consumers/c`, { startingVersion: 0, readChangeFeed: true, maxRows: 5 });
      const rows = await drain(api, `${t}${feed}/consumers/c`);
      assert.equal(rows.length, 28);
      assert.deepEqual(rows, await api.changes(`varied${feed}`, { startingVersion: 0 }));
    }
  });

  it('finishes a commit as it began it when readChangeFeed is switched on', async () => {
    const { consumer, append } = await newTable();
    const c = await consumer({ maxRows: 2 });
    await append([1, 2, 3]);
    await append([4]);
    await api.post(`${c}/ack`, { offset: (await api.get(`${c}/batch`)).offset });
    await api.put(c, { readChangeFeed: true });
    assert.deepEqual(pick(await drain(api, c), 'id', '_change_type'), [
      [3, undefined],
      [4, 'insert'],
    ]);
  });
});

describe('schema changes', () => {
  it('ends a batch at an added column, and says so in the next', async () => {
    const { t, consumer, append } = await newTable();
    const c = await consumer();
    await append([1]);
    await api.post(`${t}/append?mergeSchema`, [{ id: 2, note: 'x' }]);
    const batches = await batchesOf(api, c);
    assert.deepEqual(pick(batches, 'rows', 'schemaChanged'), [
      [[{ id: 1, v: 0 }], false],
      [[{ id: 2, v: null, note: 'x' }], true],
    ]);
    await append([3]);
    assert.equal((await api.get(`${c}/batch`)).schemaChanged, false);
  });

  for (const feed of [true, false]) {
    it(`gives an overwrite's deletes in the old schema and its inserts in the new, with the feed ${feed ? 'on' : 'off'}`, async () => {
      const { t, consumer, append } = await newTable({ properties: { 'delta.enableChangeDataFeed': feed } });
      await append([1]);
      const c = await consumer({ startingVersion: 'latest', readChangeFeed: true });
      await api.post(`${t}/overwrite?overwriteSchema`, [{ id: 'one' }]);
      const batches = await batchesOf(api, c);
      assert.deepEqual(
        batches.map(({ rows, schemaChanged }) => [pick(rows, 'id', 'v', '_change_type'), schemaChanged]),
        [
          [[[1, 0, 'delete']], false],
          [[['one', undefined, 'insert']], true],
        ],
      );
    });
  }

  it('gives rows under the names that they had, across a rename', async () => {
    const { t, consumer, append } = await newTable({ properties: { 'delta.columnMapping.mode': 'name' } });
    await append([1], 5);
    await api.patch(t, { renameColumns: { v: 'w' } });
    await api.post(`${t}/append`, [{ id: 2, w: 6 }]);
    assert.deepEqual(await drain(api, await consumer({ startingVersion: 0 })), [
      { id: 1, v: 5 },
      { id: 2, w: 6 },
    ]);
  });
});

describe('offsets', () => {
  it('gives a batch again, at another replica too, whatever is committed or configured meanwhile', async () => {
    const { consumer, append } = await newTable();
    const c = await consumer();
    await append([1, 2]);
    const first = await api.get(`${c}/batch`);
    await append([3]);
    await api.put(c, { maxRows: 1, readChangeFeed: true });
    const replica = await startApp({ dataDir: api.dataDir });
    assert.deepEqual(await replica.get(`${c}/batch`), { ...first, caughtUp: false });
    const csv = await replica.call('GET', `${c}/batch?format=csv`);
    assert.deepEqual([csv.text, csv.headers['lakeport-offset']], ['id,v\n1,0\n2,0\n', first.offset]);
    await replica.post(`${c}/ack`, { offset: first.offset });
    await replica.close();
    assert.deepEqual(ids(await drain(api, c)), [3]);
  });

  it('gives racing readers the same batch while rows are appended', async () => {
    const { consumer, append } = await newTable();
    const c = await consumer();
    await append([0]);
    const answers = await Promise.all(range(1, 9).map((id) => append([id]).then(() => api.get(`${c}/batch`))));
    for (const { rows, offset } of answers) assert.deepEqual([rows, offset], [answers[0].rows, answers[0].offset]);
  });

  it('is not moved by an offset that is old, empty, forged, from before a seek or of another consumer', async () => {
    const { consumer, append } = await newTable();
    const [c, other] = [await consumer({ maxRows: 1 }), await consumer({ maxRows: 1 })];
    const empty = await api.get(`${c}/batch`);
    await append([1, 2, 3]);
    const first = await api.get(`${c}/batch`);
    await api.post(`${c}/ack`, { offset: empty.offset });
    assert.deepEqual(await api.get(`${c}/batch`), first);
    await api.post(`${c}/ack`, { offset: first.offset });
    const second = await api.get(`${c}/batch`);
    for (const { offset } of [first, empty]) await api.post(`${c}/ack`, { offset });
    const foreign = (await api.get(`${other}/batch`)).offset;
    for (const offset of [foreign, second.offset.replace('_2', '_3'), 'nonsense', ''])
      await api.refuses('INVALID_OFFSET', 'POST', `${c}/ack`, { offset });
    assert.deepEqual(await api.get(`${c}/batch`), second);

    await api.post(`${c}/seek`, { startingVersion: 0 });
    await api.refuses('INVALID_OFFSET', 'POST', `${c}/ack`, { offset: second.offset });
    assert.deepEqual(ids(await drain(api, c)), [1, 2, 3]);
  });

  it('keeps a bounded number of state files', async () => {
    const { name, consumer, append } = await newTable();
    await append(range(0, 25));
    assert.equal((await drain(api, await consumer({ maxRows: 1 }))).length, 25);
    assert.ok(readdirSync(join(api.dataDir, '_lakeport', 'consumers', name, 'c0')).length <= 18);
  });
});

describe('a consumer and its table', () => {
  it('takes a table that is dropped and made again for another table', async () => {
    const { t, consumer, append } = await newTable();
    await append([1]);
    const [sought, remade, deleted] = [await consumer(), await consumer(), await consumer()];
    const { offset } = await api.get(`${sought}/batch`);
    await api.delete(t);
    await api.refuses('DELTA_TABLE_NOT_FOUND', 'GET', `${sought}/batch`);
    await api.delete(deleted);
    for (const id of [7, 8, 9]) await append([id]);
    await api.refuses('DELTA_SOURCE_TABLE_REPLACED', 'GET', `${sought}/batch`);
    await api.refuses('DELTA_SOURCE_TABLE_REPLACED', 'POST', `${sought}/ack`, { offset });
    assert.deepEqual(await api.get(`${t}/consumers`), { consumers: [] });
    await api.post(`${sought}/seek`, {});
    assert.equal((await api.call('PUT', remade, {})).status, 201);
    for (const c of [sought, remade]) sameRows(await drain(api, c), rowsWith([7, 8, 9]));
  });

  it('shows its lag, in the list and to Prometheus, until it is deleted', async () => {
    const { name, t, consumer, append } = await newTable();
    const c = await consumer({ startingVersion: 'latest' });
    await append([1]);
    await append([2]);
    const metrics = async () => (await fetch(`${api.url}/metrics`)).text();
    assert.deepEqual(pick((await api.get(`${t}/consumers`)).consumers, 'name', 'lag', 'position'), [
      ['c0', 2, { version: 1, snapshot: false }],
    ]);
    assert.ok((await metrics()).includes(`lakeport_consumer_lag_versions{table="${name}",consumer="c0"} 2\n`));
    await api.delete(c);
    await api.refuses('CONSUMER_NOT_FOUND', 'DELETE', c);
    assert.ok(!(await metrics()).includes(`{table="${name}",consumer`));
  });

  it('keeps vacuum from what it has yet to read', async () => {
    const { t, consumer, append } = await newTable();
    await append([1]);
    const c = await consumer({ readChangeFeed: true });
    await api.post(`${t}/overwrite`, rowsWith([2]));
    await api.post(`${t}/vacuum`, { retainHours: 0, force: true });
    assert.deepEqual(ids(await drain(api, c)), [1, 1, 2]);
  });

  it('says how to go on when its files are gone', async () => {
    const { name, t, consumer, append } = await newTable();
    await append([1]);
    const c = await consumer();
    await api.post(`${t}/overwrite`, rowsWith([2]));
    rmSync(join(api.dataDir, name, actionsIn(api.dataDir, name, 1, 'add')[0].path));
    assert.match((await api.refuses('VERSION_EXPIRED', 'GET', `${c}/batch`)).detail, /Version 1 .*seek/);
    await api.post(`${c}/seek`);
    assert.deepEqual(ids(await drain(api, c)), [2]);
  });

  it('lets a read token follow a table, but not define or run a pipeline', async () => {
    const { t, append } = await newTable();
    await append([1]);
    const tokens = new Map([['reader-token-0123456789', 'read']]);
    const guarded = await startApp({ dataDir: api.dataDir, tokens });
    const reader = client(guarded.url, { authorization: 'Bearer reader-token-0123456789' });
    await reader.put(`${t}/consumers/mine`, {});
    assert.deepEqual(ids(await drain(reader, `${t}/consumers/mine`)), [1]);
    await reader.refuses('FORBIDDEN', 'PUT', '/pipelines/p', { source: 'a', target: 'b', keys: ['id'] });
    await reader.refuses('FORBIDDEN', 'POST', '/pipelines/p/run');
    await reader.refuses('FORBIDDEN', 'DELETE', '/pipelines/p');
    await guarded.close();
  });
});
