import { decodePath } from '../../delta/files/file-paths.ts';
import { liveRowCount } from '../../delta/files/statistics.ts';
import type { AddFile, Commit, RemoveFile } from '../../delta/log/actions.ts';
import type { Head, TableLog } from '../../delta/log/table-log.ts';
import { changesData } from '../../engine/changes/change-files.ts';
import { hasCode } from '../../errors.ts';

export interface RowCounts {
  readonly inserted: number;
  readonly updated: number;
  readonly deleted: number;
  /** False where whole files took the place of others. Rows that stayed then count as both deleted and inserted. */
  readonly exact: boolean;
}

/** Delta's metrics for inserted, updated and deleted rows, by operation. Null stands for none. */
const METRICS = new Map<string | undefined, (string | null)[]>([
  ['MERGE', ['numTargetRowsInserted', 'numTargetRowsUpdated', 'numTargetRowsDeleted']],
  ['UPDATE', [null, 'numUpdatedRows', null]],
  ['DELETE', [null, null, 'numDeletedRows']],
]);

/** Counts the rows that commits changed, from the log alone. It must be given consecutive commits, oldest first. */
export class RowCounter {
  private readonly log: TableLog;
  private readonly head: Head;
  /** The files of the version before, by path. They are loaded when a commit first needs them, as a `remove` has no count. */
  private files: Map<string, AddFile> | undefined;

  constructor(log: TableLog, head: Head) {
    this.log = log;
    this.head = head;
  }

  /** Undefined if the log does not tell. */
  async count(commit: Commit): Promise<RowCounts | undefined> {
    const counts = reportedBy(commit) ?? (await this.fromFiles(commit));
    for (const file of commit.adds) this.files?.set(decodePath(file.path), file);
    return Number.isNaN(counts.inserted + counts.deleted) ? undefined : counts;
  }

  private async fromFiles({ version, adds, removes }: Commit): Promise<RowCounts> {
    const removed = removes.filter((file) => file.dataChange);
    if (removed.length > 0) this.files ??= await this.filesAt(version - 1);
    const rowsIn = (
      { path, deletionVector }: AddFile | RemoveFile,
      stored = this.files?.get(decodePath(path)),
    ): number => (stored && liveRowCount({ ...stored, deletionVector })) ?? NaN;
    const total = (counts: number[]): number => counts.reduce((sum, count) => sum + count, 0);
    const inserted = total(adds.filter((file) => file.dataChange).map((file) => rowsIn(file, file)));
    const deleted = total(removed.map((file) => rowsIn(file)));
    return { inserted, updated: 0, deleted, exact: inserted === 0 || deleted === 0 };
  }

  private async filesAt(version: number): Promise<Map<string, AddFile>> {
    try {
      return new Map((await this.log.at(this.head, version)).files.map((file) => [decodePath(file.path), file]));
    } catch (error) {
      if (hasCode(error, 'VERSION_EXPIRED')) return new Map();
      throw error;
    }
  }
}

function reportedBy(commit: Commit): RowCounts | undefined {
  if (!changesData(commit)) return { inserted: 0, updated: 0, deleted: 0, exact: true };
  const { operation, operationMetrics } = commit.commitInfo ?? {};
  const [inserted = NaN, updated = NaN, deleted = NaN] = (METRICS.get(operation) ?? []).map((name) =>
    name === null ? 0 : Number(operationMetrics?.[name]),
  );
  return Number.isNaN(inserted + updated + deleted) ? undefined : { inserted, updated, deleted, exact: true };
}
