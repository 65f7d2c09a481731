import assert from 'node:assert/strict';
import { test } from 'node:test';
import { columns, sameRows, useApp } from '../../support/app.ts';
import { range } from '../../support/random.ts';
import { sendTogether, versionsOf } from '../../support/together.ts';

const api = useApp();
const CSV = { 'content-type': 'text/csv' };
const OWN_METRIC = /^num(Updated|Deleted|Source)Rows$|^numTargetRows(Inserted|Updated|Deleted)$|^numSkippedEvents$/;

const ownPart = ({ status, body }) => ({
  status,
  code: body.code,
  warnings: body.warnings,
  metrics: Object.entries(body.metrics ?? {}).filter(([name]) => OWN_METRIC.test(name)),
});
const changesOf = async (table) =>
  (await api.get(`/tables/${table}/changes?startingVersion=1`)).rows.map(
    ({ _commit_version, _commit_timestamp, ...row }) => row,
  );

/** Sends the requests to `name` all at once, and to a twin one by one. The answers, rows and changes must be the same. */
async function assertAsIfAlone(name, route, requests, maxCommits) {
  const answers = await sendTogether(api, name, route, requests);
  const alone = [];
  for (const [body, headers] of requests)
    alone.push(await api.call('POST', `/tables/${name}_twin/${route}`, body, headers));
  assert.deepEqual(answers.map(ownPart), alone.map(ownPart));
  sameRows(await api.rows(name), await api.rows(`${name}_twin`));
  sameRows(await changesOf(name), await changesOf(`${name}_twin`));
  assert.ok(versionsOf(answers) <= maxCommits, `${versionsOf(answers)} commits`);
  return answers.map(ownPart);
}

async function twins(name, prepare) {
  for (const table of [name, `${name}_twin`]) await prepare(`/tables/${table}`);
}

const STOCK = { id: 'long', shop: 'string', qty: 'byte', price: 'decimal(20,2)', note: 'string', day: 'date' };
const stock =
  (options = {}) =>
  async (path) => {
    await api.put(path, { schema: columns(STOCK), ...options });
    const rows = [...range(30), 3].map((id) => ({ id, shop: id % 2 ? "o'k" : 'b', qty: id, price: id, note: 'n' }));
    await api.post(`${path}/append`, rows);
  };

test('updates of one key each share a commit, and each counts its own rows', async () => {
  await twins('stock', stock());
  const sets = [
    (id) => ({ set: { qty: 'qty + $n', note: '$note' }, params: { n: id, note: `it's ${id} -- )` } }),
    (id) => ({ set: { price: `123456789012345678.${id}`, day: `'2026-01-${10 + id}'` } }),
    (id) => ({ set: { note: `note || '${id}' /* ${id % 2} */`, price: 'NULL' } }),
  ];
  const requests = [...range(12), 99].map((id) => [{ where: `id = ${id}`, ...sets[id % 3](id) }]);
  const answers = await assertAsIfAlone('stock', 'update', requests, 3);
  assert.deepEqual(
    [3, 4, 12].map((at) => answers[at].metrics[0][1]),
    [2, 1, 0],
  );
});

test('a bad update fails only itself, and two of one key both count', async () => {
  await twins('strict', stock({ constraints: { few: 'qty < 100' } }));
  const set = (id, column, value) => [{ where: `id = ${id}`, set: { [column]: value } }];
  const bad = [set(20, 'qty', '100'), set(21, 'qty', '1.5'), set(22, 'day', "'2026/1/2x'"), set(23, 'qty', '1) + (2')];
  const good = [...range(8).map((id) => set(id, 'qty', 'qty + 1')), set(5, 'qty', 'qty + 1'), set(24, 'id', '240')];
  const answers = await assertAsIfAlone('strict', 'update', [...good, ...bad, set(25, 'nope', '1')], 9);
  assert.deepEqual(
    answers.map(({ status }) => status === 200),
    range(15).map((at) => at < 10),
  );
});

