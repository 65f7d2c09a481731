import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { call, summary, upload } from '../client.ts';
import { ONE_ROW, postRows } from '../load.ts';
import type { Load, LoadResult } from '../load.ts';
import { median, timed } from '../report.ts';
import type { Bench } from '../report.ts';
import { startDeltaRs, startEmptyRoute, startLakeport, using } from '../servers.ts';
import type { Server } from '../servers.ts';

/** Appends to a new table, after the same load on another one has warmed the process up. */
async function ourAppends({ folder }: Bench, load: Load): Promise<LoadResult & { commits: number }> {
  return using(startLakeport(folder('ours')), async (ours) => {
    for (const table of ['warm', 'events']) await call(ours, 'POST', `/v1/tables/${table}/append`, [ONE_ROW]);
    await postRows(ours, '/v1/tables/warm/append', load);
    await call(ours, 'DELETE', '/v1/tables/warm');
    const result = await postRows(ours, '/v1/tables/events/append', load);
    assert.equal((await summary(ours, 'events'))[0], String(result.samples.length + 1));
    return { ...result, commits: (await call<{ version: number }>(ours, 'GET', '/v1/tables/events')).version };
  });
}

async function peerAppends({ folder, data }: Bench, locked: boolean, load: Load): Promise<LoadResult> {
  const first = `${folder('input')}/first.parquet`;
  await data.query(`COPY (SELECT * EXCLUDE (day) FROM '${await data.ordered(1)}') TO '${first}'`);
  return using(startDeltaRs(folder(`peer-${locked}`)), async (peer) => {
    await upload(peer, '/events/load?form=parquet', first);
    const result = await postRows(peer, `/events/rows?locked=${locked}`, load);
    assert.equal((await call<string[]>(peer, 'GET', '/events/summary'))[0], String(result.samples.length + 1));
    return result;
  });
}

export async function manyConnections(bench: Bench): Promise<void> {
  const { report } = bench;
  const load = { connections: 256, seconds: bench.scaled(10) };
  const empty = await using(startEmptyRoute(), async (server) => {
    await postRows(server, '/', load);
    return postRows(server, '/', load);
  });
  const ours = await ourAppends(bench, load);
  const [locked, free] = [await peerAppends(bench, true, load), await peerAppends(bench, false, load)];
  report.figure('Lakeport', ours.perSecond, '/s');
  report.figure('Lakeport, commits', ours.commits / load.seconds, '/s');
  report.figure('Lakeport, failed', ours.failed, '', ['≤', 0]);
  report.figure('delta-rs behind a lock', locked.perSecond, '/s');
  report.figure(`delta-rs writing concurrently (${free.failed} failed)`, free.perSecond, '/s');
  report.figure('empty Fastify route', empty.perSecond, '/s');
  // This shows that our requests share commits. It does not rank the two, as the peer could group its requests too.
  const ungrouped = Math.max(locked.perSecond, free.perSecond);
  report.figure('Lakeport / delta-rs at one commit a request', ours.perSecond / ungrouped, '×', ['≥', 100]);
  report.figure('Lakeport / empty route', ours.perSecond / empty.perSecond, '×', ['≥', 0.3]);
}

export async function oneConnection(bench: Bench): Promise<void> {
  const load = { connections: 1, seconds: bench.scaled(5) };
  const latency = ({ samples }: LoadResult): number => median(samples.map(({ ms }) => ms));
  const [ours, peer] = [latency(await ourAppends(bench, load)), latency(await peerAppends(bench, true, load))];
  bench.report.figure('Lakeport', ours, 'ms');
  bench.report.figure('delta-rs', peer, 'ms');
  bench.report.figure('Lakeport / delta-rs', ours / peer, '×', ['≤', 0.5]);
  bench.report.chart('Append one row at a time', peer / ours);
}

export function timedAppend(server: Server, table: string, row: object = ONE_ROW): Promise<number> {
  return timed(() => call(server, 'POST', `/v1/tables/${table}/append`, [row]));
}

export async function commitToConsumer({ folder, scaled, report }: Bench): Promise<void> {
  await using(startLakeport(folder('ours')), async (ours) => {
    const consumer = '/v1/tables/followed/consumers/waiting';
    for (const table of ['alone', 'followed']) await timedAppend(ours, table);
    await call(ours, 'PUT', consumer, { startingVersion: 'latest' });
    const [appends, answers, deliveries]: [number[], number[], number[]] = [[], [], []];
    for (let id = 0; id < scaled(300); id++) {
      const waiting = call<{ offset: string; rows: { id: number }[] }>(ours, 'GET', `${consumer}/batch?wait=30`);
      await sleep(15);
      appends.push(await timedAppend(ours, 'alone'));
      await sleep(15);
      const appending = timedAppend(ours, 'followed', { ...ONE_ROW, id });
      deliveries.push(await timed(() => waiting));
      const { offset, rows } = await waiting;
      assert.deepEqual(rows, [{ ...ONE_ROW, id }]);
      answers.push(await appending);
      await call(ours, 'POST', `${consumer}/ack`, { offset });
    }
    report.figure('one-row append', median(appends), 'ms');
    report.figure('from sending the append to holding its row', median(deliveries), 'ms');
    report.figure('of that, after the append is answered', median(deliveries) - median(answers), 'ms');
    report.figure('delivery / append', median(deliveries) / median(appends), '×', ['≤', 2]);
  });
}
