import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Spark } from '../test/interop/peers/spark.ts';
import { chartOf } from './chart.ts';
import { Data } from './data.ts';
import { appendShapes } from './jobs/append-shapes.ts';
import { commitToConsumer, manyConnections, oneConnection } from './jobs/appends.ts';
import { load, read } from './jobs/bulk.ts';
import { mergeOnEachEngine } from './jobs/engines.ts';
import { appendsDuringMerge, boundedMemory, steadyAppends } from './jobs/growth.ts';
import { loadShapes } from './jobs/load-shapes.ts';
import { changeOneKey, readOneKey, upsertOneKey } from './jobs/one-key.ts';
import { openLargeTable } from './jobs/open.ts';
import { callsToStore, speedOnStore } from './jobs/stores.ts';
import { bucketedUpsert, changesOfMerge, recentUpsert, scatteredUpsert } from './jobs/upserts.ts';
import { Report } from './report.ts';
import type { Job } from './report.ts';

const JOBS: Readonly<Record<string, Job>> = {
  'upsert one key into 1M rows': upsertOneKey,
  'update, delete and apply one key': changeOneKey,
  'read one key of 1M rows': readOneKey,
  'appends of each shape': appendShapes,
  'appends from 256 connections': manyConnections,
  'appends from one connection': oneConnection,
  'load 1M rows': load,
  'load 1M rows of each shape': loadShapes,
  'upsert 50k scattered keys into 10M rows': scatteredUpsert,
  'upsert 50k recent keys into 10M rows': recentUpsert,
  'upsert 50k keys in 4 of 64 buckets': bucketedUpsert,
  'changes of one merge': changesOfMerge,
  'read 1M rows as NDJSON': read,
  'open 100k files and 10k commits': openLargeTable,
  'commit to waiting consumer': commitToConsumer,
  'object store: speed with 20 ms a call': speedOnStore,
  'object store: calls': callsToStore,
};

const LONG_JOBS: Readonly<Record<string, Job>> = {
  'growth: memory with a 1 GB engine': boundedMemory,
  'growth: forty minutes of steady appends': steadyAppends,
  'growth: small appends during a large merge': appendsDuringMerge,
};

const SPARK_JOBS: Readonly<Record<string, Job>> = { 'merge on each engine': mergeOnEachEngine };

const { values: flags, positionals: words } = parseArgs({
  allowPositionals: true,
  options: {
    check: { type: 'boolean' },
    chart: { type: 'string' },
    spark: { type: 'boolean' },
    long: { type: 'boolean' },
    scale: { type: 'string', default: '1' },
    runs: { type: 'string', default: '5' },
  },
});
const jobs = Object.entries({ ...JOBS, ...(flags.long && LONG_JOBS), ...(flags.spark && SPARK_JOBS) }).filter(
  ([name]) => words.length === 0 || words.some((word) => name.includes(word)),
);
if (jobs.length === 0) throw new Error(`No job's name has ${words.join(' or ')}.`);

const root = mkdtempSync(join(tmpdir(), 'lakeport-bench-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));
process.on('SIGINT', () => process.exit(130));
const folder = (name: string): string => {
  mkdirSync(join(root, 'job', name), { recursive: true });
  return join(root, 'job', name);
};

const report = new Report();
const data = await Data.open(root);
const spark = flags.spark ? await Spark.start({ forLargeTables: true }) : undefined;
const scaled = (amount: number): number => Math.ceil(amount * Number(flags.scale));
console.log(
  `${availableParallelism()} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`,
);
console.log(
  `Medians of ${flags.runs} runs at scale ${flags.scale}. Lakeport syncs every write; delta-rs and Spark sync none.`,
);
try {
  for (const [name, job] of jobs) {
    report.begin(name);
    await job({ data, folder, scaled, runs: Number(flags.runs), spark, report });
    rmSync(join(root, 'job'), { recursive: true, force: true, maxRetries: 5 });
  }
} finally {
  await spark?.stop();
}
if (flags.chart) writeFileSync(flags.chart, chartOf(report.bars));
console.log(report.missed.length > 0 ? `\nMissed:\n  ${report.missed.join('\n  ')}` : '\nEvery target is met.');
process.exit(flags.check && report.missed.length > 0 ? 1 : 0);
