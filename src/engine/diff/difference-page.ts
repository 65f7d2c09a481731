import { objectJson } from '../output/value-sql.ts';
import { FILE, ROW, scanFiles } from '../scan/scan.ts';
import type { ScanFile } from '../scan/scan.ts';
import type { Relation, Session } from '../session.ts';
import { identifier, literal } from '../sql-text.ts';
import { fieldsOn } from './column-pairs.ts';
import type { Both, Side } from './column-pairs.ts';
import type { Comparison } from './differing-files.ts';
import type { DifferenceType } from './row-differences.ts';

export interface DifferenceCounts {
  readonly inserted: number;
  readonly updated: number;
  readonly deleted: number;
  /** By a column's index, the number of updates that change it. */
  readonly byColumn: ReadonlyMap<number, number>;
}

export interface PageOptions {
  readonly types: readonly DifferenceType[];
  readonly limit: number;
  readonly offset: number;
}

/** The rows are JSON objects, each in its own version's columns. */
export interface RowDifference extends Partial<Both<string>> {
  readonly type: DifferenceType;
  /** The indexes of the columns that an update changes. */
  readonly changed: readonly number[];
}

export async function countDifferences(session: Session, { sql }: Relation): Promise<DifferenceCounts> {
  const tally = async <Key>(key: string): Promise<Map<Key, number>> => {
    const query = `SELECT key, count(*) AS count FROM (SELECT ${key} AS key FROM (${sql})) GROUP BY key`;
    return new Map((await session.all<{ key: Key; count: bigint }>(query)).map((row) => [row.key, Number(row.count)]));
  };
  const byType = await tally<DifferenceType>('type');
  return {
    inserted: byType.get('insert') ?? 0,
    updated: byType.get('update') ?? 0,
    deleted: byType.get('delete') ?? 0,
    byColumn: await tally<number>('unnest(changed)'),
  };
}

/** Some of the result of `rowDifferences`, with the values of its rows. */
export async function differencePage(
  session: Session,
  comparison: Comparison,
  files: Both<readonly ScanFile[]>,
  differences: Relation,
  { types, limit, offset }: PageOptions,
): Promise<RowDifference[]> {
  const page = await session.all<Both<bigint | null> & Omit<RowDifference, Side>>(`
    SELECT type, from_place AS "from", to_place AS "to", changed FROM (${differences.sql})
    WHERE type IN (${types.map(literal).join(', ')}) LIMIT ${limit} OFFSET ${offset}`);
  const rowsOn = (side: Side): Promise<Map<bigint | null, string>> => {
    const places = page.flatMap((each) => each[side] ?? []);
    return rowsAt(session, comparison, side, files[side], places);
  };
  const [from, to] = [await rowsOn('from'), await rowsOn('to')];
  return page.map((each) => ({ ...each, from: from.get(each.from), to: to.get(each.to) }));
}

async function rowsAt(
  session: Session,
  { snapshots, columns }: Comparison,
  side: Side,
  files: readonly ScanFile[],
  places: readonly bigint[],
): Promise<Map<bigint | null, string>> {
  if (places.length === 0) return new Map();
  const byFile = new Map<bigint, number[]>();
  for (const place of new Set(places)) {
    const positions = byFile.get(place >> 32n) ?? [];
    byFile.set(place >> 32n, positions);
    positions.push(Number(place & 0xffff_ffffn));
  }
  const chosen = [...byFile].map(([index, positions]) => ({
    ...(files[Number(index)] as ScanFile),
    selection: { mode: 'only' as const, positions: Uint32Array.from(positions).sort() },
  }));
  const schema = fieldsOn(side, columns);
  const { sql } = await scanFiles(session, snapshots[side], chosen, { schema, positions: true });
  // The bounds let the reader skip row groups.
  const positions = [...byFile.values()].flat();
  const rows = await session.all<{ file: bigint; position: bigint; json: string }>(`
    SELECT ${FILE} AS file, ${ROW} AS position, ${objectJson(schema, identifier)} AS json FROM (${sql})
    WHERE ${ROW} BETWEEN ${Math.min(...positions)} AND ${Math.max(...positions)}`);
  const indexes = [...byFile.keys()];
  return new Map(rows.map(({ file, position, json }) => [((indexes[Number(file)] as bigint) << 32n) + position, json]));
}
