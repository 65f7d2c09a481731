import assert from 'node:assert/strict';
import { test } from 'node:test';
import { pick, useApp } from '../../support/app.ts';

const api = useApp();
const sql = (text) => api.post('/sql', text);
const create = (table) => sql(`CREATE TABLE ${table} (k INT, s STRING DEFAULT 'now()', n INT, PRIMARY KEY (k))`);
const values = async (table) => (await api.rows(table, { orderBy: 'k' })).map(({ s }) => s);
const UNEVEN = [
  { k: 1, n: 1 },
  { k: 2, n: 1, s: null },
  { k: 3, n: 1, s: 'own' },
];

for (const route of ['append', 'overwrite', 'merge', 'apply?sequenceBy=n']) {
  test(`in ${route}, a row that leaves a column out gets its default, whatever its neighbours have`, async () => {
    const table = route.slice(0, 5);
    for (const each of [table, `${table}_single`]) await create(each);
    await api.post(`/tables/${table}/${route}`, UNEVEN);
    assert.deepEqual(await values(table), ['now()', null, 'own']);
    if (route === 'overwrite') return;
    await Promise.all([...UNEVEN, { k: 4, n: 1 }].map((row) => api.post(`/tables/${table}_single/${route}`, [row])));
    assert.deepEqual(await values(`${table}_single`), ['now()', null, 'own', 'now()']);
  });
}

test('an update keeps what it leaves out, and DEFAULT asks for the default', async () => {
  await create('u');
  await sql("INSERT INTO u VALUES (1, 'a', DEFAULT), (2, DEFAULT, 1), (3, NULL, 1), (4, 'd', 1)");
  await api.post('/tables/u/merge', [{ k: 1, n: 2 }]);
  await api.post('/tables/u/apply?sequenceBy=n', [{ k: 3, n: 2 }]);
  assert.deepEqual(await values('u'), ['a', 'now()', null, 'd']);
  await sql("ALTER TABLE u ALTER COLUMN s SET DEFAULT concat('b', 'c')");
  await api.post('/tables/u/update', { set: { s: 'default' }, where: 'k = 1' });
  await sql(`MERGE INTO u USING (VALUES (4), (5)) AS x(k) ON u.k = x.k
    WHEN MATCHED THEN UPDATE SET s = DEFAULT WHEN NOT MATCHED THEN INSERT (k) VALUES (x.k)`);
  await api.patch('/tables/u', { dropDefaults: ['s'] });
  await sql('INSERT INTO u (k) VALUES (6)');
  assert.deepEqual(await values('u'), ['bc', 'now()', null, 'bc', 'bc', null]);
});

test('a default may be the time, and one that cannot be computed is refused when it is set', async () => {
  const schema = [
    { name: 'k', type: 'long' },
    { name: 'at', type: 'timestamp', nullable: false, default: 'current_timestamp()' },
    { name: 'due', type: 'date', default: 'date_add(CURRENT_DATE, 1)' },
  ];
  await api.post('/tables/clock/append', { schema, rows: [{ k: 1 }] });
  const [[at, due]] = pick(await api.rows('clock'), 'at', 'due');
  assert.ok(Math.abs(Date.parse(at) - Date.now()) < 600_000 && Date.parse(due) > Date.parse(at));
  for (const k of ["'text'", '1.5', 'at', '1 +'])
    await api.refuses('INVALID_SQL', 'PATCH', '/tables/clock', { setDefaults: { k } });
  await api.refuses('INVALID_REQUEST', 'POST', '/sql', 'ALTER TABLE clock ADD COLUMN c INT DEFAULT 1');
});
