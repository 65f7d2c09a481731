import { structOf } from '../../delta/schema/schema.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { leavesOf } from '../../delta/schema/type-changes.ts';
import { ELEMENT, leafElements, thriftStruct } from '../parquet-footer.ts';
import type { Thrift } from '../parquet-footer.ts';

/**
 * delta-rs reads `void` only from a column of Parquet's null type, which DuckDB cannot write. So such a column is
 * written in this type, which no Delta type uses and which is stored in the same way, and then relabelled in the footer.
 */
export const NULL_PLACEHOLDER = 'NULL::UINTEGER';

const UNKNOWN_LOGICAL_TYPE = 11;

/** Gives the `void` columns among a new file's physical `fields` the null type. */
export function labelNullColumns(footer: Thrift, fields: Schema): void {
  const elements = leafElements(footer);
  leavesOf(structOf(fields)).forEach(({ type }, at) => {
    const element = type === 'void' ? elements[at]?.fields : undefined;
    element?.delete(ELEMENT.convertedType);
    element?.set(ELEMENT.logicalType, thriftStruct([[UNKNOWN_LOGICAL_TYPE, thriftStruct([])]]));
  });
}
