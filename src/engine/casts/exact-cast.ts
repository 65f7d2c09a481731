import { findField, isPrimitive } from '../../delta/schema/schema.ts';
import type { DataType, StructType } from '../../delta/schema/schema.ts';
import { formatType } from '../../delta/schema/type-syntax.ts';
import { LakeError } from '../../errors.ts';
import { cast, literal, raise, sqlType, structField } from '../sql-text.ts';
import { rebuildMap, rebuildStruct, transformList } from './nested-sql.ts';
import { convertPrimitive } from './primitive-casts.ts';
import type { Conversion } from './primitive-casts.ts';

/**
 * SQL that casts `value` to the type `to`, and raises for any row where information would be lost. `value` must be safe
 * to evaluate more than once. Struct fields match by name, and a field that `to` lacks is refused before any row is
 * read.
 */
export function exactCast(
  value: string,
  from: DataType,
  to: DataType,
  column: string,
  depth = 0,
  convert = convertPrimitive,
): string {
  if (from === 'void') return cast('NULL', to);
  if (to === 'variant' && from !== to) return asVariant(value, from);
  if (from === 'variant' && to !== from && isPrimitive(to)) {
    const text = `variant_text(${value})`;
    return to === 'binary' ? `from_base64(${text})` : exactCast(text, 'string', to, column, depth, convert);
  }
  if (isPrimitive(from) && isPrimitive(to)) {
    if (from === to) return value;
    const conversion = convert(value, from, to);
    if (conversion) return checked(value, conversion, to, column);
  } else if (!isPrimitive(from) && !isPrimitive(to)) {
    if (sqlType(from) === sqlType(to)) return value;
    const inner = (part: string, partFrom: DataType, partTo: DataType): string =>
      exactCast(part, partFrom, partTo, column, depth + 1, convert);
    if (from.type === 'struct' && to.type === 'struct') return castStruct(value, from, to, column, depth, convert);
    if (from.type === 'array' && to.type === 'array') {
      return transformList(value, depth, (element) => inner(element, from.elementType, to.elementType));
    }
    if (from.type === 'map' && to.type === 'map') {
      return rebuildMap(`map_entries(${value})`, depth, (key, item) => [
        inner(key, from.keyType, to.keyType),
        inner(item, from.valueType, to.valueType),
      ]);
    }
  }
  const message = typeMismatchMessage(column, from, to);
  return `CASE WHEN ${value} IS NULL THEN ${cast('NULL', to)} ELSE ${raise('SCHEMA_MISMATCH', literal(message))} END`;
}

/** Text is read as JSON, which is how every format without variants carries one. */
export function asVariant(value: string, from: DataType): string {
  return `${from === 'string' ? 'variant_of_text' : 'to_variant'}(${value})`;
}

/** SQL for a conversion's result. Where that is not exact, it raises an error that names the column and the value. */
export function checked(value: string, { result, exactIf }: Conversion, to: DataType, column: string): string {
  if (exactIf === undefined) return result;
  const [before, after] = inexactValueMessage(column, to);
  const refusal = raise('INVALID_VALUE', literal(before), `left(${cast(value, 'string')}, 100)`, literal(after));
  return `CASE WHEN ${value} IS NULL OR (${exactIf}) THEN ${result} ELSE ${refusal} END`;
}

export function typeMismatchMessage(column: string, from: DataType, to: DataType): string {
  return `The column "${column}" is of type ${formatType(to)}, and cannot take a value of type ${formatType(from)}.`;
}

/** The text before and after the offending value, which only the running query knows. */
export function inexactValueMessage(column: string, to: DataType): [before: string, after: string] {
  return [
    `The column "${column}" is of type ${formatType(to)}, and cannot hold "`,
    '" exactly. Correct the value, or round or cast it yourself.',
  ];
}

function castStruct(
  value: string,
  from: StructType,
  to: StructType,
  column: string,
  depth: number,
  convert: typeof convertPrimitive,
): string {
  const unknown = from.fields.find(({ name }) => !findField(to.fields, name));
  if (unknown) {
    const message = `The column "${column}" is of type ${formatType(to)}, which has no field "${unknown.name}".`;
    throw new LakeError('SCHEMA_MISMATCH', message, { column: `${column}.${unknown.name}` });
  }
  const members = to.fields.map(({ name, type }): [string, string] => {
    const source = findField(from.fields, name);
    if (!source) return [name, cast('NULL', type)];
    return [name, exactCast(structField(value, source.name), source.type, type, `${column}.${name}`, depth, convert)];
  });
  return rebuildStruct(value, members);
}
