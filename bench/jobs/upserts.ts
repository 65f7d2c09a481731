import assert from 'node:assert/strict';
import { call, download, summary, upload } from '../client.ts';
import type { Commit } from '../client.ts';
import { medians, timed } from '../report.ts';
import type { Bench } from '../report.ts';
import { startDeltaRs, startLakeport, using } from '../servers.ts';
import type { Server } from '../servers.ts';
import { upsertInSpark } from './spark.ts';

const [ROWS, KEYS, PARTS] = [10_000_000, 50_000, 5];
const VECTORS = '&properties={"delta.enableDeletionVectors":true}';

function withBoth({ folder }: Bench, use: (ours: Server, peer: Server) => Promise<void>): Promise<void> {
  return using(startLakeport(folder('ours')), (ours) => using(startDeltaRs(folder('peer')), (peer) => use(ours, peer)));
}

/** Makes a source file for each run, including the warm-up run. */
async function sourcesFor({ runs }: Bench, make: (seed: number) => Promise<string>): Promise<string[]> {
  const sources: string[] = [];
  for (let run = 0; run <= runs; run++) sources.push(await make(run + 1));
  return sources;
}

/** Makes a table of ours, and gives the function that times one upsert into it and keeps its metrics. */
async function ourTable(
  ours: Server,
  name: string,
  file: string,
  options = '',
): Promise<{ upsert: (source?: string) => Promise<number>; metrics: Commit['metrics'] }> {
  await upload(ours, `/v1/tables/${name}/append?primaryKey=id${options}`, file);
  const metrics = {};
  const upsert = async (source = ''): Promise<number> => {
    const { ms, answer } = await upload(ours, `/v1/tables/${name}/merge`, source);
    Object.assign(metrics, answer.metrics);
    return ms;
  };
  return { upsert, metrics };
}

async function peerTable(peer: Server, name: string, file: string): Promise<(source?: string) => Promise<number>> {
  await upload(peer, `/${name}/load?form=parquet`, file);
  return async (source = '') => (await upload(peer, `/${name}/upsert`, source)).ms;
}

export async function scatteredUpsert(bench: Bench): Promise<void> {
  const { data, report, runs, scaled, spark } = bench;
  const table = await data.ordered(scaled(ROWS));
  const sources = await sourcesFor(bench, (seed) => data.scattered(scaled(KEYS), scaled(ROWS), seed));
  await withBoth(bench, async (ours, peer) => {
    const [rewriting, marking] = [
      await ourTable(ours, 'rewriting', table),
      await ourTable(ours, 'marking', table, VECTORS),
    ];
    const theirs = await peerTable(peer, 't', table);
    const ms = await medians(runs, {
      rewriting: (run) => rewriting.upsert(sources[run]),
      marking: (run) => marking.upsert(sources[run]),
      peer: (run) => theirs(sources[run]),
    });
    const expected = await call<string[]>(peer, 'GET', '/t/summary');
    assert.deepEqual([await summary(ours, 'rewriting'), await summary(ours, 'marking')], [expected, expected]);
    report.figure('Lakeport, rewriting', ms.rewriting, 'ms');
    report.figure('Lakeport, deletion vectors', ms.marking, 'ms');
    report.figure('delta-rs, which can only rewrite', ms.peer, 'ms');
    for (const hasVectors of [false, true]) {
      const label = `Spark, ${hasVectors ? 'deletion vectors' : 'rewriting'}`;
      if (spark)
        report.figure(label, await upsertInSpark(bench, spark, { table, sources, hasVectors }, expected), 'ms');
    }
    report.figure('delta-rs / Lakeport rewriting', ms.peer / ms.rewriting, '×', ['≥', 1.5]);
    report.figure('delta-rs / Lakeport with deletion vectors', ms.peer / ms.marking, '×', ['≥', 8]);
    report.chart('Upsert 50k scattered keys into 10M rows', ms.peer / ms.rewriting);
    report.chart('The same with deletion vectors', ms.peer / ms.marking);
    await readsAfterUpserts(bench, ours);
  });
}

/** Deletion vectors move a part of an upsert's cost to every read until the next compaction. */
async function readsAfterUpserts({ report, runs, scaled }: Bench, ours: Server): Promise<void> {
  const reads = {
    'sum of a column': (table: string) => summary(ours, table),
    'one key': (table: string) => call(ours, 'GET', `/v1/tables/${table}/rows?where=id%3D${scaled(ROWS / 2)}`),
  };
  for (const [name, read] of Object.entries(reads)) {
    const ms = await medians(runs * 2, {
      rewriting: () => timed(() => read('rewriting')),
      marking: () => timed(() => read('marking')),
    });
    report.figure(`then ${name}, rewritten`, ms.rewriting, 'ms');
    report.figure(`then ${name}, with deletion vectors`, ms.marking, 'ms');
  }
}

/**
 * Each source updates the newest keys, and adds a tenth as many beyond them. The time goes by the size of the last
 * file, so both tables are loaded in the same parts, each of which makes one file.
 */
