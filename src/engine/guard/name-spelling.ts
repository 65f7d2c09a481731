import { allFields, namesOf, sameName } from '../../delta/schema/schema.ts';
import { resolveColumn } from './column-references.ts';
import type { Scope } from './column-references.ts';
import { parseExpression, parseOrderBy } from './expression-guard.ts';
import type { UserExpression } from './expression-guard.ts';
import { expressionsIn, expressionSql, parseQuery, partsOf, patched, querySql } from './syntax-tree.ts';
import type { ExpressionNode, TreeNode } from './syntax-tree.ts';
import type { Session } from '../session.ts';
import { isSameToEngine } from '../sql-text.ts';
import { mayHaveVariants, VariantRewriter } from '../variant/variant-paths.ts';

/** A user's ORDER BY list that has passed the guard. */
export interface UserOrder {
  readonly sql: string;
}

const BEYOND_ASCII = /\P{ASCII}/u;

/**
 * Delta ignores the case of every letter, and DuckDB only of ASCII's. This gives `år` the spelling of the column `År`,
 * and spells paths into variants as calls.
 */
export async function spelledAsIn(
  session: Session,
  expression: UserExpression,
  scopes: readonly Scope[],
): Promise<UserExpression> {
  const hasVariants = mayHaveVariants(
    expression.tree,
    scopes.map(({ schema }) => schema),
  );
  if (!BEYOND_ASCII.test(expression.sql) && !hasVariants) return expression;
  const nodes = [...expressionsIn(expression.tree, 'subquery')];
  let tree = patched(expression.tree, spellingPatches(nodes, scopes, []));
  if (hasVariants) tree = await new VariantRewriter(session).expression(tree, scopes);
  if (tree === expression.tree) return expression;
  const sql = await expressionSql(session, tree);
  // The printed text is what runs, so it is guarded again. One with a subquery was printed and guarded when it was bound.
  const hasSubquery = nodes.some((node) => node.class === 'SUBQUERY');
  return { ...expression, tree, sql: hasSubquery ? sql : (await parseExpression(session, sql, expression.what)).sql };
}

/** Guards a user's ORDER BY list, and spells its names as the table does. */
export async function orderSpelledAsIn(session: Session, text: string, scope: Scope): Promise<UserOrder> {
  const order = await parseOrderBy(session, text);
  const isPlain = !BEYOND_ASCII.test(order) && !mayHaveVariants(undefined, [scope.schema]);
  if (isPlain) return { sql: order };
  const lead = 'SELECT 1 ORDER BY ';
  const query = await parseQuery(session, lead + order, 'orderBy');
  const named = patched(query, querySpellingPatches(query, [scope]));
  const spelled = await querySql(session, (await new VariantRewriter(session).query(named, [scope])).node);
  return { sql: await parseOrderBy(session, spelled.slice(lead.length)) };
}

/** Gives the patches that spell a query's names as its tables do. The query's own aliases stay as they are. */
export function querySpellingPatches(query: TreeNode, scopes: readonly Scope[]): Map<object, TreeNode> {
  const hasOtherLetters = scopes.some(({ schema }) => allFields(schema).some(({ name }) => BEYOND_ASCII.test(name)));
  return hasOtherLetters ? spellingPatches([...expressionsIn(query)], scopes, aliasesIn(query)) : new Map();
}

function aliasesIn(node: TreeNode): string[] {
  const own = [node.alias, node.aliases, node.column_name_alias].flat().filter((name) => typeof name === 'string');
  return [...own, ...partsOf(node).flatMap(aliasesIn)];
}

function spellingPatches(
  nodes: readonly ExpressionNode[],
  scopes: readonly Scope[],
  aliases: readonly string[],
): Map<object, TreeNode> {
  const known = [...aliases, ...scopes.flatMap(({ alias, schema }) => [alias, ...namesOf(allFields(schema))])];
  const spelled = (name: string): string => {
    const spellings = new Set(BEYOND_ASCII.test(name) ? known.filter((each) => sameName(each, name)) : []);
    return spellings.size === 1 ? ([...spellings][0] as string) : name;
  };
  const spelledPath = (node: ExpressionNode, path: readonly string[]): string[] => {
    const others = (scope: Scope): Scope[] => scopes.filter((other) => other !== scope);
    const mayBeAlias = aliases.some((alias) => sameName(alias, path.at(-1) ?? ''));
    const [fields] = mayBeAlias ? [] : scopes.map((scope) => resolveColumn(node, scope, others(scope))).filter(Boolean);
    return [...path.slice(0, path.length - (fields?.length ?? 0)).map(spelled), ...namesOf(fields ?? [])];
  };

  const patches = new Map<object, TreeNode>();
  for (const node of nodes) {
    const { column_names: path = [], children: [, key] = [] } = node;
    if (path.some((name) => BEYOND_ASCII.test(name))) {
      const names = spelledPath(node, path);
      if (!isSameToEngine(names.join('.'), path.join('.'))) patches.set(node, { column_names: names });
    }
    // This is `list[1].name`. In `value['name']` the text may be a map's key, whose case counts.
    const name = node.type === 'STRUCT_EXTRACT' || node.function_name === 'struct_extract' ? key?.value?.value : null;
    if (key && typeof name === 'string' && spelled(name) !== name)
      patches.set(key, { value: { ...key.value, value: spelled(name) } });
  }
  return patches;
}
