import type { AddFile, Commit, DataFile, RemoveFile } from '../../delta/log/actions.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { readDeletionVector } from '../../delta/files/deletion-vectors.ts';
import { decodePath } from '../../delta/files/file-paths.ts';
import { liveRowCount } from '../../delta/files/statistics.ts';
import type { Store } from '../../storage/store.ts';
import type { ScanFile } from '../scan/scan.ts';

/** Rows of one file that a commit changed. */
export interface ChangeFile {
  readonly version: number;
  readonly timestamp: number;
  /** The definition under which the file is to be read. */
  readonly definition: TableDefinition;
  readonly file: ScanFile;
  /** A `stored` file is a change file, whose rows say what they are. */
  readonly kind: 'insert' | 'delete' | 'stored';
  /** Whether the commit may have copied rows, which then appear as both deleted and inserted and must cancel out. */
  readonly hasCopies: boolean;
}

/** A commit, with what is needed to read its files. */
export interface CommitInContext {
  readonly commit: Commit;
  readonly timestamp: number;
  readonly definition: TableDefinition;
  /** The definition that its removed files were written under. */
  readonly previous: TableDefinition;
  /** Its removals of data, each with its partition values. */
  readonly removes: readonly (RemoveFile & DataFile)[];
}

/** Where a commit's changes are: its change files if the feed was on and it has any, else the files removed and added. */
export async function changeFilesOf(store: Store, directory: string, context: CommitInContext): Promise<ChangeFile[]> {
  const { commit, timestamp, definition, previous, removes } = context;
  const { version } = commit;
  if (commit.cdcs.length > 0) {
    return commit.cdcs.map((file) => ({ version, timestamp, definition, file, kind: 'stored', hasCopies: false }));
  }
  if (isIdleMerge(commit)) return [];
  const adds = commit.adds.filter((add) => add.dataChange);
  const hasCopies = !definition.hasChangeFeed && adds.length > 0 && removes.length > 0;
  const deletion = (file: ScanFile): ChangeFile => ({
    version,
    timestamp,
    definition: previous,
    file,
    kind: 'delete',
    hasCopies,
  });
  const insertion = (file: ScanFile): ChangeFile => ({
    version,
    timestamp,
    definition,
    file,
    kind: 'insert',
    hasCopies,
  });

  const removed = new Map(removes.map((remove) => [decodePath(remove.path), remove]));
  const deletions: ChangeFile[] = [];
  const insertions: ChangeFile[] = [];
  for (const add of adds) {
    const earlier = removed.get(decodePath(add.path));
    if (!earlier) {
      insertions.push(insertion(add));
      continue;
    }
    // The file stays, with another deletion vector: only the rows in one vector and not the other have changed.
    removed.delete(decodePath(add.path));
    const hidden = async ({ deletionVector }: DataFile): Promise<Uint32Array> =>
      deletionVector ? readDeletionVector(store, directory, deletionVector) : new Uint32Array();
    const [before, after] = [await hidden(earlier), await hidden(add)];
    const [gone, back] = [positionsNotIn(after, before), positionsNotIn(before, after)];
    if (gone.length > 0) deletions.push(deletion({ ...earlier, selection: { mode: 'only', positions: gone } }));
    if (back.length > 0) insertions.push(insertion({ ...add, selection: { mode: 'only', positions: back } }));
  }
  return [...deletions, ...[...removed.values()].map(deletion), ...insertions];
}

/** Whether a commit changes rows, as opposed to moving them between files or changing only the definition. */
export function changesData(commit: Commit): boolean {
  const { adds, removes, cdcs } = commit;
  return (
    cdcs.length > 0 || (!isIdleMerge(commit) && [adds, removes].some((files) => files.some((file) => file.dataChange)))
  );
}

/** Spark's merge may rewrite files and change no row. It writes no change file then, and its own reader goes by these metrics. */
function isIdleMerge({ commitInfo }: Commit): boolean {
  const counts = ['numTargetRowsInserted', 'numTargetRowsUpdated', 'numTargetRowsDeleted'];
  return commitInfo?.operation === 'MERGE' && counts.every((name) => commitInfo.operationMetrics?.[name] === '0');
}

/** The number of rows to be read from the file, where the log tells. */
export function knownRowCount({ file }: ChangeFile): number | undefined {
  return file.selection ? file.selection.positions.length : liveRowCount(file as AddFile);
}

/** Whole files as rows that a version inserted. */
export function asInserts(
  files: readonly AddFile[],
  origin: Pick<ChangeFile, 'version' | 'timestamp' | 'definition'>,
): ChangeFile[] {
  return files.map((file) => ({ ...origin, file, kind: 'insert', hasCopies: false }));
}

/** Both are ascending. */
export function positionsNotIn(positions: Uint32Array, others: Uint32Array): Uint32Array {
  let next = 0;
  return positions.filter((position) => {
    while ((others[next] ?? Infinity) < position) next++;
    return others[next] !== position;
  });
}
