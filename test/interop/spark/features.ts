import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { actionsIn, columns, eventually, pick } from '../../support/app.ts';
import { sameRows } from '../support/same-rows.ts';
import { tableProperties } from './peers.ts';

export function featureTests({ lake, api, spark, agree, agreeOnChanges }) {
  const refuses = (code, table, operation, body) => api.refuses(code, 'POST', `/tables/${table}/${operation}`, body);

  test('Spark enforces our CHECK constraints, NOT NULL and appendOnly', async () => {
    await lake.post('our_rules', 'append', {
      schema: [{ name: 'id', type: 'long', nullable: false }, ...columns({ code: 'string' })],
      constraints: { short_code: 'length(code) <= 3' },
      properties: { 'delta.appendOnly': 'true' },
      rows: [{ id: 1, code: 'abc' }],
    });
    await spark.refuses(/DELTA_VIOLATE_CONSTRAINT/, "INSERT INTO @our_rules VALUES (2, 'abcd')");
    await spark.refuses(/DELTA_NOT_NULL_CONSTRAINT_VIOLATED/, "INSERT INTO @our_rules VALUES (NULL, 'a')");
    await spark.refuses(/DELTA_CANNOT_MODIFY_APPEND_ONLY/, 'DELETE FROM @our_rules');
    await spark.refuses(/DELTA_VIOLATE_CONSTRAINT/, 'INSERT INTO @our_rules VALUES (2, NULL)');
    await refuses('CONSTRAINT_VIOLATED', 'our_rules', 'append', [{ id: 2, code: null }]);
  });

  test("we enforce Spark's CHECK constraints and NOT NULL, and fill in its generated columns as it does", async () => {
    const generated = {
      day: ['date', 'CAST(at AS DATE)'],
      hour: ['string', "date_format(at, 'yyyy-MM-dd-HH')"],
      half: ['double', 'id / 2'],
    };
    await spark.python(
      `
      from delta.tables import DeltaTable
      table = DeltaTable.create(spark).location(path).addColumn("id", "long", nullable=False).addColumn("at", "timestamp")
      for name, (kind, expression) in generated.items():
          table = table.addColumn(name, kind, generatedAlwaysAs=expression)
      table.partitionedBy("day").execute()`,
      { path: lake.path('their_rules'), generated },
    );
    await spark.sql('ALTER TABLE @their_rules ADD CONSTRAINT positive CHECK (id > 0)');
    await lake.post('their_rules', 'append', [{ id: 1, at: '2026-01-31T23:59:59Z' }, { id: 2 }]);
    await lake.post('their_rules', 'merge', { keys: ['id'], rows: [{ id: 2, at: '1969-12-31T08:00:00Z' }, { id: 3 }] });
    await lake.post('their_rules', 'update', { set: { id: '7' }, where: 'id = 3' });
    for (const row of [{ id: -1 }, { id: null }, { id: 4, half: 3 }]) {
      await refuses('CONSTRAINT_VIOLATED', 'their_rules', 'append', [row]);
    }
    const computed = Object.entries(generated).map(([name, [, expression]]) => `${expression} AS ${name}`);
    sameRows(await lake.rows('their_rules'), await spark.sql(`SELECT id, at, ${computed} FROM @their_rules`));
  });

  for (const inCommit of [false, true]) {
    test(`a timestamp selects the same version in both engines (in-commit timestamps: ${inCommit})`, async () => {
      const table = `times_${inCommit}`;
      await lake.post(table, 'append', [{ id: 0 }]);
      await api.patch(`/tables/${table}`, { setProperties: { 'delta.enableInCommitTimestamps': inCommit } });
      await spark.sql(`INSERT INTO @${table} VALUES (2)`);
      for (const id of [3, 4]) await lake.post(table, 'append', [{ id }]);

      const { history } = await api.get(`/tables/${table}/history`);
      const theirs = await spark.sql(`DESCRIBE HISTORY @${table}`);
      const instants = (entries) => entries.map(({ timestamp }) => Date.parse(timestamp.replace(/Z?$/, 'Z')));
      const [ourTimes, times] = [instants(history).toReversed(), instants(theirs).toReversed()];
      // Without in-commit timestamps, Spark dates its own commit by the file, and we by the earlier time inside it.
      const [{ timestamp: stated }] = actionsIn(api.dataDir, table, 2, 'commitInfo');
      assert.deepEqual(ourTimes, inCommit ? times : times.with(2, stated));
      for (const time of [times[1], ourTimes[2] - 1, times[2], times[4] - 1]) {
        const timestamp = new Date(time).toISOString();
        const rows = await spark.sql(`SELECT * FROM @${table} TIMESTAMP AS OF '${timestamp}'`);
        sameRows(await lake.rows(table, { timestamp }), rows, `at ${timestamp}`);
      }
      const startingVersion = inCommit ? 0 : 3;
      sameRows(await lake.changes(table, { startingVersion }), await spark.changes(table, startingVersion));
    });
  }

  test("each engine honours the other's transaction ids, also from a checkpoint", async () => {
    const appendOnSpark = (table, id, txnAppId, txnVersion) =>
      spark.python('spark.range(id, id + 1).write.format("delta").mode("append").options(**options).save(path)', {
        path: lake.path(table),
        id,
        options: { txnAppId, txnVersion },
      });
    const append = (table, id, txnAppId, txnVersion) =>
      lake.post(table, 'append', { rows: [{ id }], txnAppId, txnVersion });
    await api.put('/tables/txn', { schema: columns({ id: 'long' }), properties: { 'delta.checkpointInterval': '2' } });
    await appendOnSpark('txn', 1, 'theirs', 5);
    await append('txn', 2, 'ours', 12);
    await lake.copyFromCheckpoint('txn', 2, 'txn_on');
    await appendOnSpark('txn_on', 3, 'ours', 12);
    assert.equal((await append('txn_on', 4, 'theirs', 5)).replayed, true);
    await appendOnSpark('txn_on', 5, 'ours', 13);
    assert.equal((await append('txn_on', 6, 'ours', 13)).replayed, true);
    sameRows(pick(await lake.rows('txn_on'), 'id'), [[1], [2], [5]]);
  });

  for (const [table, properties] of Object.entries({
    v2_checkpoints: { 'delta.checkpointPolicy': 'v2' },
    struct_statistics: { 'delta.checkpoint.writeStatsAsStruct': true, 'delta.checkpoint.writeStatsAsJson': false },
  })) {
    test(`each engine starts from the other's checkpoint, and skips files by it (${table})`, async () => {
      await spark.sql(
        `CREATE TABLE @${table} USING delta PARTITIONED BY (day)
         ${tableProperties({ ...properties, 'delta.checkpointInterval': 1, 'delta.enableDeletionVectors': true })}
         AS SELECT id, DATE'2026-01-31' AS day, timestamp_micros(id * 750) AS at, CAST(id AS decimal(20,2)) AS price FROM range(0, 4, 1, 1)`,
      );
      await spark.sql(`DELETE FROM @${table} WHERE id = 0`);
      const [ours, theirs] = [`${table}_ours`, `${table}_theirs`];
      await lake.copyFromCheckpoint(table, 1, ours);
      await lake.post(ours, 'append', [
        { id: 100, day: '2026-02-01', at: '2026-02-01T00:00:00.000750Z', price: '1.25' },
      ]);
      const { metrics } = await lake.post(ours, 'merge', { keys: ['id'], rows: [{ id: 100, price: '2.50' }] });
      assert.deepEqual([metrics.numTargetFilesBeforeSkipping, metrics.numTargetFilesAfterSkipping], [2, 1]);

      await lake.copyFromCheckpoint(ours, 3, theirs);
      assert.equal((await agree(theirs)).length, 4);
      const opened = await spark.python(
        `
        frames = [spark.read.format("delta").load(path).where(where) for where in conditions]
        result = [len(frame.inputFiles()) for frame in frames]`,
        { path: lake.path(theirs), conditions: ['id = 100', "day = '2026-01-31'", "at > '2026-02-01 00:00:00.0005'"] },
      );
      assert.deepEqual(opened, [1, 1, 1]);
    });
  }

  test('Spark can open _last_checkpoint after we replaced the one that it had written a checksum for', async () => {
    await spark.sql(
      `CREATE TABLE @hinted USING delta ${tableProperties({ 'delta.checkpointInterval': 1 })} AS SELECT 1L AS id`,
    );
    await spark.sql('INSERT INTO @hinted VALUES (2)');
    await lake.post('hinted', 'append', [{ id: 3 }]);
    const path = `${lake.path('hinted')}/_delta_log/_last_checkpoint`;
    await eventually(() => JSON.parse(readFileSync(path, 'utf8')).version === 2, 'our checkpoint');
    const hint = await spark.python(
      `
      file = spark._jvm.org.apache.hadoop.fs.Path(path)
      result = file.getFileSystem(spark._jsc.hadoopConfiguration()).open(file).readAllBytes().decode()`,
      { path },
    );
    assert.equal(JSON.parse(hint).version, 2);
  });

  test("we start from Spark's multi-part checkpoint", async () => {
    await spark.withSettings({ 'spark.databricks.delta.checkpoint.partSize': '2' }, async () => {
      await spark.sql(
        `CREATE TABLE @parts USING delta PARTITIONED BY (part) ${tableProperties({ 'delta.checkpointInterval': 1 })}
         AS SELECT id, id AS part FROM range(4)`,
      );
      await spark.sql('INSERT INTO @parts VALUES (4, 4)');
    });
    await lake.copyFromCheckpoint('parts', 1, 'parts_on');
    assert.ok(lake.logFiles('parts_on').filter((name) => name.includes('.checkpoint.')).length > 1);
    sameRows(
      await lake.rows('parts_on'),
      [0, 1, 2, 3, 4].map((id) => ({ id, part: id })),
    );
  });

  test('we read and write a table whose types Spark has widened', async () => {
    await spark.sql(
      `CREATE TABLE @widened USING delta
       ${tableProperties({ 'delta.enableTypeWidening': true, 'delta.feature.timestampNtz': 'supported', 'delta.enableChangeDataFeed': true })}
       AS SELECT 1 AS id, 0.1F AS ratio, 1.25BD AS price, DATE'2026-01-31' AS day, array(1S) AS list, 7 AS count`,
    );
    await spark.python(
      'spark.sql(source).write.format("delta").mode("append").option("mergeSchema", True).save(path)',
      {
        path: lake.path('widened'),
        source: `SELECT 2L AS id, 0.1D AS ratio, 1000.125BD AS price, TIMESTAMP_NTZ'2026-01-31 08:00:00' AS day, array(2L) AS list, 8 AS count`,
      },
    );
    await spark.sql('ALTER TABLE @widened ALTER COLUMN count TYPE double');
    await agree('widened');
    for (const where of [
      'ratio > 0.1',
      'price < 1.251',
      "day < '2026-01-31 08:00:00'",
      'count > 6.6 AND count < 7.4',
    ]) {
      sameRows(await lake.rows('widened', { where, columns: 'id' }), [{ id: 1 }], where);
    }
    const { version } = await lake.post('widened', 'update', { set: { id: 'id + 5000000000' }, where: 'id = 1' });
    await lake.post('widened', 'append', { mergeSchema: true, rows: [{ id: 3, count: 0.5, extra: true }] });
    assert.equal((await agree('widened')).length, 3);
    await agreeOnChanges('widened', version);
  });

  test("Spark's domain metadata outlives our commits and checkpoints", async () => {
    await spark.sql(
      `CREATE TABLE @domains (id long) USING delta
       ${tableProperties({ 'delta.feature.domainMetadata': 'supported', 'delta.checkpointInterval': 2 })}`,
    );
    const deltaLog = `
      delta = spark._jvm.org.apache.spark.sql.delta
      log = delta.DeltaLog.forTable(spark._jsparkSession, path)`;
    await spark.python(
      `${deltaLog}
      actions = spark._jvm.PythonUtils.toSeq([delta.actions.DomainMetadata("example.app", '{"k":1}', False)])
      log.startTransaction().commit(actions, getattr(getattr(delta, "DeltaOperations$ManualUpdate$"), "MODULE$"))`,
      { path: lake.path('domains') },
    );
    await lake.post('domains', 'overwrite', [{ id: 1 }]);
    await lake.copyFromCheckpoint('domains', 2, 'domains_on');
    const domain = await spark.python(`${deltaLog}\n      result = log.snapshot().domainMetadata().head().json()`, {
      path: lake.path('domains_on'),
    });
    assert.deepEqual([JSON.parse(domain).domainMetadata], actionsIn(api.dataDir, 'domains', 1, 'domainMetadata'));
  });

  test('a table with writer features that we lack is read, and a write is refused by their names', async () => {
    await spark.sql(
      `CREATE TABLE @iceberg USING delta ${tableProperties({ 'delta.enableIcebergCompatV2': true })} AS SELECT 1L AS id`,
    );
    sameRows(await lake.rows('iceberg'), [{ id: 1 }]);
    const { detail } = await refuses('DELTA_UNSUPPORTED_FEATURES_FOR_WRITE', 'iceberg', 'append', [{ id: 2 }]);
    assert.match(detail, /icebergCompatV2/);
  });
}
