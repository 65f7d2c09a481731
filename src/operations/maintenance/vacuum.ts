import { basename, dirname, join } from 'node:path';
import pLimit from 'p-limit';
import { totalSize } from '../../delta/log/actions.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { CHANGE_DATA_FOLDER } from '../../delta/files/file-paths.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import { walkTableFolder } from '../../delta/files/table-folder.ts';
import type { Head } from '../../delta/log/table-log.ts';
import { invalidRequest } from '../../errors.ts';
import { assertMayWrite } from '../../storage/attached/router.ts';
import { discard } from '../../storage/store.ts';
import { mayUse } from '../access/scoped-lake.ts';
import { unusedOrderFiles } from '../apply/unused-order-files.ts';
import { requireRole } from '../context.ts';
import type { Context } from '../context.ts';
import type { RetentionHold } from './retention-holds.ts';
import type { Lake, Table } from '../lake.ts';
import { findLeftovers } from './leftovers.ts';
import { announcingVacuum } from './running-vacuums.ts';
import { realDirectory } from './real-directory.ts';
import { unusedFiles } from './unused-files.ts';

export interface VacuumOptions {
  /** The table's `delta.deletedFileRetentionDuration` by default. */
  readonly retainHours?: number;
  readonly dryRun?: boolean;
  /** Allows `retainHours` below the table's retention. */
  readonly force?: boolean;
  readonly ignoreConsumers?: boolean;
}

export interface VacuumResult {
  readonly dryRun: boolean;
  readonly retainHours: number;
  readonly numFiles: number;
  readonly sizeInBytes: number;
  /** Relative to the table's folder. */
  readonly files: string[];
  /** Who still needs files that are past the retention. */
  readonly keptFor: { holder: string; version: number; numFiles: number }[];
  readonly message?: string;
  /** Folders and temporary files of writers that died. */
  readonly leftovers: string[];
}

const HOUR_MS = 3_600_000;
/** A file that the log has never mentioned may be about to be committed, by a writer that has no hold. */
const UNCOMMITTED_GRACE_MS = HOUR_MS;
/** File times come from the volume's clock, which may be behind ours. */
const CLOCK_MARGIN_MS = 60_000;
const [PARALLEL_CALLS, PARALLEL_REMOTE_CALLS] = [8, 64];

/** Deletes the files that no version within the retention needs. It makes no version. */
export async function vacuum(context: Context, name: string, options: VacuumOptions = {}): Promise<VacuumResult> {
  requireRole(context, 'admin', 'vacuum a table');
  const table = context.lake.table(name);
  return table.log.withHead(async (start) => {
    assertMayWrite(start.snapshot.directory);
    start.snapshot.definition.assertWritable();
    const retainHours = checkedRetention(start.snapshot.definition, options);
    const run = (): Promise<VacuumResult> => sweep(context, table, start, { ...options, retainHours });
    return options.dryRun ? run() : announcingVacuum(context.lake, name, run);
  });
}

