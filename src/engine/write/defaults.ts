// Column defaults. A row gets one where it has no value at all, and never in place of a null.
import { CURRENT_DEFAULT } from '../../delta/metadata/protocol.ts';
import { isIdentity } from '../../delta/schema/identity.ts';
import { field, findField } from '../../delta/schema/schema.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import { hasCode, LakeError } from '../../errors.ts';
import { exactCast } from '../casts/exact-cast.ts';
import { isMarked, KeptValues } from '../merge/kept-values.ts';
import type { SourceRows } from '../row-source.ts';
import type { Session } from '../session.ts';
import { ABSENT, isWorking } from '../source-needs.ts';
import { compileStoredExpression } from '../spark-sql/compile.ts';
import { column, identifier, sqlType } from '../sql-text.ts';

/** A string, or else a call for the time, which a default may have and a constraint may not. */
const STRING_OR_CLOCK =
  /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\b(current_date|current_timestamp|now|curdate)\b(?:\s*\(\s*\))?/gis;

/** The column's default, in Spark SQL. */
export function defaultExpression({ metadata }: Field): string | undefined {
  const text = metadata[CURRENT_DEFAULT];
  return typeof text === 'string' ? text : undefined;
}

export function hasDefault(each: Field): boolean {
  return defaultExpression(each) !== undefined;
}

/** Whether a write must know which columns a row leaves out, to give them a default or an identity value. */
export function hasFilledColumns(schema: Schema): boolean {
  return schema.some((each) => hasDefault(each) || isIdentity(each));
}

/** SQL for the column's default as of now, or `undefined` if it has none. */
export function defaultValue(target: Field): string | undefined {
  const now = new Date().toISOString();
  const text = defaultExpression(target)?.replaceAll(STRING_OR_CLOCK, (match, clock: string | undefined) => {
    if (clock === undefined) return match;
    return /date/i.test(clock) ? `DATE '${now.slice(0, 10)}'` : `TIMESTAMP '${now}'`;
  });
  if (text === undefined) return undefined;
  const { sql, type } = compileStoredExpression(text, []);
  return `(${exactCast(`(${sql})`, type, target.type, target.name)})`;
}

/** Refuses a default that `before` lacks, if it cannot be computed or does not fit its column. */
export async function checkNewDefaults(session: Session, schema: Schema, before: Schema = []): Promise<void> {
  for (const each of schema.filter(hasDefault)) {
    const isKnown = (old: Field): boolean =>
      defaultExpression(old) === defaultExpression(each) && sqlType(old.type) === sqlType(each.type);
    if (before.some(isKnown)) continue;
    try {
      await session.run(`SELECT ${defaultValue(each)}`);
    } catch (error) {
      if (!hasCode(error, 'INVALID_VALUE', 'SCHEMA_MISMATCH', 'INVALID_SQL')) throw error;
      const message = `"${each.name}" cannot have the default ${defaultExpression(each)}. A default is Spark SQL that reads no column, with text in single quotes. ${error.message}`;
      throw new LakeError('INVALID_SQL', message, { column: each.name });
    }
  }
}

/** SQL for an inserted value, which is the column's default in each row whose `marks` say that it leaves the column out. */
export function orDefault(
  target: Field,
  given: string | undefined,
  absent: KeptValues,
  marks = ABSENT,
): string | undefined {
  const absence = given === undefined ? 'always' : absent.absenceOf(target.name);
  const value = absence === undefined ? undefined : defaultValue(target);
  if (value === undefined || absence === undefined) return given;
  return absence === 'always' ? value : `CASE WHEN ${isMarked(marks, absence)} THEN ${value} ELSE ${given} END`;
}

/** The rows of an append, with the defaults of `table` filled in and without their marks of absent keys. */
export function withDefaults(table: Schema, rows: SourceRows): SourceRows {
  if (rows.schema.length === 0) return rows;
  const absent = new KeptValues(rows.absentKeys);
  const given = rows.schema.filter((each) => !isWorking(each));
  const lacking = table.filter((each) => hasDefault(each) && !findField(given, each.name));
  const values = [
    ...given.map((each) => {
      const target = findField(table, each.name);
      const value = column(each.name);
      return target ? orDefault({ ...target, type: each.type }, value, absent) : value;
    }),
    ...lacking.map(defaultValue),
  ];
  const schema = [...given, ...lacking.map(({ name, type }) => field(name, type))];
  const select = schema.map(({ name }, at) => `${values[at]} AS ${identifier(name)}`);
  return { ...rows, sql: `SELECT ${select.join(', ')} FROM (${rows.sql})`, schema };
}
