import { isDeepStrictEqual } from 'node:util';
import { childTypes, isPrimitive } from '../../delta/schema/schema.ts';
import type { DataType, StructType } from '../../delta/schema/schema.ts';
import { identifier, structField, working } from '../sql-text.ts';
import { narrowed } from './narrowing.ts';
import { variantOfStored } from '../variant/variant-files.ts';

/**
 * Renames struct fields by position, between two types of one shape. A cast cannot: it matches fields by name.
 * Fields beyond those of `to` are dropped, and bytes and text become each other as UTF-8. Any other value that
 * changes its type must keep its meaning exactly.
 */
export function renameFields(value: string, from: DataType, to: DataType, depth = 0): string {
  if (to === 'variant') return from === to ? value : variantOfStored(value, from);
  if (from === 'binary' && to === 'string') return `decode(${value})`;
  if (from === 'string' && to === 'binary') return `encode(${value})`;
  if (isPrimitive(from) && isPrimitive(to)) return narrowed(value, from, to);
  if (isPrimitive(to) || isDeepStrictEqual(from, to)) return value;
  const [sources, targets] = [childTypes(from), childTypes(to)];
  const child = (inner: string, index: number): string =>
    renameFields(inner, sources[index] as DataType, targets[index] as DataType, depth + 1);
  const item = working(`item${depth}`);
  if (to.type === 'array') return `list_transform(${value}, lambda ${item}: ${child(item, 0)})`;
  if (to.type === 'map') {
    const entry = `{'key': ${child(structField(item, 'key'), 0)}, 'value': ${child(structField(item, 'value'), 1)}}`;
    return `map_from_entries(list_transform(map_entries(${value}), lambda ${item}: ${entry}))`;
  }
  const members = to.fields.map(({ name }, index) => {
    return `${identifier(name)} := ${child(structField(value, (from as StructType).fields[index]?.name ?? name), index)}`;
  });
  return `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${members.join(', ')}) END`;
}
