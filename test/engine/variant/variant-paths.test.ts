import assert from 'node:assert/strict';
import { test } from 'node:test';
import { columns, query, useApp } from '../../support/app.ts';

const api = useApp();
const tuples = async (text) => (await api.post('/sql', text)).rows.map(Object.values);

async function fill() {
  await api.put('/tables/t', { schema: columns({ id: 'long', v: 'variant', s: 'struct<w:variant>' }) });
  await api.post(
    '/tables/t/overwrite',
    `{"id":1,"v":{"k":"click","n":1.10,"big":9007199254740993,"tags":["a","b"],"ok":true,"at":"2024-01-01T10:00:00+02:00"},"s":{"w":[{"x":1}]}}
     {"id":2,"v":{"k":5,"n":-20,"K":"other","big":9007199254740992}}
     {"id":3,"v":{"k":"click","n":9.5,"tags":null}}
     {"id":4,"v":{"n":"10"}}
     {"id":5}`,
  );
}

test('where reaches inside, and compares exactly, by the kind of each value', async () => {
  await fill();
  for (const [where, ids] of Object.entries({
    "v.k = 'click'": [1, 3],
    "v.k <> 'click'": [2],
    "t.v.K = 'other'": [2],
    'v.n > 1': [1, 3],
    'v.n = 1': [],
    'v.n BETWEEN -20 AND 1.1': [1, 2],
    'v.n::DOUBLE >= 10': [4],
    'v.k IN (5, 6)': [2],
    'v.big = 9007199254740993': [1],
    'v.n * 2 = 19': [3],
    "v.k LIKE 'cl%' AND v.ok": [1],
    "v.tags[1] = 'a' AND v['tags'][-1] = 'b' AND (v->>'$.tags[0]') = 'a'": [1],
    "list_contains(v.tags, 'b') AND len(v.tags) = 2": [1],
    'v.tags IS NULL': [2, 3, 4, 5],
    'v IS NULL': [5],
    "v.at < TIMESTAMP '2024-01-01 09:00:00'": [1],
    's.w[1].x = id': [1],
    'coalesce(v.n, 0) = 0': [5],
  }))
    assert.deepEqual(
      (await api.rows('t', { where })).map(({ id }) => id),
      ids,
      where,
    );
  assert.deepEqual(
    (await api.rows('t', { orderBy: 'v.n' })).map(({ id }) => id),
    [2, 1, 3, 4, 5],
  );
  for (const where of ["v.tags[0] = 'a'", "id > 0 AND v->>'k' = 'click'", "NOT v->>'k' = 'a'", "v->'n' = 1"])
    await api.refuses('INVALID_SQL', 'GET', `/tables/t/rows${query({ where })}`);
  await api.refuses('INVALID_VALUE', 'GET', `/tables/t/rows${query({ where: 'v.big + 1 > 0' })}`);
});

test('a query groups, joins, orders and unnests by paths, also through common tables', async () => {
  await fill();
  assert.deepEqual(
    await tuples('SELECT v.k, count(*), sum(v.n), max(v.n) FROM t WHERE id < 4 GROUP BY v.k ORDER BY 1'),
    [
      [5, 1, -20, -20],
      ['click', 2, 10.6, 9.5],
    ],
  );
  assert.deepEqual(
    await tuples('WITH x AS (SELECT id, v AS w FROM t) SELECT w.n FROM (FROM x) WHERE w.n < 5 ORDER BY ALL DESC'),
    [[1.1], [-20]],
  );
  for (const order of ['1', 'ALL', 'v.n', 'n'])
    assert.deepEqual(
      await tuples(`SELECT v.n, count(*) FROM t GROUP BY ALL ORDER BY ${order} LIMIT 2`),
      [
        [-20, 1],
        [1.1, 1],
      ],
      order,
    );
  assert.deepEqual(await tuples('SELECT v.n FROM t UNION SELECT v.k FROM t ORDER BY 1 LIMIT 3'), [[-20], [1.1], [5]]);
  assert.deepEqual(await tuples('SELECT to_json(s), {n: v.n}::TEXT FROM t WHERE id = 1'), [
    ['{"w":[{"x":1}]}', '{"n":1.10}'],
  ]);
  assert.deepEqual(await tuples('SELECT a.id, b.id AS other FROM t a JOIN t b ON a.v.k = b.id'), [[2, 5]]);
  assert.deepEqual(await tuples("SELECT tag FROM t, unnest(v.tags) AS u(tag) WHERE tag > 'a'"), [['b']]);
  assert.deepEqual(await tuples('SELECT v + 1 FROM (SELECT id AS v FROM t WHERE v.ok)'), [[2]]);
});

