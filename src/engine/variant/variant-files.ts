// Reads variants from the files of any writer.
import { DuckDBStructType, DuckDBTypeId } from '@duckdb/node-api';
import type { DuckDBType } from '@duckdb/node-api';
import { isStruct } from '../../delta/schema/schema.ts';
import type { DataType } from '../../delta/schema/schema.ts';
import { LakeError } from '../../errors.ts';
import { engineType } from '../sql-text.ts';
import { UNSHREDDED } from './variant-columns.ts';
import { variantOfParts } from './variant-sql.ts';

/** The type in which to read a variant column that DuckDB sees in a file as `held`. */
export function storedVariantType(held: DuckDBType): DataType {
  // An annotated file is read from a copy, so this is a plain one that shares its description with an annotated one.
  if (held.typeId === DuckDBTypeId.VARIANT) return UNSHREDDED;
  if (!(held instanceof DuckDBStructType) || !held.entryNames.includes('metadata'))
    throw new LakeError('TABLE_CORRUPT', `A data file holds ${String(held)} where the table's schema has a variant.`);
  return held.entryNames.includes('typed_value') ? engineType(String(held)) : UNSHREDDED;
}

/** SQL for a variant that was read in its `storedVariantType`. */
export function variantOfStored(value: string, stored: DataType): string {
  return isStruct(stored) ? variantOfParts(value) : `variant_of_file(${value})`;
}
