// A schema as the log's `schemaString` has it.
import { isDeepStrictEqual } from 'node:util';
import { LakeError } from '../../errors.ts';
import { unreadable } from '../metadata/protocol.ts';
import { storedSchema } from './declared-schema.ts';
import { asDecimal, childTypes, isPrimitive, mapFields, SIMPLE_TYPES, structOf, USER_DEFINED_TYPE } from './schema.ts';
import type { DataType, Field, Schema, StructType } from './schema.ts';
import { lengthLimit, storedField } from './string-lengths.ts';

/** One of Spark's user-defined types, such as a vector of its machine learning library. Files hold its `sqlType`. */
interface UserDefinedType {
  readonly type: 'udt';
  readonly sqlType: DataType;
}

/** The numbers of an identity column are longs, which `JSON.parse` would round. */
const IDENTITY_NUMBER = String.raw`("delta\.identity\.(?:start|step|highWaterMark)"\s*:\s*)`;
const LONG_NUMBER = new RegExp(String.raw`${IDENTITY_NUMBER}(-?\d{16,})(?=\s*[,}])`, 'g');
const QUOTED_NUMBER = new RegExp(String.raw`${IDENTITY_NUMBER}"(-?)0*(\d+)"`, 'g');

export function parseSchemaString(text: string): Schema {
  try {
    const struct = normalized(JSON.parse(text.replaceAll(LONG_NUMBER, '$1"$2"')) as DataType) as StructType;
    return struct.fields.map(storedField);
  } catch (cause) {
    if (cause instanceof LakeError) throw cause;
    throw new LakeError('TABLE_CORRUPT', "The schema in the table's log cannot be read.", {}, { cause });
  }
}

export function formatSchemaString(schema: Schema): string {
  const fields = mapFields(storedSchema(schema), withUserDefinedType);
  return JSON.stringify(structOf(fields)).replaceAll(QUOTED_NUMBER, '$1$2$3');
}

/** Whether the field was declared with a user-defined type, and still has the type that this is stored as. */
export function hasUserDefinedType({ type, metadata }: Field): boolean {
  const declared = metadata[USER_DEFINED_TYPE] as DataType | undefined;
  return declared !== undefined && isDeepStrictEqual(normalized(declared), type);
}

function withUserDefinedType(field: Field): Field {
  const { [USER_DEFINED_TYPE]: declared, ...metadata } = field.metadata;
  return { ...field, type: hasUserDefinedType(field) ? (declared as DataType) : field.type, metadata };
}

/** One inside a struct belongs to that struct's field. */
function holdsUserDefinedType(type: DataType | UserDefinedType): boolean {
  if (typeof type === 'string' || type.type === 'struct') return false;
  return type.type === 'udt' || childTypes(type).some(holdsUserDefinedType);
}

function normalized(type: DataType | UserDefinedType): DataType {
  if (typeof type !== 'string' && type.type === 'udt') return normalized(type.sqlType);
  if (isPrimitive(type)) {
    const decimal = asDecimal(type);
    if (decimal) return `decimal(${decimal.precision},${decimal.scale})`;
    if (lengthLimit(type) !== undefined) return type;
    if (type === 'void' || (SIMPLE_TYPES as readonly string[]).includes(type)) return type;
    throw unreadable([`the type ${type}`]);
  }
  switch (type.type) {
    case 'array':
      return { ...type, elementType: normalized(type.elementType) };
    case 'map':
      return { ...type, keyType: normalized(type.keyType), valueType: normalized(type.valueType) };
    case 'struct': {
      const member = (field: Field): Field => ({
        ...field,
        type: normalized(field.type),
        metadata: { ...field.metadata, ...(holdsUserDefinedType(field.type) && { [USER_DEFINED_TYPE]: field.type }) },
      });
      return { ...type, fields: type.fields.map(member) };
    }
    default:
      throw unreadable([`the type ${(type as { type: string }).type}`]);
  }
}
