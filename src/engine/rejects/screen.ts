import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { findField, namesOf } from '../../delta/schema/schema.ts';
import type { DataType, Schema } from '../../delta/schema/schema.ts';
import { formatType } from '../../delta/schema/type-syntax.ts';
import type { ErrorCode } from '../../errors.ts';
import type { SourceRows } from '../row-source.ts';
import type { Relation, Session } from '../session.ts';
import { CATCH_OPENING } from '../spark-sql/compile.ts';
import { cast, column, identifier, literal, working, WORKING_PREFIX } from '../sql-text.ts';
import { asStored, conform, generatedValue, generationExpression } from '../write/conform.ts';
import { explanation } from '../write/enforce-rules.ts';
import type { Rule } from '../write/enforce-rules.ts';
import { rulesWhenGiven } from '../write/rules.ts';
import type { RejectedRow, RejectedRows } from './rejected-rows.ts';
import { isIdentity } from '../../delta/schema/identity.ts';

/** A row's number in the body as it was sent, from 1. */
export const BODY_ROW = working('body_row');

/** Something that is tested on each row. */
export interface Check {
  /** SQL that is true for a row to reject. It must not raise. */
  readonly broken: string;
  readonly code: ErrorCode;
  /** SQL for a whole message that starts "In row 3", or for the rest of one that starts "Row 3". */
  readonly reason: string;
  readonly column?: string;
}

/** How the SQL of `raise` starts. No user's text can have it. */
const RAISE = `error(concat('${WORKING_PREFIX}`;
const [FAIL, IGNORE] = [working('fail'), working('ignore')];
const sessionsWithMacros = new WeakSet<Session>();

/**
 * Rejects every row of `from` that fails a check, for the first that it fails. `number` is SQL for a row's number.
 * The caller decides when to start over.
 */
export async function screen(
  session: Session,
  rejected: RejectedRows,
  { from, number }: { readonly from: string; readonly number: string },
  checks: readonly Check[],
): Promise<void> {
  if (checks.length === 0) return;
  await defineMacros(session);
  const cases = checks.map(({ broken, reason }, index) => `WHEN ${broken} THEN {rule: ${index}, reason: ${reason}}`);
  const faults = await session.all<{ row: bigint; rule: number; reason: string }>(
    `SELECT n AS row, fault.rule, fault.reason
     FROM (SELECT ${number}, CASE ${cases.join(' ')} END FROM ${from}) AS screened(n, fault) WHERE fault IS NOT NULL`,
  );
  for (const { row, rule, reason } of faults) {
    const { code, column: name } = checks[rule] as Check;
    rejected.add({
      row: Number(row),
      code,
      column: name,
      reason: reason.startsWith('In row ') ? reason : `Row ${row} ${reason}`,
    });
  }
}

export function canRaise(sql: string): boolean {
  return sql.includes(RAISE);
}

/** SQL that is true where evaluating `sql` raises an error. `sql` may call no volatile function of the user's. */
export function raises(sql: string): string {
  return `${nullOnError(`hash(${sql})`)} IS NULL`;
}

/** The check that a cast of the column `name` succeeds, or none if it always does. */
export function castChecks(name: string, value: string, converted: string, to: DataType): Check[] {
  if (!canRaise(converted)) return [];
  const [before, after] = ['has the value "', `" for "${name}", which cannot be stored exactly as ${formatType(to)}.`];
  const reason = `concat(${literal(before)}, left(${cast(value, 'string')}, 100), ${literal(after)})`;
  return [{ broken: raises(converted), code: 'INVALID_VALUE', reason, column: name }];
}

/** The value for which one of `castChecks` rejected a row, or `undefined` if the row was rejected for another reason. */
export function inexactValueOf({ reason }: RejectedRow): string | undefined {
  return /^Row \d+ has the value "([^"]*)" for ".*", which cannot be stored exactly as /s.exec(reason)?.[1];
}

/**
 * Rejects the rows of `sql`, which has the table's columns, that break one of `rules`. Any error that the query would
 * raise for a row gives a null instead, so its casts must have been screened already.
 */
