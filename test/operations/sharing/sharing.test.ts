import assert from 'node:assert/strict';
import { readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { parseTokens } from '../../../src/operations/access/grants.ts';
import { actionsIn, client, eventually, query, scratchFolder, startApp } from '../../support/app.ts';

const tokens = parseTokens('root:admin,guest:read@s*');
const TABLES = '/shares/lakeport/schemas/default/tables';
const DELTA = 'responseFormat=delta;readerFeatures=deletionVectors,columnMapping';
let api, root;

before(async () => {
  api = await startApp({ tokens });
  root = client(api.url, { authorization: 'Bearer root' });
  for (const table of ['hidden', 's1', 's2']) await root.post(`/tables/${table}/append`, [{ id: 1 }]);
  await root.post('/sql', 'CREATE TABLE sales (id long, place string, day date, price float) PARTITIONED BY (place)');
  for (const [id, place] of ['north', "o'x\u2028", null].entries())
    await root.post('/tables/sales/append', [{ id, place, day: `2026-01-0${id + 1}`, price: 0.1 }]);
});
after(() => api.close());

/** Calls the protocol as a guest. A `body` makes it a POST. */
async function share(path, { body, capabilities, token = 'guest', server = api, method, headers } = {}) {
  const response = await fetch(`${server.url}/delta-sharing${path}`, {
    method: method ?? (body ? 'POST' : 'GET'),
    body: body && JSON.stringify(body),
    headers: {
      authorization: `Bearer ${token}`,
      ...(capabilities && { 'delta-sharing-capabilities': capabilities }),
      ...headers,
    },
  });
  const text = await response.text();
  const lines = text.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));
  const version = Number(response.headers.get('delta-table-version'));
  return { status: response.status, headers: response.headers, version, text, lines, ...lines[0] };
}

const filesOf = async (table, body = {}, options = {}) =>
  (await share(`${TABLES}/${table}/query`, { body, ...options })).lines.flatMap(({ file }) => file ?? []);
const kindsIn = ({ lines }) => lines.map((line) => `${Object.keys(line)[0]} ${Object.values(line)[0].version ?? ''}`);

test('the profile leads to the tables of its token, in pages', async () => {
  const guest = client(api.url, { authorization: 'Bearer guest' });
  const expected = { shareCredentialsVersion: 1, endpoint: `${api.url}/delta-sharing`, bearerToken: 'guest' };
  assert.deepEqual(await guest.get('/sharing/profile'), expected);
  const proxied = await guest.get('/sharing/profile', undefined, { 'x-forwarded-proto': 'https', host: 'lake.test' });
  assert.equal(proxied.endpoint, 'https://lake.test/delta-sharing');

  assert.deepEqual((await share('/shares?later=option')).items, [{ name: 'lakeport' }]);
  assert.deepEqual((await share('/shares/LAKEPORT')).share, { name: 'lakeport' });
  assert.deepEqual((await share('/shares/lakeport/schemas')).items, [{ name: 'default', share: 'lakeport' }]);
  for (const path of [TABLES, '/shares/lakeport/all-tables']) {
    const pages = [];
    for (let page = await share(`${path}?maxResults=0`); page.nextPageToken; pages.push(page.items))
      page = await share(`${path}?maxResults=2&pageToken=${page.nextPageToken}`);
    const item = (name) => ({ name, schema: 'default', share: 'lakeport' });
    assert.deepEqual(pages, [[item('s1'), item('s2')], [item('sales')]]);
  }
});

test("errors have the protocol's form, and another table is a 403 whether or not it exists", async () => {
  const cases = [
    [401, '/shares', { token: 'nobody' }],
    [404, '/shares/other/schemas'],
    [404, '/shares/lakeport/schemas/other/tables/s1/metadata'],
    [404, `${TABLES}/s9/metadata`],
    [404, `${TABLES}/s1/query`, { body: { version: 9 } }],
    [400, '/shares?maxResults=-1'],
    [400, '/shares?pageToken=x'],
    [400, `${TABLES}/s1/changes`],
    [400, `${TABLES}/s1/query`, { body: { version: 0, startingVersion: 0 } }],
    [400, `${TABLES}/s1/metadata`, { capabilities: 'responseformat=orc' }],
    ...['hidden', 'HIDDEN', 'absent'].flatMap((table) => [
      ...['version', 'metadata', 'changes?startingVersion=0'].map((route) => [403, `${TABLES}/${table}/${route}`]),
      [403, `${TABLES}/${table}/query`, { body: {} }],
    ]),
  ];
  for (const [status, path, options] of cases) {
    const answer = await share(path, options);
    assert.deepEqual([answer.status, Object.keys(answer.lines[0])], [status, ['errorCode', 'message']], path);
  }
  assert.equal((await share(`${TABLES}/hidden`, { method: 'HEAD' })).status, 403);
});

