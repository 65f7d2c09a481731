import { fieldsNamed } from '../../delta/metadata/define-table.ts';
import { assertDistinctNames, field, findField, namesOf } from '../../delta/schema/schema.ts';
import type { DataType, Field, Schema } from '../../delta/schema/schema.ts';
import { alwaysWidens } from '../../delta/schema/type-changes.ts';
import { isNumeric } from '../../delta/schema/type-kinds.ts';
import { deltaForm } from '../casts/delta-form.ts';
import { exactCast } from '../casts/exact-cast.ts';
import { typedRelation } from '../casts/typed-relation.ts';
import type { Relation, Session } from '../session.ts';
import { cast, column, identifier, working } from '../sql-text.ts';
import { generationExpression } from '../write/conform.ts';
import { LakeError, listNames } from '../../errors.ts';
import { bindQuery } from './bind-tables.ts';
import { guardQuery } from './guarded-query.ts';
import { pointingInto } from './source-span.ts';
import { spreadValues } from './value-lists.ts';
import type { TableScanner } from './bind-tables.ts';
import type { Token } from '../guard/tokenize.ts';
import { isIdentity } from '../../delta/schema/identity.ts';
import { defaultValue } from '../write/defaults.ts';

export interface InsertedQuery {
  readonly query: readonly Token[];
  /** The table's columns that the query's columns go to, in order. */
  readonly columns?: readonly string[];
  /** Whether each of the query's columns goes to the table's column of the same name. */
  readonly byName?: boolean;
  /** Whether a named column that the table lacks is passed on in its own type, for the write to add. */
  readonly addsColumns?: boolean;
}

/** A query's rows as an INSERT assigns them to the columns of `table`: each value cast exactly, or refused. */
export async function insertedRows(
  session: Session,
  insert: InsertedQuery,
  table: Schema,
  scanTable: TableScanner,
): Promise<Relation> {
  const guarded = await guardQuery(session, insert.query);
  const spread = insert.byName ? undefined : spreadValues(guarded);
  const { sql } = await bindQuery(session, spread?.query ?? guarded, scanTable, table);
  const given = await pointingInto(insert.query, session.describe(sql));
  const owners = spread?.owners ?? given.map((_, index) => index);

  const names = insert.byName ? given.map(({ name }) => name) : insert.columns;
  if (names) assertDistinctNames(names);
  const added = (insert.addsColumns && names ? names : []).filter((name) => !findField(table, name));
  const targets = columnsForValues(
    [...table, ...added.map((name) => field(name, 'void'))],
    new Set(owners).size,
    names,
  );
  const parts = given.map((_, index) => working(`part${index}`));
  const values = given.map(({ type }, index) => {
    const { name } = targets[owners[index] as number] as Field;
    return deltaForm(parts[index] as string, type, { column: name, forStorage: true, depth: 0 }).sql;
  });
  const select = values.map((value, index) => `${value} AS v${index}`);
  const rows = await typedRelation(
    session,
    `SELECT ${select.join(', ')} FROM (${sql}) AS ${working('given')}(${parts.join(', ')})`,
  );

  const isDefault = (part: Field): boolean => spread?.defaults.has(rows.schema.indexOf(part)) ?? false;
  const assigned = targets.map((known, target) => {
    const { name } = known;
    const own = rows.schema.filter((_, index) => owners[index] === target);
    const type = added.includes(name) ? typeOfNewColumn(own.filter((part) => !isDefault(part))) : known.type;
    const casts = own.map((part) =>
      isDefault(part)
        ? `CASE WHEN ${column(part.name)} THEN ${defaultValue(known) ?? cast('NULL', type)} END`
        : exactCast(column(part.name), part.type, type, name),
    );
    return { field: field(name, type), sql: `coalesce(${casts.join(', ')}) AS ${identifier(name)}` };
  });
  return {
    sql: `SELECT ${assigned.map((each) => each.sql).join(', ')} FROM (${rows.sql})`,
    schema: assigned.map((each) => each.field),
  };
}

/** The values of a VALUES list come in several parts, one for each type. This is the type that holds the others. */
function typeOfNewColumn(parts: Schema): DataType {
  const types = parts.map(({ type }) => type);
  const widest = types.find((type) => types.every((other) => alwaysWidens(other, type)));
  return widest ?? (types.every((type) => type === 'void' || isNumeric(type)) ? 'double' : 'string');
}

/** The columns that `count` values go to: those named, or else all, of which generated and identity ones may be left out. */
export function columnsForValues(table: Schema, count: number, names?: readonly string[]): Schema {
  const written = table.filter((each) => generationExpression(each) === undefined && !isIdentity(each));
  const unknown = names?.find((name) => !findField(table, name));
  if (unknown !== undefined) {
    const message = `There is no column "${unknown}" to insert into. The table has ${listNames(namesOf(table))}.`;
    throw new LakeError('SCHEMA_MISMATCH', message, { column: unknown });
  }
  const targets = names ? fieldsNamed(table, names, 'INSERT') : count === table.length ? table : written;
  if (targets.length === count) return targets;
  const message = `Each row has ${count} values, for the ${targets.length} columns ${listNames(namesOf(targets))}. Give one for each, or list the columns that they are for.`;
  throw new LakeError('SCHEMA_MISMATCH', message);
}
