import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkpointFileName, commitFileName } from '../../src/delta/log/log-files.ts';
import { call } from '../client.ts';
import { medians, timed } from '../report.ts';
import type { Bench } from '../report.ts';
import { startDeltaRs, startLakeport, using } from '../servers.ts';
import { timedAppend } from './appends.ts';

const FILES_PER_COMMIT = 10;

interface Opened {
  readonly version: number;
  readonly numFiles: number;
}

/**
 * Lakeport and delta-rs open the same folder, whose log ends with a checkpoint. Each run uses a new process, so nothing
 * is cached.
 */
export async function openLargeTable({ folder, report, runs, scaled }: Bench): Promise<void> {
  const volume = folder('volume');
  const commits = scaled(1000) * 10;
  await makeLargeTable(volume, commits);
  const expected = { version: commits, numFiles: (commits - 1) * FILES_PER_COMMIT + 2 };
  const check = ({ version, numFiles }: Opened): void => assert.deepEqual({ version, numFiles }, expected);

  const ms = await medians(runs, {
    ours: () =>
      using(startLakeport(volume), async (ours) => {
        await call(ours, 'GET', '/v1/tables/new');
        return timed(async () => check(await call(ours, 'GET', '/v1/tables/large')));
      }),
    peer: () =>
      using(startDeltaRs(volume), async (peer) => {
        await call(peer, 'GET', '/new/open');
        return timed(async () => check(await call(peer, 'GET', '/large/open')));
      }),
  });
  report.figure('Lakeport', ms.ours, 'ms');
  report.figure('delta-rs', ms.peer, 'ms');
  report.figure('Lakeport / delta-rs', ms.ours / ms.peer, '×', ['≤', 1]);
  report.chart('Open 100k files, cold', ms.peer / ms.ours);

  await using(startLakeport(volume), async (ours) => {
    const warm = await medians(scaled(200), {
      large: () => timedAppend(ours, 'large'),
      new: () => timedAppend(ours, 'new'),
    });
    report.figure('warm append to it', warm.large, 'ms');
    report.figure('append to a new table', warm.new, 'ms');
    report.figure('large / new', warm.large / warm.new, '×', ['≤', 2]);
  });
}

/**
 * Writes the log directly. The data files that it names are never opened, so they need not have the sizes that it
 * gives.
 */
async function makeLargeTable(volume: string, commits: number): Promise<void> {
  const log = join(volume, 'large', '_delta_log');
  await using(startLakeport(volume), async (ours) => {
    for (const table of ['new', 'large']) await timedAppend(ours, table);
    for (let version = 1; version < commits; version++) {
      const adds = Array.from({ length: FILES_PER_COMMIT }, (_, index) => ({
        add: addFile(version * FILES_PER_COMMIT + index),
      }));
      const actions = [{ commitInfo: { timestamp: Date.now(), operation: 'WRITE' } }, ...adds];
      writeFileSync(join(log, commitFileName(version)), actions.map((action) => JSON.stringify(action)).join('\n'));
    }
    await timedAppend(ours, 'large');
    const isCheckpointed = (): boolean =>
      existsSync(join(log, checkpointFileName(commits))) && existsSync(join(log, '_last_checkpoint'));
    for (let tries = 0; !isCheckpointed(); tries++) {
      assert.ok(tries < 1200, 'no checkpoint was written');
      await sleep(100);
    }
  });
}

function addFile(number: number): object {
  const bounds = (offset: number): object => ({
    id: number * 1e6 + offset,
    name: `customer-${number + offset}`,
    qty: offset % 1000,
    price: offset / 100,
  });
  const stats = {
    numRecords: 1e6,
    minValues: bounds(0),
    maxValues: bounds(999_999),
    nullCount: { id: 0, name: 0, qty: 0, price: 0 },
  };
  const path = `part-${String(number).padStart(36, '0')}.parquet`;
  return {
    path,
    partitionValues: {},
    size: 100e6,
    modificationTime: Date.now(),
    dataChange: true,
    stats: JSON.stringify(stats),
  };
}
