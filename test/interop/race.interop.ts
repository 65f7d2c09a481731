// Spark, delta-rs and two replicas write to one table at once.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { actionsIn, eventually, scratchFolder } from '../support/app.ts';
import { startProcess } from '../support/process.ts';
import { DeltaRs } from './peers/delta-rs.ts';
import { Spark } from './peers/spark.ts';
import { deltaRsWriter, lakeportWriter, sparkWriter, TABLE } from './race/writers.ts';
import { sameRows } from './support/same-rows.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const STALL = join(scratchFolder(), 'stall-commits.so');
const OPERATIONS = ['append', 'merge', 'append', 'compact'];
/** The others pause for this long after each operation, or Spark would seldom find a version free. */
const PAUSE_MS = 900;
/** On a slow machine that is not enough, so the pause grows by this share of the time that Spark has been at its operation. */
const BACK_OFF = 0.1;
const MAX_RACE_MS = 10 * 60_000;

before(() => {
  execFileSync('mvn', ['-B', '-q', '-f', 'spark-log-store', 'package'], { cwd: ROOT });
  execFileSync('gcc', ['-shared', '-fPIC', '-o', STALL, 'test/interop/race/stall-commits.c', '-ldl'], { cwd: ROOT });
});

/** Races until Spark has made `turns` operations and each engine one of each kind, or one of a replica's commits is lost. */
async function race(t, settings, turns) {
  const dataDir = scratchFolder();
  const path = join(dataDir, TABLE);
  const replicas = [await startProcess(dataDir), await startProcess(dataDir)];
  const [spark, deltaRs] = [await Spark.start({ settings, env: { LD_PRELOAD: STALL } }), await DeltaRs.start()];
  t.after(() => Promise.all([spark.stop(), deltaRs.stop(), ...replicas.map((replica) => replica.kill())]));
  // The replicas would leave the slower peers nothing to compact, so those have their turn first.
  const compacted = new Set();
  const writers = [
    sparkWriter(spark, path),
    deltaRsWriter(deltaRs, path),
    ...replicas.map((replica, index) =>
      lakeportWriter(replica, `replica${index}`, () => compacted.has('spark') && compacted.has('rs')),
    ),
  ];
  const rows = writers.map(({ name }) => ({ writer: name, id: 0, merges: 0 }));
  await replicas[0].post(`/tables/${TABLE}/append?partitionBy=writer`, rows);

  // On a few rows, compiling and replanning a query take longer than running it. Spark's first read is slow too.
  for (const setting of ['codegen.wholeStage', 'adaptive.enabled']) await spark.sql(`SET spark.sql.${setting} = false`);
  await spark.sql(`SELECT * FROM delta.\`${path}\``);

  const marks = [];
  const commits = () =>
    readdirSync(join(path, '_delta_log'))
      .filter((name) => /^\d+\.json$/.test(name))
      .flatMap((name) => actionsIn(dataDir, TABLE, parseInt(name), 'commitInfo'));
  const lost = () => {
    const kept = new Set(commits().map(({ userMetadata }) => userMetadata));
    return marks.filter((mark) => !kept.has(mark));
  };

  const hasEveryKind = () => {
    const made = new Set(commits().map(({ engineInfo, operation }) => `${/^[\w-]+/.exec(engineInfo)} ${operation}`));
    return ['Apache-Spark', 'delta-rs', 'Lakeport'].every((engine) =>
      ['WRITE', 'MERGE', 'OPTIMIZE'].every((operation) => made.has(`${engine} ${operation}`)),
    );
  };

  const end = new AbortController();
  const deadline = Date.now() + MAX_RACE_MS;
  let sparkSince = Date.now();
  async function write(writer, index) {
    for (let turn = 0; !end.signal.aborted;) {
      assert.ok(Date.now() < deadline, 'Spark is starved, or an engine never commits some kind of operation');
      const [operation, mark] = [OPERATIONS[turn % OPERATIONS.length], `${writer.name} ${turn}`];
      try {
        await writer[operation](turn + 1, mark);
        turn++;
        if (writer.name === 'spark') sparkSince = Date.now();
        if (operation === 'append') rows.push({ writer: writer.name, id: turn, merges: 0 });
        if (operation === 'merge') rows[index].merges++;
        if (operation === 'compact') compacted.add(writer.name);
        else marks.push(mark);
      } catch (error) {
        // The peers leave a conflict to their caller, who tries again.
        if (!/^DELTA_CONCURRENT|^Concurrent\w+Exception|^CommitFailedError/.test(error.condition)) throw error;
      }
      if (writer.name !== 'spark') await sleep(PAUSE_MS + BACK_OFF * (Date.now() - sparkSince));
      else if ((turn >= turns && hasEveryKind()) || lost().some((each) => each.startsWith('replica'))) return;
    }
  }
  await Promise.all(writers.map((writer, index) => write(writer, index).finally(() => end.abort())));
  t.diagnostic(`${commits().length} versions, ${marks.length} acknowledged appends and merges, ${lost().length} lost`);

  async function reportedLosses() {
    const texts = await Promise.all(replicas.map(async ({ url }) => (await fetch(`${url}/metrics`)).text()));
    const counts = texts.map((text) => /^lakeport_commits_overwritten_total\S* (\d+)/m.exec(text)?.[1]);
    return Number(counts[0]) + Number(counts[1]);
  }
  return { lost: lost(), commits: commits(), rows, reportedLosses, replicas, spark, deltaRs, path };
}

test('with our LogStore, no acknowledged commit is lost', async (t) => {
  const settings = {
    'spark.jars': join(ROOT, 'spark-log-store/target/lakeport-log-store.jar'),
    'spark.delta.logStore.file.impl': 'lakeport.LinkLogStore',
  };
  const { lost, commits, rows, reportedLosses, replicas, spark, deltaRs, path } = await race(t, settings, 8);
  assert.deepEqual(lost, []);
  for (const replica of replicas) sameRows(await replica.rows(TABLE), rows);
  sameRows((await spark.sql(`SELECT * FROM delta.\`${path}\``)).rows, rows);
  sameRows(await deltaRs.rows(path), rows);
  assert.equal(await reportedLosses(), 0);

  const made = new Set(commits.map(({ engineInfo, operation }) => `${/^[\w-]+/.exec(engineInfo)} ${operation}`));
  for (const engine of ['Apache-Spark', 'delta-rs', 'Lakeport'])
    for (const operation of ['WRITE', 'MERGE', 'OPTIMIZE'])
      assert.ok(made.has(`${engine} ${operation}`), `${engine} never committed a ${operation}`);
});

test("the same race catches Spark's default store losing a commit, and Lakeport reports it", async (t) => {
  const { lost, reportedLosses } = await race(t, {}, 40);
  const ours = lost.filter((mark) => mark.startsWith('replica'));
  assert.notDeepEqual(ours, []);
  await eventually(async () => (await reportedLosses()) >= ours.length, 'the report of each loss');
});
