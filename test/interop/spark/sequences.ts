import assert from 'node:assert/strict';
import { before, describe, test } from 'node:test';
import { actionsIn, scratchFolder } from '../../support/app.ts';
import { sameRows } from '../support/same-rows.ts';
import { range } from '../../support/random.ts';
import { withoutTimes } from '../support/lake.ts';
import { runOnLake, SCHEMA, sequence } from '../support/sequences.ts';
import { tableProperties } from './peers.ts';

/** Any two of the three settings meet in every combination of on and off. */
const LAYOUTS = {
  plain: { partitionBy: [], vectors: false, mapping: 'none' },
  partitions_vectors: { partitionBy: ['part'], vectors: true, mapping: 'none' },
  partitions_mapping: { partitionBy: ['part'], vectors: false, mapping: 'name' },
  vectors_mapping: { partitionBy: [], vectors: true, mapping: 'id' },
};

/** Metrics that do not depend on how rows are spread over files. */
const ROW_METRICS = /^num(?:Deleted|Updated|Source)Rows$|^numTargetRows(?!Copied)/;

const FIRST_SEED = Number(process.env.INTEROP_SEED ?? 1);

export function sequenceTests({ lake, api, spark, agree, agreeOnChanges }) {
  Object.entries(LAYOUTS).forEach(([layout, { partitionBy, vectors, mapping }], index) => {
    const seed = FIRST_SEED + index;
    const [ours, theirs] = [`${layout}_ours`, `${layout}_theirs`];
    const steps = sequence(seed);
    const properties = {
      'delta.enableChangeDataFeed': 'true',
      'delta.enableDeletionVectors': String(vectors),
      'delta.columnMapping.mode': mapping,
      'delta.checkpointInterval': '7',
    };
    const versions = { [ours]: [], [theirs]: [] };
    // A step that changes nothing may make a version in one engine only, so changes are compared by step.
    const bySteps = (table, changes) =>
      withoutTimes(changes).map((row) => ({ ...row, _commit_version: versions[table].indexOf(row._commit_version) }));

    describe(`${layout}, seed ${seed}`, () => {
      before(async () => {
        versions[ours] = await runOnLake(lake, ours, { partitionBy, properties }, steps);
        await spark.sql(
          `CREATE TABLE @${theirs} (${SCHEMA.map(({ name, type }) => `${name} ${type}`)}) USING delta
           ${partitionBy.length > 0 ? `PARTITIONED BY (${partitionBy})` : ''} ${tableProperties(properties)}`,
        );
        for (const step of steps) {
          await runOnSpark(lake, spark, theirs, step);
          versions[theirs].push(lake.version(theirs));
        }
      });

      test("each step leaves the same rows, and each engine reads the other's versions", async () => {
        for (const [step, [operation]] of steps.entries()) {
          const [ourVersion, theirVersion] = [versions[ours][step], versions[theirs][step]];
          const expected = await spark.rows(ours, ourVersion);
          sameRows(await lake.rows(ours, { version: ourVersion }), expected, `our ${operation}, step ${step}`);
          sameRows(await lake.rows(theirs, { version: theirVersion }), expected, `their ${operation}, step ${step}`);
        }
        const adds = range(lake.version(ours) + 1).flatMap((version) => actionsIn(api.dataDir, ours, version, 'add'));
        assert.equal(
          adds.some((add) => add.deletionVector),
          vectors,
        );
      });

      test('both change feeds are the same, whichever engine reads them', async () => {
        const expected = bySteps(theirs, await spark.changes(theirs));
        sameRows(bySteps(theirs, await lake.changes(theirs)), expected);
        sameRows(bySteps(ours, await lake.changes(ours)), expected);
        sameRows(bySteps(ours, await spark.changes(ours)), expected);
      });

      test('DESCRIBE HISTORY tells the same operations and row counts of both tables', async () => {
        const told = async (table) => {
          const history = await spark.sql(`DESCRIBE HISTORY @${table}`);
          return versions[table].map((version) => history.find((entry) => entry.version === version));
        };
        const [ourHistory, theirHistory] = [await told(ours), await told(theirs)];
        const summaries = (history) =>
          history.flatMap(({ operation, operationParameters, operationMetrics }, step) => {
            if (versions[ours][step] === versions[ours][step - 1]) return [];
            const counted = Object.keys(theirHistory[step].operationMetrics).filter((name) => ROW_METRICS.test(name));
            const metrics = counted.map((name) => `${name}=${operationMetrics[name]}`);
            return [[step, operation, operationParameters.mode, ...metrics].join(' ')];
          });
        assert.deepEqual(summaries(ourHistory), summaries(theirHistory));
      });

      test("each engine continues the other's table, from a checkpoint alone", async () => {
        const [oursOn, theirsOn] = [`${ours}_on`, `${theirs}_on`];
        await lake.copyFromCheckpoint(ours, 7, oursOn);
        await lake.copyFromCheckpoint(theirs, 7, theirsOn);
        const step = sequence(seed + 100).find(([operation]) => operation === 'merge');
        await runOnSpark(lake, spark, oursOn, step);
        const { version } = await lake.post(theirsOn, ...step);
        sameRows(await lake.rows(oursOn), await agree(theirsOn));
        await agreeOnChanges(theirsOn, version);
      });
    });
  });

  test('a Spark stream follows our table, and resumes from its checkpoint', async () => {
    const state = scratchFolder();
    const follow = (name, options) =>
      spark.python(
        `
        stream = spark.readStream.format("delta").options(**options).load(path)
        writer = stream.writeStream.format("parquet").option("checkpointLocation", f"{state}/checkpoint")
        writer.trigger(availableNow=True).start(f"{state}/rows").awaitTermination()
        result = spark.read.parquet(f"{state}/rows").collect()`,
        { path: lake.path('followed'), state: `${state}/${name}`, options },
      );
    const append = (...ids) => lake.post('followed', 'append', { rows: ids.map((id) => ({ id })) });
    await append(1, 2);
    await append(3);
    sameRows(await follow('rows', {}), await lake.rows('followed'));
    await lake.post('followed', 'optimize', {});
    await Promise.all([append(4), append(5), append(6)]);
    sameRows(await follow('rows', {}), await lake.rows('followed'));
    await lake.post('followed', 'update', { set: { id: 'id + 10' }, where: 'id = 2' });
    await assert.rejects(follow('rows', {}), /DELTA_SOURCE_TABLE_IGNORE_CHANGES/);
    sameRows(await follow('changes', { readChangeFeed: true, startingVersion: 0 }), await lake.changes('followed'));
  });
}

