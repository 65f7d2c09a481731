import { invalidRequest } from '../../errors.ts';
import { arrayOf, assertDistinctNames, isPrimitive, mapOf, structOf } from './schema.ts';
import type { DataType, Field, Schema } from './schema.ts';
import { hasLengths, storedField } from './string-lengths.ts';
import { assertTypeDepth, KNOWN_TYPES, TypeParser } from './type-parser.ts';
import { CURRENT_DEFAULT } from '../metadata/protocol.ts';
import { heldLong, identityMetadata, identityOf } from './identity.ts';

/** An identity column as the API spells it. A number beyond 2^53 is a string. */
export interface IdentitySpec {
  readonly generated?: 'always' | 'byDefault';
  readonly start?: number | string;
  readonly step?: number | string;
}

/** A column as the API spells it. */
export interface ColumnSpec {
  readonly name: string;
  readonly type: unknown;
  readonly nullable?: boolean;
  /** In Spark SQL. */
  readonly default?: string;
  readonly identity?: IdentitySpec;
  readonly metadata?: Readonly<Record<string, unknown>>;
}

/** Writes a type as the API does: `array<struct<a:long>>`. */
export function formatType(type: DataType): string {
  if (isPrimitive(type)) return type;
  if (type.type === 'array') return `array<${formatType(type.elementType)}>`;
  if (type.type === 'map') return `map<${formatType(type.keyType)},${formatType(type.valueType)}>`;
  const name = (text: string): string => (/^\w+$/.test(text) ? text : `\`${text.replaceAll('`', '``')}\``);
  const member = (each: Field): string =>
    `${name(each.name)}:${formatType(each.type)}${each.nullable ? '' : ' not null'}`;
  return `struct<${type.fields.map(member).join(',')}>`;
}

export function formatSchema(schema: Schema): { name: string; type: string; nullable: boolean }[] {
  return schema.map(({ name, type, nullable }) => ({ name, type: formatType(type), nullable }));
}

export function parseSchema(columns: readonly ColumnSpec[], depth = 0): Schema {
  const schema = columns.map((column) => {
    if (typeof column?.name !== 'string') throw invalidRequest('Every field of a schema needs a "name".');
    const { name, type, nullable, metadata } = column;
    if (metadata != null && !isRecord(metadata)) throw invalidRequest(`The metadata of "${name}" must be an object.`);
    const declared = parseDeclaredType(type, depth);
    return storedField({
      name,
      type: declared,
      nullable: nullable !== false,
      metadata: { ...metadata, ...fillingOf(column) },
    });
  });
  assertDistinctNames(schema.map(({ name }) => name));
  return schema;
}

/** The metadata for a column's `default` and `identity`. */
function fillingOf({ default: text, identity }: Pick<ColumnSpec, 'default' | 'identity'>): Field['metadata'] {
  return {
    ...(text !== undefined && { [CURRENT_DEFAULT]: text }),
    ...(identity && identityMetadata(identity.start ?? 1, identity.step ?? 1, identity.generated === 'byDefault')),
  };
}

/** The columns as a table's description has them. */
export function describeColumns(
  schema: Schema,
): (ReturnType<typeof formatSchema>[number] & Pick<ColumnSpec, 'default' | 'identity'>)[] {
  return formatSchema(schema).map((column, at) => {
    const field = schema[at] as Field;
    const [text, identity] = [field.metadata[CURRENT_DEFAULT], identityOf(field)];
    return {
      ...column,
      ...(typeof text === 'string' && { default: text }),
      ...(identity && {
        identity: {
          generated: identity.allowsExplicit ? 'byDefault' : 'always',
          start: heldLong(identity.start),
          step: heldLong(identity.step),
        },
      }),
    };
  });
}

/** Reads a type as text, or in Delta's JSON form. */
export function parseType(spec: unknown): DataType {
  const type = parseDeclaredType(spec, 0);
  if (hasLengths(type)) throw invalidRequest("Only a table's schema keeps the length of a string. Use string here.");
  return type;
}

/** Reads a type in a table's log: in a stored expression, or as Spark records it for a column with lengths. */
export function parseRecordedType(text: string): DataType {
  return new TypeParser(text, 'log').whole();
}

function parseDeclaredType(spec: unknown, depth: number): DataType {
  assertTypeDepth(depth);
  if (typeof spec === 'string') return new TypeParser(spec, 'user').whole(depth);
  if (isRecord(spec) && spec.type === 'array') {
    return { ...arrayOf(parseDeclaredType(spec.elementType, depth + 1)), containsNull: spec.containsNull !== false };
  }
  if (isRecord(spec) && spec.type === 'map') {
    const map = mapOf(parseDeclaredType(spec.keyType, depth + 1), parseDeclaredType(spec.valueType, depth + 1));
    return { ...map, valueContainsNull: spec.valueContainsNull !== false };
  }
  if (isRecord(spec) && spec.type === 'struct' && Array.isArray(spec.fields) && spec.fields.length > 0) {
    return structOf(parseSchema(spec.fields as ColumnSpec[], depth + 1));
  }
  throw invalidRequest(`${(JSON.stringify(spec) ?? 'nothing').slice(0, 200)} is not a type. Use ${KNOWN_TYPES}.`);
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
