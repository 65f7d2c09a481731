import { DuckDBTypeId } from '@duckdb/node-api';
import { foldName, sameName } from '../../delta/schema/schema.ts';
import { hasCode, LakeError } from '../../errors.ts';
import { EngineError } from '../engine-errors.ts';
import type { Session } from '../session.ts';
import { identifier, working, WORKING_PREFIX } from '../sql-text.ts';
import { isVolatile, whyNotCallable } from './function-kinds.ts';
import { assertNotTooLong, expressionsIn, expressionSql, parseQuery } from './syntax-tree.ts';
import type { ExpressionNode, QueryNode } from './syntax-tree.ts';
import { withoutBackticks } from './tokenize.ts';
import { isVariantType } from '../variant/engine-values.ts';

/** A user's expression that computes on one row's values and nothing else. Only this may go into our SQL. */
export interface UserExpression {
  /** As the user wrote it. */
  readonly text: string;
  /** The option that it came in, for messages. */
  readonly what: string;
  readonly sql: string;
  readonly tree: ExpressionNode;
}

/** The classes of expression that compute on one row. */
export const ROW_LEVEL: ReadonlySet<string> = new Set([
  'BETWEEN',
  'CASE',
  'CAST',
  'COLLATE',
  'COLUMN_REF',
  'COMPARISON',
  'CONJUNCTION',
  'CONSTANT',
  'FUNCTION',
  'LAMBDA',
  'OPERATOR',
  'TYPE',
]);

const REFUSED: Readonly<Record<string, string>> = {
  SUBQUERY: 'a subquery',
  WINDOW: 'a window function',
  STAR: '* or COLUMNS',
  PARAMETER: 'a parameter',
  POSITIONAL_REFERENCE: 'a column by position',
};

/** Refuses anything but one expression, without judging what is in it. */
async function parseOneExpression(session: Session, text: string, what: string): Promise<UserExpression> {
  assertNotTooLong(text.length);
  const quoted = withoutBackticks(text);
  // The text is parsed twice: bare, to show that its brackets balance, and in brackets, to show that no clause follows.
  const bare = await parseQuery(session, `SELECT ${quoted}`, what, 'SELECT '.length);
  const sql = `(${quoted}\n)`;
  const tree = onlyItem(bare) && onlyItem(await parseQuery(session, `SELECT ${sql}`, what, 'SELECT ('.length));
  if (!tree) throw new LakeError('INVALID_SQL', `${what} must be one SQL expression, such as qty > 0.`);
  return { text, what, tree, sql };
}

export async function parseExpression(session: Session, text: string, what: string): Promise<UserExpression> {
  const expression = await parseOneExpression(session, text, what);
  checkRowLevel(expression.tree, what);
  // A comment or an escape string could upset how the SQL around it is read, so those are printed afresh.
  return /--|\/\*|\\|\$/.test(text)
    ? { ...expression, sql: await printed(session, expression.tree, what) }
    : expression;
}

/** Prints a guarded tree as SQL. The printed text is what runs, so it is guarded again. */
async function printed(session: Session, tree: ExpressionNode, what: string): Promise<string> {
  const sql = await expressionSql(session, tree);
  checkRowLevel((await parseOneExpression(session, sql, what)).tree, what);
  return sql;
}

/** Gives the SQL for an ORDER BY list, such as `day DESC, id`. */
export async function parseOrderBy(session: Session, text: string): Promise<string> {
  assertNotTooLong(text.length);
  const lead = 'SELECT 1 ORDER BY ';
  const { modifiers } = await parseQuery(session, lead + withoutBackticks(text), 'orderBy', lead.length);
  if (modifiers.length !== 1) throw new LakeError('INVALID_SQL', 'orderBy must be a list such as "day DESC, id".');
  const terms: string[] = [];
  for (const order of (modifiers[0]?.orders ?? []) as {
    type: string;
    null_order: string;
    expression: ExpressionNode;
  }[]) {
    checkRowLevel(order.expression, 'orderBy');
    const nulls = /FIRST|LAST/.exec(order.null_order)?.[0];
    const direction = order.type.startsWith('DESC') ? 'DESC' : 'ASC';
    terms.push(`${await printed(session, order.expression, 'orderBy')} ${direction}${nulls ? ` NULLS ${nulls}` : ''}`);
  }
  return terms.join(', ');
}

