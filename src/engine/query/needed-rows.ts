import type { AddFile } from '../../delta/log/actions.ts';
import { foldName } from '../../delta/schema/schema.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { partsOf } from '../guard/syntax-tree.ts';
import type { QueryNode, TreeNode } from '../guard/syntax-tree.ts';
import { needsParts, scanInParts } from '../scan/scan-in-parts.ts';
import { scanFiles } from '../scan/scan.ts';
import type { TableLocation } from '../scan/scan.ts';
import type { Relation, Session } from '../session.ts';
import { columnList, identifier, sqlType } from '../sql-text.ts';
import { aliasOf } from './pushdown.ts';

/** One mention of a table in a query. */
export interface Mention {
  readonly query: QueryNode;
  readonly node: TreeNode;
}

/** The rows of these files. Of a table that is too large to fetch at once, it has only what the query can use. */
export async function scanForQuery(
  session: Session,
  table: TableLocation,
  files: readonly AddFile[],
  mention: Mention | undefined,
): Promise<Relation> {
  const { schema } = table.definition;
  const enough = mention && rowsNeeded(mention);
  if (!mention || !needsParts(session, table, files, enough)) return scanFiles(session, table, files);
  const columns = columnsNeeded(mention, schema);
  // A copy of all the rows would take more room than their files do.
  if (columns.length === schema.length && enough === undefined) return scanFiles(session, table, files);
  const list = columns.length > 0 ? columnList(columns) : 'true';
  const select = (rows: string): string =>
    `SELECT ${list} FROM (${rows})${enough === undefined ? '' : ` LIMIT ${enough}`}`;
  const kept = await scanInParts(session, table, files, { select, enough });
  // The other columns stay, as nulls, so that an error about a misspelt name can still suggest them.
  const all = schema.map((each) =>
    columns.includes(each) ? identifier(each.name) : `CAST(NULL AS ${sqlType(each.type)}) AS ${identifier(each.name)}`,
  );
  return { sql: `SELECT ${all.join(', ')} FROM ${kept}`, schema };
}

/** The columns whose names are anywhere in the query, or all if it has a way to use a column without its name. */
function columnsNeeded({ query, node: table }: Mention, schema: Schema): Schema {
  const words = new Set<string>();
  const alias = foldName(aliasOf(table));
  const namesAll = (node: TreeNode): boolean => {
    for (const value of Object.values(node).flat()) if (typeof value === 'string') words.add(foldName(value));
    // In `t.f()` the row is the function's argument, and the parser has taken it for a schema.
    const isWholeRow =
      foldName(((node.column_names as string[] | undefined)?.at(-1) ?? node.schema ?? '') as string) === alias;
    const isByPlace = node.class === 'POSITIONAL_REFERENCE' || (node === table && !isEmpty(node.column_name_alias));
    const isImplied =
      node.class === 'STAR' || node.ref_type === 'NATURAL' || ['PIVOT', 'SHOW_REF'].includes(node.type as string);
    return isWholeRow || isByPlace || isImplied || partsOf(node).some(namesAll);
  };
  return namesAll(query as TreeNode) ? schema : schema.filter(({ name }) => words.has(foldName(name)));
}

/** The number of rows that will do for a query that only lists the table's first rows. */
function rowsNeeded({ query, node }: Mention): number | undefined {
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
