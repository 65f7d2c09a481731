import { totalSize } from '../../delta/log/actions.ts';
import type { AddFile } from '../../delta/log/actions.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { naming } from '../guard/expression-guard.ts';
import type { UserOrder } from '../guard/name-spelling.ts';
import type { RowFilter } from '../scan/row-filter.ts';
import { needsParts, scanInParts } from '../scan/scan-in-parts.ts';
import { FILE, ROW, scanFiles } from '../scan/scan.ts';
import type { TableLocation } from '../scan/scan.ts';
import type { Relation, Session } from '../session.ts';
import { columnList, identifier, noRows, selectList } from '../sql-text.ts';
import { namesOf } from '../../delta/schema/schema.ts';

export interface Selection extends RowFilter {
  readonly columns: Schema;
  readonly order?: UserOrder;
  readonly limit?: number;
  readonly offset?: number;
}

/** The rows of these files, filtered, sorted and paged. `filterFor` must have checked the condition. */
export async function selectRows(
  session: Session,
  table: TableLocation,
  files: readonly AddFile[],
  { alias, columns, where, order, limit, offset }: Selection,
): Promise<Relation> {
  const selectFrom = (rows: string): string =>
    `SELECT ${selectList(columns.map(({ name }) => identifier(name)))} FROM (${rows}) AS ${identifier(alias)}`;
  // The order is checked without the scan's working columns, or an error would suggest those in place of the user's.
  if (order)
    await naming('orderBy', session.describe(`${selectFrom(noRows(table.definition.schema))} ORDER BY ${order.sql}`));

  const positions = order !== undefined;
  const mentions = [...namesOf(columns), where?.sql, order?.sql].join(' ');
  const filter = where && `WHERE ${where.sql}`;
  // Rows that tie keep the table's own order, or pages by offset could repeat some rows and miss others.
  const sorting = order && `ORDER BY ${order.sql}, ${FILE}, ${ROW}`;
  const page = [limit !== undefined && `LIMIT ${limit}`, offset !== undefined && `OFFSET ${offset}`];
  const relationOf = (...clauses: Clause[]): Relation => ({
    sql: joined(clauses),
    schema: columns,
    sizeInBytes: totalSize(files),
  });

  const wanted = limit === undefined ? undefined : Math.min(limit + (offset ?? 0), Number.MAX_SAFE_INTEGER);
  const enough = order ? undefined : wanted;
  // A copy of all the rows would take more room than their files do.
  const keepsLess = where || wanted !== undefined || (!order && columns.length < table.definition.schema.length);
  if (!keepsLess || !needsParts(session, table, files, enough)) {
    const scan = await scanFiles(session, table, files, { positions, mentions });
    return relationOf(selectFrom(scan.sql), filter, sorting, ...page);
  }
  // The chosen columns come first, as the order may name them by their positions.
  const all = columns.length > 0 ? `${columnList(columns)}, * EXCLUDE (${columnList(columns)})` : '*';
  const select = (rows: string): string =>
    joined([
      order ? `SELECT ${all} FROM (${rows}) AS ${identifier(alias)}` : selectFrom(rows),
      filter,
      ...(wanted === undefined ? [] : [sorting, `LIMIT ${wanted}`]),
    ]);
  const kept = await scanInParts(session, table, files, {
    select,
    positions,
    enough,
    mentions: order ? undefined : mentions,
  });
  return relationOf(selectFrom(`FROM ${kept}`), sorting, ...page);
}

type Clause = string | false | undefined;

function joined(clauses: readonly Clause[]): string {
  return clauses.filter(Boolean).join(' ');
}
