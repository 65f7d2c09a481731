import { join, relative } from 'node:path';
import type { DeletionVector } from '../../delta/log/actions.ts';
import { deletionVectorUri } from '../../delta/files/deletion-vectors.ts';
import { oldestCommit } from '../../delta/log/log-files.ts';
import { resolveLogPath } from '../../delta/files/file-paths.ts';
import type { Head } from '../../delta/log/table-log.ts';
import { withTombstones } from '../../delta/log/tombstones.ts';
import { hasCode } from '../../errors.ts';
import type { Table } from '../lake.ts';

/** When the table last had a use for a file: the commit that removed it or, for a change file, wrote it. */
export interface LastUse {
  /** -1 if only a tombstone tells of it. */
  readonly version: number;
  readonly time: number;
}

/** The log is read back until a commit is older than both this version and this time. */
export interface Horizon {
  readonly version: number;
  readonly time: number;
}

type FileAction = {
  readonly path: string;
  readonly deletionVector?: DeletionVector;
  readonly deletionTimestamp?: number;
};

const COMMITS_AT_ONCE = 256;

/**
 * Of the files in the folder `real`, those that the newest version does not need, each with its last use if the log
 * tells of one. Commits are read as well as tombstones, which checkpoints drop after the table's own retention.
 */
export async function unusedFiles(
  table: Table,
  head: Head,
  real: string,
  files: readonly string[],
  horizon: Horizon,
): Promise<Map<string, LastUse | undefined>> {
  const { reader } = table.log;
  const { snapshot } = head;
  const present = new Set(files);
  const unused = new Map<string, LastUse | undefined>(files.map((file) => [file, undefined]));
  const locate = async (uri: string): Promise<string> => {
    const path = resolveLogPath(reader.store, table.directory, uri);
    const spelt = relative(table.directory, path);
    // The log may reach a file by a link, and some early writers did not encode their paths.
    if (present.has(spelt)) return spelt;
    const target = reader.isRemote ? undefined : await reader.store.dataFiles.canonicalPath(path);
    return target === undefined ? join(uri) : relative(real, target);
  };
  const note = async (action: FileAction, version: number, commitTime: number): Promise<void> => {
    for (const uri of urisOf(action)) {
      const file = await locate(uri).catch(unlessOffVolume);
      if (file === undefined || !unused.has(file)) continue;
      const known = unused.get(file);
      const time = action.deletionTimestamp ?? commitTime;
      unused.set(file, { version: Math.max(version, known?.version ?? -1), time: Math.max(time, known?.time ?? 0) });
    }
  };

  // This throws for a live file outside the volume, since that could be one of these files under another mount's name.
  for (const file of snapshot.files) for (const uri of urisOf(file)) unused.delete(await locate(uri));
  if (unused.size === 0) return unused;
  await withTombstones(reader, snapshot, async (batches) => {
    for await (const batch of batches) for (const tombstone of batch) await note(tombstone, -1, 0);
  });

  const listing = await reader.list();
  // A held version may be readable from a checkpoint although the commits after it are gone. Those could have removed
  // any file, so every file is kept for it.
  const lastLost = oldestCommit(listing) - 1;
  if (
    horizon.version < lastLost &&
    (listing.commits.has(0) || listing.checkpoints.some(({ version }) => version <= horizon.version))
  ) {
    for (const [file, use] of unused) unused.set(file, { version: lastLost, time: use?.time ?? 0 });
  }
  const versions = [...listing.commits].filter((version) => version <= snapshot.version).sort((a, b) => b - a);
  for (let start = 0; start < versions.length; start += COMMITS_AT_ONCE) {
    const commits = await Promise.all(
      versions.slice(start, start + COMMITS_AT_ONCE).map((version) => reader.commit(version)),
    );
    let isPast = false;
    for (const commit of commits) {
      if (!commit) continue;
      head.times.note(commit);
      const time = (await head.times.find(commit.version)) ?? 0;
      for (const action of [...commit.removes, ...commit.cdcs]) await note(action, commit.version, time);
      isPast = commit.version <= horizon.version && time < horizon.time;
    }
    if (isPast) break;
  }
  return unused;
}

function urisOf({ path, deletionVector }: FileAction): string[] {
  const vector = deletionVector && deletionVectorUri(deletionVector);
  return vector ? [path, vector] : [path];
}

function unlessOffVolume(error: unknown): undefined {
  if (hasCode(error, 'TABLE_CORRUPT')) return undefined;
  throw error;
}
