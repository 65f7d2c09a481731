import { join } from 'node:path';
import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { mustExist } from '../../storage/storage-errors.ts';
import { discard, GRACE_MS } from '../../storage/store.ts';
import { noActions, parseActions } from './actions.ts';
import { hintedVersion, readCheckpoint, readCheckpointRemoves } from './read-checkpoint.ts';
import { LAST_CHECKPOINT, parseLogListing, SIDECAR_FOLDER, versionBeingCommitted } from './log-files.ts';
import type { CheckpointFiles, LogListing } from './log-files.ts';
import type { LogReader } from './log-reader.ts';
import { resolveLogPath } from '../files/file-paths.ts';
import { PROPERTIES } from '../metadata/properties.ts';
import type { Head, TableLog } from './table-log.ts';

/** Commits, checksums, checkpoints and compactions, and the hidden checksums that Hadoop keeps of them. */
const VERSIONED_FILE = /^\.?(\d{20})\.(?:json|crc|checkpoint\..*(?:parquet|json)|(\d{20})\.compacted\.json)(?:\.crc)?$/;
const STATS_AT_ONCE = 32;
const WRITER_DEAD_AFTER_MS = 3_600_000;

/**
 * Removes the log before the checkpoint that the oldest retained version needs, and gives the number of files removed.
 * `oldestHeld` gives the oldest version that someone still needs, whatever its age.
 */
export async function cleanUpLog(
  log: TableLog,
  head: Head,
  oldestHeld: () => Promise<number>,
  signal?: AbortSignal,
): Promise<number> {
  const { reader } = log;
  const { store, logDirectory } = reader;
  const { definition, version: newest } = head.snapshot;
  if (!definition.property(PROPERTIES.logCleanup)) return 0;
  definition.assertWritable();

  const listing = await reader.list();
  const expired = await lastExpired(reader, listing, Date.now() - definition.property(PROPERTIES.logRetention));
  if (!listing.checkpoints.some(({ version }) => version <= expired)) return 0;
  const entries = await store.list(logDirectory);
  const limit = Math.min(expired, newest, await oldestBeingCommitted(reader, entries), await oldestHeld());
  const base = listing.checkpoints.find(({ version }) => version <= limit && listing.commits.has(version));
  // Protected checkpoints hide a dropped feature from readers that lack it, so they go all at once or not at all.
  if (!base || base.version < definition.property(PROPERTIES.checkpointProtection)) return 0;

  const removable = entries
    .flatMap(({ name, kind }) => {
      const [, start, end] = VERSIONED_FILE.exec(name) ?? [];
      return kind === 'file' && Number(start) < base.version + (end ? 1 : 0) ? [{ name, version: Number(start) }] : [];
    })
    .sort((a, b) => a.version - b.version);
  if (removable.length === 0) return 0;
  // If the checkpoint is damaged, these commits are the only other way to read the table.
  await assertReadable(reader, base);
  const sidecars = await sidecarsOf(
    reader,
    listing.checkpoints.filter(({ version }) => version < base.version),
  );
  await log.assertSameTable(head);
  await store.folders.flush(logDirectory);
  await dropStaleHint(reader, base.version);

  // Oldest first and one by one: readers and writers take a commit's presence to mean that all later ones are there.
  let checkedAt = -Infinity;
  for (const [index, { name }] of removable.entries()) {
    signal?.throwIfAborted();
    // A table that has been dropped and made again has the same file names, and must keep its files.
    if (!reader.isRemote || performance.now() - checkedAt > GRACE_MS / 2) {
      checkedAt = performance.now();
      if (!(await log.isCurrent(head))) return index;
    }
    await store.remove(join(logDirectory, name));
  }
  if (sidecars.size > 0) {
    const kept = await sidecarsOf(reader, parseLogListing(await store.list(logDirectory)).checkpoints);
    for (const path of sidecars) if (!kept.has(path)) await discard(store, path);
  }
  return removable.length;
}

async function assertReadable(reader: LogReader, checkpoint: CheckpointFiles): Promise<void> {
  await readCheckpoint(reader, checkpoint);
  await finished(Readable.from(readCheckpointRemoves(reader, checkpoint)).resume());
}

/** The version that was the newest at `cutoff`, or -1. Age goes by the file, as in Spark, so a copied table starts afresh. */
async function lastExpired(reader: LogReader, { commits }: LogListing, cutoff: number): Promise<number> {
  let last = -1;
  const versions = [...commits].sort((a, b) => a - b);
  for (let start = 0, count = 1; start < versions.length; start += count, count = Math.min(2 * count, STATS_AT_ONCE)) {
    const some = versions.slice(start, start + count);
    const statuses = await Promise.all(some.map((version) => reader.store.stat(reader.commitPath(version))));
    for (const [index, version] of some.entries()) {
      if ((statuses[index]?.modifiedAt ?? 0) > cutoff) return last;
      last = version;
    }
  }
  return last;
}

/**
 * The oldest version that a live writer is trying to commit. That version's file must stay, or the writer would find
 * the name free and commit into the past.
 */
async function oldestBeingCommitted(
  { store, logDirectory }: LogReader,
  entries: readonly { name: string }[],
): Promise<number> {
  let lowest = Infinity;
  for (const { name } of entries) {
    const version = versionBeingCommitted(name);
    if (version === undefined) continue;
    const status = await store.stat(join(logDirectory, name));
    if (status && Date.now() - status.modifiedAt < WRITER_DEAD_AFTER_MS) lowest = Math.min(lowest, version);
  }
  return lowest;
}

/** The files in the log's own sidecar folder that these checkpoints refer to. Several may share one. */
async function sidecarsOf(
  { store, codec, logDirectory }: LogReader,
  checkpoints: readonly CheckpointFiles[],
): Promise<Set<string>> {
  const folder = join(logDirectory, SIDECAR_FOLDER);
  const present = new Set((await store.list(folder)).map(({ name }) => join(folder, name)));
  const actions = noActions();
  const collect = (lines: readonly string[], name: string): unknown =>
    parseActions(
      lines.filter((line) => line.includes('"sidecar"')),
      name,
      actions,
    );
  for (const name of present.size > 0 ? checkpoints.flatMap(({ names }) => names) : []) {
    const path = join(logDirectory, name);
    if (name.endsWith('.json')) collect((await mustExist(store.get(path))).toString().split('\n'), name);
    else collect((await codec.read(path)).lines, name);
  }
  return new Set(
    actions.sidecars.map(({ path }) => resolveLogPath(store, folder, path)).filter((path) => present.has(path)),
  );
}

/** Some readers fail if `_last_checkpoint` names a checkpoint that is gone. */
async function dropStaleHint({ store, logDirectory }: LogReader, oldest: number): Promise<void> {
  const hinted = await hintedVersion(store, logDirectory);
  if (hinted !== undefined && hinted < oldest) await discard(store, join(logDirectory, LAST_CHECKPOINT));
}