test('numbers of any type sort by their values', async () => {
  const sorted = [
    '-1e+300',
    '-100',
    '-0.11',
    '-0.1',
    '0',
    '1e-300',
    '0.1',
    '0.10000000000000000001',
    '2',
    '10.5',
    '1e+300',
  ];
  const text = `SELECT n::VARCHAR FROM (SELECT unnest(parse_json('[${sorted.toReversed().join()}]')) AS n) ORDER BY n`;
  assert.deepEqual((await tuples(text)).flat(), sorted);
});

test('a subquery is compared with a variant by value', async () => {
  await fill();
  for (const [where, ids] of Object.entries({
    "v.n IN (SELECT parse_json('1.1'))": [1],
    "v.n NOT IN (SELECT parse_json('1.100'))": [2, 3, 4],
    "v.k IN (SELECT 'click')": [1, 3],
    'v.k = ANY ([5, 6])': [2],
    'id IN (SELECT v.k FROM t)': [5],
    'v.n IN (SELECT o.v.n FROM t o WHERE o.id = t.id AND o.id < 3)': [1, 2],
    'id = (SELECT v.k FROM t WHERE id = 2)': [5],
  }))
    assert.deepEqual((await tuples(`SELECT id FROM t WHERE ${where} ORDER BY id`)).flat(), ids, where);
  assert.deepEqual(await tuples('SELECT (SELECT min(v.n) FROM t)::TEXT'), [['-20']]);
});

test('list functions see the elements of an array, and nothing shows the bytes of a variant', async () => {
  await fill();
  for (const [value, expected] of Object.entries({
    "array_to_string(v.tags, '+')": 'a+b',
    'list_transform(v.tags, x -> x::TEXT)': ['a', 'b'],
    'list_transform(s.w, (e, i) -> e.x + i)': [2],
    "list_filter(v.tags, lambda x: x > 'a')[1]::TEXT": 'b',
    'list_reverse(v.tags)[1]::TEXT': 'b',
    'v.tags[2:2][1]::TEXT': 'b',
    "struct_extract(coalesce(NULL, s), 'w')::TEXT": '[{"x":1}]',
    '(SELECT max(a::TEXT) FROM (SELECT NULL AS a UNION ALL SELECT v.k))': 'click',
    "(SELECT max(a::TEXT) FROM (VALUES (NULL), (parse_json('7'))) l(a))": '7',
    'list_contains([v.n], 1.1)': true,
    'list_sort(v.tags::TEXT[], $$DESC$$)': ['b', 'a'],
  }))
    assert.deepEqual(await tuples(`SELECT ${value} AS x FROM t WHERE id = 1`), [[expected]], value);
  assert.deepEqual(await tuples('SELECT min FROM (SUMMARIZE SELECT v FROM t WHERE id = 4)'), [['{"n":"10"}']]);
  for (const value of ['v.*', 'list_max(v.tags)', 'list_sort(list(v.n))', 'v.n > ALL (SELECT v.k FROM t)'])
    await api.refuses('INVALID_SQL', 'POST', '/sql', `SELECT ${value} FROM t`);
});

test('a parameter that is cast to a variant keeps the kind of each element', async () => {
  await fill();
  const value = { a: [1, '2', 2.5, null, [], { b: 1 }, { c: null }] };
  await api.post('/sql', { sql: 'UPDATE t SET v = ?::VARIANT WHERE id = 5', params: [value] });
  assert.deepEqual(await tuples('SELECT v FROM t WHERE id = 5'), [[value]]);
});
