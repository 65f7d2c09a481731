import { LakeError } from '../../errors.ts';

/** Delta's types, in the JSON form that the log stores. */
export type DataType = PrimitiveType | ArrayType | MapType | StructType;

export const SIMPLE_TYPES = [
  'string',
  'long',
  'integer',
  'short',
  'byte',
  'float',
  'double',
  'boolean',
  'binary',
  'date',
  'timestamp',
  'timestamp_ntz',
  'variant',
] as const;

/** `void` is the type of a value that is always null. It fits every column, and no new column keeps it. */
export type PrimitiveType = (typeof SIMPLE_TYPES)[number] | 'void' | `decimal(${number},${number})`;

export interface ArrayType {
  readonly type: 'array';
  readonly elementType: DataType;
  readonly containsNull: boolean;
}

export interface MapType {
  readonly type: 'map';
  readonly keyType: DataType;
  readonly valueType: DataType;
  readonly valueContainsNull: boolean;
}

export interface StructType {
  readonly type: 'struct';
  readonly fields: Schema;
}

export interface Field {
  readonly name: string;
  readonly type: DataType;
  readonly nullable: boolean;
  readonly metadata: Readonly<Record<string, unknown>>;
}

export type Schema = readonly Field[];

/**
 * A field that the log gives a user-defined type has the type that this is stored as. Under this key, which is never
 * written, its metadata keeps the declaration for the next `schemaString`.
 */
export const USER_DEFINED_TYPE = 'lakeport.userDefinedType';

export interface Decimal {
  readonly precision: number;
  readonly scale: number;
}

/** From narrowest to widest. */
export const INTEGER_TYPES: readonly DataType[] = ['byte', 'short', 'integer', 'long'];

export function field(name: string, type: DataType, nullable = true): Field {
  return { name, type, nullable, metadata: {} };
}

export function arrayOf(elementType: DataType): ArrayType {
  return { type: 'array', elementType, containsNull: true };
}

export function mapOf(keyType: DataType, valueType: DataType): MapType {
  return { type: 'map', keyType, valueType, valueContainsNull: true };
}

export function structOf(fields: Schema): StructType {
  return { type: 'struct', fields };
}

export function isPrimitive(type: DataType): type is PrimitiveType {
  return typeof type === 'string';
}

export function isStruct(type: DataType): type is StructType {
  return !isPrimitive(type) && type.type === 'struct';
}

export function isFloating(type: DataType): boolean {
  return type === 'float' || type === 'double';
}

export function asDecimal(type: DataType): Decimal | undefined {
  const match = isPrimitive(type) ? /^decimal\((\d+),\s*(\d+)\)$/.exec(type) : null;
  return match ? { precision: Number(match[1]), scale: Number(match[2]) } : undefined;
}

/** The form in which names are compared: Delta ignores their case. */
export function foldName(name: string): string {
  return name.toLowerCase();
}

export function sameName(a: string, b: string): boolean {
  return foldName(a) === foldName(b);
}

const fieldsByName = new WeakMap<Schema, ReadonlyMap<string, Field>>();

export function findField(schema: Schema, name: string): Field | undefined {
  let index = fieldsByName.get(schema);
  if (!index) fieldsByName.set(schema, (index = new Map(schema.map((each) => [foldName(each.name), each]))));
  return index.get(foldName(name));
}

export function namesOf(schema: Schema): string[] {
  return schema.map(({ name }) => name);
}

/** The types directly inside a type. */
export function childTypes(type: DataType): DataType[] {
  if (isPrimitive(type)) return [];
  if (type.type === 'struct') return type.fields.map((child) => child.type);
  return type.type === 'array' ? [type.elementType] : [type.keyType, type.valueType];
}

export function containsType(type: DataType, test: (type: DataType) => boolean): boolean {
  return test(type) || childTypes(type).some((child) => containsType(child, test));
}

/** Every field at every depth, those of structs inside arrays and maps too. */
export function allFields(schema: Schema): Field[] {
  const inside = (type: DataType): Field[] =>
    isStruct(type) ? allFields(type.fields) : childTypes(type).flatMap(inside);
  return schema.flatMap((each) => [each, ...inside(each.type)]);
}

/** Rebuilds a type from the inside out. */
export function mapType(type: DataType, change: (type: DataType) => DataType): DataType {
  if (isPrimitive(type)) return change(type);
  switch (type.type) {
    case 'array':
      return change({ ...type, elementType: mapType(type.elementType, change) });
    case 'map':
      return change({ ...type, keyType: mapType(type.keyType, change), valueType: mapType(type.valueType, change) });
    case 'struct':
      return change(structOf(type.fields.map((child) => ({ ...child, type: mapType(child.type, change) }))));
  }
}

/** Rebuilds a schema with `change` applied to every field at every depth. */
export function mapFields(schema: Schema, change: (field: Field) => Field): Schema {
  const changed = mapType(structOf(schema), (type) => (isStruct(type) ? structOf(type.fields.map(change)) : type));
  return (changed as StructType).fields;
}

export function assertDistinctNames(names: readonly string[]): void {
  const seen = new Map<string, string>();
  for (const name of names) {
    const twin = seen.get(foldName(name));
    if (twin !== undefined) {
      const message = `The columns "${twin}" and "${name}" have the same name, as case does not count. Rename one.`;
      throw new LakeError('SCHEMA_MISMATCH', message, { column: name });
    }
    seen.set(foldName(name), name);
  }
}
