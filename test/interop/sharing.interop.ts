import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { parseTokens } from '../../src/operations/access/grants.ts';
import { client, query, scratchFolder, startApp } from '../support/app.ts';
import { SharingClient } from './peers/sharing-client.ts';
import { readAsPeers, withoutTimes } from './support/lake.ts';
import { sameRows } from './support/same-rows.ts';
import { ODD_TEXTS } from './support/samples.ts';

const profile = join(scratchFolder(), 'lakeport.share');
const urlOf = (table) => `${profile}#lakeport.default.${table}`;
let app, api, recipient;

before(async () => {
  app = await startApp({ tokens: parseTokens('root:admin,guest:read@t_*') });
  api = client(app.url, { authorization: 'Bearer root' });
  writeFileSync(
    profile,
    (await api.call('GET', '/sharing/profile', undefined, { authorization: 'Bearer guest' })).text,
  );
  recipient = await SharingClient.start();
});
after(() => Promise.all([recipient.stop(), app.close()]));

const PLACES = [...ODD_TEXTS, 'line\u2028break', null];
const rowOf = (id) => ({
  id,
  place: PLACES[id % PLACES.length],
  day: `2026-01-0${1 + (id % 2)}`,
  at: '2026-01-31T08:00:00.000750Z',
  note: id % 5 === 0 ? null : `n\u0085${id}`,
  item: { size: id, tags: ['a', String(id)] },
});

/** Makes versions 0 to 3. */
async function fill(table, options) {
  const path = `/tables/${table}`;
  await api.post(
    `${path}/append${query({ primaryKey: 'id', ...options })}`,
    Array.from({ length: 60 }, (_, id) => rowOf(id)),
  );
  await api.post(`${path}/delete`, { where: 'id % 11 = 3' });
  await api.post(`${path}/merge`, [{ ...rowOf(1), note: 'changed' }, rowOf(100)]);
  await api.post(`${path}/update`, { set: { note: "'later'" }, where: 'id IN (20, 21)' });
}

const VECTORS = { 'delta.enableDeletionVectors': 'true' };
const KINDS = {
  plain: {},
  partitions: { partitionBy: 'place,day' },
  times: { properties: { 'delta.enableInCommitTimestamps': 'true', 'delta.checkpointPolicy': 'v2' } },
  vectors: { partitionBy: 'day', properties: VECTORS, needs: /deletionVectors/ },
  names: { partitionBy: 'place', properties: { 'delta.columnMapping.mode': 'name' }, needs: /columnMapping/ },
  ids: { properties: { 'delta.columnMapping.mode': 'id', ...VECTORS }, needs: /deletionVectors, columnMapping/ },
};

for (const [kind, { needs, ...options }] of Object.entries(KINDS)) {
  test(`the Python client gets the rows and changes of a table, or a refusal: ${kind}`, async () => {
    const [table, url] = [`t_${kind}`, urlOf(`t_${kind}`)];
    await fill(table, options);
    const ours = (route, given) => readAsPeers(api, `${table}/${route}`, given);
    const { timestamp } = (await api.get(`/tables/${table}/history`)).history.find(({ version }) => version === 2);
    for (const use_delta_format of [null, true, ...(needs ? [] : [false])]) {
      for (const asOf of [{}, { version: 1 }, { timestamp }])
        sameRows(await recipient.rows(url, { use_delta_format, ...asOf }), await ours('rows', asOf));
      assert.equal((await recipient.rows(url, { use_delta_format, limit: 45 })).length, 45);
    }
    for (const use_delta_format of needs ? [true] : [true, false]) {
      for (const [start, end] of [
        [0, 3],
        [1, 2],
      ]) {
        const theirs = await recipient.changes(url, { use_delta_format, starting_version: start, ending_version: end });
        sameRows(
          withoutTimes(theirs),
          withoutTimes(await ours('changes', { startingVersion: start, endingVersion: end })),
        );
      }
    }
    if (!needs) return;
    await assert.rejects(recipient.rows(url, { use_delta_format: false }), needs);
    await assert.rejects(recipient.changes(url, { starting_version: 0 }), needs);
  });
}

