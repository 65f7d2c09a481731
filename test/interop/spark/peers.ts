import assert from 'node:assert/strict';
import { after, before } from 'node:test';

import { sameRows } from '../support/same-rows.ts';
import { Spark } from '../peers/spark.ts';
import { useLake, withoutTimes } from '../support/lake.ts';

export const LEGACY_CALENDAR = {
  'spark.sql.parquet.datetimeRebaseModeInWrite': 'LEGACY',
  'spark.sql.parquet.int96RebaseModeInWrite': 'LEGACY',
};

/** The app and Spark on one volume. In `sql`, `@name` stands for that table. */
export function usePeers() {
  const lake = useLake();
  let worker;
  before(async () => {
    worker = await Spark.start();
    // On a few rows, compiling and replanning a query take longer than running it.
    await worker.sql('SET spark.sql.codegen.wholeStage = false');
    await worker.sql('SET spark.sql.adaptive.enabled = false');
  });
  after(() => worker.stop());

  const sql = async (text) => (await worker.sql(text.replaceAll(/@(\w+)/g, (_, table) => lake.name(table)))).rows;
  const spark = {
    sql,
    python: (code, variables) => worker.python(code, variables),
    rows: (table, version?) =>
      sql(`FROM @${table} ${version === undefined ? '' : `VERSION AS OF ${version}`} SELECT *`),
    changes: (table, start = 0) =>
      worker.python(
        'result = spark.read.format("delta").options(readChangeFeed=True, startingVersion=start).load(path).collect()',
        { path: lake.path(table), start },
      ),
    refuses: (condition, text) =>
      assert.rejects(sql(text), (error) => assert.match(`${error.condition} ${error.message}`, condition) ?? true),

    async withSettings(settings, run) {
      const apply = (wanted) =>
        worker.python(
          `
          result = {key: spark.conf.get(key, None) for key in wanted}
          for key, value in wanted.items():
              spark.conf.unset(key) if value is None else spark.conf.set(key, value)`,
          { wanted },
        );
      const earlier = await apply(settings);
      try {
        return await run();
      } finally {
        await apply(earlier);
      }
    },
  };

  return {
    lake,
    api: lake.api,
    spark,
    /** Both engines read the same rows from the table. Gives them. */
    async agree(table) {
      const rows = await spark.rows(table);
      sameRows(await lake.rows(table), rows);
      return rows;
    },
    async agreeOnChanges(table, startingVersion = 0) {
      const changes = await spark.changes(table, startingVersion);
      assert.ok(changes.length > 0);
      sameRows(withoutTimes(await lake.changes(table, { startingVersion })), withoutTimes(changes));
    },
  };
}

export function tableProperties(properties) {
  const pairs = Object.entries(properties).map(([key, value]) => `'${key}' = '${value}'`);
  return `TBLPROPERTIES (${pairs.join(', ')})`;
}
