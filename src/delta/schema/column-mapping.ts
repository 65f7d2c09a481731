import { randomUUID } from 'node:crypto';
import { allFields, childTypes, findField, isPrimitive, mapFields, USER_DEFINED_TYPE } from './schema.ts';
import type { DataType, Field, Schema, StructType } from './schema.ts';
import { hasUserDefinedType } from './schema-string.ts';

const COLUMN_ID = 'delta.columnMapping.id';
const PHYSICAL_NAME = 'delta.columnMapping.physicalName';

export function columnId(field: Field): number | undefined {
  return field.metadata[COLUMN_ID] as number | undefined;
}

export function mappedName(field: Field): string {
  return (field.metadata[PHYSICAL_NAME] as string | undefined) ?? field.name;
}

/** Gives an id and a physical name to each field that has none. Fields whose data is already on disk keep their names. */
export function assignMapping(
  schema: Schema,
  maxColumnId: number,
  onDisk: Schema = [],
): { schema: Schema; maxColumnId: number } {
  let lastId = allFields(schema).reduce((highest, field) => Math.max(highest, columnId(field) ?? 0), maxColumnId);
  const assignFields = (fields: Schema, stored: Schema): Schema =>
    fields.map((field) => {
      const twin = findField(stored, field.name);
      const mapping = {
        [COLUMN_ID]: columnId(field) ?? ++lastId,
        [PHYSICAL_NAME]: field.metadata[PHYSICAL_NAME] ?? twin?.name ?? `col-${randomUUID()}`,
      };
      // The fields inside a user-defined type are not mapped, so files have them under their own names.
      const inFiles = USER_DEFINED_TYPE in field.metadata ? field.type : twin?.type;
      const type = hasUserDefinedType(field) ? field.type : assignInside(field.type, inFiles);
      return { ...field, type, metadata: { ...field.metadata, ...mapping } };
    });
  const assignInside = (type: DataType, twin: DataType | undefined): DataType => {
    if (isPrimitive(type)) return type;
    const stored = twin && !isPrimitive(twin) ? twin : undefined;
    if (type.type === 'struct') {
      return { ...type, fields: assignFields(type.fields, stored?.type === 'struct' ? stored.fields : []) };
    }
    if (type.type === 'array') {
      return {
        ...type,
        elementType: assignInside(type.elementType, stored?.type === 'array' ? stored.elementType : undefined),
      };
    }
    const map = stored?.type === 'map' ? stored : undefined;
    return {
      ...type,
      keyType: assignInside(type.keyType, map?.keyType),
      valueType: assignInside(type.valueType, map?.valueType),
    };
  };
  return { schema: assignFields(schema, onDisk), maxColumnId: lastId };
}

/** The field with the ids and physical names, at every depth, of a `twin` that has the same type. */
export function withMappingOf(twin: Field, field: Field): Field {
  const inside = (old: DataType | undefined, type: DataType): DataType => {
    if (!old || isPrimitive(old) || isPrimitive(type)) return type;
    if (type.type === 'struct') {
      const twins = (old as StructType).fields;
      return { ...type, fields: type.fields.map((each, at) => withMappingOf(twins[at] as Field, each)) };
    }
    const [first, second] = childTypes(old);
    if (type.type === 'array') return { ...type, elementType: inside(first, type.elementType) };
    return { ...type, keyType: inside(first, type.keyType), valueType: inside(second, type.valueType) };
  };
  const mapping = Object.entries(twin.metadata).filter(([key]) => key.startsWith('delta.columnMapping.'));
  const metadata = { ...field.metadata, ...Object.fromEntries(mapping) };
  return { ...field, type: inside(twin.type, field.type), metadata };
}

/**
 * Removes column mapping and type history, which belong to one table and must not be copied into another with its
 * schema.
 */
export function withoutTableMetadata(schema: Schema): Schema {
  const belongs = (key: string): boolean =>
    key.startsWith('delta.columnMapping.') || key === 'delta.typeChanges' || key === USER_DEFINED_TYPE;
  return mapFields(schema, (field) => ({
    ...field,
    metadata: Object.fromEntries(Object.entries(field.metadata).filter(([key]) => !belongs(key))),
  }));
}
