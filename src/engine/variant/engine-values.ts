// Variants from the values that DuckDB hands to a function, and back.
import { blobValue, DuckDBStructType, DuckDBTypeId, DuckDBVariantValue, structValue } from '@duckdb/node-api';
import type * as duckdb from '@duckdb/node-api';
import type { DuckDBType, DuckDBValue } from '@duckdb/node-api';
import { LakeError } from '../../errors.ts';
import { VARIANT_FIELDS } from '../sql-text.ts';
import { decodeVariant, encodeVariant } from './variant-encoding.ts';
import type { Encoded } from './variant-encoding.ts';
import { textOfVariant } from './variant-json.ts';
import { exact } from './variant-value.ts';
import type { Variant } from './variant-value.ts';

/** Whether this is the engine's form of our type `variant`. */
export function isVariantType(type: DuckDBType | undefined): boolean {
  return type instanceof DuckDBStructType && type.entryNames[0] === VARIANT_FIELDS.metadata && type.entryCount === 2;
}

export function engineValueOf(variant: Variant): DuckDBValue {
  const { metadata, value } = encodeVariant(variant);
  return structValue({ [VARIANT_FIELDS.metadata]: blobValue(metadata), [VARIANT_FIELDS.value]: blobValue(value) });
}

export function encodedOf(value: DuckDBValue): Encoded {
  const { entries } = value as duckdb.DuckDBStructValue;
  return { metadata: bytesOf(entries[VARIANT_FIELDS.metadata]), value: bytesOf(entries[VARIANT_FIELDS.value]) };
}

function bytesOf(value: DuckDBValue | undefined): Buffer {
  const bytes = (value as duckdb.DuckDBBlobValue | null)?.bytes ?? new Uint8Array();
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Any value as a variant. Text is a string. */
export function variantOf(value: DuckDBValue | undefined, type: DuckDBType): Variant {
  if (value === null || value === undefined) return null;
  if (value instanceof DuckDBVariantValue) return variantOf(value.value, value.type ?? type);
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (type.typeId === DuckDBTypeId.DOUBLE || type.typeId === DuckDBTypeId.FLOAT)
    return { kind: type.typeId === DuckDBTypeId.FLOAT ? 'float' : 'double', value: value as number };
  if (typeof value !== 'object') return exact(BigInt(value));
  switch (type.typeId) {
    case DuckDBTypeId.DECIMAL:
      return exact((value as duckdb.DuckDBDecimalValue).value, type.scale);
    case DuckDBTypeId.BLOB:
      return { kind: 'binary', bytes: bytesOf(value) };
    case DuckDBTypeId.UUID:
      return { kind: 'uuid', bytes: Buffer.from(String(value).replaceAll('-', ''), 'hex') };
    case DuckDBTypeId.DATE:
      return { kind: 'date', count: BigInt((value as duckdb.DuckDBDateValue).days) };
    case DuckDBTypeId.TIME:
      return { kind: 'time', count: (value as duckdb.DuckDBTimeValue).micros };
    case DuckDBTypeId.TIMESTAMP:
      return { kind: 'timestamp_ntz', count: (value as duckdb.DuckDBTimestampValue).micros };
    case DuckDBTypeId.TIMESTAMP_TZ:
      return { kind: 'timestamp', count: (value as duckdb.DuckDBTimestampTZValue).micros };
    case DuckDBTypeId.TIMESTAMP_NS:
      return { kind: 'timestamp_ntz_nanos', count: (value as duckdb.DuckDBTimestampNanosecondsValue).nanos };
    case DuckDBTypeId.LIST:
    case DuckDBTypeId.ARRAY:
      return (value as duckdb.DuckDBListValue).items.map((item) => variantOf(item, type.valueType));
    case DuckDBTypeId.MAP:
      return new Map(
        (value as duckdb.DuckDBMapValue).entries.map((entry) => [
          textOfVariant(variantOf(entry.key, type.keyType)),
          variantOf(entry.value, type.valueType),
        ]),
      );
    case DuckDBTypeId.STRUCT: {
      if (isVariantType(type)) return decodeVariant(encodedOf(value)) ?? null;
      // The fields of `(1, 2)` have no names.
      if (type.entryCount > 1 && type.entryNames.every((name) => name === '')) break;
      const { entries } = value as duckdb.DuckDBStructValue;
      return new Map(type.entryNames.map((name) => [name, variantOf(entries[name], type.typeForEntry(name))]));
    }
  }
  throw new LakeError(
    'INVALID_VALUE',
    `A variant cannot hold a value of type ${String(type)}. Cast it, to a string for instance.`,
  );
}

/** The name under which `unshredded` expects the column of a shredded key. */
export function shreddedName(key: string): string {
  return `k${Buffer.from(key).toString('hex')}`;
}

/**
 * A variant as a Parquet file has it. Where that is shredded, parts of it are in `typed_value` as ordinary columns, and
 * only the rest is encoded in `value`.
 */
export function unshredded(stored: DuckDBValue, type: DuckDBType): Variant {
  const metadata = bytesOf((stored as duckdb.DuckDBStructValue).entries.metadata);
  const rebuilt = (group: DuckDBValue | undefined, groupType: DuckDBType): Variant | undefined => {
    const { value = null, typed_value: typed = null } = (group as duckdb.DuckDBStructValue | null)?.entries ?? {};
    const rest = value === null ? undefined : decodeVariant({ metadata, value: bytesOf(value) });
    if (typed === null) return rest;
    const typedType = (groupType as DuckDBStructType).typeForEntry('typed_value');
    if (typedType.typeId === DuckDBTypeId.LIST)
      return (typed as duckdb.DuckDBListValue).items.map((item) => rebuilt(item, typedType.valueType) ?? null);
    if (typedType.typeId !== DuckDBTypeId.STRUCT) return variantOf(typed, typedType);
    const object = rest instanceof Map ? rest : new Map<string, Variant>();
    for (const name of typedType.entryNames) {
      const member = rebuilt((typed as duckdb.DuckDBStructValue).entries[name], typedType.typeForEntry(name));
      if (member !== undefined) object.set(Buffer.from(name.slice(1), 'hex').toString(), member);
    }
    return object;
  };
  return rebuilt(stored, type) ?? null;
}
