import type { AddFile } from '../../delta/log/actions.ts';
import { foldName } from '../../delta/schema/schema.ts';
import type { QueryNode, TreeNode } from '../guard/syntax-tree.ts';
import { needsParts, scanInParts } from '../scan/scan-in-parts.ts';
import { isMentioned, scanFiles } from '../scan/scan.ts';
import type { ScanOptions, TableLocation } from '../scan/scan.ts';
import type { Relation, Session } from '../session.ts';
import { columnList, identifier, literal, raise, sqlType } from '../sql-text.ts';

/** What a query can use of a table. */
export interface QueryNeeds extends Pick<ScanOptions, 'mentions'> {
  /** The number of its first rows that will do. */
  readonly enough?: number;
}

/** The rows of these files. Of a table that is too large to fetch at once, it has only what the query can use. */
export async function scanForQuery(
  session: Session,
  table: TableLocation,
  files: readonly AddFile[],
  { mentions, enough }: QueryNeeds,
): Promise<Relation> {
  const { schema } = table.definition;
  if (!needsParts(session, table, files, enough)) return scanFiles(session, table, files, { mentions });
  const columns = schema.filter(
    ({ name }) => mentions === undefined || isMentioned(foldName(name), foldName(mentions)),
  );
  // A copy of all the rows would take more room than their files do.
  if (columns.length === schema.length && enough === undefined) return scanFiles(session, table, files);
  const list = columns.length > 0 ? columnList(columns) : 'true';
  const select = (rows: string): string =>
    `SELECT ${list} FROM (${rows})${enough === undefined ? '' : ` LIMIT ${enough}`}`;
  const kept = await scanInParts(session, table, files, { select, enough, mentions });
  // The other columns stay, so that an error about a misspelt name can suggest them. To read one must not give a null.
  const unread = raise('INTERNAL_ERROR', literal('a column that was left out has been read'));
  const all = schema.map((each) =>
    columns.includes(each)
      ? identifier(each.name)
      : `CAST(${unread} AS ${sqlType(each.type)}) AS ${identifier(each.name)}`,
  );
  return { sql: `SELECT ${all.join(', ')} FROM ${kept}`, schema };
}

/** The number of rows that will do for a query that only lists the table's first rows. */
export function rowsNeeded(query: QueryNode, node: TreeNode): number | undefined {
  const select = query as TreeNode;
  const [limit, ...others] = select.modifiers as TreeNode[];
  const isPlain = (item: TreeNode): boolean =>
    item.class === 'COLUMN_REF' || (item.class === 'STAR' && isEmpty(item.replace_list) && !item.columns);
  const isListing =
    select.from_table === node &&
    limit?.type === 'LIMIT_MODIFIER' &&
    (select.select_list as TreeNode[]).every(isPlain) &&
    select.aggregate_handling === 'STANDARD_HANDLING' &&
    [
      others,
      select.where_clause,
      select.group_expressions,
      select.group_sets,
      select.having,
      select.qualify,
      select.sample,
      node.sample,
    ].every(isEmpty);
  const count = isListing ? wholeNumber(limit.limit) + (limit.offset ? wholeNumber(limit.offset) : 0) : NaN;
  return Number.isSafeInteger(count) ? count : undefined;
}

function wholeNumber(expression: unknown): number {
  const { class: kind, value } = (expression ?? {}) as {
    class?: string;
    value?: { type: { id: string }; value: unknown };
  };
  return kind === 'CONSTANT' && value?.type.id === 'INTEGER' && Number(value.value) >= 0 ? Number(value.value) : NaN;
}

function isEmpty(part: unknown): boolean {
  return Array.isArray(part) ? part.length === 0 : !part;
}
