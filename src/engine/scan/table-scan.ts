import type { Snapshot } from '../../delta/snapshot.ts';
import { checkCondition } from '../expressions/guard.ts';
import type { UserExpression } from '../expressions/guard.ts';
import type { Relation, Session } from '../session.ts';
import { identifier, noRows } from '../sql-text.ts';
import { scanFiles } from './scan.ts';
import type { TableLocation } from './scan.ts';
import { everyFile, filterByConditions } from './skipping.ts';
import type { FileFilter } from './skipping.ts';

/** A condition on a table's rows, which may call the table `alias`. */
export interface RowFilter {
  readonly alias: string;
  readonly where: UserExpression | undefined;
}

/** Checks the condition against the table, and gives the way to skip files by it. */
export async function filterFor(
  session: Session,
  { definition }: TableLocation,
  { alias, where }: RowFilter,
): Promise<FileFilter> {
  if (!where) return everyFile;
  await checkCondition(session, where, `(${noRows(definition.schema)}) AS ${identifier(alias)}`);
  return filterByConditions(session, definition, alias, [where.tree]);
}

/** The rows of a version that meet a condition, from the files that may hold them. */
export async function scanTable(session: Session, snapshot: Snapshot, filter: RowFilter): Promise<Relation> {
  const files = await (await filterFor(session, snapshot, filter))(snapshot.files);
  const scan = await scanFiles(session, snapshot, files);
  if (!filter.where) return scan;
  return { ...scan, sql: `SELECT * FROM (${scan.sql}) AS ${identifier(filter.alias)} WHERE ${filter.where.sql}` };
}
