import type { AddFile } from '../../delta/log/actions.ts';
import { liveRowCount, physicalRowCount, withRowCount } from '../../delta/files/statistics.ts';
import type { Session } from '../session.ts';
import { scanFiles } from './scan.ts';
import type { TableLocation } from './scan.ts';

/** Counts the rows that are not deleted. Only files whose statistics lack a row count are read. */
export async function countLiveRows(
  session: Session,
  table: TableLocation,
  files: readonly AddFile[],
): Promise<number> {
  const known = files.reduce((sum, file) => sum + (liveRowCount(file) ?? 0), 0);
  const unknown = files.filter((file) => liveRowCount(file) === undefined);
  if (unknown.length === 0) return known;
  return (
    known + Number(await session.value(`SELECT count(*) FROM (${(await scanFiles(session, table, unknown)).sql})`))
  );
}

/** The rows in a Parquet file, deleted ones included. */
export function countStoredRows(session: Session, table: TableLocation, file: AddFile): Promise<number> {
  return countLiveRows(session, table, [{ ...file, deletionVector: undefined }]);
}

/** The files, each with the number of its rows in its statistics. */
export async function withRowCounts(
  session: Session,
  table: TableLocation,
  files: readonly AddFile[],
): Promise<AddFile[]> {
  const counted: AddFile[] = [];
  for (const file of files) {
    const isKnown = physicalRowCount(file) !== undefined;
    counted.push(isKnown ? file : { ...file, stats: withRowCount(file, await countStoredRows(session, table, file)) });
  }
  return counted;
}
