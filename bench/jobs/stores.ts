// Lakeport and delta-rs on one S3 server, behind a proxy that adds 20 ms to each call and counts the calls.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { StoreProxy } from '../../test/stores/support/proxy.ts';
import { countRoundTrips } from '../../test/stores/support/round-trips.ts';
import { startS3 } from '../../test/stores/support/servers.ts';
import { call, summary, upload } from '../client.ts';
import { sendRequests } from '../load.ts';
import type { Request } from '../load.ts';
import { median } from '../report.ts';
import type { Bench, Target } from '../report.ts';
import { startDeltaRs, startLakeport, using } from '../servers.ts';
import type { Server } from '../servers.ts';

const DELAY_MS = 20;
const ROWS = 1_000_000;
/** A prime, so that the keys are spread over the table. */
const STRIDE = 611_953;
const T = '/v1/tables/t';

const rowOf = (id: number): object => ({ id, name: `renamed-${id}`, qty: 1000, price: 9.5, day: '2026-01-31' });

/** Servers that start inside `use` inherit the variables that lead to the proxy. */
async function onSlowStore(use: (bucket: string, proxy: StoreProxy) => Promise<void>): Promise<void> {
  const store = await startS3();
  const proxy = await StoreProxy.before(store.port);
  proxy.faultOf = () => ({ before: sleep(DELAY_MS) });
  Object.assign(process.env, store.env(proxy.port), { AWS_ALLOW_HTTP: 'true' });
  try {
    await use(store.bucket, proxy);
  } finally {
    proxy.close();
    await store.stop();
  }
}

export function speedOnStore({ data, scaled, report }: Bench): Promise<void> {
  const rows = scaled(ROWS);
  const sides = {
    ours: {
      load: `${T}/append?primaryKey=id`,
      append: '/v1/tables/e/append',
      upsert: `${T}/merge`,
      read: `${T}/rows?where=id%3D`,
    },
    peer: {
      load: '/t/load?form=parquet&row_group=16384',
      append: '/e/append-rows',
      upsert: '/t/upsert-rows',
      read: '/t/row?id=',
    },
  };

  /** Each kind of request's rate from many connections, and its latency from one. */
  async function measure(server: Server, side: keyof typeof sides): Promise<Map<string, number>> {
    const paths = sides[side];
    const count = async (table: string): Promise<number> =>
      Number(
        (await (side === 'ours' ? summary(server, table) : call<string[]>(server, 'GET', `/${table}/summary`)))[0],
      );
    await upload(server, paths.load, await data.ordered(rows));
    await call(server, 'POST', paths.append, [{ id: 0, qty: 1 }]);
    const kinds: Record<string, (id: number) => Request> = {
      'read by key': (id) => ({ path: paths.read + id, expected: `"id":${id},"name":"customer-` }),
      append: (id) => ({ path: paths.append, body: JSON.stringify([{ id, qty: 1 }]) }),
      upsert: (id) => ({ path: paths.upsert, body: JSON.stringify([rowOf(id)]) }),
    };
    const figures = new Map<string, number>();
    let sent = 0;
    for (const [kind, requestFor] of Object.entries(kinds)) {
      const first = sent;
      const send = (connections: number, seconds: number): ReturnType<typeof sendRequests> =>
        sendRequests(server, () => requestFor((sent++ * STRIDE) % rows), { connections, seconds: scaled(seconds) });
      const [warm, alone, many] = [await send(8, 2), await send(1, 4), await send(128, 8)];
      assert.equal(warm.failed + alone.failed + many.failed, 0);
      if (kind === 'append') assert.equal(await count('e'), sent - first + 1);
      figures.set(`${kind}, alone`, median(alone.samples.map(({ ms }) => ms)));
      figures.set(`${kind}, 128 connections`, many.perSecond);
    }
    assert.equal(await count('t'), rows);
    return figures;
  }

  return onSlowStore(async (bucket) => {
    const ours = await using(startLakeport(`${bucket}/ours`), (server) => measure(server, 'ours'));
    const peer = await using(startDeltaRs(`${bucket}/peer`), (server) => measure(server, 'peer'));
    for (const [label, our] of ours) {
      const [their, isLatency] = [peer.get(label) ?? NaN, label.endsWith('alone')];
      report.figure(`${label}: Lakeport`, our, isLatency ? 'ms' : '/s');
      report.figure(`${label}: delta-rs`, their, isLatency ? 'ms' : '/s');
      report.figure(`${label}: Lakeport's speed / delta-rs's`, isLatency ? their / our : our / their, '×', ['≥', 1]);
    }
  });
}

export function callsToStore({ scaled, report }: Bench): Promise<void> {
  return onSlowStore((bucket, proxy) =>
    using(startLakeport(`${bucket}/ours`), async (ours) => {
      /** Listings are billed as puts are, and deletes are free. */
      function reportCalls(label: string, scale: number): void {
        const calls = proxy.calls.filter(({ method }) => method !== 'DELETE');
        const dear = calls.filter(({ method, url }) => !['GET', 'HEAD'].includes(method) || url.includes('list-type'));
        report.figure(`${label}: puts and listings`, dear.length * scale, '');
        report.figure(`${label}: gets and heads`, (calls.length - dear.length) * scale, '');
      }
      /** Background work can only add calls, so the run with the fewest is the operation's own. */
      async function operation(label: string, work: () => Promise<unknown>, target?: Target): Promise<void> {
        const runs = [];
        for (let run = 0; run < 5; run++) {
          await sleep(200);
          proxy.calls = [];
          runs.push({ roundTrips: await countRoundTrips(proxy, work), calls: proxy.calls });
        }
        report.figure(`${label}: round trips`, Math.min(...runs.map(({ roundTrips }) => roundTrips)), '', target);
        proxy.calls = runs.map(({ calls }) => calls).sort((a, b) => a.length - b.length)[0] ?? [];
        reportCalls(label, 1);
      }
      async function idleHour(label: string): Promise<void> {
        const seconds = 10 * scaled(6);
        // The audit looks at a commit for the last time after 20 seconds.
        await sleep(22_000);
        proxy.calls = [];
        await sleep(seconds * 1000);
        reportCalls(label, 3600 / seconds);
      }

      const post = (path: string, body: unknown): Promise<unknown> => call(ours, 'POST', path, body);
      await post(`${T}/append?primaryKey=id`, [rowOf(0)]);
      await post('/v1/tables/nested/append', [{ at: { x: 1 } }]);
      let id = 1;
      await operation('flat append', () => post(`${T}/append`, [rowOf(id++)]), ['≤', 3]);
      await operation('nested append', () => post('/v1/tables/nested/append', [{ at: { x: 1 } }]), ['≤', 3]);
      await operation('upsert', () => post(`${T}/merge`, [rowOf(0)]));
      await operation('warm read', () => call(ours, 'GET', `${T}/rows`), ['≤', 1]);
      await operation('warm query', () => post('/v1/sql', { sql: 'SELECT sum(qty) FROM t' }), ['≤', 1]);
      await operation('changes of one commit', () =>
        call(ours, 'GET', `${T}/changes?startingVersion=1&endingVersion=1`),
      );
      await operation('readiness check', () => call(ours, 'GET', '/readyz'));
      await idleHour('idle hour');
      await call(ours, 'PUT', '/v1/pipelines/p', { source: 't', target: 'copy', keys: ['id'], trigger: 'continuous' });
      await idleHour('idle hour with a continuous pipeline');
    }),
  );
}
