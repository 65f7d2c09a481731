import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { call, download, summary, upload } from '../client.ts';
import { ONE_ROW, postRows } from '../load.ts';
import { median, medians, percentile } from '../report.ts';
import type { Bench } from '../report.ts';
import { startLakeport, using } from '../servers.ts';
import type { Server } from '../servers.ts';

const ROWS_IN_2_GB_OF_NDJSON = 26_500_000;
const MAX_LARGE_RUNS = 3;

/** Times one run of a step. */
type Step = (ours: Server, run: number) => Promise<number>;

/** Each run has a process of its own, so that the peak is that run's. */
export async function boundedMemory({ data, folder, report, runs, scaled }: Bench): Promise<void> {
  const start = (): Promise<Server> => startLakeport(folder('ours'), ['--engine-memory', '1GB']);
  const compare = async (label: string, size: number, prepare: (rows: number) => Promise<Step>): Promise<void> => {
    const [tenth, whole] = [await prepare(scaled(size / 10)), await prepare(scaled(size))];
    let peak = 0;
    const measure = (step: Step, run: number): Promise<number> =>
      using(start(), async (ours) => {
        const ms = await step(ours, run);
        peak = Math.max(peak, ours.megabytes('VmHWM'));
        return ms;
      });
    const ms = await medians(Math.min(runs, MAX_LARGE_RUNS), {
      tenth: (run) => measure(tenth, run),
      whole: (run) => measure(whole, run),
    });
    report.figure(label, ms.whole, 'ms');
    report.figure(`${label}: peak memory`, peak, 'MB', ['<', 2048]);
    report.figure(`${label}: time / that of a tenth`, ms.whole / ms.tenth, '×', ['≤', 12]);
  };

  await compare('2 GB upload', ROWS_IN_2_GB_OF_NDJSON, async (rows) => {
    const file = await data.ordered(rows, 'ndjson');
    report.figure(`size of ${rows} rows`, statSync(file).size / 2 ** 20, 'MB');
    return async (ours) => {
      const { ms, answer } = await upload(ours, '/v1/tables/uploaded/append', file);
      assert.equal(answer.metrics.numOutputRows, rows);
      await call(ours, 'DELETE', '/v1/tables/uploaded');
      return ms;
    };
  });
  await compare('merge into 100M rows', 100_000_000, async (rows) => {
    const file = await data.ordered(rows);
    await using(start(), (ours) => upload(ours, `/v1/tables/t${rows}/append?primaryKey=id`, file));
    let expected = rows;
    return async (ours, run) => {
      const source = await data.scattered(rows / 200, rows, run + 1);
      const { ms, answer } = await upload(ours, `/v1/tables/t${rows}/merge`, source);
      expected += answer.metrics.numTargetRowsInserted ?? NaN;
      // Only the first merge is sure to rewrite every file.
      if (run === 0) assert.equal(answer.metrics.numOutputRows, expected);
      assert.equal((await summary(ours, `t${rows}`))[0], String(expected));
      return ms;
    };
  });
  await compare('read of 100M rows as NDJSON', 100_000_000, (rows) =>
    Promise.resolve((ours) => download(ours, `/v1/tables/t${rows}/rows?format=ndjson`, '/dev/null')),
  );
}

/** Eight writers append back to back, a reader asks for rows five times a second, and a consumer follows. */
export async function steadyAppends({ folder, report, scaled }: Bench): Promise<void> {
  const minute = scaled(60) * 1000;
  await using(startLakeport(folder('ours')), async (ours) => {
    const [table, consumer] = ['/v1/tables/steady', '/v1/tables/steady/consumers/follower'];
    await call(ours, 'POST', `${table}/append`, [ONE_ROW]);
    await call(ours, 'PUT', consumer, {});
    const started = performance.now();
    const observations: { at: number; files: number; megabytes: number }[] = [];
    let isWriting = true;
    const reading = async (): Promise<void> => {
      for (; isWriting; await sleep(200)) {
        await call(ours, 'GET', `${table}/rows?limit=100`);
        const { numFiles } = await call<{ numFiles: number }>(ours, 'GET', table);
        observations.push({ at: performance.now() - started, files: numFiles, megabytes: ours.megabytes('VmRSS') });
      }
    };
    const following = async (): Promise<number> => {
      for (let received = 0; ;) {
        const isLast = !isWriting;
        const { rows, offset, caughtUp } = await call<{ rows: unknown[]; offset: string; caughtUp: boolean }>(
          ours,
          'GET',
          `${consumer}/batch?wait=1`,
        );
        await call(ours, 'POST', `${consumer}/ack`, { offset });
        received += rows.length;
        if (isLast && caughtUp) return received;
      }
    };
    const writing = postRows(ours, `${table}/append`, { connections: 8, seconds: (40 * minute) / 1000 }).finally(
      () => (isWriting = false),
    );
    const [{ samples, failed, perSecond }, received] = await Promise.all([writing, following(), reading()]);
    assert.deepEqual([received, Number((await summary(ours, 'steady'))[0])], [samples.length + 1, samples.length + 1]);

    const during = <Sample extends { at: number }>(all: readonly Sample[], nth: number): Sample[] =>
      all.filter(({ at }) => Math.floor(at / minute) === nth - 1);
    const p99 = (nth: number): number =>
      percentile(
        during(samples, nth).map(({ ms }) => ms),
        0.99,
      );
    const memory = (nth: number): number => median(during(observations, nth).map(({ megabytes }) => megabytes));
    const mostFiles = (nth: number): number => Math.max(...during(observations, nth).map(({ files }) => files));
    report.figure('appends', perSecond, '/s');
    report.figure('failed', failed, '', ['≤', 0]);
    for (const [label, unit, of] of [
      ['p99', 'ms', p99],
      ['memory', 'MB', memory],
      ['most live files', '', mostFiles],
    ] as const) {
      for (const nth of [2, 10, 20, 30, 40]) report.figure(`${label} in minute ${nth}`, of(nth), unit);
      if (label === 'memory') report.figure('memory, minute 40 / minute 10', of(40) / of(10), '×', ['≤', 1.1]);
      else report.figure(`${label}, minute 10 / minute 2`, of(10) / of(2), '×', ['≤', 1.5]);
    }
  });
}

export async function appendsDuringMerge({ data, folder, report, scaled }: Bench): Promise<void> {
  const rows = scaled(30_000_000);
  const [file, source] = [await data.ordered(rows), await data.scattered(rows / 200, rows, 1)];
  await using(startLakeport(folder('ours')), async (ours) => {
    await upload(ours, '/v1/tables/t/append?primaryKey=id', file);
    const merged = new AbortController();
    const merging = upload(ours, '/v1/tables/t/merge', source).finally(() => merged.abort());
    const [{ ms, answer }, { samples, failed }] = await Promise.all([
      merging,
      postRows(ours, '/v1/tables/t/append', { connections: 4, seconds: 600, signal: merged.signal }),
    ]);
    assert.equal(
      Number((await summary(ours, 't'))[0]),
      rows + samples.length + (answer.metrics.numTargetRowsInserted ?? NaN),
    );
    report.figure('merge into 30M rows', ms, 'ms');
    report.figure('appends to that table meanwhile', samples.length, '', ['>', 0]);
    report.figure('failed', failed, '', ['≤', 0]);
    report.figure('their median', median(samples.map((sample) => sample.ms)), 'ms');
    report.figure(
      'their p99',
      percentile(
        samples.map((sample) => sample.ms),
        0.99,
      ),
      'ms',
    );
  });
}