test('a version is found by number and by time', async () => {
  const { timestamp } = (await root.get('/tables/sales/history')).history.find(({ version }) => version === 2);
  assert.equal((await share(`${TABLES}/sALES/version`)).version, 3);
  assert.equal((await share(`${TABLES}/SALES/version`)).version, 3);
  assert.equal((await share(`${TABLES}/sales`, { method: 'HEAD' })).version, 3);
  assert.equal((await share(`${TABLES}/sales/version?startingTimestamp=${timestamp}`)).version, 2);
  assert.equal((await share(`${TABLES}/sales/version?startingTimestamp=2000-01-01T00:00:00Z`)).version, 0);
  assert.equal((await filesOf('sales', { timestamp, version: null, maxFiles: 1 })).length, 2);

  const first = await share(`${TABLES}/sales/query`, { body: { version: 1, includeRefreshToken: true } });
  const { refreshToken } = first.lines.at(-1).endStreamAction;
  assert.equal((await share(`${TABLES}/sales/query`, { body: { refreshToken } })).version, 1);
  assert.equal((await share(`${TABLES}/s1/query`, { body: { refreshToken } })).status, 400);
  assert.match((await share(`${TABLES}/sales/query`, { body: {} })).text, /^[\n -~]+$/);
});

test('a hint skips only files that cannot match', async () => {
  const leaf = (op, key, value, valueType) => ({ op, [key]: value, valueType });
  const compare = (op, name, value, type) => ({
    op,
    children: [leaf('column', 'name', name, type), leaf('literal', 'value', value, type)],
  });
  const node = (op, ...children) => ({ op, children });
  const [isNorth, unknown] = [compare('equal', 'place', 'north', 'string'), { op: 'like' }];
  const json = (hint, more = {}) => ({ jsonPredicateHints: JSON.stringify(hint), ...more });
  const cases = [
    [{ predicateHints: ["(`place` = 'north')"] }, [0]],
    [{ predicateHints: ['1 <= id', 'place IS NOT NULL'] }, [1]],
    [{ predicateHints: ["day > DATE '2026-01-01'", 'id <> 2L'] }, [1]],
    [{ predicateHints: ['id < 1.5', 'price = 0.1', 'place = 7', 'nothing = 1', 'place = "day"', ')('] }, [0, 1, 2]],
    [{ predicateHints: ["day = '2026-13-45'"] }, [0, 1, 2]],
    [json(compare('equal', 'PLACE', "o'x\u2028", 'string')), [1]],
    [json(compare('equal', 'price', '0.1', 'float')), [0, 1, 2]],
    [json(compare('greaterThan', 'id', '10', 'string')), [0, 1, 2]],
    [json(node('isNull', leaf('column', 'name', 'place', 'string'))), [2]],
    [json(node('and', isNorth, unknown)), [0]],
    [json(node('or', isNorth, unknown)), [0, 1, 2]],
    [json(node('not', node('and', isNorth, unknown))), [0, 1, 2]],
    [json(node('not', node('or', isNorth, null))), [1]],
    [{ jsonPredicateHints: '{' }, [0, 1, 2]],
    [{ limitHint: 2 }, [0, 1]],
    [{ limitHint: 1, predicateHints: ['place IS NULL'] }, [2]],
    [{ limitHint: 1, predicateHints: ['place IS NOT NULL'] }, [0]],
    [{ limitHint: 1, predicateHints: ['id % 3 = 2'] }, [0, 1, 2]],
  ];
  for (const [body, ids] of cases) {
    const found = (await filesOf('sales', body)).map(({ stats }) => JSON.parse(stats).minValues.id);
    assert.deepEqual(found, ids, JSON.stringify(body));
  }
});

test('a signed URL opens its file at any replica, and nothing else', async (t) => {
  const replica = await startApp({ tokens, dataDir: api.dataDir, sharingUrlSeconds: 1, publicUrl: api.url });
  t.after(() => replica.close());
  const [brief] = await filesOf('s1', {}, { server: replica });
  const [[{ url, size, id }], [other]] = [await filesOf('s1'), await filesOf('hidden', {}, { token: 'root' })];
  assert.equal(brief.id, id);
  const path = join(api.dataDir, 's1', actionsIn(api.dataDir, 's1', 0, 'add')[0].path);
  const bytes = readFileSync(path);
  const get = async (from, headers = {}) => {
    const response = await fetch(from, { headers });
    return [response.status, Buffer.from(await response.arrayBuffer())];
  };
  assert.deepEqual(await get(url.replace(api.url, replica.url)), [200, bytes]);
  assert.deepEqual(await get(url, { range: 'bytes=4-9' }), [206, bytes.subarray(4, 10)]);
  assert.deepEqual(await get(url, { range: 'bytes=-8' }), [206, bytes.subarray(-8)]);
  assert.equal((await get(url, { range: `bytes=${size}-` }))[0], 416);
  assert.equal((await fetch(url, { method: 'HEAD' })).headers.get('content-length'), String(size));

  const start = url.indexOf('/files/') + '/files/'.length;
  const altered = [url.split('?')[0], `${url}&a=1`, `${other.url.split('?')[0]}?${url.split('?')[1]}`];
  for (let at = start; at < url.length; at += 3)
    altered.push(url.slice(0, at) + (url[at] === '1' ? '2' : '1') + url.slice(at + 1));
  for (const each of altered) assert.equal((await get(each, { authorization: 'Bearer root' }))[0], 403, each);
  await eventually(() => Date.now() > brief.expirationTimestamp);
  assert.match(String(await get(brief.url)), /^403,.*expired/);

  const key = join(api.dataDir, '_lakeport/sharing/key.json');
  rmSync(path);
  assert.equal((await get(url))[0], 410);
  symlinkSync(key, path);
  assert.equal((await get(url))[0], 422);
  await root.delete('/tables/s1');
  assert.equal((await get(url))[0], 404);
  rmSync(key);
  assert.equal((await get(other.url))[0], 403);
});