export function screenRules(
  session: Session,
  rejected: RejectedRows,
  { schema }: TableDefinition,
  { sql, number, alias = working('rows') }: { readonly sql: string; readonly number: string; readonly alias?: string },
  rules: readonly Rule[],
): Promise<void> {
  const generated = schema.flatMap((field): Check[] => {
    const value = generatedValue(schema, field);
    const reason = literal(`has values for which "${field.name}", ${generationExpression(field)}, cannot be computed.`);
    return value ? [{ broken: raises(value), code: 'INVALID_VALUE', reason, column: field.name }] : [];
  });
  // Identity values are given out after the screening, so the rules on those are left to the write itself.
  const identities = namesOf(schema.filter(isIdentity));
  const known = rules.filter((rule) => !identities.some((name) => rule.column === name || rule.shows?.includes(name)));
  const checks = known.map((rule) => ({
    ...rule,
    broken: canRaise(rule.broken) ? `coalesce(${nullOnError(rule.broken)}, true)` : rule.broken,
    reason: explanation(rule),
  }));
  const from = `(${sql.replaceAll(RAISE, `${IGNORE}(concat('`)}) AS ${identifier(alias)}`;
  return screen(session, rejected, { from, number }, [...generated, ...checks]);
}

/** Starts a write over if `writeRows`, given the same rows and rules, would fail on some row. */
export async function screenRows(
  session: Session,
  definition: TableDefinition,
  rows: SourceRows,
  extra: readonly Rule[] = [],
  alias?: string,
): Promise<void> {
  const { rejected } = rows;
  if (!rejected) return;
  await screenCasts(session, rejected, definition, rows, definition.schema);
  const numbered = await withBodyRows(session, rejected, `(${rows.sql})`);
  const sql = conform(definition, { sql: `FROM ${numbered}`, schema: rows.schema }, [BODY_ROW]);
  const rules = [...rulesWhenGiven(definition, rows.schema), ...extra];
  await screenRules(session, rejected, definition, { sql, number: BODY_ROW, alias }, rules);
  rejected.startOverIfGrown();
}

/** Starts a write over if a source's rows have a value that one of the table's `fields` cannot hold. */
export async function screenCasts(
  session: Session,
  rejected: RejectedRows,
  definition: TableDefinition,
  rows: Relation,
  fields: Schema,
): Promise<void> {
  const checks = fields.flatMap((field) => {
    const given = findField(rows.schema, field.name);
    return given ? castChecks(field.name, column(given.name), asStored(definition, field, given), field.type) : [];
  });
  if (checks.length === 0) return;
  const from = await withBodyRows(session, rejected, `(${rows.sql})`);
  await screen(session, rejected, { from, number: BODY_ROW }, checks);
  rejected.startOverIfGrown();
}

/** A FROM clause that adds BODY_ROW to `from`, which holds the rows that a source gives now, in their order. */
export async function withBodyRows(session: Session, rejected: RejectedRows, from: string): Promise<string> {
  const { table } = await session.materialize(`${await givenNumbers(session, rejected)} ORDER BY 1`);
  return `${from} POSITIONAL JOIN ${table}`;
}

/** A query for the BODY_ROW of each row that a source gives now. */
export async function givenNumbers(session: Session, rejected: RejectedRows): Promise<string> {
  const numbers = await session.load(
    `${BODY_ROW} BIGINT`,
    rejected.list.map(({ row }) => [row]),
  );
  const all = `range(1, ${rejected.total + 1}) AS numbers(${BODY_ROW})`;
  return `FROM ${all} ${rejected.isInverted ? 'SEMI' : 'ANTI'} JOIN ${numbers} USING (${BODY_ROW})`;
}

/** DuckDB's TRY takes no volatile function. So `error()` becomes a cast that fails, and a stored expression loses its `random()`. */
function nullOnError(sql: string): string {
  const catchable = sql
    .replaceAll(RAISE, `${FAIL}(concat('!`)
    .replaceAll(CATCH_OPENING, CATCH_OPENING.replace('random()', '1'));
  // The CASE keeps the optimizer from computing a repeated part in advance, outside the TRY.
  return `(CASE WHEN random() >= 0 THEN try(${catchable}) END)`;
}

async function defineMacros(session: Session): Promise<void> {
  if (sessionsWithMacros.has(session)) return;
  sessionsWithMacros.add(session);
  await session.run(`CREATE TEMP MACRO ${FAIL}(message) AS CASE WHEN CAST(message AS BOOLEAN) THEN NULL END`);
  await session.run(`CREATE TEMP MACRO ${IGNORE}(message) AS NULL`);
}
