import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import supertest from 'supertest';
import { parseTokens } from '../../../src/operations/access/grants.ts';
import { covers, isInScope } from '../../../src/operations/access/table-scope.ts';
import { client, pick, startApp } from '../../support/app.ts';

const tokens = parseTokens('root:admin,own:admin@sales_*+stock,narrow:admin@sales_eu,reader:read@stock');
const as = (token) => client(api.url, { authorization: `Bearer ${token}` });
const ASYNC = { prefer: 'respond-async' };
const FEED = '?primaryKey=id&properties={"delta.enableChangeDataFeed":"true"}';
let api, rootJob;

// Whatever the token `own` must not learn has "secret" in it.
before(async () => {
  api = await startApp({ tokens });
  const root = as('root');
  for (const table of ['sales_eu', 'stock']) await root.post(`/tables/${table}/append${FEED}`, [{ id: 1, v: 'a' }]);
  await root.post(`/tables/secret/append${FEED}`, [{ id: 1, v: 'secret value' }]);
  await root.put('/tables/secret/consumers/secret_consumer', {});
  await root.put('/pipelines/secret_out', { source: 'stock', target: 'secret_copy' });
  await root.put('/pipelines/secret_in', { source: 'secret_copy', target: 'sales_back', keys: ['id'] });
  await root.put('/pipelines/secret_join', {
    source: 'stock',
    target: 'sales_joined',
    keys: ['id'],
    query: 'SELECT id, secret.v FROM batch JOIN secret USING (id)',
  });
  await root.post('/pipelines/secret_out/run');
  await root.post('/sql', 'CREATE TABLE sales_clone CLONE secret_copy');
  await root.post('/sql', 'UPDATE sales_clone SET v = v || v WHERE id IN (SELECT id\nFROM secret)');
  rootJob = (await root.post('/sql', 'SELECT * FROM secret', ASYNC)).id;
  await root.get(`/jobs/${rootJob}?wait=30`);
});

after(() => api.close());

/** Expects the same 403 for a table that exists and for one that does not. `request` gives the arguments of a call. */
async function assertHides(request) {
  const answers = [];
  for (const table of ['secret', 'absent']) {
    const { requestId: _, ...problem } = await as('own').refuses('FORBIDDEN', ...request(table));
    answers.push(JSON.stringify(problem).replaceAll(table, '?'));
  }
  assert.equal(answers[0], answers[1]);
}

test('no route in the OpenAPI document tells of another table', async () => {
  const { paths } = (await supertest(api.url).get('/openapi.json')).body;
  // A route that is none of the kinds below fails this test, until it has a test of its own and is named here.
  const testedBelow = ['post /v1/sql'];
  const pipeline = { source: 'stock', target: 'sales_new' };
  for (const [path, methods] of Object.entries(paths)) {
    for (const method of Object.keys(methods)) {
      const route = (values) =>
        path.slice('/v1'.length).replaceAll(/\{(\w+)\}/g, (_, name) => values[name] ?? 'secret_consumer');
      if (path.includes('{table}')) {
        for (const headers of [{}, ASYNC]) await assertHides((table) => [method, route({ table }), undefined, headers]);
      } else if (path.includes('{job}')) {
        await as('own').refuses('FORBIDDEN', method, route({ job: rootJob }));
      } else if (path.includes('{pipeline}')) {
        for (const name of ['secret_out', 'secret_in', 'secret_join']) {
          const body = method === 'put' ? pipeline : undefined;
          const problem = await as('own').refuses('FORBIDDEN', method, route({ pipeline: name }), body);
          assert.doesNotMatch(JSON.stringify(problem).replaceAll(name, ''), /secret/);
        }
      } else if (method === 'get' && !path.includes('{')) {
        const { text } = await supertest(api.url).get(path).auth('own', { type: 'bearer' }).expect(200);
        assert.doesNotMatch(text, new RegExp(`secret|${rootJob}`), path);
      } else {
        assert.ok(testedBelow.includes(`${method} ${path}`), `${method} ${path} is not checked`);
      }
    }
  }
});

