// Rows as JSON arrays, which carry exact values to an encoder in JavaScript for a format that DuckDB cannot write.
// A row or a struct is an array of its fields in order, and a map is an array of `[key, value]`. A date is its number of
// days since 1970, a timestamp is its number of microseconds as a string, and a long is a string. A float is widened to
// a double, and a variant is a string of its JSON. Every other value is spelled as in a JSON answer.
import { isPrimitive } from '../../delta/schema/schema.ts';
import type { DataType, PrimitiveType, Schema } from '../../delta/schema/schema.ts';
import { transformList } from '../casts/nested-sql.ts';
import { cast, identifier, structField } from '../sql-text.ts';
import { enclosed, jsonSql, textSql } from './value-sql.ts';

export function rowTuple(schema: Schema): string {
  return tuple(schema.map(({ name, type }) => valueJson(identifier(name), type, 0)));
}

function valueJson(value: string, type: DataType, depth: number): string {
  if (isPrimitive(type)) return primitiveJson(value, type);
  if (type.type === 'struct') {
    const fields = type.fields.map((each) => valueJson(structField(value, each.name), each.type, depth));
    return `CASE WHEN ${value} IS NULL THEN 'null' ELSE ${tuple(fields)} END`;
  }
  const items =
    type.type === 'array'
      ? transformList(value, depth, (item) => valueJson(item, type.elementType, depth + 1))
      : transformList(`map_entries(${value})`, depth, (entry) =>
          tuple([
            valueJson(structField(entry, 'key'), type.keyType, depth + 1),
            valueJson(structField(entry, 'value'), type.valueType, depth + 1),
          ]),
        );
  return `coalesce(${enclosed(items, value, '[]')}, 'null')`;
}

function primitiveJson(value: string, type: PrimitiveType): string {
  const quoted = (number: string): string => `coalesce('"' || ${number} || '"', 'null')`;
  switch (type) {
    case 'long':
      return quoted(value);
    case 'timestamp':
    case 'timestamp_ntz':
      return quoted(`epoch_us(${value})`);
    case 'date':
      return jsonSql(`(${value} - DATE '1970-01-01')`, 'long', 0);
    case 'variant':
      return jsonSql(textSql(value, type), 'string', 0);
    case 'float':
      return jsonSql(cast(value, 'double'), 'double', 0);
    default:
      return jsonSql(value, type, 0);
  }
}

function tuple(values: readonly string[]): string {
  return `concat('[', ${values.join(", ',', ") || "''"}, ']')`;
}