/** Checks that a condition fits the columns of `from` and is boolean, so that a stray `id` does not pick every row. */
export async function checkCondition(session: Session, condition: UserExpression, from: string): Promise<void> {
  await refuseWholeRows(session, [condition], from);
  const [result] = await naming(condition.what, session.describe(`SELECT ${condition.sql} FROM ${from}`));
  if (result?.type.typeId === DuckDBTypeId.BOOLEAN) return;
  if (isVariantType(result?.type))
    throw new LakeError(
      'INVALID_SQL',
      `${condition.what} must be true or false, but is a variant. Compare it, as with = true.`,
    );
  // An untyped NULL is described as an INTEGER too, but gives way to a boolean.
  const [probe] =
    result?.type.typeId === DuckDBTypeId.INTEGER
      ? await session.describe(`SELECT coalesce(${condition.sql}, false) FROM ${from}`)
      : [];
  if (probe?.type.typeId === DuckDBTypeId.BOOLEAN) return;
  throw new LakeError(
    'INVALID_SQL',
    `${condition.what} must be true or false, but is of type ${String(result?.type)}.`,
  );
}

/** A table's alias alone is its whole row, as a struct. In a write, that would have our working columns in it. */
export async function refuseWholeRows(
  session: Session,
  expressions: readonly UserExpression[],
  from: string,
): Promise<void> {
  const foldedFrom = foldName(from);
  for (const { tree, sql, what } of expressions) {
    const bareNames = [...expressionsIn(tree)].flatMap(({ column_names: path }) => (path?.length === 1 ? path : []));
    for (const name of new Set(bareNames.map(foldName))) {
      if (foldedFrom.includes(` as ${identifier(name)}`) && (await meansWholeRow(session, sql, name, from)))
        throw new LakeError('INVALID_SQL', `${what} uses "${name}" as a column, but it is a table. Name its columns.`);
    }
  }
}

/** A lambda or a subquery may have its own use for the name. Two decoy columns make only the other uses ambiguous. */
async function meansWholeRow(session: Session, sql: string, name: string, from: string): Promise<boolean> {
  const columns = await session.describe(`SELECT * FROM ${from}`);
  if (columns.some((column) => sameName(column.name, name))) return false;
  const decoys = ['one', 'two'].map((alias) => `(SELECT NULL AS ${identifier(name)}) AS ${working(alias)}`);
  try {
    await session.describe(`SELECT ${sql} FROM ${decoys.join(', ')}, ${from}`);
    return false;
  } catch (error) {
    return error instanceof EngineError && error.original.includes(working('one')) && /Ambiguous/.test(error.message);
  }
}

/** Says which option a SQL error is about. */
export async function naming<T>(what: string, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    throw hasCode(error, 'INVALID_SQL')
      ? new LakeError('INVALID_SQL', `In ${what}: ${error.message}`, error.context)
      : error;
  }
}

/** Whether it gives the same result whenever it is evaluated on the same row. */
export function isRepeatable(tree: ExpressionNode): boolean {
  return [...expressionsIn(tree)].every((node) => ROW_LEVEL.has(node.class) && !isVolatile(node.function_name ?? ''));
}

export function namesWorkingColumn(node: ExpressionNode): boolean {
  return node.column_names?.some((name) => foldName(name).startsWith(WORKING_PREFIX)) ?? false;
}

function onlyItem(query: QueryNode): ExpressionNode | undefined {
  const [item, second] = query.select_list ?? [];
  const hasFrom = (query.from_table as { type: string } | undefined)?.type !== 'EMPTY';
  return second || hasFrom || item?.alias || query.modifiers.length > 0 ? undefined : item;
}

export interface RowLevelOptions {
  /** Set this only if the caller guards the subqueries itself. */
  readonly allowsSubqueries?: boolean;
  readonly refuse?: (message: string, node: ExpressionNode) => Error;
}

export function checkRowLevel(
  tree: ExpressionNode,
  what: string,
  { allowsSubqueries, refuse = (message) => new LakeError('INVALID_SQL', message) }: RowLevelOptions = {},
): void {
  for (const node of expressionsIn(tree, allowsSubqueries ? 'subquery' : undefined)) {
    if (!ROW_LEVEL.has(node.class) && !(allowsSubqueries && node.class === 'SUBQUERY'))
      throw refuse(`${what} cannot hold ${REFUSED[node.class] ?? node.class}: it sees one row at a time.`, node);
    if (namesWorkingColumn(node)) throw refuse(`${what} names a column that the table does not have.`, node);
    const name = node.function_name?.toLowerCase();
    const reason = name === undefined ? undefined : whyNotCallable(name, true);
    if (reason) throw refuse(`${what} calls ${name}(), which ${reason}.`, node);
  }
}