function runOnSpark(lake, spark, table, [operation, { rows, ...options }]) {
  const where = (condition) => (condition ? `AND ${condition}` : '');
  const assign = (set) => Object.entries(set).map(([column, value]) => `${column} = ${value}`);
  if (operation === 'delete') return spark.sql(`DELETE FROM @${table} WHERE ${options.where}`);
  if (operation === 'update') return spark.sql(`UPDATE @${table} SET ${assign(options.set)} WHERE ${options.where}`);
  if (operation !== 'merge') {
    return spark.python(
      'spark.sql(source).coalesce(1).write.format("delta").mode(mode).options(**options).save(path)',
      {
        source: valuesSql(rows),
        mode: operation,
        options,
        path: lake.path(table),
      },
    );
  }
  const clauses = (when, list) =>
    list.map(({ condition, action, set, values }) => {
      const what = set
        ? `SET ${assign(set)}`
        : values
          ? `(${Object.keys(values)}) VALUES (${Object.values(values)})`
          : '';
      return `WHEN ${when} ${where(condition)} THEN ${action} ${what}`;
    });
  return spark.sql(
    [
      `MERGE INTO @${table} AS target USING (${valuesSql(rows)}) AS source ON ${options.on}`,
      ...clauses('MATCHED', options.whenMatched),
      ...clauses('NOT MATCHED', options.whenNotMatched),
      ...clauses('NOT MATCHED BY SOURCE', options.whenNotMatchedBySource),
    ].join('\n'),
  );
}

function valuesSql(rows) {
  const names = Object.keys(rows[0]);
  const typeOf = (name) => SCHEMA.find((column) => column.name === name)?.type ?? 'string';
  const tuples = rows.map((row) => `(${names.map((name) => `CAST(${JSON.stringify(row[name])} AS ${typeOf(name)})`)})`);
  return `SELECT * FROM VALUES ${tuples} AS given(${names})`;
}
