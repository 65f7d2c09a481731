import { expressionsIn, expressionSql, parseQuery, partsOf, patched, querySql } from '../guard/syntax-tree.ts';
import type { ExpressionNode, QueryNode, TreeNode } from '../guard/syntax-tree.ts';
import { querySpellingPatches } from '../guard/name-spelling.ts';
import type { Relation, Session } from '../session.ts';
import { LakeError } from '../../errors.ts';
import type { GuardedQuery, TableReference } from './guarded-query.ts';
import { rowsNeeded } from './needed-rows.ts';
import type { QueryNeeds } from './needed-rows.ts';
import { aliasOf, conditionsByTable } from './pushdown.ts';
import { QueryGuard } from './query-guard.ts';
import type { AddFile } from '../../delta/log/actions.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { filterByConditions } from '../scan/skipping.ts';
import type { FileFilter } from '../scan/skipping.ts';
import { mayHaveVariants, VariantRewriter } from '../variant/variant-paths.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { sameName } from '../../delta/schema/schema.ts';

/** What one mention of a table reads. */
export interface TableRead {
  readonly id: string;
  readonly name: string;
  readonly version: number;
  readonly numFilesRead: number;
  readonly numFilesSkipped: number;
}

/** The rows for one mention of a table. */
export interface TableScan {
  readonly relation: Relation;
  /** Absent for a name that is no table. */
  readonly table?: TableRead;
  /** The snapshot and files that the relation scans. Both are absent for changes, and for a name that is no table. */
  readonly snapshot?: Snapshot;
  readonly files?: readonly AddFile[];
}

/**
 * Finds the rows for one mention of a table. The caller supplies it, since the engine does not look tables up.
 * `fileFilter` gives the way to skip the files that cannot meet the query's conditions on that table.
 */
export type TableScanner = (
  reference: Omit<TableReference, 'node'> & QueryNeeds,
  fileFilter: (definition: TableDefinition) => Promise<FileFilter>,
) => Promise<TableScan>;

/** A query whose tables are views in the session. */
export interface BoundQuery {
  readonly sql: string;
  readonly tree: QueryNode;
  /** By the node of each mention of a table, in the guarded tree. */
  readonly scans: ReadonlyMap<TreeNode, TableScan & { readonly view: string }>;
  /** By table id, the newest version read. */
  readonly versions: ReadonlyMap<string, number>;
}

/**
 * Replaces every name in FROM, a common table's too, with a name of ours. DuckDB must never look up a name that a user
 * wrote, as it would try the name as a file and in its own catalog. `target` has the columns that the rows
 * are to be inserted into.
 */
export async function bindQuery(
  session: Session,
  query: GuardedQuery,
  scanTable: TableScanner,
  target: Schema = [],
): Promise<BoundQuery> {
  const patches = new Map<object, TreeNode>();
  const versions = new Map<string, number>();
  const scans = new Map<TreeNode, TableScan & { view: string }>();
  const views = new Set<unknown>();
  const conditions = conditionsByTable(query.selects);
  const mentions = columnMentions(query);
  for (const reference of query.tables) {
    const { node } = reference;
    const scan = await scanTable({ ...reference, mentions, enough: rowsNeeded(query.tree, node) }, (definition) =>
      filterByConditions(session, definition, aliasOf(node), conditions.get(node) ?? []),
    );
    const { relation, table } = scan;
    if (table) versions.set(table.id, Math.max(table.version, versions.get(table.id) ?? 0));
    const view = session.newName();
    await session.run(`CREATE TEMP VIEW ${view} AS ${relation.sql}`);
    views.add(view);
    scans.set(node, { ...scan, view });
    const cleared = { function: undefined, with_ordinality: undefined, at_clause: null };
    patches.set(node, { ...cleared, type: 'BASE_TABLE', table_name: view, alias: aliasOf(node) });
  }
  for (const [common, mentions] of query.commonTables) {
    const name = session.newName();
    const body = common.value.query.node;
    patches.set(common, { key: name });
    if (body.type === 'RECURSIVE_CTE_NODE') patches.set(body, { cte_name: name });
    for (const node of mentions) patches.set(node, { table_name: name, alias: aliasOf(node) });
  }
  // A column without an alias is named after its expression, so it gets the user's text before our names go in.
  for (const item of query.selects.flatMap((select) => select.select_list ?? [])) {
    const inner = item.alias || item.class === 'STAR' ? [] : [...expressionsIn(item)];
    if (inner.some((node) => node.class === 'SUBQUERY') && !inner.some((node) => node.columns === true))
      patches.set(item, { alias: (await expressionSql(session, item)).slice(1, -1) });
  }

  const scopes = [...scans].map(([node, { relation }]) => ({ alias: aliasOf(node), schema: relation.schema }));
  for (const [node, patch] of querySpellingPatches(query.tree, scopes))
    patches.set(node, { ...patches.get(node), ...patch });
  let tree = patched(query.tree, patches);
  const relations = new Map([...scans.values()].map(({ view, relation }) => [view, relation.schema]));
  if (mayHaveVariants(tree, [...relations.values(), target]))
    tree = (await new VariantRewriter(session, relations).query(tree)).node;
  const sql = await querySql(session, tree);
  await assertReadsOnly(session, sql, views);
  return { sql, tree, scans, versions };
}

/** The names of the columns that a query reads, or `undefined` if it may read some without naming them. */
function columnMentions({ tree, tables }: GuardedQuery): string | undefined {
  const nodes = [...expressionsIn(tree)];
  // In `name.upper()` the parser has taken the column for a schema.
  const names = nodes.flatMap((node) => node.column_names ?? ([node.catalog ?? '', node.schema ?? ''] as string[]));
  const isWholeRow = ({ column_names: path }: ExpressionNode): boolean =>
    tables.some(({ node }) => sameName(aliasOf(node), path?.at(-1) ?? ''));
  const isByShape = (node: TreeNode): boolean =>
    ['STAR', 'POSITIONAL_REFERENCE', 'PIVOT'].includes(node.type as string) ||
    node.ref_type === 'NATURAL' ||
    [node.using_columns, node.column_name_alias].some((list) => (list as unknown[] | undefined)?.length) ||
    partsOf(node).some(isByShape);
  return nodes.some(isWholeRow) || isByShape(tree) ? undefined : names.join(' ');
}

/** What runs is the tree printed again, so that text is guarded too: the printer is not trusted to quote everything. */
async function assertReadsOnly(session: Session, sql: string, views: ReadonlySet<unknown>): Promise<void> {
  const refusal = (): Error =>
    new LakeError('INVALID_SQL', 'The query has a form or a name that is not supported. Write it more plainly.');
  const tree = await parseQuery(session, sql, 'The query').catch((error: unknown) => {
    throw error instanceof LakeError && error.code === 'INVALID_SQL' ? refusal() : error;
  });
  const { tables } = new QueryGuard(refusal).check(tree);
  if (!tables.every((node) => views.has(node.table_name))) throw refusal();
}
