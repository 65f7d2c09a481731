import type { AddFile, CdcFile, RemoveFile } from '../../delta/log/actions.ts';
import { CHANGE_TYPE } from '../../delta/metadata/table-definition.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { liveRowCount } from '../../delta/files/statistics.ts';
import { perFile } from '../scan/per-file.ts';
import { FILE, scanFiles } from '../scan/scan.ts';
import { allOf, column, columnList, working } from '../sql-text.ts';
import { enforcing } from '../write/enforce-rules.ts';
import type { FileWriter } from '../write/file-writer.ts';
import { rulesWhenGiven } from '../write/rules.ts';
import { countRows } from '../write/write-rows.ts';
import { markDeleted } from './mark-deleted.ts';
import { HOME_FILE, rewriteFiles } from './rewrite-files.ts';
import { withInheritedValues } from './inherited-values.ts';

export const IS_DELETE = working('is_delete');

/** The rows that a merge, update or delete has decided to change. */
export interface RowChanges {
  /** The files that were scanned. The column FILE is an index into this list. */
  readonly files: readonly AddFile[];
  /**
   * A query for the old rows, which must be safe to repeat. It has FILE, ROW and IS_DELETE, and the table's columns if
   * the change feed is on.
   */
  readonly before?: string;
  /** The new rows, each with the FILE and ROW of the row that it replaces, or null. It is run once. */
  readonly after?: string;
  /** The only columns that the new rows were given values for, if that is known. */
  readonly given?: Schema;
  /** Files of inserted rows that are already written. */
  readonly inserted?: readonly AddFile[];
}

export interface FileChanges {
  readonly adds: readonly AddFile[];
  readonly removes: readonly RemoveFile[];
  readonly cdcs: readonly CdcFile[];
  readonly rows: Readonly<Record<'inserted' | 'updated' | 'deleted' | 'copied', number>> & Partial<UnmatchedCounts>;
}

/** Of the rows that a merge updated and deleted, those that no source row matched. */
export interface UnmatchedCounts {
  readonly updatedUnmatched: number;
  readonly deletedUnmatched: number;
}

/** Writes the files that carry out these row changes. Only a file that has a changed row is touched. */
export async function applyRowChanges(writer: FileWriter, changes: RowChanges): Promise<FileChanges> {
  const { session, definition } = writer;
  const { files, before, inserted = [] } = changes;
  const hits = before
    ? await session.all<{ file: bigint; total: bigint; deleted: bigint }>(
        `SELECT ${FILE} AS file, count(*) AS total, count(*) FILTER (${IS_DELETE}) AS deleted FROM (${before}) GROUP BY 1 ORDER BY 1`,
      )
    : [];
  const touched = new Map(hits.map(({ file }) => [Number(file), files[Number(file)] as AddFile]));
  const deleted = hits.reduce((sum, hit) => sum + Number(hit.deleted), 0);
  const updated = hits.reduce((sum, hit) => sum + Number(hit.total), 0) - deleted;
  const rows = changes.after && (await withInheritedValues(writer, touched, changes.after));
  const after = rows ? await session.materialize(checkedRows(writer, changes, rows)) : undefined;
  const newCount = after?.count ?? 0;
  const rowSize = bytesPerRow(files);

  const marks = definition.writesDeletionVectors;
  const kept =
    before && touched.size > 0
      ? await (marks ? markDeleted : rewriteFiles)(writer, touched, before, after?.table)
      : undefined;
  const staying = marks
    ? 0
    : Number(updated > 0 ? await session.value(`SELECT count(${HOME_FILE}) FROM ${after?.table}`) : 0);
  const fresh =
    newCount > staying
      ? await writer.writeData(`FROM ${after?.table} WHERE ${marks ? 'true' : `${HOME_FILE} IS NULL`}`, {
          sizeInBytes: (newCount - staying) * rowSize,
          isStaged: true,
          keepsRowIds: updated > 0,
        })
      : [];

  // A commit that only inserts needs no change files, since readers of the feed take its added files for inserts.
  const hasChangeFiles = definition.hasChangeFeed && touched.size > 0;
  const cdcs = hasChangeFiles
    ? await writer.writeChanges(await changeRows(writer, changes, after?.table), {
        sizeInBytes: (newCount + updated + deleted) * rowSize,
        isStaged: inserted.length === 0,
      })
    : [];
  return {
    adds: [...(kept?.adds ?? []), ...fresh, ...inserted],
    removes: kept?.removes ?? [],
    cdcs,
    rows: {
      inserted: newCount - updated + countRows(inserted),
      updated,
      deleted,
      copied: marks ? 0 : countRows(kept?.adds ?? []) - staying,
    },
  };
}

function checkedRows({ definition }: FileWriter, { files, given }: RowChanges, after: string): string {
  const stays = definition.partitionFields.map((each) => {
    const old = perFile(
      files.map((file) => definition.partitionValue(file, each)),
      each.type,
      FILE,
    );
    return `${column(each.name)} IS NOT DISTINCT FROM ${old}`;
  });
  const rows = enforcing(rulesWhenGiven(definition, given ?? definition.schema), after, definition.schema);
  return `SELECT *, CASE WHEN ${allOf(stays)} THEN ${FILE} END AS ${HOME_FILE} FROM (${rows})`;
}

/** Once a commit has a change file, readers take all of its changes from there, inserts included. */
async function changeRows(
  writer: FileWriter,
  { before, inserted = [] }: RowChanges,
  after: string | undefined,
): Promise<string> {
  const columns = columnList(writer.definition.schema);
  const parts = [`SELECT ${columns}, if(${IS_DELETE}, 'delete', 'update_preimage') AS ${CHANGE_TYPE} FROM (${before})`];
  if (after) parts.push(`SELECT ${columns}, if(${FILE} IS NULL, 'insert', 'update_postimage') FROM ${after}`);
  if (inserted.length > 0)
    parts.push(`SELECT ${columns}, 'insert' FROM (${(await scanFiles(writer.session, writer, inserted)).sql})`);
  return parts.join(' UNION ALL ');
}

/** Estimates a row's size from the table's largest file, because in a small file the footer would distort it. */
function bytesPerRow(files: readonly AddFile[]): number {
  const largest = files.reduce<AddFile | undefined>(
    (best, file) => (best && best.size >= file.size ? best : file),
    undefined,
  );
  const rows = (largest && liveRowCount(largest)) ?? 0;
  return largest && rows >= 1000 ? largest.size / rows : 64;
}