export async function recentUpsert(bench: Bench): Promise<void> {
  const { data, report, runs, scaled, spark } = bench;
  const table = await data.ordered(scaled(ROWS));
  const sources = await sourcesFor(bench, (seed) => {
    const end = scaled(ROWS) + seed * scaled(KEYS / 10);
    return data.file(`recent-${seed}`, 'parquet', `FROM range(${end - scaled(KEYS)}, ${end})`, seed);
  });
  const parts: string[] = [];
  for (let part = 0, size = scaled(ROWS / PARTS); part < PARTS; part++)
    parts.push(await data.file(`part-${part}`, 'parquet', `FROM range(${part * size}, ${(part + 1) * size})`));
  await withBoth(bench, async (ours, peer) => {
    const [first = '', ...later] = parts;
    const [{ upsert, metrics }, theirs] = [await ourTable(ours, 't', first), await peerTable(peer, 't', first)];
    for (const part of later) {
      await upload(ours, '/v1/tables/t/append', part);
      await upload(peer, '/t/load?form=parquet', part);
    }
    for (const [server, path] of [
      [ours, '/v1/tables/t'],
      [peer, '/t/open'],
    ] as const)
      assert.equal((await call<{ numFiles: number }>(server, 'GET', path)).numFiles, PARTS);
    const ms = await medians(runs, { ours: (run) => upsert(sources[run]), peer: (run) => theirs(sources[run]) });
    const expected = await call<string[]>(peer, 'GET', '/t/summary');
    assert.deepEqual(await summary(ours, 't'), expected);
    report.figure('Lakeport', ms.ours, 'ms');
    report.figure(
      `Lakeport, files opened of ${metrics.numTargetFilesBeforeSkipping}`,
      metrics.numTargetFilesAfterSkipping ?? NaN,
      '',
    );
    report.figure('delta-rs', ms.peer, 'ms');
    if (spark)
      report.figure('Spark', await upsertInSpark(bench, spark, { table, sources, hasVectors: false }, expected), 'ms');
    report.figure('delta-rs / Lakeport', ms.peer / ms.ours, '×', ['≥', 2]);
    report.chart('Upsert 50k recent keys into 10M rows', ms.peer / ms.ours);
  });
}

export async function bucketedUpsert(bench: Bench): Promise<void> {
  const { data, folder, report, runs, scaled } = bench;
  await using(startLakeport(folder('ours')), async (ours) => {
    const table = await data.ordered(scaled(ROWS));
    const [plain, bucketed] = [
      await ourTable(ours, 'plain', table),
      await ourTable(ours, 'bucketed', table, '&bucketBy={"columns":["id"],"count":64}'),
    ];
    const keys = `${folder('input')}/keys.parquet`;
    await download(ours, '/v1/tables/bucketed/rows?format=parquet&columns=id&where=delta_partition%3C4', keys);
    const sources = await sourcesFor(bench, (seed) =>
      data.file(`buckets-${seed}`, 'parquet', `FROM '${keys}' ORDER BY hash(id, ${seed}) LIMIT ${scaled(KEYS)}`, seed),
    );
    const ms = await medians(runs, {
      plain: (run) => plain.upsert(sources[run]),
      bucketed: (run) => bucketed.upsert(sources[run]),
    });
    assert.deepEqual(await summary(ours, 'bucketed'), await summary(ours, 'plain'));
    report.figure('without buckets', ms.plain, 'ms');
    report.figure('with buckets', ms.bucketed, 'ms');
    report.figure(
      `with buckets, files opened of ${bucketed.metrics.numTargetFilesBeforeSkipping}`,
      bucketed.metrics.numTargetFilesAfterSkipping ?? NaN,
      '',
    );
    report.figure('without / with', ms.plain / ms.bucketed, '×', ['≥', 5]);
  });
}

/** Both sides answer with Parquet over HTTP. */
export async function changesOfMerge(bench: Bench): Promise<void> {
  const { data, folder, report, runs, scaled } = bench;
  await withBoth(bench, async (ours, peer) => {
    for (const [name, rows] of [
      ['small', scaled(ROWS / 10)],
      ['large', scaled(ROWS)],
    ] as const) {
      const [table, source] = [await data.ordered(rows), await data.scattered(scaled(KEYS), rows, 1)];
      await (await ourTable(ours, name, table)).upsert(source);
      if (name === 'small') await (await peerTable(peer, name, table))(source);
    }
    const out = (name: string): string => `${folder('out')}/${name}.parquet`;
    const changes = (name: string): Promise<number> =>
      download(ours, `/v1/tables/${name}/changes?sinceVersion=0&format=parquet`, out(name));
    const ms = await medians(runs * 4, {
      small: () => changes('small'),
      large: () => changes('large'),
      peer: () => download(peer, '/small/changes?version=1', out('peer')),
    });
    const content = (name: string): Promise<string[]> =>
      data.query(`SELECT count(*), sum(hash(id, name, qty, price, day, _change_type)) FROM '${out(name)}'`);
    assert.deepEqual(await content('small'), await content('peer'));
    report.figure('Lakeport, table of 1M rows', ms.small, 'ms');
    report.figure('Lakeport, table of 10M rows', ms.large, 'ms');
    report.figure('load_cdf, table of 1M rows', ms.peer, 'ms');
    report.figure('load_cdf / Lakeport', ms.peer / ms.small, '×', ['>', 1]);
    report.chart('Read the changes of one merge', ms.peer / ms.small);
    // The table's size should cost nothing. The 5% allows for noise, as two equal times never measure exactly alike.
    report.figure('10M / 1M rows', ms.large / ms.small, '×', ['≤', 1.05]);
  });
}
