// Services keep state by writing and reading one key at a time.
import assert from 'node:assert/strict';
import { call, summary, upload } from '../client.ts';
import { sendRequests } from '../load.ts';
import type { LoadResult, Request } from '../load.ts';
import type { Bench } from '../report.ts';
import { startDeltaRs, startLakeport, using } from '../servers.ts';
import type { Server } from '../servers.ts';

const ROWS = 1_000_000;
const CONNECTIONS = 128;
/** A prime, so that the keys are spread over the table and none comes twice until all have come. */
const STRIDE = 611_953;
/** The peer decodes a whole row group to read one key, so its table has small ones, as its user would choose. */
const LOAD_PATHS = { ours: '/v1/tables/t/append?primaryKey=id', peer: '/t/load?form=parquet&row_group=16384' };

/** A server with a table of 1M rows, and the way to send it requests for one key after another. */
interface Contender {
  readonly server: Server;
  /** The first seconds are not counted, as they warm the process up. */
  readonly rate: (requestFor: (id: number) => Request) => Promise<number>;
  /** The keys that `rate` has sent so far. */
  readonly ids: readonly number[];
}

async function withTable<T>(
  { data, folder, scaled }: Bench,
  side: 'ours' | 'peer',
  use: (contender: Contender) => Promise<T>,
): Promise<T> {
  const rows = scaled(ROWS);
  const file = await data.ordered(rows);
  return using(side === 'ours' ? startLakeport(folder(side)) : startDeltaRs(folder(side)), async (server) => {
    await upload(server, LOAD_PATHS[side], file);
    const ids: number[] = [];
    const rate = async (requestFor: (id: number) => Request): Promise<number> => {
      const next = (): Request => requestFor(ids[ids.push((ids.length * STRIDE) % rows) - 1] as number);
      const send = (seconds: number): Promise<LoadResult> =>
        sendRequests(server, next, { connections: CONNECTIONS, seconds: scaled(seconds) });
      const [warm, counted] = [await send(3), await send(10)];
      assert.equal(warm.failed + counted.failed, 0);
      return counted.perSecond;
    };
    return use({ server, rate, ids });
  });
}

/** The quantity is beyond those in the table, so the sum shows whether every row that was sent is there. */
function newRow(id: number): object {
  return { id, name: `renamed-${id}`, qty: 1000 + (id % 7), price: 9.5, day: '2026-01-31' };
}

/** The table's summary once the rows with these keys are `newRow`'s. */
async function summaryAfter({ data, scaled }: Bench, ids: readonly number[]): Promise<string[]> {
  const qty = `if(id IN (SELECT unnest([${ids.join()}])), 1000 + id % 7, qty)`;
  return data.query(`SELECT count(*), sum(id), sum(${qty}) FROM '${await data.ordered(scaled(ROWS))}'`);
}

export async function upsertOneKey(bench: Bench): Promise<void> {
  const upsert = (path: string) => (id: number) => ({ path, body: JSON.stringify([newRow(id)]) });
  const ours = await withTable(bench, 'ours', async ({ server, rate, ids }) => {
    const perSecond = await rate(upsert('/v1/tables/t/merge'));
    assert.deepEqual(await summary(server, 't'), await summaryAfter(bench, ids));
    return perSecond;
  });
  const peer = await withTable(bench, 'peer', async ({ server, rate, ids }) => {
    const perSecond = await rate(upsert('/t/upsert-rows'));
    assert.deepEqual(await call(server, 'GET', '/t/summary'), await summaryAfter(bench, ids));
    return perSecond;
  });
  bench.report.figure('Lakeport', ours, '/s');
  bench.report.figure('delta-rs, grouping requests', peer, '/s');
  bench.report.figure('Lakeport / delta-rs', ours / peer, '×', ['≥', 2]);
  bench.report.chart('Upsert one key into 1M rows', ours / peer);
}

/** These share commits as upserts do, so each is held to the upsert's rate. */
export async function changeOneKey(bench: Bench): Promise<void> {
  const rateOf = (route: string, bodyFor: (id: number) => object): Promise<number> =>
    withTable(bench, 'ours', async ({ server, rate, ids }) => {
      const perSecond = await rate((id) => ({ path: `/v1/tables/t/${route}`, body: JSON.stringify(bodyFor(id)) }));
      const [actual, expected] = [await summary(server, 't'), await summaryAfter(bench, ids)];
      if (route === 'delete') assert.equal(Number(actual[0]), Number(expected[0]) - new Set(ids).size);
      else assert.deepEqual(actual, expected);
      await call(server, 'DELETE', '/v1/tables/t');
      bench.report.figure(route.replace(/\?.*/, ''), perSecond, '/s');
      return perSecond;
    });
  const set = { qty: '$qty', name: '$name' };
  const upserts = await rateOf('merge', newRow);
  const rates = {
    update: await rateOf('update', (id) => ({
      where: 'id = $id',
      set,
      params: { id, qty: 1000 + (id % 7), name: `n${id}` },
    })),
    delete: await rateOf('delete', (id) => ({ where: `id = ${id}` })),
    apply: await rateOf('apply?sequenceBy=qty', newRow),
  };
  for (const [name, rate] of Object.entries(rates))
    bench.report.figure(`${name} / merge`, rate / upserts, '×', ['≥', 0.5]);
}

export async function readOneKey(bench: Bench): Promise<void> {
  const rateOf = (side: 'ours' | 'peer', path: string): Promise<number> =>
    withTable(bench, side, ({ rate }) => rate((id) => ({ path: path + id, expected: `"id":${id},"name":"customer-` })));
  const ours = await rateOf('ours', '/v1/tables/t/rows?where=id%3D');
  const peer = await rateOf('peer', '/t/row?id=');
  bench.report.figure('Lakeport', ours, '/s');
  bench.report.figure('delta-rs', peer, '/s');
  bench.report.figure('Lakeport / delta-rs', ours / peer, '×', ['≥', 2]);
  bench.report.chart('Read one key of 1M rows', ours / peer);
}
