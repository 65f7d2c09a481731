import { findField, isPrimitive } from '../../delta/schema/schema.ts';
import type { Field, PrimitiveType, Schema } from '../../delta/schema/schema.ts';
import { isNumeric } from '../../delta/schema/type-kinds.ts';
import type { FlatRow } from '../../engine/row-source.ts';
import { LakeError } from '../../errors.ts';
import type { Body } from '../body/body.ts';
import { smallUtf8 } from '../text/decode.ts';
import { exactText } from '../values/exact-text.ts';
import type { TextReader } from '../values/exact-text.ts';
import { hasCodePrefix } from '../values/number-spellings.ts';
import { JsonNumber, JsonParser } from './json-parser.ts';
import type { JsonValue } from './json-parser.ts';
import type { JsonLayout } from './json-rows.ts';

const MAX_BYTES = 64 * 1024;

interface Column {
  readonly index: number;
  readonly numeric: boolean;
  readonly read: TextReader;
}

const columnsBySchema = new WeakMap<Schema, ReadonlyMap<Field, Column>>();

/** A small JSON body's rows, if every value is a primitive that plainly fits its column. */
export function flatJsonRows(body: Body, layout: JsonLayout, schema: Schema): FlatRow[] | undefined {
  const json = smallUtf8(body, MAX_BYTES);
  const objects = json === undefined ? undefined : parseRows(json, layout);
  if (!objects?.length) return undefined;
  const columns = columnsOf(schema);
  const rows: FlatRow[] = [];
  for (const object of objects) {
    if (!(object instanceof Map) || (object.size === 0 && layout === 'objects')) return undefined;
    const row = schema.map((): string | null | undefined => undefined);
    for (const [name, value] of object) {
      const found = findField(schema, name);
      const column = found && columns.get(found);
      if (!column || row[column.index] !== undefined) return undefined;
      const text = value === null ? null : plainText(value, found.type as PrimitiveType, column);
      if (text === undefined) return undefined;
      row[column.index] = text;
    }
    if (schema.some(({ nullable }, index) => !nullable && row[index] == null)) return undefined;
    rows.push(row.map((text) => text ?? null));
  }
  return rows;
}

function parseRows(text: string, layout: JsonLayout): JsonValue[] | undefined {
  const parser = new JsonParser({ text, position: 0, ended: true }, layout === 'envelope' ? 2 : 1);
  const values: JsonValue[] = [];
  try {
    while (parser.peek() !== '') values.push(parser.value());
  } catch (error) {
    if (error instanceof LakeError) return undefined;
    throw error;
  }
  if (layout === 'lines' || layout === 'objects') return values;
  const rows = layout === 'envelope' && values[0] instanceof Map ? values[0].get('rows') : values[0];
  return values.length === 1 && Array.isArray(rows) ? rows : undefined;
}

function plainText(value: JsonValue, type: PrimitiveType, { numeric, read }: Column): string | undefined {
  // A number that would lose its leading zeros needs a warning, which only the general path gives.
  if (typeof value === 'string') return numeric && hasCodePrefix(value) ? undefined : read(value);
  if (value instanceof JsonNumber) return numeric ? read(value.text) : undefined;
  return typeof value === 'boolean' && type === 'boolean' ? String(value) : undefined;
}

function columnsOf(schema: Schema): ReadonlyMap<Field, Column> {
  let columns = columnsBySchema.get(schema);
  if (!columns) {
    const entries = schema.flatMap((each, index): [Field, Column][] => {
      const { type } = each;
      if (!isPrimitive(type) || type === 'binary' || type === 'variant' || type === 'void') return [];
      return [[each, { index, numeric: isNumeric(type), read: exactText(type) }]];
    });
    columnsBySchema.set(schema, (columns = new Map(entries)));
  }
  return columns;
}
