// Writes variants into data files. Parquet wants a group whose `metadata` and `value` are both required, and Spark 4.0
// reads no other, but DuckDB writes every field as optional. An optional column of bytes is stored just as a required
// field of an optional group is. So the metadata is written in the variant's place, the values go into further columns
// of the same shape, and the footer then joins each pair.
import { field, isPrimitive, structOf } from '../../delta/schema/schema.ts';
import type { DataType, Schema, StructType } from '../../delta/schema/schema.ts';
import { leavesOf } from '../../delta/schema/type-changes.ts';
import { rebuildMap, rebuildStruct, transformList } from '../casts/nested-sql.ts';
import {
  ELEMENT,
  FILE_META,
  itemsAt,
  leafElements,
  thriftInteger,
  thriftStruct,
  thriftText,
} from '../parquet-footer.ts';
import type { Thrift } from '../parquet-footer.ts';
import { column, identifier, structField, VARIANT_FIELDS, working } from '../sql-text.ts';
import { hasVariant, withVariantsAs } from './variant-sql.ts';

export const UNSHREDDED = structOf([field('metadata', 'binary'), field('value', 'binary')]);

const [BYTE_ARRAY, REQUIRED] = [6, 0];
const [ROW_GROUP_COLUMNS, CHUNK_META, META_PATH] = [1, 3, 3];

/** The columns as our files have them. */
export function asInFiles(physical: Schema): Schema {
  return hasVariant(structOf(physical))
    ? (withVariantsAs(structOf(physical), UNSHREDDED) as StructType).fields
    : physical;
}

/** The select list that takes apart the variants in these columns. */
export function splitVariants(physical: Schema): string[] {
  const holders = physical.filter(({ type }) => hasVariant(type));
  return [
    ...physical.map(({ name, type }) => `${partOf(column(name), type, 'metadata', 0)} AS ${identifier(name)}`),
    ...holders.map(({ name, type }, at) => `${partOf(column(name), type, 'value', 0)} AS ${working(`values${at}`)}`),
  ];
}

/** The column of values leaves out all else. A map is a list there, which is stored as the map's values are. */
function partOf(value: string, type: DataType, part: keyof typeof VARIANT_FIELDS, depth: number): string {
  if (type === 'variant') return structField(value, VARIANT_FIELDS[part]);
  if (isPrimitive(type) || !hasVariant(type)) return value;
  if (type.type === 'array')
    return transformList(value, depth, (item) => partOf(item, type.elementType, part, depth + 1));
  if (type.type === 'map') {
    const inner = (item: string): string => partOf(item, type.valueType, part, depth + 1);
    return part === 'value'
      ? transformList(`map_values(${value})`, depth, inner)
      : rebuildMap(`map_entries(${value})`, depth, (key, item) => [key, inner(item)]);
  }
  const fields = type.fields.filter((each) => part === 'metadata' || hasVariant(each.type));
  return rebuildStruct(
    value,
    fields.map((each) => [each.name, partOf(structField(value, each.name), each.type, part, depth)]),
  );
}

/** Makes a group of each pair of columns in a file that was written from `splitVariants`. */
export function joinVariants(footer: Thrift, physical: Schema): void {
  const isVariant = leavesOf(structOf(physical)).map(({ type }) => type === 'variant');
  const leaves = leafElements(footer).slice(0, isVariant.length);
  const variants = new Set(leaves.filter((_, at) => isVariant[at]));

  const schema = itemsAt(footer, FILE_META.schema);
  const own = schema.splice(0);
  own[0]?.fields?.set(ELEMENT.children, thriftInteger(physical.length));
  for (const element of own.slice(0, own.indexOf(leaves.at(-1) as Thrift) + 1))
    schema.push(...(variants.has(element) ? groupFor(element) : [element]));

  for (const group of itemsAt(footer, FILE_META.rowGroups)) {
    const chunks = itemsAt(group, ROW_GROUP_COLUMNS);
    const values = chunks.splice(isVariant.length);
    for (const [at, chunk] of chunks.splice(0).entries()) {
      chunks.push(chunk);
      if (!isVariant[at]) continue;
      const value = values.shift() as Thrift;
      const [path, valuePath] = [chunk, value].map((each) => itemsAt(each.fields?.get(CHUNK_META), META_PATH)) as [
        Thrift[],
        Thrift[],
      ];
      valuePath.splice(0, Infinity, ...path, thriftText('value'));
      path.push(thriftText('metadata'));
      chunks.push(value);
    }
  }
}

function groupFor({ fields }: Thrift): Thrift[] {
  const kept = [ELEMENT.repetition, ELEMENT.name, ELEMENT.fieldId].map((id) => [id, fields?.get(id)] as const);
  const part = (name: string): Thrift =>
    thriftStruct([
      [ELEMENT.type, thriftInteger(BYTE_ARRAY)],
      [ELEMENT.repetition, thriftInteger(REQUIRED)],
      [ELEMENT.name, thriftText(name)],
    ]);
  return [thriftStruct([...kept, [ELEMENT.children, thriftInteger(2)]]), part('metadata'), part('value')];
}
