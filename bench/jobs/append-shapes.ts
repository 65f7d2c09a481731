// One-row appends of each shape that services send, beside a delta-rs server that groups waiting requests.
import assert from 'node:assert/strict';
import { call, summary } from '../client.ts';
import { ONE_ROW, sendRequests } from '../load.ts';
import type { Request } from '../load.ts';
import type { Bench } from '../report.ts';
import { startDeltaRs, startLakeport, using } from '../servers.ts';
import type { Server } from '../servers.ts';

const CONNECTIONS = 128;

const flat = (id: number): object => ({ ...ONE_ROW, id, name: `customer-${id % 4}` });
const nested = (id: number): object => ({
  id,
  qty: 3,
  user: { name: `customer-${id}`, address: { town: 'Bergen', zip: 'N-5003' } },
  items: [
    { sku: 'bolt', price: 9.5 },
    { sku: 'nut', price: 0.25 },
  ],
  tags: ['web', 'new'],
});
const wide = (id: number): object => ({
  ...flat(id),
  ...Object.fromEntries(Array.from({ length: 96 }, (_, at) => [`c${at}`, at % 2 ? id + at : `text ${at}`])),
});

interface Shape {
  readonly row: (id: number) => object;
  /** What the table is made with, beside its first row. */
  readonly options?: object;
  /** Without this, the row is sent as JSON. */
  readonly request?: (id: number) => Omit<Request, 'path'>;
}

const SHAPES = {
  'flat JSON': { row: flat },
  'nested JSON': { row: nested },
  '100 columns': { row: wide },
  CSV: {
    row: flat,
    request: (id) => ({ body: `id,name,qty,price\n${id},customer-1,3,9.5\n`, headers: { 'Content-Type': 'text/csv' } }),
  },
  'a partition and a CHECK': { row: flat, options: { partitionBy: ['name'], constraints: { some: 'qty > 0' } } },
  'idempotency keys': {
    row: flat,
    request: (id) => ({ body: JSON.stringify([flat(id)]), headers: { 'Idempotency-Key': `key-${id}` } }),
  },
} satisfies Record<string, Shape>;

/** Gives the rate after a few seconds of warming up, and the rows that were stored in all. */
async function appendRate(
  { scaled }: Bench,
  server: Server,
  path: string,
  { row, request }: Shape,
): Promise<{ perSecond: number; rows: number }> {
  let rows = 0;
  const next = (): Request => ({ path, ...(request?.(++rows) ?? { body: JSON.stringify([row(++rows)]) }) });
  const warm = await sendRequests(server, next, { connections: CONNECTIONS, seconds: scaled(4) });
  const counted = await sendRequests(server, next, { connections: CONNECTIONS, seconds: scaled(8) });
  assert.equal(warm.failed + counted.failed, 0);
  return { perSecond: counted.perSecond, rows };
}

function ourRate(bench: Bench, name: keyof typeof SHAPES): Promise<number> {
  const shape: Shape = SHAPES[name];
  return using(startLakeport(bench.folder(`ours ${name}`)), async (ours) => {
    await call(ours, 'POST', '/v1/tables/t/append', { rows: [shape.row(0)], ...shape.options });
    const { perSecond, rows } = await appendRate(bench, ours, '/v1/tables/t/append', shape);
    assert.deepEqual(await summary(ours, 't'), summaryOf(rows));
    bench.report.figure(`${name}: Lakeport`, perSecond, '/s');
    return perSecond;
  });
}

function peerRate(bench: Bench, name: keyof typeof SHAPES): Promise<number> {
  const shape: Shape = SHAPES[name];
  return using(startDeltaRs(bench.folder(`peer ${name}`)), async (peer) => {
    await call(peer, 'POST', '/t/append-rows', [shape.row(0)]);
    const { perSecond, rows } = await appendRate(bench, peer, '/t/append-rows', shape);
    assert.deepEqual(await call(peer, 'GET', '/t/summary'), summaryOf(rows));
    bench.report.figure(`${name}: delta-rs, grouping requests`, perSecond, '/s');
    return perSecond;
  });
}

/** The summary of the rows with ids from 0 to `last`. */
function summaryOf(last: number): string[] {
  return [last + 1, (last * (last + 1)) / 2, (last + 1) * ONE_ROW.qty].map(String);
}

export async function appendShapes(bench: Bench): Promise<void> {
  const { report } = bench;
  const flatRate = await ourRate(bench, 'flat JSON');
  for (const name of ['flat JSON', 'nested JSON', '100 columns'] as const) {
    const ratio = (name === 'flat JSON' ? flatRate : await ourRate(bench, name)) / (await peerRate(bench, name));
    report.figure(`${name}: Lakeport / delta-rs`, ratio, '×', ['≥', name === 'flat JSON' ? 3 : 1.5]);
    report.chart(`Append one row, ${name}`, ratio);
  }
  for (const name of ['CSV', 'a partition and a CHECK', 'idempotency keys'] as const)
    report.figure(`${name} / flat JSON`, (await ourRate(bench, name)) / flatRate, '×', ['≥', 0.5]);
}