test('it follows added, renamed and dropped columns, and reads an empty table', async () => {
  for (const [table, properties] of [
    ['t_grown', {}],
    ['t_renamed', { 'delta.columnMapping.mode': 'name' }],
  ]) {
    await api.post(`/tables/${table}/append${query({ properties })}`, [{ id: 1, old: 'a', gone: true }]);
    await api.post(`/tables/${table}/append?mergeSchema=true`, [{ id: 2, added: 'b' }]);
  }
  await api.post('/sql', 'ALTER TABLE t_renamed RENAME COLUMN old TO new');
  await api.post('/sql', 'ALTER TABLE t_renamed DROP COLUMN gone');
  await api.post('/sql', 'CREATE TABLE t_empty (id long)');
  await api.post('/tables/t_local/append?types={"at":"timestamp_ntz"}', [{ at: '2026-01-31T08:00:00' }]);
  for (const table of ['t_grown', 't_renamed', 't_empty', 't_local'])
    sameRows(await recipient.rows(urlOf(table)), await readAsPeers(api, `${table}/rows`));
  sameRows(
    withoutTimes(await recipient.changes(urlOf('t_grown'), { starting_timestamp: '2000-01-01T00:00:00Z' })),
    withoutTimes(await readAsPeers(api, 't_grown/changes', { startingVersion: 0 })),
  );
});

test('it follows identity columns and row tracking, and is refused a variant', async () => {
  await api.post(
    '/sql',
    `CREATE TABLE t_numbered (id BIGINT GENERATED ALWAYS AS IDENTITY, v STRING) CLUSTER BY (v) TBLPROPERTIES ('delta.enableRowTracking' = 'true')`,
  );
  for (const v of ['a', 'b']) await api.post('/tables/t_numbered/append', [{ v }, { v: 'c' }]);
  await api.post('/tables/t_numbered/update', { set: { v: "'d'" }, where: "v = 'a'" });
  const changes = withoutTimes(await api.changes('t_numbered', { startingVersion: 0 }));
  for (const use_delta_format of [false, true]) {
    sameRows(await recipient.rows(urlOf('t_numbered'), { use_delta_format }), await api.rows('t_numbered'));
    sameRows(
      withoutTimes(await recipient.changes(urlOf('t_numbered'), { use_delta_format, starting_version: 0 })),
      changes,
    );
  }
  await api.post('/tables/t_variant/append?types={"any":"variant"}', [{ any: { a: 1 } }]);
  await assert.rejects(recipient.rows(urlOf('t_variant')), /uses variantType/);
});

test('it reads a large file in ranges, and skips partitions by a hint', async () => {
  await api.post('/tables/t_large/append?partitionBy=half', {
    query: 'SELECT range AS id, range % 2 AS half, sha256(range::STRING) AS text FROM range(600000)',
  });
  const children = [
    { op: 'column', name: 'half', valueType: 'long' },
    { op: 'literal', value: '1', valueType: 'long' },
  ];
  for (const use_delta_format of [false, true]) {
    const found = await recipient.python(
      `
      frame = delta_sharing.load_as_pandas(url, **options)
      result = [len(frame), int(frame.id.sum()), int(frame.text.nunique())]`,
      {
        url: urlOf('t_large'),
        options: { use_delta_format, jsonPredicateHints: JSON.stringify({ op: 'equal', children }) },
      },
    );
    assert.deepEqual(found, [300_000, 300_000 ** 2, 300_000]);
  }
});

test("it finds the token's tables, and no others", async () => {
  for (const table of ['t_listed', 'hidden']) await api.post(`/tables/${table}/append`, [{ id: 1 }]);
  const names = await recipient.python(
    'result = [table.name for table in delta_sharing.SharingClient(profile).list_all_tables()]',
    { profile },
  );
  const all = (await api.get('/tables')).tables.map(({ name }) => name);
  assert.deepEqual(['hidden', ...names], all);
  await assert.rejects(recipient.rows(urlOf('hidden')), /403/);
});