test('a literal means the same in a shared update as in one alone', async () => {
  await twins('literals', async (path) => {
    await api.put(path, {
      schema: columns({ id: 'long', small: 'byte', n: 'long', note: 'string', list: 'array<long>' }),
    });
    await api.post(
      `${path}/append`,
      range(16).map((id) => ({ id, small: 100, n: 7, list: [1, 2, 3] })),
    );
  });
  const sets = [
    (id) => ({ note: String.raw`E'line\n${id}'` }),
    (id) => ({ list: `list_transform(list, lambda id: id + ${id})` }),
    (id) => ({ n: `CASE WHEN n > ${id} THEN least(n - ${id}, 3) ELSE ${id} END` }),
  ];
  const update = (id, set) => [{ where: `id = ${id}`, set }];
  const requests = range(9).map((id) => update(id, sets[id % 3](id)));
  await assertAsIfAlone('literals', 'update', requests, 3);
  const overflows = range(4).map((id) => update(id, { n: `small + ${id + 50}` }));
  await assertAsIfAlone('literals', 'update', overflows, 1);
});

test('deletes by a key of two columns share a commit, and spare the rows that mix two keys', async () => {
  await twins('gone', stock({ partitionBy: ['shop'], properties: { 'delta.enableDeletionVectors': 'true' } }));
  const requests = range(12).map((id) => [
    { where: 'shop = $shop AND id = $id', params: { id, shop: id % 3 ? 'b' : "o'k" } },
  ]);
  await assertAsIfAlone('gone', 'delete', requests, 3);
  assert.equal((await api.rows('gone')).length, 24);
});

for (const keepHistory of [false, true]) {
  test(`small applies share a commit, ${keepHistory ? 'with' : 'without'} history`, async () => {
    const name = `events_${keepHistory}`;
    const route = `apply?keys=id&sequenceBy=seq&deleteWhen=op%3D'D'&keepHistory=${keepHistory}`;
    const event = (id, seq, op = 'U') => ({ id, seq, v: `${id} at ${seq}`, op });
    await twins(name, async (path) => {
      await api.put(path, { schema: columns({ id: 'long', seq: 'long', v: 'string' }) });
      await api.post(
        `${path}/${route}`,
        range(20).map((id) => event(id, 5)),
      );
    });
    const requests = [
      ...range(4).map((id) => [event(id, 4 + id)]),
      [[event(4, 6), event(4, 7), event(30, 1)]],
      [[event(5, 9, 'D'), event(31, 1, 'D')]],
      ...range(3).map((at) => [{ id: 6 + at, seq: 9, op: 'U' }]),
      ...range(3).map((at) => [`id,seq,v,op\r\n${10 + at},9,"a, b",U\r\n`, CSV]),
      [{ ...event(13, 9), id: 'x' }],
    ];
    await assertAsIfAlone(name, route, requests, 8);
  });
}

test("one apply's CSV does not decide how another's is read", async () => {
  const route = 'apply?keys=the id&sequenceBy=the seq';
  const csv = (line) => [`the id,the seq,the note\n${line}\n`, CSV];
  await twins('blanks', (path) => api.post(`${path}/${route}`, ...csv('0,1,a')));
  const blanks = range(4).map((id) => csv(`"${id}","2",""`));
  await assertAsIfAlone('blanks', route, blanks, 4);

  const price = (text, id) => [`id,seq,price\n${id},1,${text}\n`, CSV];
  await twins('prices', (path) =>
    api.post(`${path}/apply?keys=id&sequenceBy=seq&decimalSeparator=,`, ...price('"1,5"', 9)),
  );
  await assertAsIfAlone('prices', 'apply?sequenceBy=seq', ['1.234', '1.234', '"2,5"', '2.500', '"3,5"'].map(price), 3);
});

test("Debezium's events share a commit, and the feed has both events of a key that is spelled in two ways", async () => {
  const event = (op, id, lsn) => ({ op, [op === 'd' ? 'before' : 'after']: { id, v: `at ${lsn}` }, source: { lsn } });
  await twins('cdc', async (path) => {
    await api.put(path, { schema: columns({ id: 'long', v: 'string' }), primaryKey: ['id'] });
    await api.post(
      `${path}/apply`,
      range(10).map((id) => event('r', id, 10)),
    );
  });
  const requests = [
    ...range(8).map((id) => [event('u', id, 6 + id)]),
    [[event('d', 8, 30), null]],
    [event('c', 20, 31)],
  ];
  await assertAsIfAlone('cdc', 'apply', requests, 3);

  const spelled = [event('c', 50, 40), event('u', 9, 41), event('u', '9.0', 42)].map((each) => [each]);
  const answers = await sendTogether(api, 'cdc', 'apply', spelled);
  assert.notEqual(answers[1].body.version, answers[2].body.version);
});
