import assert from 'node:assert/strict';
import { test } from 'node:test';
import { exactJson, jsonText } from '../../support/json-values.ts';
import { range, seeded } from '../../support/random.ts';
import { sameRows } from '../support/same-rows.ts';
import { tableProperties } from './peers.ts';

/** With these, Spark reads variants as 4.0 did, which is stricter about a file's layout. */
const UNSHREDDED_READER = {
  'spark.sql.variant.allowReadingShredded': 'false',
  'spark.sql.variant.pushVariantIntoScan': 'false',
};
const SHREDDED = {
  'spark.sql.variant.forceShreddingSchemaForTest':
    'a bigint, b array<string>, `é` struct<a: decimal(9,2), value: boolean>',
};

export function variantTests({ lake, api, spark }) {
  const random = seeded(7);
  const ours = async (table) => {
    const { status, text } = await api.call('GET', `/tables/${table}/rows?columns=v&orderBy=id`);
    assert.equal(status, 200, text);
    return exactJson(text).rows.map(({ v }) => v);
  };
  const theirs = async (table) =>
    (await spark.sql(`SELECT to_json(v) AS v FROM @${table} ORDER BY id`)).map(({ v }) => exactJson(v ?? 'null'));
  const insert = (table, texts, from = 0) =>
    spark.python(
      'spark.createDataFrame(rows, "id long, j string").selectExpr("id", "parse_json(j) AS v").coalesce(1).write.format("delta").mode("append").save(path)',
      {
        rows: texts.map((text, at) => [from + at, text]),
        path: lake.path(table),
      },
    );

  for (const [layout, settings] of Object.entries({ plain: {}, shredded: SHREDDED, inferred: {} })) {
    test(`we read and rewrite Spark's ${layout} variants, and keep a JSON null apart from no value`, async () => {
      const table = `variant_${layout}`;
      await spark.sql(
        `CREATE TABLE @${table} (id LONG, v VARIANT) USING delta ${tableProperties({ 'delta.enableVariantShredding': layout !== 'plain' })}`,
      );
      const texts = range(150)
        .map(() => jsonText(random))
        .filter((text) => text !== 'null' && (layout !== 'inferred' || text.startsWith('{"')));
      await spark.withSettings(settings, async () => {
        await insert(table, [...texts, 'null', null]);
        // Spark 4.0 wrote no annotation.
        await spark.withSettings({ 'spark.sql.parquet.variant.annotateLogicalType.enabled': 'false' }, () =>
          insert(table, [...texts, 'null', null], 1000),
        );
      });
      const expected = [...texts, 'null', 'null', ...texts, 'null', 'null'].map(exactJson);
      assert.deepEqual(await ours(table), expected);
      await lake.post(table, 'optimize', {});
      assert.deepEqual(await spark.withSettings(UNSHREDDED_READER, () => theirs(table)), expected);
      const wide = expected.filter((value) => value?.k7 !== undefined).length;
      assert.ok(wide > 0);
      // Spark finds a key of a large object by a binary search.
      sameRows(
        await spark.sql(`SELECT count(*) - count(v) AS missing, count(variant_get(v, '$.k7')) AS wide FROM @${table}`),
        [{ missing: 2, wide }],
      );
    });
  }

  test('Spark reads and updates our variants, nested and mapped, and their changes', async () => {
    await api.post(
      '/sql',
      `CREATE TABLE variant_ours (id LONG, v VARIANT, s STRUCT<l: ARRAY<VARIANT>, m: MAP<STRING, VARIANT>>) TBLPROPERTIES ('delta.columnMapping.mode' = 'id')`,
    );
    const texts = range(100).map(() => jsonText(random));
    await api.post(
      '/tables/variant_ours/append',
      texts.map((text, id) => `{"id":${id},"v":${text},"s":{"l":[1,${text}],"m":{"k":${text}}}}`).join('\n'),
    );
    await lake.post('variant_ours', 'update', { set: { v: `'{"n":1.50}'` }, where: 'id = 0' });
    const nested = await spark.withSettings(UNSHREDDED_READER, () =>
      spark.sql("SELECT to_json(s.l[1]) AS l, to_json(s.m['k']) AS m FROM @variant_ours ORDER BY id"),
    );
    for (const part of ['l', 'm'])
      assert.deepEqual(
        nested.map((row) => exactJson(row[part] ?? 'null')),
        texts.map(exactJson),
      );
    await spark.sql(
      "UPDATE @variant_ours SET v = to_variant_object(named_struct('day', DATE '2020-01-02')) WHERE id = 1",
    );
    const expected = ['{"n":1.5}', '{"day":"2020-01-02"}', ...texts.slice(2)].map(exactJson);
    assert.deepEqual(await theirs('variant_ours'), expected);
    assert.deepEqual(await ours('variant_ours'), expected);
    const changed = await spark.python(
      'result = spark.read.format("delta").options(readChangeFeed=True, startingVersion=2).load(path).selectExpr("id", "_change_type", "to_json(v) AS v").collect()',
      { path: lake.path('variant_ours') },
    );
    const feed = await api.call('GET', '/tables/variant_ours/changes?startingVersion=2');
    sameRows(
      exactJson(feed.text).rows.map(({ _change_type: type, v }) => [type, v]),
      changed.map(({ _change_type: type, v }) => [type, exactJson(v ?? 'null')]),
    );
  });
}
