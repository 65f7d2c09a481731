import { LakeError } from '../../errors.ts';
import { recordedType } from './declared-schema.ts';
import { CURRENT_DEFAULT, GENERATION_EXPRESSION, INVARIANTS } from '../metadata/protocol.ts';
import { allFields, childTypes, findField, isPrimitive, isStruct } from './schema.ts';
import type { DataType, Field, Schema } from './schema.ts';
import { DECLARED_TYPE, withoutLengths } from './string-lengths.ts';
import { formatType } from './type-syntax.ts';
import { IDENTITY_PREFIX, identityOf, isIdentity } from './identity.ts';

interface Entry {
  readonly field: Field;
  /** Whether the field is a column, and not inside one. */
  readonly isColumn: boolean;
  readonly key: string;
  readonly value: unknown;
}

const TEXT_KEYS = ['comment', GENERATION_EXPRESSION, INVARIANTS, DECLARED_TYPE, CURRENT_DEFAULT];
/** With these, Spark would read other values, or compare them otherwise, than we do. */
const UNSUPPORTED_KEYS = ['EXISTS_DEFAULT', '__COLLATIONS'];

/**
 * Refuses field metadata that would not be enforced, or that another engine could not read. Metadata that the table
 * already has is not checked.
 */
export function checkFieldMetadata(schema: Schema, previous: Schema = []): void {
  const known = new Set(entriesOf(previous).map(signatureOf));
  for (const entry of entriesOf(schema)) {
    const fault = known.has(signatureOf(entry)) ? undefined : faultOf(entry);
    if (!fault) continue;
    const { name } = entry.field;
    throw new LakeError('INVALID_REQUEST', `In the metadata of "${name}", ${entry.key} ${fault}.`, { column: name });
  }
}

/**
 * Refuses a new field with a rule, such as a generation expression, that the existing rows were never checked against.
 */
export function assertNoPromiseForOldRows(added: Schema): void {
  const filled = added.find((each) => isIdentity(each) || CURRENT_DEFAULT in each.metadata);
  if (filled) {
    const advice = isIdentity(filled)
      ? 'Make a new table with it, and insert the rows there.'
      : 'Add it without one, and then set its default.';
    const fault = `The new column "${filled.name}" cannot have ${isIdentity(filled) ? 'an identity' : 'a default'}, as the rows that are there would stay null. ${advice}`;
    throw new LakeError('INVALID_REQUEST', fault, { column: filled.name });
  }
  const found = added.find(({ metadata }) => GENERATION_EXPRESSION in metadata || INVARIANTS in metadata);
  if (!found) return;
  const message = `The new column "${found.name}" cannot be generated or have an invariant, as the rows that are there have no value for it. Add it as a plain column, fill it by an update, and then add a constraint.`;
  throw new LakeError('INVALID_REQUEST', message, { column: found.name });
}

/** The fields, at every depth, that `type` has and `before` lacks. */
export function addedFields(type: DataType, before: DataType | undefined): Field[] {
  if (!isStruct(type))
    return childTypes(type).flatMap((child, at) => addedFields(child, before && childTypes(before)[at]));
  return type.fields.flatMap((field) => {
    const twin = before && isStruct(before) ? findField(before.fields, field.name) : undefined;
    return twin ? addedFields(field.type, twin.type) : allFields([field]);
  });
}

function entriesOf(schema: Schema): Entry[] {
  return allFields(schema).flatMap((field) => {
    const isColumn = findField(schema, field.name) === field;
    return Object.entries(field.metadata).map(([key, value]) => ({ field, isColumn, key, value }));
  });
}

/** Identifies a metadata entry in a way that survives when its field is renamed, or gains or loses fields. */
function signatureOf({ field: { type }, isColumn, key, value }: Entry): string {
  return JSON.stringify([isPrimitive(type) ? withoutLengths(type) : type.type, isColumn, key, value]);
}

function faultOf({ field, isColumn, key, value }: Entry): string | undefined {
  if (TEXT_KEYS.includes(key) && typeof value !== 'string') return 'must be a string';
  if (UNSUPPORTED_KEYS.includes(key)) return 'is not supported';
  const fillsIn = key === GENERATION_EXPRESSION || key === CURRENT_DEFAULT || key.startsWith(IDENTITY_PREFIX);
  if (fillsIn && !isColumn) return "is for a table's own columns, and not for a field of a struct";
  if (key === CURRENT_DEFAULT && field.type === 'variant' && !/^\s*null\s*$/i.test(String(value)))
    return 'can only be NULL for a variant';
  const ways = [GENERATION_EXPRESSION in field.metadata, CURRENT_DEFAULT in field.metadata, isIdentity(field)];
  if (fillsIn && ways.filter(Boolean).length > 1)
    return 'is one too many: a column is generated, or has a default, or an identity';
  if (key.startsWith(IDENTITY_PREFIX) && !identityOf(field))
    return 'needs a column of type long, with a whole start, a whole step other than 0, and allowExplicitInsert';
  if (key === DECLARED_TYPE && !recordFits(field))
    return `must be the field's type, ${formatType(field.type)}, with varchar(n) or char(n) in place of a string`;
  return sparkCanRead(value)
    ? undefined
    : 'has a list that Spark cannot read: give it only strings, whole numbers, fractions, booleans or objects';
}

function recordFits(field: Field): boolean {
  const recorded = recordedType(field);
  const shape = (type: DataType): string => formatType(type).replaceAll(' not null', '');
  return !!recorded && shape(withoutLengths(recorded)).toLowerCase() === shape(field.type).toLowerCase();
}

/** Spark holds a list in metadata as an array of one type, and cannot open a table that has any other. */
function sparkCanRead(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return true;
  if (!Array.isArray(value)) return Object.values(value).every(sparkCanRead);
  const kindOf = (item: unknown): string => (Number.isInteger(item) ? 'integer' : typeof item);
  return value.every(
    (item) => item !== null && !Array.isArray(item) && kindOf(item) === kindOf(value[0]) && sparkCanRead(item),
  );
}
