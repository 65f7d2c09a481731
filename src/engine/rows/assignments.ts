import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { splitPath } from '../../delta/schema/column-paths.ts';
import { isStruct, namesOf, sameName } from '../../delta/schema/schema.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import { invalidRequest, LakeError, listNames } from '../../errors.ts';
import { exactCast } from '../casts/exact-cast.ts';
import { typedRelation } from '../casts/typed-relation.ts';
import { fieldPath } from '../guard/column-references.ts';
import { naming, refuseWholeRows } from '../guard/expression-guard.ts';
import type { UserExpression } from '../guard/expression-guard.ts';
import { FILE, ROW } from '../scan/scan.ts';
import type { Session } from '../session.ts';
import { column, identifier, structField, working } from '../sql-text.ts';
import { conform, generationExpression } from '../write/conform.ts';
import { withExactChoices } from './exact-choices.ts';
import { isIdentity } from '../../delta/schema/identity.ts';
import { defaultValue, hasDefault } from '../write/defaults.ts';

/** The columns by which a new row names the row that it replaces. */
export const ORIGIN = [FILE, ROW];

/** Column names, or dotted paths into structs, and what to set them to. */
export type Assignments = ReadonlyMap<string, UserExpression>;

/** Where new rows come from. */
export interface Origin {
  /** A FROM clause, with its WHERE. */
  readonly from: string;
  /** The table's alias. */
  readonly alias: string;
  /** Whether the old row is there under that alias, to keep what is not assigned. */
  readonly isUpdate: boolean;
  /** A last change to the SQL of each assigned value. */
  readonly finish?: (sql: string) => string;
  /** SQL for a number that each new row is to carry as its FILE, in place of its old row's. */
  readonly file?: string;
}

interface Resolved {
  readonly path: readonly Field[];
  readonly value: Field;
}

/** The table's rows after these assignments, each with its old row's FILE and ROW. Every expression is evaluated once. */
export async function assignedRows(
  session: Session,
  definition: TableDefinition,
  assignments: Assignments,
  origin: Origin,
): Promise<string> {
  const paths = resolvePaths(definition.schema, [...assignments.keys()], origin.alias);
  const expressions = [...assignments.values()];
  await refuseWholeRows(session, expressions, origin.from);
  const kept = keptFields(definition, origin, (each) => paths.some((path) => path.length === 1 && path[0] === each));
  const computed: string[] = [];
  for (const [index, expression] of expressions.entries()) {
    const path = paths[index] as Field[];
    const place = { name: namesOf(path).join('.'), from: origin.from };
    if (origin.isUpdate && isIdentity(path[0] as Field)) {
      const message = `An update cannot set the identity column "${place.name}". Leave it out.`;
      throw new LakeError('CONSTRAINT_VIOLATED', message, { column: place.name });
    }
    if (isDefaultKeyword(expression.text)) {
      computed.push(defaultValue(path.at(-1) as Field) ?? 'NULL');
      continue;
    }
    const sql = await naming(
      expression.what,
      withExactChoices(session, expression, (path.at(-1) as Field).type, place),
    );
    computed.push(origin.finish?.(sql) ?? sql);
  }
  const select = [
    ...computed.map((sql, index) => `${sql} AS ${working(`value${index}`)}`),
    ...kept.map(({ name }) => column(name, identifier(origin.alias))),
    originOf(origin),
  ];
  const what = expressions.map((expression) => expression.what).join(', ');
  // Named for messages only from outside, or one expression could refer to another's result.
  const names = paths.map((path) => identifier(namesOf(path).join('.')));
  const query = `FROM (SELECT ${select.join(', ')} FROM ${origin.from}) AS assigned(${names.join(', ')})`;
  const evaluated = await naming(what, typedRelation(session, query, { forStorage: true }));
  const resolved = paths.map((path, index) => ({ path, value: evaluated.schema[index] as Field }));

  const isAssigned = (each: Field): boolean => paths.some(([top]) => top === each);
  const given = definition.schema.filter((each) => kept.includes(each) || isAssigned(each) || hasDefault(each));
  const values = given.map((each) => {
    const old = kept.includes(each) ? column(each.name) : isAssigned(each) ? undefined : defaultValue(each);
    return `${newValue(each, old, resolved, 0)} AS ${identifier(each.name)}`;
  });
  return conform(
    definition,
    { sql: `SELECT ${[...values, ...ORIGIN].join(', ')} FROM (${evaluated.sql})`, schema: given },
    ORIGIN,
  );
}

export function isDefaultKeyword(text: string): boolean {
  return /^\s*default\s*$/i.test(text);
}

/**
 * A generated column is never kept, since what it is computed from may change. An identity column is put back by
 * `withInheritedValues`, which alone knows that a row is updated.
 */
export function isCarriedOver(each: Field): boolean {
  return each.type !== 'void' && generationExpression(each) === undefined && !isIdentity(each);
}

function keptFields(definition: TableDefinition, { isUpdate }: Origin, isReplaced: (field: Field) => boolean): Field[] {
  return isUpdate ? definition.schema.filter((each) => isCarriedOver(each) && !isReplaced(each)) : [];
}

/** The select list for a new row's ORIGIN. */
export function originOf({ isUpdate, alias, file }: Origin): string {
  const old = (name: string): string => (isUpdate ? `${identifier(alias)}.${name}` : 'CAST(NULL AS BIGINT)');
  return `${file ?? old(FILE)} AS ${FILE}, ${old(ROW)} AS ${ROW}`;
}

function newValue(target: Field, old: string | undefined, assignments: readonly Resolved[], depth: number): string {
  const own = assignments.filter(({ path }) => path[depth] === target);
  const whole = own.find(({ path }) => path.length === depth + 1);
  if (whole) return exactCast(column(whole.value.name), whole.value.type, target.type, whole.value.name);
  if (own.length === 0 || !isStruct(target.type)) return old ?? exactCast('NULL', 'void', target.type, target.name);
  const members = target.type.fields.map((member) => {
    return `${identifier(member.name)} := ${newValue(member, old && structField(old, member.name), own, depth + 1)}`;
  });
  return `struct_pack(${members.join(', ')})`;
}

/** The key in `Assignments` for a column, or for a struct field below one. */
export function assignmentKey(path: readonly string[]): string {
  return path.map((name) => (path.length > 1 || /[."`]/.test(name) ? identifier(name) : name)).join('.');
}

export function resolvePaths(schema: Schema, names: readonly string[], alias: string): Field[][] {
  const paths = names.map((name) => {
    const parts = splitPath(name);
    const unqualified = sameName(parts[0] ?? '', alias) ? fieldPath(schema, parts.slice(1)) : undefined;
    const path = fieldPath(schema, [name]) ?? unqualified ?? fieldPath(schema, parts);
    if (path) return path;
    const message = `There is no column "${name}" to assign. The table has ${listNames(namesOf(schema))}.`;
    throw new LakeError('SCHEMA_MISMATCH', message, { column: name });
  });
  paths.forEach((path, index) => {
    const overlapping = paths.findIndex(
      (other, at) => at !== index && path.every((step, depth) => other[depth] === step),
    );
    if (overlapping >= 0) throw invalidRequest(`"${names[index]}" and "${names[overlapping]}" assign the same column.`);
  });
  return paths;
}
