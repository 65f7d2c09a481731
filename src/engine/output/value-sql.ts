import { containsType, isFloating, isPrimitive, INTEGER_TYPES } from '../../delta/schema/schema.ts';
import type { DataType, PrimitiveType, Schema } from '../../delta/schema/schema.ts';
import { transformList } from '../casts/nested-sql.ts';
import { cast, literal, structField } from '../sql-text.ts';

/** The types that the engine's own JSON spells as the API does. */
const SPELLED_ALIKE: readonly DataType[] = ['string', 'void', 'boolean', ...INTEGER_TYPES];
const STRING_OR_NOT_FINITE = String.raw`"((?:[^"\\]|\\.)*)"|(NaN|-?Infinity)`;

/** SQL for a value's text, as CSV has it: nested values are JSON. Null stays null. */
export function textSql(value: string, type: DataType): string {
  if (!isPrimitive(type)) return nestedJson(value, type, 0);
  const plain = cast(value, 'string');
  switch (type) {
    case 'string':
    case 'void':
      return value;
    case 'variant':
      return `variant_json(${value})`;
    case 'binary':
      return `to_base64(${value})`;
    case 'float':
    case 'double':
      return floatText(value, '');
    case 'date':
      return `CASE WHEN ${value} >= DATE '0001-01-01' THEN ${plain} ELSE strftime(${value}, '%Y-%m-%d') END`;
    case 'timestamp':
      // Going by the count of microseconds keeps the time zone library, which is slow, out of it.
      return `coalesce(strftime(make_timestamp(epoch_us(${value})), '%Y-%m-%dT%H:%M:%S.%fZ'), ${plain})`;
    case 'timestamp_ntz':
      return `strftime(${value}, '%Y-%m-%dT%H:%M:%S.%f')`;
    default:
      // The engine leaves out the zero before the point where a decimal has no whole digits.
      return /^decimal\((\d+),\1\)$/.test(type) ? `regexp_replace(${plain}, '^(-?)\\.', '\\10.')` : plain;
  }
}

/** SQL for a JSON object, `suffix` after it, with one member for each field. `valueOf` gives a field's SQL. */
export function objectJson(fields: Schema, valueOf: (name: string) => string, suffix = '', depth = 0): string {
  const members = fields.map(({ name, type }, index) => {
    const key = `${index === 0 ? '{' : ','}${JSON.stringify(name)}:`;
    return `${literal(key)}, ${jsonSql(valueOf(name), type, depth)}`;
  });
  return `concat(${members.join(', ') || literal('{')}, ${literal(`}${suffix}`)})`;
}

export function jsonSql(value: string, type: DataType, depth: number): string {
  return `coalesce(${isPrimitive(type) ? primitiveJson(value, type) : nestedJson(value, type, depth)}, 'null')`;
}

function primitiveJson(value: string, type: PrimitiveType): string {
  if (type === 'string' || type === 'void') return engineJson(value);
  if (type === 'variant') return textSql(value, type);
  if (type === 'boolean' || INTEGER_TYPES.includes(type)) return cast(value, 'string');
  return isFloating(type) ? floatText(value, '"') : `'"' || ${textSql(value, type)} || '"'`;
}

function floatText(value: string, quote: string): string {
  const word = (text: string): string => literal(quote + text + quote);
  return `CASE WHEN isfinite(${value}) THEN ${cast(value, 'string')} WHEN isnan(${value}) THEN ${word('NaN')}
    WHEN ${value} > 0 THEN ${word('Infinity')} WHEN ${value} < 0 THEN ${word('-Infinity')} END`;
}

function hasOnly(type: DataType, primitives: readonly DataType[]): boolean {
  return !containsType(type, (each) =>
    isPrimitive(each) ? !primitives.includes(each) : each.type === 'map' && each.keyType !== 'string',
  );
}

function engineJson(text: string): string {
  return cast(`to_json(${text})`, 'string');
}

function nestedJson(value: string, type: Exclude<DataType, PrimitiveType>, depth: number): string {
  if (hasOnly(type, SPELLED_ALIKE)) return engineJson(value);
  // Deeply nested lambdas plan too slowly. For these types DuckDB's own JSON is right, once NaN is put in quotes.
  if (depth >= 6 && hasOnly(type, [...SPELLED_ALIKE, 'float', 'double', 'date'])) {
    return `regexp_replace(${engineJson(value)}, ${literal(STRING_OR_NOT_FINITE)}, '"\\1\\2"', 'g')`;
  }
  if (type.type === 'struct') {
    return `CASE WHEN ${value} IS NOT NULL THEN ${objectJson(type.fields, (name) => structField(value, name), '', depth)} END`;
  }
  if (type.type === 'array') {
    return enclosed(
      transformList(value, depth, (item) => jsonSql(item, type.elementType, depth + 1)),
      value,
      '[]',
    );
  }
  const entries = transformList(`map_entries(${value})`, depth, (entry) => {
    const key = structField(entry, 'key');
    const keyText = isPrimitive(type.keyType) ? textSql(key, type.keyType) : nestedJson(key, type.keyType, depth + 1);
    return `${engineJson(keyText)} || ':' || ${jsonSql(structField(entry, 'value'), type.valueType, depth + 1)}`;
  });
  return enclosed(entries, value, '{}');
}

/** A list of texts between brackets, or null where `value` is. */
export function enclosed(list: string, value: string, [open, close]: string): string {
  const items = `coalesce(list_aggregate(${list}, 'string_agg', ','), '')`;
  return `CASE WHEN ${value} IS NOT NULL THEN concat('${open}', ${items}, '${close}') END`;
}