test('SQL reaches no other table', async () => {
  const statements = [
    'SELECT * FROM @',
    'SELECT * FROM "@" VERSION AS OF 0',
    'SELECT * FROM stock JOIN @ USING (id)',
    "SELECT * FROM table_changes('@', 0)",
    'WITH a AS (FROM @) SELECT * FROM a',
    'SELECT (SELECT max(v) FROM @)',
    'SELECT * FROM (DESCRIBE HISTORY @)',
    'EXPLAIN SELECT * FROM @',
    'DESCRIBE @',
    'DESCRIBE DETAIL @',
    'SHOW TBLPROPERTIES @',
    'INSERT INTO stock SELECT * FROM @',
    "INSERT INTO @ VALUES (2, 'b')",
    'UPDATE stock SET v = (SELECT max(v) FROM @)',
    "UPDATE @ SET v = 'b'",
    'DELETE FROM stock WHERE id IN (SELECT id FROM @)',
    'MERGE INTO stock t USING @ s ON t.id = s.id WHEN MATCHED THEN DELETE',
    'MERGE INTO @ t USING stock s ON t.id = s.id WHEN MATCHED THEN DELETE',
    'CREATE TABLE sales_x CLONE @',
    'CREATE TABLE @ CLONE stock',
    'CREATE TABLE sales_x AS SELECT * FROM @',
    'CREATE TABLE IF NOT EXISTS @ (id long)',
    'ALTER TABLE @ ADD COLUMN w string',
    'RESTORE TABLE @ TO VERSION AS OF 0',
    'OPTIMIZE @',
    'VACUUM @',
    'DROP TABLE IF EXISTS @',
  ];
  for (const sql of statements) await assertHides((table) => ['POST', '/sql', sql.replace('@', table)]);
  const names = pick((await as('own').post('/sql', 'SHOW TABLES')).rows, 'name').flat();
  assert.deepEqual(names, ['sales_clone', 'sales_eu', 'stock']);
});

test('an option reaches no other table', async () => {
  for (const write of ['append', 'overwrite', 'merge', 'apply']) {
    const path = `/tables/stock/${write}${write === 'apply' ? '?sequenceBy=id&' : '?'}`;
    await assertHides((table) => ['POST', `${path}rejectsTo=${table}`, [{ id: 2 }]]);
    await assertHides((table) => ['POST', path, { query: `SELECT * FROM ${table}` }]);
  }
  for (const definition of [
    (table) => ({ source: table, target: 'sales_new' }),
    (table) => ({ source: 'stock', target: table }),
    // The target does not exist yet, so this query cannot be bound.
    (table) => ({ source: 'stock', target: 'sales_new', keys: ['id'], query: `FROM batch, sales_new, ${table}` }),
  ])
    await assertHides((table) => ['PUT', '/pipelines/mine', definition(table)]);
  assert.deepEqual(await as('root').rows('stock'), [{ id: 1, v: 'a' }]);
});

test('no warning, message or history names another table', async () => {
  const [own, root] = [as('own'), as('root')];
  await root.post('/tables/SALES_twin/append', [{ id: 1, v: 'secret value' }]);
  await own.refuses('DELTA_TABLE_NOT_FOUND', 'POST', '/sql', 'SELECT * FROM sales_twin');
  assert.equal((await own.post('/tables/sales_twin/append', [{ id: 1 }])).warnings, undefined);
  assert.equal((await own.post('/tables/sales_TWIN/append', [{ id: 1 }])).warnings[0].code, 'SIMILAR_TABLE');

  await root.post('/tables/stock/overwrite', [{ id: 1, v: 'a' }]);
  await root.post('/sql', 'CREATE TABLE secret_keys AS SELECT 1::BIGINT AS id');
  await root.post(
    '/sql',
    'MERGE INTO sales_twin t USING secret_keys ON t.id = secret_keys.id WHEN MATCHED AND secret_keys.id > 0 THEN DELETE',
  );
  for (const [method, path, body] of [
    ['GET', '/tables/sales_twin/history'],
    ['PUT', '/pipelines/round', { source: 'sales_back', target: 'stock', keys: ['id'] }],
    ['POST', '/tables/stock/vacuum', { retainHours: 0, force: true, dryRun: true }],
    ['GET', '/tables/sales_clone/history'],
    ['POST', '/sql', 'DESCRIBE HISTORY sales_clone'],
  ]) {
    const [whole, scoped] = [await root.call(method, path, body), await own.call(method, path, body)];
    assert.match(whole.text, /secret/, path);
    assert.doesNotMatch(scoped.text, /secret/);
    assert.equal(scoped.status, whole.status);
  }
});