async function sweep(
  { lake, signal }: Context,
  table: Table,
  start: Head,
  options: VacuumOptions & { retainHours: number },
): Promise<VacuumResult> {
  const { store } = lake;
  const { retainHours, dryRun = false } = options;
  const now = Date.now();
  const { definition } = start.snapshot;
  const directory = await realDirectory(store, table);
  const atOnce = store.isRemote(directory) ? PARALLEL_REMOTE_CALLS : PARALLEL_CALLS;

  // The files are listed first, then the holds, then the head. So a listed file of a write that has released its hold
  // is either in the head or abandoned.
  const { files } = await walkTableFolder(store, directory, (folder) => holdsData(definition, folder));
  const holds = (await lake.holds.onFiles(table.name, definition.id)).filter(
    ({ kind }) => kind === 'work' || !options.ignoreConsumers,
  );
  const head = await table.log.requireHead();
  head.snapshot.definition.assertWritable();

  const cutoff = now - retainHours * HOUR_MS;
  const abandonedBefore = holds.reduce(
    (time, { startedAt = Infinity }) => Math.min(time, startedAt - CLOCK_MARGIN_MS),
    now - UNCOMMITTED_GRACE_MS,
  );
  const strayBefore = Math.min(cutoff, abandonedBefore);
  const oldestHeld = holds.reduce((oldest, { version }) => Math.min(oldest, version), start.snapshot.version);
  const unused = await unusedFiles(table, head, directory, files, { version: oldestHeld, time: strayBefore });

  const heldVersions: number[] = [];
  const deletable: { file: string; size: number }[] = [];
  await pLimit(atOnce).map(unused, async ([file, use]) => {
    // Commit times can run a little ahead of the clock, which must not matter to a retention of zero.
    if (use && retainHours > 0 && use.time >= cutoff) return;
    if (use && use.version > oldestHeld) return void heldVersions.push(use.version);
    const status = await store.stat(join(directory, file));
    if (status && (use || status.modifiedAt < strayBefore)) deletable.push({ file, size: status.size });
  });
  const orderHorizon = { version: oldestHeld, time: retainHours > 0 ? cutoff : Infinity };
  await pLimit(atOnce).map(await unusedOrderFiles(table, head, orderHorizon), async (file) => {
    const status = await store.stat(join(directory, file));
    if (status) deletable.push({ file, size: status.size });
  });
  const leftovers = await findLeftovers(store, directory, abandonedBefore);

  await table.log.assertSameTable(start);
  if (!dryRun) {
    for (let first = 0; first < deletable.length; first += atOnce) {
      signal?.throwIfAborted();
      const removals = deletable.slice(first, first + atOnce).map(async ({ file }) => {
        await store.remove(join(directory, file));
        // Hadoop keeps a hidden checksum beside each file.
        await discard(store, join(directory, dirname(file), `.${basename(file)}.crc`));
      });
      // After a failure we still wait for the other removals, since a restore goes ahead once this vacuum has ended.
      await Promise.allSettled(removals);
      await Promise.all(removals);
    }
    for (const path of leftovers) await store.folders.discard(join(directory, path));
    // Listing uploads is a permission of its own, and a bucket's lifecycle rule can do this work instead.
    await store.dataFiles
      .abortUploads(directory, abandonedBefore)
      .catch((err: unknown) => lake.logger.warn({ err, table: table.name }, 'abandoned uploads were not removed'));
  }
  const names = deletable.map(({ file }) => file).sort();
  return {
    dryRun,
    retainHours,
    numFiles: names.length,
    sizeInBytes: totalSize(deletable),
    files: names,
    ...explainKept(
      holds.map((hold) => shownTo(lake, hold)),
      heldVersions,
    ),
    leftovers,
  };
}

function shownTo(lake: Lake, hold: RetentionHold): RetentionHold {
  return hold.target === undefined || mayUse(lake, hold.target) ? hold : { ...hold, holder: 'a pipeline' };
}

function checkedRetention(definition: TableDefinition, { retainHours, force }: VacuumOptions): number {
  const fault = definition.faultOf(PROPERTIES.deletedFileRetention);
  if (fault && (retainHours === undefined || !force)) {
    throw invalidRequest(
      `${fault} Nothing was deleted. Set it anew, with "setProperties" in a PATCH or with ALTER TABLE … SET TBLPROPERTIES. ` +
        'Or give retainHours with force=true.',
    );
  }
  const own = definition.property(PROPERTIES.deletedFileRetention) / HOUR_MS;
  if (retainHours === undefined) return own;
  if (!Number.isFinite(retainHours) || retainHours < 0) throw invalidRequest('retainHours must be a number from 0.');
  if (retainHours >= own || force) return retainHours;
  throw invalidRequest(
    `retainHours is ${retainHours}, below the table's retention of ${own} hours (${PROPERTIES.deletedFileRetention.key}). ` +
      'That ends time travel to older versions, and can break readers in other engines. Pass force=true to do it anyway.',
  );
}

function holdsData(definition: TableDefinition, folder: string): boolean {
  return (
    folder === CHANGE_DATA_FOLDER ||
    definition.partitionFields.some((field) => folder.startsWith(`${definition.physicalName(field)}=`))
  );
}

function explainKept(
  holds: readonly RetentionHold[],
  heldVersions: readonly number[],
): Pick<VacuumResult, 'keptFor' | 'message'> {
  const oldestByHolder = new Map([...holds].sort((a, b) => b.version - a.version).map((hold) => [hold.holder, hold]));
  const keepers = [...oldestByHolder.values()]
    .map((hold) => ({ ...hold, numFiles: heldVersions.filter((version) => version > hold.version).length }))
    .filter(({ numFiles }) => numFiles > 0);
  const keptFor = keepers.map(({ holder, version, numFiles }) => ({ holder, version, numFiles }));
  if (keptFor.length === 0) return { keptFor };
  const advice = keepers.some(({ kind }) => kind === 'follower')
    ? ' Let consumers and pipelines catch up, or pass ignoreConsumers=true.'
    : '';
  return {
    keptFor,
    message: `Kept ${heldVersions.length} files that are still needed by ${keptFor.map(({ holder }) => holder).join(', ')}.${advice}`,
  };
}