test('an attached table is shared, also by a replica that has not opened it, until it is detached', async (t) => {
  const settings = { dataDir: scratchFolder(), allowedLocations: [api.dataDir] };
  const [server, replica] = [await startApp(settings), await startApp(settings)];
  t.after(() => Promise.all([server.close(), replica.close()]));
  await server.put('/tables/theirs', { location: join(api.dataDir, 's2') });
  const [{ url }] = await filesOf('theirs', {}, { server });
  const bytes = readFileSync(join(api.dataDir, 's2', actionsIn(api.dataDir, 's2', 0, 'add')[0].path));
  assert.deepEqual(Buffer.from(await (await fetch(url.replace(server.url, replica.url))).arrayBuffer()), bytes);
  await server.delete('/tables/theirs');
  assert.equal((await fetch(url.replace(server.url, replica.url))).status, 404);
});

test('a client that would misread a table is refused', async () => {
  const made = {
    deletionVectors: { 'delta.enableDeletionVectors': 'true', 'delta.enableInCommitTimestamps': 'true' },
    columnMapping: { 'delta.columnMapping.mode': 'name' },
  };
  for (const [feature, properties] of Object.entries(made)) {
    const table = `s_${feature}`;
    await root.post(`/tables/${table}/append${query({ properties })}`, [{ id: 1 }, { id: 2 }]);
    await root.post(`/tables/${table}/delete`, { where: 'id = 1' });
    // The vector that has been written stays.
    if (feature === 'deletionVectors')
      await root.patch(`/tables/${table}`, { setProperties: { 'delta.enableDeletionVectors': 'false' } });
    for (const [route, body] of [['metadata'], ['query', {}], ['changes?startingVersion=0&endingVersion=1']]) {
      const path = `${TABLES}/${table}/${route}`;
      for (const capabilities of [undefined, 'responseformat=parquet', 'responseformat=delta'])
        assert.match((await share(path, { body, capabilities })).message, new RegExp(`uses ${feature}`));
      const answer = await share(path, { body, capabilities: DELTA.replace('delta', 'parquet,delta') });
      assert.equal(answer.headers.get('delta-sharing-capabilities'), 'responseformat=delta');
      assert.doesNotMatch(answer.text, /inCommitTimestamp/i);
    }
  }
});

test('changes and streams give the files of each commit, and later columns', async () => {
  await root.post('/tables/stream/append', [{ id: 1 }, { id: 2 }]);
  await root.post('/tables/stream/update', { set: { id: '3' }, where: 'id = 1' });
  await root.post('/tables/stream/append?mergeSchema=true', [{ id: 4, note: 'x' }]);
  await root.post('/tables/stream/optimize', {});
  const changes = (options, capabilities?) => share(`${TABLES}/stream/changes${query(options)}`, { capabilities });
  assert.deepEqual(kindsIn(await changes({ startingVersion: 0 })), [
    'protocol ',
    'metaData 3',
    'add 0',
    'cdf 1',
    'add 2',
  ]);
  const history = await changes(
    { startingVersion: 1, includeHistoricalMetadata: 'True' },
    `${DELTA};includeEndStreamAction=true`,
  );
  assert.deepEqual(kindsIn(history), ['protocol ', 'metaData 1', 'file 1', 'metaData 2', 'file 2', 'endStreamAction ']);
  const stream = await share(`${TABLES}/stream/query`, { body: { startingVersion: 1 } });
  assert.deepEqual(kindsIn(stream), ['protocol ', 'metaData 1', 'remove 1', 'add 1', 'metaData 2', 'add 2']);
  assert.equal(stream.version, 1);

  await root.post('/tables/stream/overwrite?overwriteSchema=true', [{ id: 'text' }]);
  assert.match((await changes({ startingVersion: 0 })).message, /^Version 0 .* End the range before/);
  assert.match((await changes({ startingVersion: 4 })).message, /its changes from version 5/);
  await root.patch('/tables/stream', { setProperties: { 'delta.enableChangeDataFeed': 'false' } });
  assert.match((await changes({ startingVersion: 5 })).message, /did not record its changes/);
  await root.post('/tables/stream/vacuum', { retainHours: 0, force: true });
  assert.equal((await changes({ startingVersion: 0, endingVersion: 1 })).errorCode, 'VERSION_EXPIRED');
});
