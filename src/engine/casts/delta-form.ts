import { DuckDBTypeId } from '@duckdb/node-api';
import type { DuckDBStructType, DuckDBType } from '@duckdb/node-api';
import { arrayOf, field, mapOf, structOf } from '../../delta/schema/schema.ts';
import type { DataType, PrimitiveType } from '../../delta/schema/schema.ts';
import { LakeError } from '../../errors.ts';
import { cast, sqlType, structField } from '../sql-text.ts';
import { checked } from './exact-cast.ts';
import { elementAt, rebuildMap, rebuildStruct, transformList } from './nested-sql.ts';
import { isVariantType } from '../variant/engine-values.ts';

/** SQL for a value, and the Delta type that it has. */
export interface DeltaForm {
  readonly sql: string;
  readonly type: DataType;
}

/** Where a value is: its column, for messages, and the number of lists and maps around it. */
export interface Place {
  readonly column: string;
  /** Whether the value will be stored, in which case a type that Delta lacks is refused and not turned into text. */
  readonly forStorage: boolean;
  /** If given, some types that Delta lacks may be stored as text, and this is told of each such column. */
  readonly onText?: (column: string, what: string) => void;
  readonly depth: number;
}

type TypeTable = Readonly<Partial<Record<DuckDBTypeId, PrimitiveType>>>;

const SAME: TypeTable = {
  [DuckDBTypeId.BOOLEAN]: 'boolean',
  [DuckDBTypeId.TINYINT]: 'byte',
  [DuckDBTypeId.SMALLINT]: 'short',
  [DuckDBTypeId.INTEGER]: 'integer',
  [DuckDBTypeId.BIGINT]: 'long',
  [DuckDBTypeId.FLOAT]: 'float',
  [DuckDBTypeId.DOUBLE]: 'double',
  [DuckDBTypeId.VARCHAR]: 'string',
  [DuckDBTypeId.BLOB]: 'binary',
  [DuckDBTypeId.DATE]: 'date',
  [DuckDBTypeId.TIMESTAMP]: 'timestamp_ntz',
  [DuckDBTypeId.TIMESTAMP_TZ]: 'timestamp',
};

const WIDENED: TypeTable = {
  [DuckDBTypeId.UTINYINT]: 'short',
  [DuckDBTypeId.USMALLINT]: 'integer',
  [DuckDBTypeId.UINTEGER]: 'long',
  [DuckDBTypeId.UBIGINT]: 'decimal(20,0)',
  [DuckDBTypeId.TIMESTAMP_S]: 'timestamp_ntz',
  [DuckDBTypeId.TIMESTAMP_MS]: 'timestamp_ntz',
  [DuckDBTypeId.UUID]: 'string',
  [DuckDBTypeId.ENUM]: 'string',
  [DuckDBTypeId.SQLNULL]: 'void',
};

/** The types whose text loses nothing. */
const SPELLED: Readonly<Partial<Record<DuckDBTypeId, string>>> = {
  [DuckDBTypeId.TIME]: 'a time of day',
  [DuckDBTypeId.TIME_NS]: 'a time of day',
  [DuckDBTypeId.TIME_TZ]: 'a time of day',
  [DuckDBTypeId.VARIANT]: 'a variant',
};

