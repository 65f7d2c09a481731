import { removalOf } from '../../delta/log/actions.ts';
import type { AddFile } from '../../delta/log/actions.ts';
import type { ReadSet } from '../../delta/commit/transaction.ts';
import { countLiveRows } from '../scan/count.ts';
import { FILE, ROW, scanFiles } from '../scan/scan.ts';
import { dependsOnPartitionOnly, matchingPartitions } from '../scan/skipping.ts';
import type { FileFilter } from '../scan/skipping.ts';
import { filterFor } from '../scan/row-filter.ts';
import type { RowFilter } from '../scan/row-filter.ts';
import { identifier } from '../sql-text.ts';
import type { FileWriter } from '../write/file-writer.ts';
import { countRows } from '../write/write-rows.ts';
import { assignedRows } from './assignments.ts';
import type { Assignments } from './assignments.ts';
import { applyRowChanges, IS_DELETE } from './row-changes.ts';
import type { FileChanges } from './row-changes.ts';

export interface Outcome extends FileChanges {
  readonly read: ReadSet;
}

export async function readSetOf(filter: FileFilter, files: readonly AddFile[]): Promise<ReadSet> {
  return { files: await filter(files), wouldRead: async (added) => (await filter(added)).length > 0 };
}

/** Assignments for those of an update's rows that meet a further condition, in SQL of our own. */
export interface UpdateCase {
  readonly when?: string;
  readonly assignments: Assignments;
}

/** Each row that the filter finds must belong to exactly one of the cases. */
export async function updateRows(
  writer: FileWriter,
  files: readonly AddFile[],
  filter: RowFilter,
  cases: readonly UpdateCase[],
): Promise<Outcome> {
  const { session, definition } = writer;
  const read = await readSetOf(await filterFor(session, writer, filter), files);
  const old = await findRows(writer, read.files, filter, true);
  const parts: string[] = [];
  for (const { when, assignments } of cases) {
    const from = `${when ? `(FROM ${old} WHERE ${when})` : old} AS ${identifier(filter.alias)}`;
    parts.push(await assignedRows(session, definition, assignments, { from, alias: filter.alias, isUpdate: true }));
  }
  const after = parts.map((part) => `(${part})`).join(' UNION ALL ');
  const before = `SELECT *, false AS ${IS_DELETE} FROM ${old}`;
  return { ...(await applyRowChanges(writer, { files: read.files, before, after })), read };
}

/** `inserted` are the files that take the deleted rows' place, in a `replaceWhere`. */
export async function deleteRows(
  writer: FileWriter,
  files: readonly AddFile[],
  filter: RowFilter,
  inserted: readonly AddFile[] = [],
): Promise<Outcome> {
  const { session, definition } = writer;
  const { where, alias } = filter;
  const read = await readSetOf(await filterFor(session, writer, filter), files);
  if (where && dependsOnPartitionOnly(where.tree, definition, alias)) {
    const matching = await matchingPartitions(session, definition, read.files, alias, where);
    const rows = {
      inserted: countRows(inserted),
      updated: 0,
      deleted: await countLiveRows(session, writer, matching),
      copied: 0,
    };
    return { adds: inserted, removes: matching.map((file) => removalOf(file)), cdcs: [], rows, read };
  }
  const before = `SELECT *, true AS ${IS_DELETE} FROM ${await findRows(writer, read.files, filter, definition.hasChangeFeed)}`;
  return { ...(await applyRowChanges(writer, { files: read.files, before, inserted })), read };
}

async function findRows(
  writer: FileWriter,
  files: readonly AddFile[],
  filter: RowFilter,
  withColumns: boolean,
): Promise<string> {
  const scan = await scanFiles(writer.session, writer, files, { positions: true });
  const select = withColumns ? '*' : `${FILE}, ${ROW}`;
  const sql = `SELECT ${select} FROM (${scan.sql}) AS ${identifier(filter.alias)} WHERE ${filter.where?.sql ?? 'true'}`;
  return (await writer.session.materialize(sql)).table;
}
