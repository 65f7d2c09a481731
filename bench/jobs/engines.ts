// One merge through Lakeport on each of its two engines.
import assert from 'node:assert/strict';
import { startLocalServer } from '../../test/engine/spark-connect/cluster.ts';
import { summary, upload } from '../client.ts';
import { medians } from '../report.ts';
import type { Bench } from '../report.ts';
import { startLakeport, using } from '../servers.ts';

/** A merge on Spark takes minutes at the largest size, so it is run once there, after the smaller ones have warmed it up. */
const SIZES = [
  { rows: 1_000_000, runs: 3 },
  { rows: 10_000_000, runs: 1 },
  { rows: 100_000_000, runs: 0 },
];

export async function mergeOnEachEngine({ data, folder, report, scaled }: Bench): Promise<void> {
  const spark = await startLocalServer();
  try {
    await using(startLakeport(folder('ours'), ['--spark-url', spark.url]), async (ours) => {
      for (const size of SIZES) {
        const rows = scaled(size.rows);
        const merge = async (engine: string, run: number): Promise<number> => {
          const source = await data.scattered(rows / 200, rows, run + 1);
          return (await upload(ours, `/v1/tables/${engine}${rows}/merge?engine=${engine}`, source)).ms;
        };
        for (const engine of ['embedded', 'spark'])
          await upload(ours, `/v1/tables/${engine}${rows}/append?primaryKey=id`, await data.ordered(rows));
        const ms =
          size.runs > 0
            ? await medians(size.runs, {
                embedded: (run) => merge('embedded', run),
                spark: (run) => merge('spark', run),
              })
            : { embedded: await merge('embedded', 0), spark: await merge('spark', 0) };
        assert.deepEqual(await summary(ours, `spark${rows}`), await summary(ours, `embedded${rows}`));
        const label = `${rows.toLocaleString('en')} rows`;
        report.figure(`${label}: embedded`, ms.embedded, 'ms');
        report.figure(`${label}: engine=spark`, ms.spark, 'ms');
        report.figure(`${label}: Spark's time / embedded`, ms.spark / ms.embedded, '×');
      }
    });
  } finally {
    await spark.stop();
  }
}
