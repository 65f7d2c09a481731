import { findField, isStruct } from '../../delta/schema/schema.ts';
import type { DataType, Schema } from '../../delta/schema/schema.ts';
import { formatType } from '../../delta/schema/type-syntax.ts';
import type { CheckedRows, WrittenRows } from '../../engine/row-source.ts';
import { jsonText } from '../json/json-parser.ts';
import type { JsonValue } from '../json/json-parser.ts';
import type { TextRows } from './row-walk.ts';

/** Reads a small body into memory as `readTextRows` would stage it, if the table has its columns in just those types. */
export async function checkRows<Row>(rows: TextRows<Row>, tableSchema: Schema): Promise<CheckedRows | undefined> {
  const { parsed } = await observeAll(rows);
  const members = rows.columns.all;
  const columns: Schema = members.flatMap(({ name, shape }) => {
    const column = findField(tableSchema, name);
    return column && formatType(column.type) === formatType(shape.type) ? column : [];
  });
  if (parsed.length === 0 || members.length === 0 || columns.length < members.length) return undefined;
  return {
    columns,
    lines: parsed.map((row, index) => rows.stage(row, index + 1)),
    isComplete: parsed.every((row) =>
      members.every((member) => isComplete(rows.valueIn(row, member), member.shape.known)),
    ),
  };
}

/** Reads a small body into memory as it was written. The layout has its columns, their spelling, and which ones rows leave out. */
export async function writtenRows<Row>(rows: TextRows<Row>): Promise<Omit<WrittenRows, 'sourceOf'>> {
  const { parsed, texts } = await observeAll(rows);
  const columns = rows.columns.all.map((member) => {
    const { name, shape } = member;
    const wholeness = new Set(parsed.map((row) => isComplete(rows.valueIn(row, member), shape.type)));
    // Read as one body with another's `2,5`, the 1.234 of these rows would be 1234.
    const separators = shape.scalars().map(({ numbers }) => numbers?.separator);
    return JSON.stringify([
      name,
      formatType(shape.type),
      separators,
      [...wholeness].sort((a, b) => Number(a) - Number(b)),
    ]);
  });
  const valuesOf = (column: string): string[] => {
    const member = rows.columns.find(column);
    return parsed.map((row) => keyText((member && rows.valueIn(row, member)) ?? null));
  };
  return { texts, layout: columns.sort().join(), valuesOf };
}

/** The same for `7` and `"7"`, as a column of the table makes one value of them. */
export function keyText(value: JsonValue): string {
  return typeof value === 'string' ? value : jsonText(value);
}

async function observeAll<Row>(rows: TextRows<Row>): Promise<{ parsed: Row[]; texts: string[] }> {
  const [parsed, texts]: [Row[], string[]] = [[], []];
  await rows.walk({
    count: 0,
    pause: () => Promise.resolve(),
    parsed(row, number, text) {
      rows.observe(row, number);
      parsed.push(row);
      texts.push(text);
    },
  });
  rows.settle(parsed.length);
  return { parsed, texts };
}

function isComplete(value: JsonValue | undefined, type: DataType | undefined): boolean {
  if (value === undefined) return false;
  if (value === null || !type || !isStruct(type)) return true;
  if (!(value instanceof Map) || value.size < type.fields.length) return false;
  return [...value].every(([name, member]) => isComplete(member, findField(type.fields, name)?.type));
}
