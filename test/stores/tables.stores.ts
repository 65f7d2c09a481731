import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { CreateMultipartUploadCommand, ListMultipartUploadsCommand, UploadPartCommand } from '@aws-sdk/client-s3';
import { codeBlocks, readPage, runCommands } from '../docs/pages.ts';
import { eventually, pick, query, sameRows, scratchFolder, startApp, useApp } from '../support/app.ts';
import { range } from '../support/random.ts';
import { onEachStore } from './support/each-store.ts';
import { BUCKET, s3Client } from './support/servers.ts';

const sql = async (api, text) => (await api.post('/sql', text)).rows;

function bytesIn(folder) {
  const sizeOf = (name) => fs.statSync(join(folder, name), { throwIfNoEntry: false });
  try {
    return fs
      .readdirSync(folder, { recursive: true })
      .reduce((sum, name) => sum + (sizeOf(name)?.isFile() ? (sizeOf(name)?.size ?? 0) : 0), 0);
  } catch {
    // A folder was removed during the walk.
    return 0;
  }
}

onEachStore((server) => {
  const api = useApp();
  async function another(t, settings = {}) {
    const service = await startApp({ dataDir: api.dataDir, ...settings });
    t.after(() => service.close());
    return service;
  }
  const filesOf = async (table) =>
    (await api.app.lake.store.list(`${api.app.lake.store.root}/${table}`)).map(({ name }) => name);

  test("the README's example prints what it does on a volume", async (t) => {
    const [, example] = codeBlocks(readPage('README.md'));
    const printed = async ({ url }) =>
      (await runCommands(example, url, scratchFolder())).replaceAll(/\d{4}-\d\d-\d\d[T ][\d:.]+|TimeMs":\d+/g, '');
    assert.equal(await printed(api), await printed(await another(t, { dataDir: scratchFolder() })));
    assert.deepEqual(await sql(api, 'SELECT sum(qty)::INT AS total FROM stock'), [{ total: 88 }]);
  });

  test('odd partition values are written, read cold, vacuumed and dropped', async (t) => {
    const values = [
      'r/7 5%',
      'a+b c',
      '%2F',
      '..',
      'end.',
      '../x',
      'a\\b',
      '?#&=;',
      '日本😀',
      '\n\t',
      '<&>"\'',
      'kx',
      'KX',
      ' ',
      '*[a]',
      'x'.repeat(300),
      null,
    ];
    const rows = values.map((p, id) => ({ id, p, n: 0 }));
    await api.post('/tables/odd/append?partitionBy=p&primaryKey=id', rows);
    await api.post('/tables/odd/update', { set: { n: '1' } });
    const { numFiles } = await api.post('/tables/odd/vacuum', { retainHours: 0, force: true });
    assert.ok(numFiles >= values.length);
    sameRows(
      await (await another(t)).rows('odd'),
      rows.map((row) => ({ ...row, n: 1 })),
    );
    await api.refuses('VERSION_EXPIRED', 'GET', '/tables/odd/rows?version=0');
    await api.delete('/tables/odd');
    assert.equal(await api.app.lake.store.folders.exists(api.app.lake.table('odd').directory), false);

    const deep = Object.fromEntries(range(7).map((index) => [`p${index}`, 'y'.repeat(190)]));
    await api.refuses('LIMIT_EXCEEDED', 'POST', `/tables/deep/append?partitionBy=${Object.keys(deep)}`, [
      { id: 1, ...deep },
    ]);
  });

  test('a log of more than 1,000 files is listed whole, and a cold read starts from its checkpoint', async (t) => {
    await api.post('/tables/long/append', [{ id: 1 }]);
    const { store } = api.app.lake;
    const commit = (version) => `${store.root}/long/_delta_log/${String(version).padStart(20, '0')}.json`;
    await Promise.all(range(1019).map((n) => store.put(commit(n + 1), `{"commitInfo":{"timestamp":${Date.now()}}}\n`)));
    const writer = await another(t, { workers: true });
    assert.equal((await writer.post('/tables/long/append', [{ id: 2 }])).version, 1020);
    const table = writer.app.lake.table('long');
    await table.log.checkpoint(await table.log.requireHead());
    await eventually(async () => (await filesOf('long/_delta_log')).length === 1023);

    const cold = await another(t);
    server.proxy.calls = [];
    assert.equal((await cold.rows('long')).length, 2);
    assert.ok(server.proxy.calls.length < 20, `${server.proxy.calls.length} calls`);
    assert.equal((await cold.rows('long', { version: 3 })).length, 1);
  });

  test('a large file goes up in parts and comes back whole, although answers are lost and bodies cut', async (t) => {
    const faults = new Map([
      [/^PUT .*(?:partNumber=2|comp=block&)/, 'answer'],
      [/^POST .*uploadId|comp=blocklist/, 'answer'],
      [/^GET .*\/part-/, 'body'],
    ] as const);
    server.proxy.faultOf = ({ method, url }) => {
      const [pattern, breaks] = [...faults].find(([each]) => each.test(`${method} ${url}`)) ?? [];
      return faults.delete(pattern) ? { breaks } : undefined;
    };
    await api.post(
      '/sql',
      'CREATE TABLE large AS SELECT range AS id, unhex(sha256(range::VARCHAR)) AS noise FROM range(600000)',
    );
    const { numFiles, sizeInBytes } = await api.get('/tables/large');
    assert.ok(numFiles === 1 && sizeInBytes > 2 * 2 ** 23);
    const check = 'SELECT count(*) FILTER (noise = unhex(sha256(id::VARCHAR))) AS good FROM large';
    assert.deepEqual([await sql(await another(t), check), faults.size], [[{ good: 600_000 }], 0]);
  });

  test('vacuum aborts an abandoned upload, and spares a recent one', { skip: !server.isS3 }, async (t) => {
    await api.post('/tables/uploads/append', [{ id: 1 }]);
    const [client, Prefix] = [s3Client(server.port), `${api.dataDir.split('/').at(-1)}/uploads/`];
    const object = { Bucket: BUCKET, Key: `${Prefix}part-of-a-dead-writer.parquet` };
    const { UploadId } = await client.send(new CreateMultipartUploadCommand(object));
    await client.send(new UploadPartCommand({ ...object, UploadId, PartNumber: 1, Body: 'part' }));
    const leftAfterVacuum = async () => {
      await api.post('/tables/uploads/vacuum', {});
      return (await client.send(new ListMultipartUploadsCommand({ Bucket: BUCKET, Prefix }))).Uploads?.length ?? 0;
    };
    assert.equal(await leftAfterVacuum(), 1);
    // A store refuses calls from a clock that is two hours ahead, so only vacuum's cut-off is moved.
    const { dataFiles } = api.app.lake.store;
    const abort = dataFiles.abortUploads.bind(dataFiles);
    t.mock.method(dataFiles, 'abortUploads', (folder, before) => abort(folder, before + 2 * 3_600_000));
    assert.equal(await leftAfterVacuum(), 0);
  });

  test('a table ten times the size of the cache is read and changed correctly, within the bound', async (t) => {
    const source = 'SELECT range AS id, range % 40 AS p, md5(range::VARCHAR) AS noise FROM range(100000)';
    await api.post(`/tables/wide/append?partitionBy=p${'&properties={"delta.enableDeletionVectors":true}'}`, {
      query: source,
    });
    await api.post('/tables/wide/delete', { where: 'id % 1000 = 7' });
    const [cacheDir, cacheBytes] = [scratchFolder(), Math.floor((await api.get('/tables/wide')).sizeInBytes / 10)];
    const small = await another(t, { cacheDir, cacheBytes });
    let [mostCached, mostInScratch] = [0, 0];
    server.proxy.faultOf = () => {
      mostCached = Math.max(mostCached, bytesIn(cacheDir));
      mostInScratch = Math.max(mostInScratch, bytesIn(small.app.lake.scratch.directory));
      return undefined;
    };
    const agree = async (method, path, body?) => {
      const answer = await small.call(method, path, body);
      assert.equal(answer.status, 200, answer.text);
      assert.deepEqual(answer.body.rows, (await api.call(method, path, body)).body.rows);
    };
    for (const options of [
      { where: "noise LIKE 'abc%'" },
      { orderBy: 'id % 9 DESC', limit: 30, offset: 5, columns: 'noise' },
      { limit: 3, offset: 6000 },
    ])
      await agree('GET', `/tables/wide/rows${query(options)}`);
    for (const text of [
      'SELECT count(*) AS n FROM wide',
      'SELECT P, sum(w.id) AS ids FROM wide w GROUP BY ALL ORDER BY p',
      'SELECT count(*) AS n FROM wide a JOIN wide b ON a.id = b.id',
      'SELECT * FROM wide LIMIT 4 OFFSET 3000',
    ])
      await agree('POST', '/sql', text);
    assert.ok(mostInScratch < cacheBytes, `${mostInScratch} bytes in scratch space`);

    for (const text of [
      'SELECT max(w) AS top FROM wide w',
      'SELECT max(#3) AS top FROM wide',
      'SELECT max(noise.upper()) AS top FROM wide',
      'SELECT count(*) AS n FROM wide a JOIN wide b USING (id)',
      "SELECT max(COLUMNS('n.*')) FROM wide",
      'SELECT count(*) AS n FROM wide a NATURAL JOIN wide b',
      'SELECT * FROM wide ORDER BY noise LIMIT 2',
      'SELECT max(c) AS top FROM wide w(a, b, c)',
    ])
      await agree('POST', '/sql', text);
    await small.post('/tables/wide/update', { set: { noise: "'none'" }, where: 'id % 999 = 0' });
    await agree('GET', '/tables/wide/rows?format=json');
    assert.ok(mostCached > 0 && mostCached <= cacheBytes, `${mostCached} bytes in the cache`);

    server.proxy.calls = [];
    await small.rows('wide', { limit: 2 });
    assert.ok(server.proxy.calls.filter(({ url }) => url.includes('/part-')).length <= 1);
    fs.rmSync(cacheDir, { recursive: true });
    await agree('GET', '/tables/wide/rows?limit=2');
    await small.post('/tables/wide/append', [{ id: -1, p: 0 }]);
  });

  test('Parquet files in the bucket are converted, and a job keeps its rows there', async (t) => {
    const { store } = api.app.lake;
    const long = 'z'.repeat(5000);
    const parquet = await api.post(
      '/sql?format=parquet',
      `SELECT range AS id, 0.5::DOUBLE AS x, '${long}' AS s FROM range(3)`,
    );
    await store.putIfAbsent(`${store.root}/plain/day=1/0.parquet`, parquet);
    await api.refuses('DELTA_CREATE_TABLE_WITH_NON_EMPTY_LOCATION', 'POST', '/tables/plain/append', [{ id: 1 }]);
    await api.post('/tables/plain/convert?partitionBy=day', {});
    const { body: job } = await api.call('POST', '/sql', 'SELECT sum(x) AS x FROM plain', { prefer: 'respond-async' });
    const replica = await another(t);
    await eventually(async () => (await replica.get(`/jobs/${job.id}`)).state === 'succeeded');
    assert.deepEqual((await replica.get(`/jobs/${job.id}/result`)).rows, [{ x: 1.5 }]);
  });

  test('a continuous pipeline follows the commits of another replica, and engine=spark is refused by name', async (t) => {
    const worker = await another(t, { workers: true, sparkUrl: { target: `127.0.0.1:${server.proxy.port}` } });
    await api.post('/tables/from/append?primaryKey=id', [{ id: 1 }]);
    await worker.put('/pipelines/p', { source: 'from', target: 'to', keys: ['id'], trigger: 'continuous' });
    await api.post('/tables/from/merge', [{ id: 2 }]);
    await eventually(async () => (await api.call('GET', '/tables/to/rows')).body.rows?.length === 2);
    await worker.refuses('UNSUPPORTED_ON_SPARK', 'POST', '/tables/from/merge?engine=spark', [{ id: 3 }]);
    await worker.delete('/pipelines/p');
  });

  test('a table in a bucket is attached to a volume, one in a folder to a bucket, and neither leaves its prefix', async (t) => {
    await api.post('/tables/gold/append', [{ id: 1 }]);
    await api.post('/tables/golden/append', [{ id: 666 }]);
    const location = `${api.dataDir}/gold`;
    const local = await another(t, { dataDir: scratchFolder(), allowedLocations: [location] });
    server.proxy.calls = [];
    await local.put('/tables/t', { location });
    await local.put('/tables/t/consumers/c', {});
    assert.equal((await local.get('/tables/t/consumers/c/batch')).rows.length, 1);
    await local.refuses('FORBIDDEN', 'POST', '/tables/t/append', [{ id: 2 }]);
    await local.delete('/tables/t');
    assert.deepEqual(new Set(server.proxy.calls.map(({ method }) => method)), new Set(['GET', 'HEAD']));
    for (const other of [`${location}en`, `${location}/../golden`, api.dataDir])
      await local.refuses('FORBIDDEN', 'PUT', '/tables/t', { location: other });

    await local.put('/tables/t', { location, writable: true });
    await local.post('/tables/t/merge?keys=id', [{ id: 2 }]);
    await local.post('/sql', 'CREATE TABLE own CLONE t');
    const remote = await another(t, { allowedLocations: [local.dataDir] });
    await remote.put('/tables/folder', { location: join(local.dataDir, 'own') });
    assert.deepEqual(pick(await sql(remote, 'FROM folder JOIN gold USING (id) ORDER BY id'), 'id'), [[1], [2]]);

    const { store } = api.app.lake;
    const secret = (await filesOf('golden')).find((name) => name.startsWith('part-'));
    for (const [index, path] of [
      `${location}en/${secret}`,
      `../golden/${secret}`,
      `%2E%2E/golden/${secret}`,
    ].entries()) {
      const add = { path, partitionValues: {}, size: 1, modificationTime: 0, dataChange: true };
      const remove = { remove: { path, dataChange: true } };
      const commit = (version) => `${store.root}/gold/_delta_log/${String(version).padStart(20, '0')}.json`;
      await store.put(commit(2 + 2 * index), JSON.stringify({ add }));
      await local.refuses('TABLE_CORRUPT', 'GET', '/tables/t/rows');
      await store.put(commit(3 + 2 * index), JSON.stringify(remove));
    }
  });
});
