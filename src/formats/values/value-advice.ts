import type { DataType } from '../../delta/schema/schema.ts';
import { isNewColumn } from './dialect.ts';
import type { Dialect } from './dialect.ts';
import { looksMissing } from './null-values.ts';
import { isoTime } from './times.ts';

export const VARIANT_ADVICE = 'A column of type variant takes JSON of any shape.';

/** Says how to get in a value that its column's type refuses. `hasCommas` is for a column read with decimal commas. */
export function adviceOnValue(path: string, text: string, type: DataType, dialect: Dialect, hasCommas = false): string {
  if (type === 'string') {
    return 'It has half of a surrogate pair, which is no Unicode character. Correct it, or set such rows aside with rejectsTo.';
  }
  const how = isNewColumn(path, dialect) ? 'in the types or schema option' : 'with changeTypes (PATCH)';
  const otherWays = `give the column another type ${how}, or set such rows aside with rejectsTo.`;
  return `${firstAdvice(text, type, dialect, hasCommas)} Otherwise ${otherWays}`;
}

function firstAdvice(text: string, type: DataType, { decimalSeparator }: Dialect, hasCommas: boolean): string {
  if (type === 'binary') return 'Write binary values in base64.';
  if (looksMissing(text)) return 'If it stands for a missing value, name it with the nullValue option.';
  if (type === 'boolean') return 'Write true or false.';
  if (type === 'date') {
    if (isoTime(text, 'timestamp')) return 'It has a time of day, which needs the type timestamp.';
    return 'Write a day that exists, like 2026-01-31, or give its spelling with dateFormat.';
  }
  if (type === 'timestamp' || type === 'timestamp_ntz') {
    const example = `2026-01-31T08:00:00${type === 'timestamp' ? 'Z' : ' with no offset'}`;
    return `Write it like ${example}, or give its spelling with dateFormat.`;
  }
  const mayBeLocal = typeof type === 'string' && decimalSeparator === undefined && (/\d,\d/.test(text) || hasCommas);
  return mayBeLocal ? 'Correct it, or set decimalSeparator.' : 'Correct the value.';
}
