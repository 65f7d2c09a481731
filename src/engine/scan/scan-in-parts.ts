import { totalSize } from '../../delta/log/actions.ts';
import type { AddFile } from '../../delta/log/actions.ts';
import type { Session } from '../session.ts';
import { FILE, scanFiles } from './scan.ts';
import type { ScanOptions, TableLocation } from './scan.ts';

/** Up to this size it is quicker to fetch all the files at once than to find out how few will do. */
const FEW_BYTES = 32 << 20;

/** What a read keeps of a scan. */
export interface Reduction extends Pick<ScanOptions, 'positions' | 'mentions'> {
  /** The query that keeps it, given the query of some files' rows. */
  readonly select: (rows: string) => string;
  /** Once this many rows are kept, the other files are not needed. */
  readonly enough?: number;
}

/**
 * Whether these files are better fetched a part at a time. DuckDB needs every file of a query on disk before it starts,
 * which would overflow the cache, or fetch much to give a few rows.
 */
export function needsParts(
  { store }: Session,
  { directory }: TableLocation,
  files: readonly AddFile[],
  enough = Infinity,
): boolean {
  if (!store.isRemote(directory) || files.length < 2) return false;
  const room = store.dataFiles.roomFor(directory);
  return totalSize(files) > (enough < Infinity ? Math.min(room, FEW_BYTES) : room);
}

/** Scans the files a part at a time, and gives a temporary table with what was kept of each, in order. */
export async function scanInParts(
  session: Session,
  table: TableLocation,
  files: readonly AddFile[],
  { select, positions, mentions, enough = Infinity }: Reduction,
): Promise<string> {
  // Half the cache is left to other queries.
  const maxBytes = session.store.dataFiles.roomFor(table.directory) / 2;
  const kept = session.newName();
  let [start, count] = [0, 0];
  do {
    const maxFiles = enough < Infinity ? 3 * start + 1 : Infinity;
    const part = takePart(files, start, maxFiles, maxBytes);
    count += await session.closingFiles(async () => {
      const { sql } = await scanFiles(session, table, part, { positions, mentions });
      const rows = select(positions ? `SELECT * REPLACE (${FILE} + ${start} AS ${FILE}) FROM (${sql})` : sql);
      return Number(
        await session.value(`${start === 0 ? `CREATE TEMP TABLE ${kept} AS` : `INSERT INTO ${kept}`} ${rows}`),
      );
    });
    start += part.length;
  } while (start < files.length && count < enough);
  return kept;
}

/** A part has at least one file, however large. */
function takePart(files: readonly AddFile[], start: number, maxFiles: number, maxBytes: number): readonly AddFile[] {
  let [end, bytes] = [start + 1, files[start]?.size ?? 0];
  while (end < files.length && end - start < maxFiles && (bytes += (files[end] as AddFile).size) <= maxBytes) end++;
  return files.slice(start, end);
}
