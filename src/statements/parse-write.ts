import { is, isName } from '../engine/query/token-helpers.ts';
import type { Cursor } from './cursor.ts';
import type { Assignment, Delete, Insert, Tokens, Update } from './statements.ts';
import { queryUnder } from '../engine/query/statement-parts.ts';

export const QUERY_STARTS = ['SELECT', 'WITH', 'FROM', 'VALUES', 'TABLE', 'PIVOT', 'UNPIVOT'];

/** `lead` is a WITH clause that stood before the statement. */
export function parseInsert(cursor: Cursor, lead: Tokens = []): Insert {
  const evolvesSchema = cursor.take('WITH SCHEMA EVOLUTION');
  const overwrite = cursor.sees('OVERWRITE');
  cursor.expect('INTO', 'OVERWRITE');
  cursor.take('TABLE');
  const table = cursor.tableName();
  if (cursor.sees('PARTITION'))
    throw cursor.error(
      'PARTITION is not supported. Give its columns with the rows, and use REPLACE WHERE to overwrite',
    );
  const columns = seesColumnList(cursor) ? cursor.items(() => cursor.name("a column's name")) : undefined;
  const byName = !columns && cursor.take('BY NAME');
  if (!byName) cursor.take('BY POSITION');
  const { replaceWhere, query } =
    !overwrite && cursor.take('REPLACE WHERE') ? conditionAndQuery(cursor) : { query: restAsQuery(cursor) };
  return {
    kind: 'insert',
    table,
    overwrite,
    evolvesSchema,
    columns,
    byName,
    replaceWhere,
    query: queryUnder(lead, query),
  };
}

export function parseUpdate(cursor: Cursor): Update {
  const table = cursor.tableName();
  const alias = cursor.alias('SET', 'WHERE');
  cursor.expect('SET');
  const assignments = parseAssignments(cursor, 'WHERE', 'FROM', 'RETURNING');
  if (cursor.sees('FROM')) throw cursor.error('UPDATE has no FROM. Use MERGE INTO, or a subquery');
  return { kind: 'update', table, alias, assignments, where: parseWhere(cursor) };
}

export function parseDelete(cursor: Cursor): Delete {
  cursor.expect('FROM');
  const table = cursor.tableName();
  const alias = cursor.alias('WHERE', 'USING', 'RETURNING');
  if (cursor.sees('USING')) throw cursor.error('DELETE has no USING. Use MERGE INTO, or a subquery');
  // Taken for an alias, the last word of "DELETE FROM t wher" would empty the table.
  if (alias !== undefined && !cursor.sees('WHERE')) throw cursor.expected(`WHERE after the alias "${alias}"`);
  return { kind: 'delete', table, alias, where: parseWhere(cursor) };
}

export function parseAssignments(cursor: Cursor, ...stops: string[]): Assignment[] {
  return cursor.list(() => {
    const path = cursor.path();
    cursor.expect('=');
    return { path, value: parseValue(cursor, ...stops) };
  });
}

export function parseValue(cursor: Cursor, ...stops: string[]): Tokens {
  return cursor.until('a value', ',', ...stops);
}

export function restAsQuery(cursor: Cursor): Tokens {
  if (!is(cursor.peek(), ...QUERY_STARTS, '(')) throw cursor.expected('SELECT or VALUES');
  return cursor.until('a query');
}

function parseWhere(cursor: Cursor): Tokens | undefined {
  return cursor.take('WHERE') ? cursor.until('a condition', 'RETURNING') : undefined;
}

/** Tells a list of columns from a query in brackets, as both start with a bracket. */
function seesColumnList(cursor: Cursor): boolean {
  const isQuery = is(cursor.peek(1), ...QUERY_STARTS) && !is(cursor.peek(2), ',', ')');
  return cursor.sees('(') && isName(cursor.peek(1)) && !isQuery;
}

function conditionAndQuery(cursor: Cursor): { replaceWhere?: Tokens; query: Tokens } {
  const starts = QUERY_STARTS.flatMap((word) => [word, `( ${word}`]);
  return { replaceWhere: cursor.until('a condition', ...starts), query: restAsQuery(cursor) };
}