/** Gives a value of any DuckDB type its Delta type. `sql` is `value` itself where nothing has to change. */
export function deltaForm(value: string, type: DuckDBType, place: Place): DeltaForm {
  const inside = { ...place, depth: place.depth + 1 };
  switch (type.typeId) {
    case DuckDBTypeId.DECIMAL:
      return { sql: value, type: `decimal(${type.width},${type.scale})` };
    case DuckDBTypeId.HUGEINT:
    case DuckDBTypeId.UHUGEINT:
    case DuckDBTypeId.BIGNUM: {
      const result = `TRY_CAST(${type.typeId === DuckDBTypeId.BIGNUM ? cast(value, 'string') : value} AS BIGINT)`;
      return { sql: checked(value, { result, exactIf: `${result} IS NOT NULL` }, 'long', place.column), type: 'long' };
    }
    case DuckDBTypeId.TIMESTAMP_NS: {
      // The nanoseconds are cut off the printed time. Before 1970 that means rounding down, and not towards zero.
      const nanos = `epoch_ns(${value})`;
      return { sql: `make_timestamp(${nanos} // 1000 - (${nanos} % 1000 < 0)::BIGINT)`, type: 'timestamp_ntz' };
    }
    case DuckDBTypeId.LIST:
    case DuckDBTypeId.ARRAY: {
      const element = deltaForm(elementAt(place.depth), type.valueType, inside);
      const list = type.typeId === DuckDBTypeId.ARRAY ? `${value}[:]` : value;
      const sql = transformList(list, place.depth, () => element.sql);
      return { sql: list === value ? sql : cast(sql, arrayOf(element.type)), type: arrayOf(element.type) };
    }
    case DuckDBTypeId.MAP: {
      const [key, item] = [structField(elementAt(place.depth), 'key'), structField(elementAt(place.depth), 'value')];
      const [keys, items] = [deltaForm(key, type.keyType, inside), deltaForm(item, type.valueType, inside)];
      const same = keys.sql === key && items.sql === item;
      const sql = same ? value : rebuildMap(`map_entries(${value})`, place.depth, () => [keys.sql, items.sql]);
      return { sql, type: mapOf(keys.type, items.type) };
    }
    case DuckDBTypeId.STRUCT:
      return isVariantType(type) ? { sql: value, type: 'variant' } : structForm(value, type, place);
    default:
      return primitiveForm(value, type, place);
  }
}

function structForm(value: string, type: DuckDBStructType, place: Place): DeltaForm {
  const members = type.entryTypes.map((entryType, index) => {
    const given = type.entryNames[index];
    const name = given || `col${index + 1}`;
    const source = given ? structField(value, given) : `struct_extract(${value}, ${index + 1})`;
    const form = deltaForm(source, entryType, { ...place, column: `${place.column}.${name}` });
    return { ...form, name, changed: !given || form.sql !== source };
  });
  const parts = members.map(({ name, sql }) => [name, sql] as const);
  return {
    sql: members.some(({ changed }) => changed) ? rebuildStruct(value, parts) : value,
    type: structOf(members.map((member) => field(member.name, member.type))),
  };
}

function primitiveForm(value: string, type: DuckDBType, { column, forStorage, onText }: Place): DeltaForm {
  const same = SAME[type.typeId];
  if (same && forStorage && /^(DATE|TIME)/.test(sqlType(same))) {
    return { sql: checked(value, { result: value, exactIf: `isfinite(${value})` }, same, column), type: same };
  }
  if (same) return { sql: type.alias ? cast(value, same) : value, type: same };
  const widened = WIDENED[type.typeId];
  const spelled = SPELLED[type.typeId];
  if (onText && spelled) {
    onText(column, spelled);
    const isVariant = type.typeId === DuckDBTypeId.VARIANT;
    return { sql: isVariant ? `variant_json(${value})` : cast(value, 'string'), type: 'string' };
  }
  if (forStorage && type.typeId === DuckDBTypeId.VARIANT) return { sql: `to_variant(${value})`, type: 'variant' };
  // A file has a geometry as WKB, and programs that know no geometries read it as that.
  if (onText && type.typeId === DuckDBTypeId.GEOMETRY) return { sql: `st_aswkb(${value})`, type: 'binary' };
  if (!widened && forStorage) {
    const message = `The column "${column}" is of type ${DuckDBTypeId[type.typeId]}, which Delta does not have. Cast it, to a string for instance.`;
    throw new LakeError('SCHEMA_MISMATCH', message, { column });
  }
  return { sql: cast(value, widened ?? 'string'), type: widened ?? 'string' };
}
