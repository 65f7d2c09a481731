import assert from 'node:assert/strict';
import { createReadStream } from 'node:fs';
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';
import { call, download, summary, upload } from '../client.ts';
import { medians, timed } from '../report.ts';
import type { Bench } from '../report.ts';
import { startDeltaRs, startLakeport, using } from '../servers.ts';
import { loadInSpark } from './spark.ts';

interface ParquetJs {
  readonly ParquetSchema: new (fields: object) => object;
  readonly ParquetWriter: {
    openFile(schema: object, path: string): Promise<{ appendRow(row: unknown): Promise<void>; close(): Promise<void> }>;
  };
}

const READERS = { ndjson: 'read_json', csv: 'read_csv', parquet: 'read_parquet' } as const;
const NAMES = { ndjson: 'NDJSON', csv: 'CSV', parquet: 'Parquet' } as const;
const SUMS = 'count(*), sum(id), sum(qty)';

/** Loads into a new table each time, so the time includes inferring the types. */
export async function load(bench: Bench): Promise<void> {
  const { data, folder, report, runs, spark } = bench;
  await using(startLakeport(folder('ours')), (ours) =>
    using(startDeltaRs(folder('peer')), async (peer) => {
      for (const format of ['ndjson', 'csv', 'parquet'] as const) {
        const file = await data.ordered(bench.scaled(1_000_000), format);
        const ms = await medians(runs, {
          ours: async (run) => (await upload(ours, `/v1/tables/${format}${run}/append`, file)).ms,
          peer: async (run) => (await upload(peer, `/${format}${run}/load?form=${format}`, file)).ms,
          copy: (run) =>
            timed(() =>
              data.query(`COPY (FROM ${READERS[format]}('${file}')) TO '${folder('copy')}/${format}${run}.parquet'`),
            ),
        });
        const expected = await data.query(`SELECT ${SUMS} FROM '${folder('copy')}/${format}0.parquet'`);
        assert.deepEqual(
          [await summary(ours, `${format}0`), await call(peer, 'GET', `/${format}0/summary`)],
          [expected, expected],
        );
        report.figure(`${format}: Lakeport`, ms.ours, 'ms');
        report.figure(`${format}: delta-rs`, ms.peer, 'ms');
        report.figure(`${format}: bare COPY`, ms.copy, 'ms');
        if (spark)
          report.figure(
            `${format}: Spark, with no upload`,
            await loadInSpark(bench, spark, file, format, expected),
            'ms',
          );
        if (format === 'ndjson')
          report.figure(
            'ndjson: parquetjs-lite, once',
            await timed(() => writeInJavaScript(file, `${folder('copy')}/js.parquet`)),
            'ms',
          );
        report.figure(`${format}: delta-rs / Lakeport`, ms.peer / ms.ours, '×', ['>', 1]);
        report.chart(`Load 1M rows of ${NAMES[format]}`, ms.peer / ms.ours);
        report.figure(`${format}: Lakeport / COPY`, ms.ours / ms.copy, '×', ['≤', 2]);
      }
    }),
  );
}

export async function read({ data, folder, report, runs, scaled }: Bench): Promise<void> {
  await using(startLakeport(folder('ours')), async (ours) => {
    const file = await data.ordered(scaled(1_000_000));
    await upload(ours, '/v1/tables/t/append', file);
    const ms = await medians(runs, {
      ours: (run) => download(ours, '/v1/tables/t/rows?format=ndjson', `${folder('out')}/ours${run}.json`),
      copy: (run) => timed(() => data.query(`COPY (FROM '${file}') TO '${folder('out')}/copy${run}.json'`)),
    });
    const content = (name: string): Promise<string[]> =>
      data.query(`SELECT count(*), sum(hash(t)) FROM '${folder('out')}/${name}0.json' AS t`);
    assert.deepEqual(await content('ours'), await content('copy'));
    report.figure('Lakeport', ms.ours, 'ms');
    report.figure('bare COPY', ms.copy, 'ms');
    report.figure('Lakeport / COPY', ms.ours / ms.copy, '×', ['≤', 2]);
  });
}

async function writeInJavaScript(ndjson: string, target: string): Promise<void> {
  const { ParquetSchema, ParquetWriter } = createRequire(import.meta.url)('parquetjs-lite') as ParquetJs;
  const types = { id: 'INT64', name: 'UTF8', qty: 'INT64', price: 'DOUBLE', day: 'UTF8' };
  const schema = new ParquetSchema(Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }])));
  const writer = await ParquetWriter.openFile(schema, target);
  for await (const line of createInterface({ input: createReadStream(ndjson) }))
    await writer.appendRow(JSON.parse(line));
  await writer.close();
}
