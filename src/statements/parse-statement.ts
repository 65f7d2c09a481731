import { tokensOf } from '../engine/query/parameters.ts';
import { is, isName } from '../engine/query/token-helpers.ts';
import { travelUnit } from '../engine/query/travel-clauses.ts';
import { Cursor } from './cursor.ts';
import { parseMerge } from './parse-merge.ts';
import { parseAlter, parseCreate } from './parse-table.ts';
import { parseDelete, parseInsert, parseUpdate, QUERY_STARTS } from './parse-write.ts';
import type { Inspection, Statement, Tokens } from './statements.ts';

const STATEMENTS =
  'a query, EXPLAIN, INSERT, UPDATE, DELETE, MERGE, CREATE TABLE, ALTER TABLE, DROP TABLE, DESCRIBE, SHOW TABLES, RESTORE, OPTIMIZE or VACUUM';

/** Reads the skeleton of one statement. The queries and expressions in it are not looked into. */
export function parseStatement(sql: string, params?: unknown): Statement {
  const tokens = tokensOf(sql, params);
  const cursor = new Cursor(tokens);
  if (cursor.take('EXPLAIN')) return parseExplain(cursor, tokens);
  const statement = nonQuery(cursor);
  if (!statement) return { kind: 'query', query: tokens };
  cursor.expectEnd();
  return statement;
}

function parseExplain(cursor: Cursor, tokens: Tokens): Statement {
  if (cursor.sees('ANALYZE')) throw cursor.error('EXPLAIN does not run its query. Leave out ANALYZE');
  const query = tokens.slice(cursor.take('EXTENDED', 'FORMATTED') ? 2 : 1);
  const refusal = cursor.error('EXPLAIN takes only a query, such as a SELECT with the same WHERE');
  if (nonQuery(cursor)) throw refusal;
  return { kind: 'explain', query };
}

/** `undefined` for a query. */
function nonQuery(cursor: Cursor): Statement | undefined {
  if (cursor.sees('WITH')) return afterWith(cursor);
  if (is(cursor.peek(), ...QUERY_STARTS, '(', 'SUMMARIZE')) return undefined;
  if (cursor.take('INSERT')) return parseInsert(cursor);
  if (cursor.take('MERGE')) return parseMerge(cursor);
  if (cursor.take('UPDATE')) return parseUpdate(cursor);
  if (cursor.take('DELETE')) return parseDelete(cursor);
  if (cursor.take('TRUNCATE TABLE', 'TRUNCATE')) return { kind: 'delete', table: cursor.tableName() };
  if (cursor.take('CREATE')) return parseCreate(cursor);
  if (cursor.take('ALTER TABLE')) return parseAlter(cursor);
  if (cursor.take('DROP TABLE')) return { kind: 'drop', ifExists: cursor.take('IF EXISTS'), table: cursor.tableName() };
  if (is(cursor.peek(), 'DESCRIBE', 'DESC', 'SHOW')) return parseInspection(cursor);
  if (cursor.take('RESTORE TABLE', 'RESTORE')) return restore(cursor);
  if (cursor.take('OPTIMIZE')) return optimize(cursor);
  if (cursor.take('VACUUM')) return vacuum(cursor);
  throw cursor.expected(STATEMENTS);
}

/** A WITH clause may lead an INSERT or a MERGE, and then serves its source. */
function afterWith(cursor: Cursor): Statement | undefined {
  const lead: Tokens = cursor.until(
    'a query',
    'INSERT INTO',
    'INSERT OVERWRITE',
    'INSERT WITH',
    'MERGE INTO',
    'MERGE WITH',
  );
  if (cursor.take('INSERT')) return parseInsert(cursor, lead);
  return cursor.take('MERGE') ? parseMerge(cursor, lead) : undefined;
}

/** `undefined` for the DESCRIBE of a query, which is a query itself. */
export function parseInspection(cursor: Cursor): Inspection | undefined {
  if (cursor.take('SHOW TABLES')) return { kind: 'showTables' };
  if (cursor.take('SHOW TBLPROPERTIES')) return { kind: 'properties', table: cursor.tableName() };
  if (!cursor.take('DESCRIBE', 'DESC')) throw cursor.expected('SHOW TABLES or SHOW TBLPROPERTIES');
  // A table may be called history or detail.
  const hasMore = isName(cursor.peek(1)) || cursor.peek(1)?.kind === 'number';
  if (hasMore && cursor.take('DETAIL')) return { kind: 'detail', table: cursor.tableName() };
  if (hasMore && cursor.take('HISTORY')) {
    const table = cursor.tableName();
    return { kind: 'history', table, limit: cursor.take('LIMIT') ? cursor.number('a number of versions') : undefined };
  }
  if (!cursor.take('TABLE') && is(cursor.peek(), ...QUERY_STARTS, '(')) return undefined;
  return { kind: 'columns', table: cursor.tableName() };
}

function restore(cursor: Cursor): Statement {
  const table = cursor.tableName();
  cursor.take('TO');
  cursor.take('FOR');
  const unit = travelUnit(cursor.next((token) => !!travelUnit(token), 'VERSION AS OF or TIMESTAMP AS OF')) ?? 'version';
  cursor.expect('AS OF');
  return { kind: 'restore', table, unit, value: cursor.until(`a ${unit}`) };
}

function optimize(cursor: Cursor): Statement {
  const table = cursor.tableName();
  // Optimize always takes the files that were clustered by other columns, which is what FULL asks for.
  cursor.take('FULL');
  const where = cursor.take('WHERE') ? cursor.until('a condition', 'ZORDER BY') : undefined;
  if (!cursor.take('ZORDER BY')) return { kind: 'optimize', table, where };
  const column = (): string => cursor.path().join('.');
  return { kind: 'optimize', table, where, zorderBy: cursor.sees('(') ? cursor.items(column) : cursor.list(column) };
}

function vacuum(cursor: Cursor): Statement {
  const table = cursor.tableName();
  cursor.take('FULL');
  const retainHours = cursor.take('RETAIN') ? cursor.number('a number of hours', /^\d{1,9}(?:\.\d+)?$/) : undefined;
  if (retainHours !== undefined) cursor.expect('HOURS');
  return { kind: 'vacuum', table, retainHours, dryRun: cursor.take('DRY RUN') };
}
