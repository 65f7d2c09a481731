import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { columns } from '../../support/app.ts';
import { sameRows } from '../support/same-rows.ts';
import { range } from '../../support/random.ts';
import { LEGACY_CALENDAR } from './peers.ts';

export function upkeepTests({ lake, api, spark, agree, agreeOnChanges }) {
  test("each engine follows the other's renamed, dropped and re-added columns", async () => {
    const patch = (change) => api.patch('/tables/altered', change);
    await lake.post('altered', 'append', {
      rows: [{ id: 1, part: 'a', gone: 'old', place: { zip: '007', town: 'Elm' } }],
      partitionBy: ['part'],
    });
    await patch({ setProperties: { 'delta.columnMapping.mode': 'name' } });
    await patch({ renameColumns: { part: 'the part', 'place.zip': 'code' }, dropColumns: ['gone'] });
    await patch({ addColumns: columns({ gone: 'long' }), addConstraints: { positive: 'id > 0' } });
    sameRows(await agree('altered'), [{ id: 1, 'the part': 'a', place: { code: '007', town: 'Elm' }, gone: null }]);
    await spark.refuses(/DELTA_VIOLATE_CONSTRAINT/, 'UPDATE @altered SET id = 0');

    await spark.sql('ALTER TABLE @altered RENAME COLUMN gone TO back');
    await spark.sql('ALTER TABLE @altered DROP COLUMN place.town');
    await spark.sql('ALTER TABLE @altered ADD COLUMN place.town long');
    const row = { id: 2, 'the part': 'b', place: { code: '008', town: 5 }, back: 6 };
    const { version } = await lake.post('altered', 'append', [row]);
    sameRows(await agree('altered'), [{ id: 1, 'the part': 'a', place: { code: '007', town: null }, back: null }, row]);
    await agreeOnChanges('altered', version);
  });

  test('Spark reads our table after optimize, restore and vacuum, and we read it after its own', async () => {
    const properties = { 'delta.enableDeletionVectors': 'true' };
    for (const batch of range(3)) {
      const rows = range(8).map((n) => ({ id: batch * 8 + n, part: n % 2 ? 'r/7 5%' : null, qty: n }));
      await lake.post('kept', 'append', { rows, partitionBy: ['part'], properties });
    }
    const { version } = await lake.post('kept', 'delete', { where: 'qty = 2' });
    const restored = await lake.rows('kept');
    await lake.post('kept', 'update', { set: { qty: '0' }, where: 'qty = 4' });
    const updated = await lake.rows('kept');
    const optimized = await lake.post('kept', 'optimize', { zorderBy: ['id', 'qty'] });
    sameRows(await agree('kept'), updated);
    await lake.post('kept', 'restore', { version });
    sameRows(await agree('kept'), restored);
    await agreeOnChanges('kept');

    await spark.sql(`RESTORE @kept TO VERSION AS OF ${optimized.version - 1}`);
    await spark.sql('OPTIMIZE @kept');
    await agreeOnChanges('kept', optimized.version);
    await lake.post('kept', 'delete', { where: 'id = 0' });
    const { numFiles } = await lake.post('kept', 'vacuum', { retainHours: 0, force: true });
    assert.ok(numFiles > 0);
    await spark.withSettings({ 'spark.databricks.delta.retentionDurationCheck.enabled': 'false' }, () =>
      spark.sql('VACUUM @kept RETAIN 0 HOURS'),
    );
    sameRows(
      await agree('kept'),
      updated.filter(({ id }) => id !== 0),
    );
  });

  /** Has Spark write a folder of one Parquet file. Gives its rows and bytes. */
  async function writeParquet(folder, settings, source) {
    const write = 'spark.sql(source).coalesce(1).write.parquet(path)\nresult = spark.read.parquet(path).collect()';
    const rows = await spark.withSettings(settings, () => spark.python(write, { path: lake.path(folder), source }));
    const file = readdirSync(lake.path(folder)).find((name) => name.endsWith('.parquet'));
    return { rows, bytes: readFileSync(join(lake.path(folder), file)) };
  }

  test('a Parquet file in the Julian calendar keeps its dates when it is sent to us, or converted', async () => {
    const { rows, bytes } = await writeParquet(
      'julian_folder',
      { ...LEGACY_CALENDAR, 'spark.sql.parquet.outputTimestampType': 'TIMESTAMP_MICROS' },
      "SELECT DATE'1000-01-01' AS day, TIMESTAMP'1000-01-01 01:02:03' AS at",
    );
    await api.post('/tables/julian_sent/append', bytes);
    sameRows(await lake.rows('julian_sent'), rows);
    await lake.post('julian_folder', 'convert', {});
    sameRows(
      await lake.rows('julian_folder', { where: "day = '1000-01-01' AND \"at\" = '1000-01-01 01:02:03'" }),
      rows,
    );
  });

  test('a legacy list of one-field structs, which DuckDB takes for a list of that field, is refused', async () => {
    const { bytes } = await writeParquet(
      'legacy_list',
      { 'spark.sql.parquet.writeLegacyFormat': 'true' },
      "SELECT array(named_struct('a', 1)) AS list",
    );
    await api.refuses('SCHEMA_MISMATCH', 'POST', '/tables/legacy_sent/append', bytes);
    await api.refuses('SCHEMA_MISMATCH', 'POST', '/tables/legacy_list/convert', {});
  });

  test("we convert Spark's partitioned Parquet folder, and Spark goes on with the table", async () => {
    const rows = await spark.python(
      `
      frame = spark.sql(source)
      frame.write.partitionBy("part", "day").parquet(path)
      result = frame.collect()`,
      {
        path: lake.path('converted'),
        source: `SELECT id, timestamp_micros(id) AS at, CAST(id AS decimal(20,2)) AS price, map('k', array(id)) AS tags,
                 array('r/7 5%', NULL, 'a+b:c')[id] AS part, date_add(DATE'1969-12-31', int(id)) AS day FROM range(3)`,
      },
    );
    await lake.post('converted', 'convert', { partitionBy: ['part:string', 'day:date'] });
    sameRows(await agree('converted'), rows);
    await spark.sql('DELETE FROM @converted WHERE id = 0');
    sameRows(await lake.rows('converted'), rows.slice(1));
  });
}
