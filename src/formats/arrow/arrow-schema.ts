import { tableFromIPC, Type } from '@uwdata/flechette';
import type { Field as ArrowField, Schema as ArrowSchema } from '@uwdata/flechette';
import { hasCode } from '../../errors.ts';
import type { Warning } from '../../warnings.ts';
import { readMessageHeader } from './message-header.ts';

const PREFIX_BYTES = 8;
const UNITS = ['seconds', 'milliseconds', 'microseconds', 'nanoseconds'];

/** Decodes the schema that Arrow's writers leave in a Parquet footer. The file is whole without it, so damage is no error. */
export function storedSchema(message: Buffer, maxNesting: number): ArrowSchema | undefined {
  try {
    const { kind } = readMessageHeader(message.subarray(PREFIX_BYTES), maxNesting);
    return kind === 'schema' ? tableFromIPC([message]).schema : undefined;
  } catch (error) {
    // Polars writes a 128-bit integer as bare bytes, which must not be stored as binary.
    if (hasCode(error, 'SCHEMA_MISMATCH')) throw error;
    return undefined;
  }
}

export function extensionOf(field: ArrowField): string | undefined {
  return field.metadata?.get('ARROW:extension:name');
}

/** Warns of each duration and period. They are read as bare numbers, and only the Arrow schema has their unit. */
export function unitWarnings(schema: ArrowSchema | undefined): Warning[] {
  return (schema?.fields ?? []).flatMap((field) => warningsWithin(field, field.name));
}

function warningsWithin(field: ArrowField, column: string): Warning[] {
  const { type } = field;
  if (extensionOf(field) === 'pandas.period') {
    const detail = `The column "${column}" is a pandas period, which Delta does not have. It was read as a number of periods since 1970. For dates, call to_timestamp() before you save the file.`;
    return [{ code: 'DURATION_UNIT', column, detail }];
  }
  if (type.typeId === Type.Duration) {
    const detail = `The column "${column}" is a duration, which Delta does not have. It was read as a number of ${UNITS[type.unit]}. For another unit, convert it before you save the file.`;
    return [{ code: 'DURATION_UNIT', column, detail }];
  }
  if (type.typeId === Type.Dictionary) return warningsWithin({ ...field, type: type.dictionary }, column);
  return ('children' in type ? type.children : []).flatMap((child) =>
    warningsWithin(child, type.typeId === Type.Struct ? `${column}.${child.name}` : column),
  );
}

/** The warning for a column of a type that Delta lacks, whose values were kept as text. */
export function readAsText(column: string, what: string): Warning {
  const detail =
    what === 'a variant'
      ? `The column "${column}" is a variant, and was read as its JSON text. It is stored as a string unless the table, or the types option, has variant for it.`
      : `The column "${column}" is ${what}, for which Lakeport has no type. It was read as a string. For another type, convert it before you save the file.`;
  return { code: 'READ_AS_STRING', column, detail };
}
