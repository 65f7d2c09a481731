import assert from 'node:assert/strict';
import { test } from 'node:test';
import { columns } from '../../support/app.ts';
import { sameRows } from '../support/same-rows.ts';
import { columnOf, ODD_NAMES, ODD_TEXTS, PARTITION_VALUES, sample, VALUES } from '../support/samples.ts';
import { LEGACY_CALENDAR } from './peers.ts';

const TIMESTAMP_TYPE = 'spark.sql.parquet.outputTimestampType';

export function valueTests({ lake, api, spark, agree, agreeOnChanges }) {
  const copyOnSpark = (from, to, clauses = '') =>
    spark.sql(`CREATE TABLE @${to} USING delta ${clauses} AS FROM @${from} SELECT *`);

  /** Spark reads our table and its feed; we read, and rewrite, Spark's copy of it. */
  async function bothWays(table, body, clauses = '') {
    await lake.post(table, 'append', body);
    const rows = await agree(table);
    assert.equal(rows.length, body.rows.length);
    await copyOnSpark(table, `${table}_theirs`, clauses);
    sameRows(await lake.rows(`${table}_theirs`), rows);
    for (const each of [table, `${table}_theirs`]) await lake.post(each, 'update', { set: { id: 'id + 100' } });
    await agreeOnChanges(table);
    sameRows(await spark.rows(`${table}_theirs`), await lake.rows(table));
  }

  test('every type, nested ones too, keeps its extreme values both ways', () => bothWays('types', sample()));

  test('every type survives column mapping by id both ways', () =>
    bothWays(
      'mapped_types',
      { ...sample(), properties: { 'delta.columnMapping.mode': 'id' } },
      "TBLPROPERTIES ('delta.columnMapping.mode' = 'id')",
    ));

  test('partition values of every type, and odd ones, survive both ways', () => {
    const values = { ...PARTITION_VALUES, string: ODD_TEXTS };
    const partitionBy = Object.keys(values).map(columnOf);
    return bothWays('partitions', { ...sample(values), partitionBy }, `PARTITIONED BY (${partitionBy})`);
  });

  test('Spark reads, and writes to, our table with odd column names', async () => {
    const schema = columns({ id: 'long', ...Object.fromEntries(ODD_NAMES.map((name) => [name, 'string'])) });
    const rows = [{ id: 1, ...Object.fromEntries(ODD_NAMES.map((name) => [name, name])) }];
    await lake.post('names', 'append', { schema, rows, partitionBy: ['Unit Cost'] });
    sameRows(await agree('names'), rows);
    await spark.sql('UPDATE @names SET id = 2');
    sameRows(await lake.rows('names'), [{ ...rows[0], id: 2 }]);
    await agreeOnChanges('names');
  });

  for (const [layout, settings] of Object.entries({
    legacy_layout: { 'spark.sql.parquet.writeLegacyFormat': 'true', [TIMESTAMP_TYPE]: 'INT96' },
    microseconds: { [TIMESTAMP_TYPE]: 'TIMESTAMP_MICROS', 'parquet.writer.version': 'v2' },
  })) {
    test(`we read every type from Parquet that Spark wrote otherwise (${layout})`, async () => {
      await lake.post(`${layout}_source`, 'append', sample());
      await spark.withSettings(settings, () => copyOnSpark(`${layout}_source`, layout));
      sameRows(await lake.rows(layout), await lake.rows(`${layout}_source`));
    });
  }

  for (const type of ['INT96', 'TIMESTAMP_MICROS']) {
    test(`dates and times in the Julian calendar of LEGACY mode are read as Spark reads them (${type})`, async () => {
      const table = `julian_${type}`;
      // The days around each century's end of February, where the calendars part, and around the switch of 1582.
      const source = `SELECT day, CAST(day AS timestamp) + INTERVAL 23 HOURS AS at, map('k', array(struct(day))) AS nested
        FROM (SELECT date_add(make_date(greatest(1, id * 100), 2, 15), step) AS day FROM range(21), (SELECT explode(sequence(0, 30)) AS step)
              UNION ALL SELECT date_add(DATE'1582-10-01', int(id)) FROM range(20))`;
      await spark.withSettings({ ...LEGACY_CALENDAR, [TIMESTAMP_TYPE]: type }, () =>
        spark.sql(`CREATE TABLE @${table} USING delta AS ${source}`),
      );
      await lake.post(table, 'append', [{ day: '1000-02-20' }]);
      const rows = await agree(table);
      assert.equal((await lake.rows(table, { where: "day = '1000-02-20'" })).length, 2);
      await lake.post(table, 'delete', { where: "day = '1000-02-20'" });
      sameRows(
        await spark.rows(table),
        rows.filter(({ day }) => day !== '1000-02-20'),
      );
    });
  }

  test('a LEGACY timestamp before 1900 from outside UTC is refused, and later ones are read', async () => {
    const row = (year) => `SELECT TIMESTAMP'${year}-01-01 00:00:00Z' AS at`;
    await spark.withSettings({ ...LEGACY_CALENDAR, 'spark.sql.session.timeZone': 'Europe/Paris' }, async () => {
      await spark.sql(`CREATE TABLE @julian_zoned USING delta AS ${row(2020)}`);
      await spark.sql(`INSERT INTO @julian_zoned ${row(1800)}`);
    });
    sameRows(await lake.rows('julian_zoned', { version: 0 }), [{ at: '2020-01-01T00:00:00.000000' }]);
    await api.refuses('DELTA_UNSUPPORTED_FEATURES_FOR_READ', 'GET', '/tables/julian_zoned/rows');
  });

  test("neither engine loses a row by skipping files on the other's statistics", async () => {
    const types = Object.keys(VALUES).filter((type) => !/<|binary|boolean/.test(type));
    const { schema, rows } = sample(Object.fromEntries(types.map((type) => [type, VALUES[type]])));
    for (const group of [[0], [1, 3], [2]]) {
      await lake.post('pruned', 'append', { schema, rows: group.map((id) => rows[id]) });
      await spark.python('spark.sql(source).coalesce(1).write.format("delta").mode("append").save(path)', {
        source: `SELECT * FROM ${lake.name('pruned')} WHERE id IN (${group})`,
        path: lake.path('pruned_theirs'),
      });
    }
    // One condition names all of a row's values, so a wrong bound on any column loses that row.
    for (const id of [0, 1, 2, 3]) {
      const where = (typeName) =>
        types
          .filter((type) => !String(VALUES[type][id]).includes('\\'))
          .map((type) => `${columnOf(type)} = CAST('${VALUES[type][id]}' AS ${typeName(type)})`)
          .join(' AND ');
      sameRows(await spark.sql(`SELECT id FROM @pruned WHERE ${where((type) => type)}`), [{ id }]);
      const ourWhere = where((type) => type.replace('_ntz', '').replace('byte', 'tinyint'));
      sameRows(await lake.rows('pruned_theirs', { where: ourWhere, columns: 'id' }), [{ id }]);
    }
  });
}
