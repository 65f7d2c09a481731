import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { compileQuery, tablesNamedIn } from '../../../src/operations/query/run-query.ts';
import { actionsIn, pick, query } from '../../support/app.ts';
import { useSql } from '../../support/sql.ts';

describe('SQL queries', () => {
  const { api, sql, select, refuses } = useSql();
  const deleteFileOf = (table, version) =>
    rmSync(join(api.dataDir, table, actionsIn(api.dataDir, table, version, 'add')[0].path));

  before(async () => {
    await api.post('/tables/fruit/append', [{ id: 1, name: 'apple' }]);
    await api.post('/tables/fruit/append', [{ id: 2, name: 'pear' }]);
    await api.post('/tables/fruit/update', { set: { name: "'plum'" }, where: 'id = 1' });
  });

  test('a query answers rows with a schema and the version read, from plain text too and in any format', async () => {
    const answer = await api.call('POST', '/sql', 'SELECT id, upper(name) AS name FROM fruit ORDER BY id; -- all');
    assert.deepEqual(answer.body.rows, [
      { id: 1, name: 'PLUM' },
      { id: 2, name: 'PEAR' },
    ]);
    assert.deepEqual([answer.body.version, answer.headers['delta-table-version']], [2, '2']);
    assert.deepEqual(pick(answer.body.schema, 'type'), [['long'], ['string']]);
    assert.equal(String(await api.post('/sql?format=csv', 'SELECT sum(id) AS total FROM fruit')), 'total\n3\n');
  });

  test('time travel goes by version or time, with the alias before or after the clause', async () => {
    const { history } = await api.get('/tables/fruit/history');
    for (const from of [
      'fruit VERSION AS OF 0 f',
      'fruit FOR VERSION AS OF 1 - 1 AS f',
      'fruit AS f VERSION AS OF 0',
      'fruit f AT (VERSION => 0)',
      `fruit TIMESTAMP AS OF '${history[2].timestamp}' f`,
      `fruit TIMESTAMP AS OF TIMESTAMPTZ '${history[2].timestamp}' + INTERVAL 0 SECONDS f`,
    ])
      assert.deepEqual(await select(`SELECT 'é😀', f.name FROM ${from} WHERE true`), [['é😀', 'apple']], from);
    const both = 'SELECT old.name, fruit.name FROM fruit VERSION AS OF ? old JOIN fruit USING (id)';
    assert.deepEqual(await select(both, [0]), [['apple', 'plum']]);
    await refuses('DELTA_VERSION_NOT_FOUND', 'FROM fruit VERSION AS OF 9');
    await refuses('INVALID_SQL', 'FROM fruit VERSION AS OF -1');
    await refuses('INVALID_SQL', 'WITH c AS (FROM fruit) FROM c VERSION AS OF 0');
    await refuses('INVALID_SQL', 'WITH c AS (FROM fruit) FROM c AT (VERSION => 0)');
  });

  test('table_changes gives what the changes route does', async () => {
    const { history } = await api.get('/tables/fruit/history');
    const rows = async (text, params?) => (await sql(text, params)).rows;
    assert.deepEqual(await rows("FROM table_changes('fruit', 1)"), await api.changes('fruit', { startingVersion: 1 }));
    assert.deepEqual(await select("SELECT c.name FROM table_changes('fruit', 0, 0) c"), [['apple']]);
    const times = [history[1].timestamp, history[1].timestamp];
    assert.deepEqual(await select("SELECT name FROM table_changes('fruit', ?, ?)", times), [['pear']]);
    await refuses('INVALID_SQL', "FROM table_changes('fruit')");
  });

  test('DESCRIBE and SHOW answer rows', async () => {
    const { rows } = await sql('DESCRIBE HISTORY fruit LIMIT 2');
    assert.deepEqual(pick(rows, 'version', 'operation'), [
      [2, 'UPDATE'],
      [1, 'WRITE'],
    ]);
    assert.deepEqual([rows[1].operationParameters.mode, rows[1].operationMetrics.numOutputRows], ['Append', '1']);
    assert.equal(rows[0].timestamp, (await api.get('/tables/fruit')).timestamp);
    assert.deepEqual(pick((await sql('DESCRIBE DETAIL fruit')).rows, 'format', 'name', 'numFiles'), [
      ['delta', 'fruit', 2],
    ]);
    assert.deepEqual(pick((await sql('desc table FRUIT')).rows, 'col_name', 'data_type'), [
      ['id', 'long'],
      ['name', 'string'],
    ]);
    assert.deepEqual(
      await select('SELECT max(h.version), min(numFiles) FROM (DESCRIBE HISTORY fruit) h, (DESC DETAIL fruit)'),
      [[2, 2]],
    );
    assert.deepEqual((await sql('SHOW TABLES')).rows, (await api.get('/tables')).tables);
    assert.deepEqual(await select('SHOW TBLPROPERTIES fruit'), [['delta.enableChangeDataFeed', 'true']]);
  });

  test('an unquoted name finds the one table that it can mean', async () => {
    for (const name of ['Twin', 'twin', 'day-1']) await api.post(`/tables/${name}/append`, [{ name }]);
    assert.deepEqual(await select('SELECT count(*) FROM FRUIT'), [[2]]);
    assert.deepEqual(await select('FROM Twin a, twin b, "day-1", `day-1` c'), [['Twin', 'twin', 'day-1', 'day-1']]);
    assert.match((await refuses('INVALID_SQL', 'FROM TWIN')).detail, /"Twin", "twin"/);
    await refuses('DELTA_TABLE_NOT_FOUND', 'FROM "FRUIT"');
    assert.match((await refuses('INVALID_SQL', 'FROM day-1')).detail, /double quotes/);
  });

  test('a common table hides a table only where it is in scope', async () => {
    assert.deepEqual(await select('WITH fruit AS (SELECT max(id) + 5 AS id FROM fruit) FROM FRUIT'), [[7]]);
    assert.deepEqual(await select('SELECT (WITH fruit AS (SELECT 9) FROM fruit), count(*) FROM fruit'), [[9, 2]]);
    assert.deepEqual(await select('WITH a AS (SELECT count(*) FROM fruit), fruit AS (SELECT 9) FROM a, fruit'), [
      [2, 9],
    ]);
    const counting =
      'WITH RECURSIVE fruit(id) AS (SELECT max(id) FROM fruit UNION ALL SELECT id + 1 FROM fruit WHERE id < 4)';
    assert.deepEqual(await select(`${counting} FROM fruit`), [[2], [3], [4]]);
  });

  test('queries over no table give what DuckDB itself gives', async () => {
    for (const text of [
      "SELECT 1e3 / 3, 1.50, -2 ^ 2, 'it''s', E'a\\'b\\n', $x$?;$x$, 'a'\n'b', 1_000, .5, 2 - -1, 5 // 2, '\\xAA'::BLOB",
      'SELECT [1, 2, 3][2:], {a: 1}.a, MAP {1: 2}[1], [x * 2 FOR x IN [1, 2]], list_transform([1], lambda x: x + 1)',
      `SELECT '{"a": [1]}'::JSON -> 'a' ->> 0, INTERVAL 2 DAY + DATE '2026-01-01', 'a' LIKE 'A' COLLATE nocase`,
      'SELECT i, sum(i) OVER w, lag(i) OVER w FROM range(4) t(i) WINDOW w AS (ORDER BY i ROWS 1 PRECEDING) QUALIFY rank() OVER w > 1 ORDER BY ALL',
      'SELECT i % 2 AS k, count(*) FILTER (i > 1), grouping(k) FROM range(5) t(i) GROUP BY ROLLUP (k) ORDER BY 1 NULLS FIRST',
      "PIVOT (VALUES ('a', 1), ('b', 2)) v(k, n) ON k IN ('a', 'b') USING sum(n)",
      'UNPIVOT (SELECT 1 a, 2 b) ON a, b',
      'SELECT * EXCLUDE (a) REPLACE (b + 1 AS b), max(COLUMNS(*)) OVER () FROM (SELECT 1 a, 2 b)',
      '(SELECT 1 a UNION ALL BY NAME SELECT 2 b) EXCEPT SELECT 1, NULL ORDER BY 1 LIMIT 5',
      'FROM unnest([5, 6]) WITH ORDINALITY u(v, n), LATERAL (SELECT v + n) ORDER BY 1',
      'SELECT 1 AS version, 2 AS timestamp, 3 = ANY (SELECT 3), NOT EXISTS (SELECT 1) /* a /* nested */ comment */',
      'SELECT x: 1, ([1, 2]).list_sum(), 9223372036854775808 - 1, percentile_cont(0.5) WITHIN GROUP (ORDER BY i DESC) FROM range(4) t(i)',
    ]) {
      const { lake } = api.app;
      await lake.engine.withSession(async (session) => {
        const { relation } = await compileQuery({ lake, role: 'read' }, session, text);
        const spelt = (source) => session.values(`SELECT concat_ws('|', *COLUMNS(*)) FROM (${source}\n)`);
        assert.deepEqual(await spelt(relation.sql), await spelt(text), text);
      });
    }
  });

  test('parameters are values, by position or by name, with every digit', async () => {
    const awkward = "x'); DROP TABLE fruit; -- \\ ? \0";
    assert.deepEqual(await select("SELECT ?, '?', 1-?, ?, ?", [awkward, -1, null, [1, 2]]), [
      [awkward, '?', 2, null, [1, 2]],
    ]);
    assert.deepEqual(await select('FROM (SELECT ? AS a) SELECT a, ? LIMIT ?', [1, 2, 3]), [[1, 2]]);
    assert.deepEqual(await select('SELECT name FROM fruit WHERE id IN ?', [[2, 3]]), [['pear']]);
    assert.deepEqual(await select('SELECT $2, $1, $2', [true, 'b']), [['b', true, 'b']]);
    assert.deepEqual(await select('SELECT name FROM fruit WHERE id = $id', { id: 2 }), [['pear']]);
    const body = '{"sql": "SELECT ? + 2 AS n, ? AS d", "params": [9007199254740993, 0.12345678901234567890123]}';
    assert.match((await api.call('POST', '/sql', body)).text, /"n":9007199254740995,"d":"0.12345678901234567890123"/);
    assert.deepEqual((await api.post(`/sql${query({ params: { a: 1, b: 2 } })}`, 'SELECT $a + $b AS n')).rows, [
      { n: 3 },
    ]);
    assert.equal((await refuses('INVALID_SQL', 'SELECT ?, ?', [1])).position, 11);
    await refuses('INVALID_REQUEST', 'SELECT ?', [1, 2]);
  });

  test("bad SQL is pointed at in the user's own text", async () => {
    for (const [text, place, params] of [
      ["SELECT '😀', ? /* é */ FROM fruit VERSION AS OF 0 WHERE id = = 1", '= 1', ['a long value']],
      ['SELECT id,\n  nmae FROM fruit', 'nmae'],
      ['SELECT f.nmae FROM fruit f', 'nmae'],
      ['SELECT id, frobnicate(id) FROM fruit', 'frobnicate'],
      ['SELECT id, upper(id) FROM fruit', 'upper'],
      ["SELECT 'open", "'open"],
      ['SELECT 1; SELECT 2', '; SELECT'],
      ['SELEC 1', 'SELEC'],
      ['UPDATE fruit SET id = 1 WHERE nmae = 2', 'nmae'],
      ['UPDATE fruit SET id = max(id)', 'max'],
      ['DELETE FROM fruit WHERE id IN (SELECT nmae FROM fruit)', 'nmae'],
      ['INSERT INTO fruit VALUES (1,, 2)', ', 2'],
      ['MERGE INTO fruit USING fruit s ON s.id = fruit.id WHEN MATCHED THEN UPSERT', 'UPSERT'],
      ['CREATE TABLE a (id intt)', 'intt'],
    ]) {
      const { position, detail } = await refuses('INVALID_SQL', text, params);
      assert.ok(
        [...text]
          .slice(position - 1)
          .join('')
          .startsWith(place),
        `${text}: ${detail}`,
      );
    }
    assert.match((await refuses('INVALID_SQL', 'SELECT id,\n  nmae FROM fruit')).detail, /line 2, column 3/);
    assert.match((await refuses('INVALID_SQL', 'SELECT id FROM')).detail, /the end/);
  });

  test('a file that the conditions rule out is not opened', async () => {
    for (const id of [1, 2]) await api.post('/tables/holed/append', [{ id }]);
    deleteFileOf('holed', 0);
    await refuses('VERSION_EXPIRED', 'FROM holed');
    for (const text of [
      'SELECT id FROM holed WHERE id > ?',
      'SELECT h.id FROM fruit JOIN holed h USING (id) WHERE h.id > ?',
      'SELECT max(h.id) FROM fruit LEFT JOIN holed h ON h.id = fruit.id AND h.id > ?',
      'SELECT id FROM fruit WHERE id IN (FROM holed WHERE id > ?)',
    ])
      assert.deepEqual(await select(text, [1]), [[2]], text);
  });

  test('skipping files never changes the result of a join', async () => {
    for (const id of [1, 2, 3, null])
      await sql(`${id === 1 ? 'CREATE TABLE l AS' : 'INSERT INTO l'} SELECT ?::BIGINT id, ?::BIGINT x`, [id, id]);
    for (const id of [2, 3, 4]) await api.post('/tables/r/append', [{ id, y: id }]);
    const joins = ['JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'FULL JOIN'].flatMap((kind) => [
      `${kind} R USING (id) WHERE id > 2`,
      `${kind} R ON l.id = r.id WHERE y IS NULL`,
      `${kind} R ON l.id = r.id WHERE l.x IS NULL`,
      `${kind} R ON l.id = r.id AND x > 2 AND r.y < 4`,
    ]);
    for (const rest of [
      ...joins,
      'ANTI JOIN R ON l.id = r.id AND l.x = 2',
      'SEMI JOIN R ON l.id = r.id AND y = 2 WHERE id < 3',
      'ASOF JOIN R ON l.id >= r.id WHERE y = 2',
      'POSITIONAL JOIN R WHERE y = 3',
    ]) {
      const skipping = await select(`FROM l ${rest.replace(' R ', ' r ')} ORDER BY ALL`);
      assert.deepEqual(
        skipping,
        await select(`FROM (FROM l) l ${rest.replace(' R ', ' (FROM r) r ')} ORDER BY ALL`),
        rest,
      );
    }
    assert.deepEqual(await select('SELECT y FROM (SELECT 1) o(y), fruit f(name, id) WHERE id = ?', ['pear']), [[1]]);
  });

  test('an old version whose files are gone is a 410 before any row', async () => {
    await api.post('/tables/aged/append', [{ id: 1 }]);
    await api.post('/tables/aged/overwrite', [{ id: 2 }]);
    deleteFileOf('aged', 0);
    await refuses('VERSION_EXPIRED', 'FROM range(300000) UNION ALL FROM aged VERSION AS OF 0');
  });

  test('the queries of a session see one version of a table, and hold it', async () => {
    const { lake } = api.app;
    await api.post('/tables/moving/append', [{ id: 1 }]);
    const { id } = await api.get('/tables/moving');
    await lake.engine.withSession(async (session) => {
      const compile = (text) => compileQuery({ lake, role: 'read' }, session, text);
      assert.deepEqual([...(await compile('FROM moving')).tablesRead], [id]);
      await api.post('/tables/moving/append', [{ id: 2 }]);
      assert.equal(await session.value((await compile('SELECT count(*) FROM moving a, moving b')).relation.sql), 1n);
      assert.ok((await lake.holds.on('moving', id)).some(({ version }) => version === 0));
      assert.deepEqual(await tablesNamedIn(lake, session, 'WITH c AS (FROM MOVING) FROM c, batch', []), [
        'moving',
        'batch',
      ]);
    });
    assert.deepEqual(await lake.holds.on('moving', id), []);
  });

  test('a query is the source of an append, an overwrite or a merge', async () => {
    const path = '/tables/copy';
    await api.post(`${path}/append`, { query: 'FROM fruit WHERE id = ?', params: [1], primaryKey: ['id'] });
    await api.post(`${path}/merge`, { query: "SELECT id, name || 's' AS name FROM fruit" });
    await api.post(`${path}/overwrite`, { query: 'SELECT id * 10 AS id, name FROM copy' });
    assert.deepEqual(await select('FROM copy ORDER BY id'), [
      [10, 'plums'],
      [20, 'pears'],
    ]);
    await api.refuses('INVALID_VALUE', 'POST', `${path}/append`, { query: 'SELECT 1.5 AS id' });
    await api.refuses('SCHEMA_MISMATCH', 'POST', `${path}/append`, { query: 'SELECT true AS id' });
    await api.refuses('INVALID_SQL', 'POST', `${path}/append`, { query: 'DELETE FROM fruit' });
    await api.refuses('INVALID_REQUEST', 'POST', `${path}/append`, { query: 'FROM fruit', rows: [] });
    await api.post('/tables/typed/append', { query: 'SELECT 7 AS n', schema: [{ name: 'n', type: 'decimal(3,1)' }] });
    assert.deepEqual(await api.rows('typed'), [{ n: '7.0' }]);
  });
});