test('a pipeline keeps to the tables of its author, whoever runs it', async () => {
  const [own, root] = [as('own'), as('root')];
  await own.post('/tables/sales_rates/append', [{ id: 1, v: 'mine' }]);
  const query = 'SELECT id, r.v FROM batch JOIN sales_rates r USING (id)';
  await own.put('/pipelines/mine', { source: 'sales_eu', target: 'sales_out', keys: ['id'], query });
  await own.post('/pipelines/mine/run');
  assert.deepEqual(await own.rows('sales_out'), [{ id: 1, v: 'mine' }]);
  assert.deepEqual(pick((await own.get('/pipelines')).pipelines, 'name'), [['mine']]);
  assert.deepEqual((await as('narrow').get('/pipelines')).pipelines, []);

  // An unquoted name falls back on a table in another case, and this one is not the author's.
  await own.delete('/tables/sales_rates');
  await root.post('/tables/SALES_rates/append', [{ id: 1, v: 'secret value' }]);
  await root.refuses('DELTA_TABLE_NOT_FOUND', 'POST', '/pipelines/mine/run', { rebuild: true });
  await root.delete('/pipelines/secret_out');
  await own.delete('/pipelines/mine');
});

test('a job is seen by the tokens that have all of its tables', async () => {
  const started = {};
  for (const token of ['narrow', 'own'])
    started[token] = (await as(token).post('/sql', 'SELECT * FROM sales_eu', ASYNC)).id;
  const seenBy = async (token) =>
    pick((await as(token).get('/jobs')).jobs, 'id')
      .flat()
      .sort();
  assert.deepEqual(await seenBy('narrow'), [started.narrow]);
  assert.deepEqual(await seenBy('own'), [started.narrow, started.own].sort());
  assert.deepEqual(await seenBy('root'), [rootJob, started.narrow, started.own].sort());
  assert.deepEqual((await as('narrow').get('/jobs/latest/result?wait=30')).rows, [{ id: 1, v: 'a' }]);
});

test('tokens with other tables share a write, each with its own role', async () => {
  const callers = ['own', 'narrow', 'root', 'reader'];
  const answers = await Promise.all(
    Array.from({ length: 16 }, (_, id) =>
      as(callers[id % 4]).call('POST', `/tables/sales_eu/${id < 8 ? 'merge' : 'append'}`, [{ id: id + 2 }]),
    ),
  );
  assert.deepEqual(
    answers.map(({ status }) => status),
    answers.map((_, id) => (id % 4 === 3 ? 403 : 200)),
  );
  assert.equal((await as('narrow').rows('sales_eu')).length, 13);
  await as('reader').refuses('FORBIDDEN', 'POST', '/tables/stock/append', [{ id: 2 }]);
});

test('/v1/access and /metrics describe the token and its tables', async () => {
  assert.deepEqual(await as('reader').get('/access'), { role: 'read', tables: ['stock'], tokenRequired: true });
  assert.deepEqual(await as('root').get('/access'), { role: 'admin', tables: ['*'], tokenRequired: true });
  const { text } = await supertest(api.url).get('/metrics').auth('reader', { type: 'bearer' });
  assert.match(text, /^# TYPE lakeport_commits_total counter\nlakeport_commits_total\{table="stock"/m);
  assert.doesNotMatch(text, /^(?!#|$|\w+\{table="stock")/m);
});

test('a token may hold any character, and a pattern only those of a name', () => {
  assert.deepEqual(
    [...parseTokens('a:read@b:admin, x@y+z:write ,t:read@a*+*_b')],
    [
      ['a:read@b', 'admin'],
      ['x@y+z', 'write'],
      ['t', 'read@a*+*_b'],
    ],
  );
  for (const bad of ['t:read@', 't:read@a+', 't:read@a.b', 't:read@a b', 't:owner@a', 't:read@a,t:read@b'])
    assert.equal(parseTokens(bad), undefined, bad);
  const names = ['ab', 'aba', 'abba', 'Aba', 'a', 'xaba'];
  const matching = (pattern) => names.filter((name) => isInScope([pattern], name));
  assert.deepEqual(matching('ab*ba'), ['abba']);
  assert.deepEqual(matching('a*b*a'), ['aba', 'abba']);
  assert.deepEqual(matching('*ba'), ['aba', 'abba', 'Aba', 'xaba']);
  assert.deepEqual(
    [covers(['a*'], ['ab*', 'a']), covers(['ab*'], ['a*']), covers(['a*c'], ['a*'])],
    [true, false, false],
  );
});
