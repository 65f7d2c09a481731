// Reads variants from the files of any writer.
import { pipeline } from 'node:stream/promises';
import { DuckDBStructType, DuckDBTypeId } from '@duckdb/node-api';
import type { DuckDBType } from '@duckdb/node-api';
import { isStruct } from '../../delta/schema/schema.ts';
import type { DataType } from '../../delta/schema/schema.ts';
import { LakeError } from '../../errors.ts';
import { localFiles } from '../../storage/scratch.ts';
import { digestInName } from '../data-file-names.ts';
import { editFooter, ELEMENT, FILE_META, itemsAt } from '../parquet-footer.ts';
import { textList } from '../scan/per-file.ts';
import type { Session } from '../session.ts';
import { engineType, globEscaped } from '../sql-text.ts';
import { UNSHREDDED } from './variant-columns.ts';
import { variantOfNative, variantOfParts } from './variant-sql.ts';

const NATIVE = engineType('VARIANT');
const VARIANT_LOGICAL_TYPE = 16;
const MAX_REMEMBERED = 100_000;

/** By table id and path, whether a file may have a variant that is a JSON null. */
const mayHaveNulls = new Map<string, boolean>();
const copiesOfSessions = new WeakMap<Session, Map<string, string>>();

/** The type in which to read a variant column that DuckDB sees in a file as `held`. */
export function storedVariantType(held: DuckDBType): DataType {
  if (held.typeId === DuckDBTypeId.VARIANT) return NATIVE;
  if (!(held instanceof DuckDBStructType) || !held.entryNames.includes('metadata'))
    throw new LakeError('TABLE_CORRUPT', `A data file holds ${String(held)} where the table's schema has a variant.`);
  return held.entryNames.includes('typed_value') ? engineType(String(held)) : UNSHREDDED;
}

/** SQL for a variant that was read in its `storedVariantType`. */
export function variantOfStored(value: string, stored: DataType): string {
  if (stored === NATIVE) return variantOfNative(value);
  return isStruct(stored) ? variantOfParts(value) : `variant_of_file(${value})`;
}

/**
 * The paths from which to read these files. DuckDB decodes a column that is annotated as a variant, and then cannot tell
 * a JSON null from a missing value, so a rewrite would change the one into the other. A file that may have such a null is
 * therefore read from a scratch copy without the annotation.
 */
export async function keepingVariantNulls(
  session: Session,
  tableId: string,
  paths: readonly string[],
): Promise<string[]> {
  if (mayHaveNulls.size > MAX_REMEMBERED) mayHaveNulls.clear();
  const doubtful = new Set(paths.filter((path) => mayHaveNulls.get(tableId + path)));
  const unread = paths.filter((path) => !digestInName(path) && !mayHaveNulls.has(tableId + path));
  if (unread.length > 0) {
    // A JSON null is the one byte 0, and no value is less. Only a whole variant has `metadata` beside its `value`.
    const found = await session.values<string>(
      `WITH chunks AS (FROM parquet_metadata(${textList(unread.map(globEscaped))}))
       SELECT DISTINCT v.file_name FROM chunks AS v SEMI JOIN chunks AS m
         ON v.file_name = m.file_name AND m.path_in_schema = regexp_replace(v.path_in_schema, 'value$', 'metadata')
       WHERE v.path_in_schema LIKE '%, value' AND coalesce(v.stats_min_value, '\\x00') IN ('', '\\x00')
         AND v.stats_null_count IS DISTINCT FROM v.num_values`,
    );
    for (const path of found) doubtful.add(path);
    for (const path of unread) mayHaveNulls.set(tableId + path, doubtful.has(path));
  }
  const copies = copiesOfSessions.get(session) ?? new Map<string, string>();
  copiesOfSessions.set(session, copies);
  for (const path of doubtful) if (!copies.has(path)) copies.set(path, await copyWithoutAnnotations(session, path));
  return paths.map((path) => copies.get(path) ?? path);
}

async function copyWithoutAnnotations(session: Session, path: string): Promise<string> {
  const copy = session.newScratchPath('parquet');
  await pipeline(localFiles.readStream(path), localFiles.writeStream(copy), { signal: session.signal });
  await editFooter(copy, (footer) => {
    for (const { fields } of itemsAt(footer, FILE_META.schema))
      if (fields?.get(ELEMENT.logicalType)?.fields?.has(VARIANT_LOGICAL_TYPE)) fields.delete(ELEMENT.logicalType);
  });
  return copy;
}
