import { LakeError } from '../../errors.ts';
import type { ErrorCode } from '../../errors.ts';

/** A value for a message, cut if it is long. */
export function shown(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}

/** A fault in one column of a row. `atRow` puts the place into its message. */
export function columnError(code: ErrorCode, column: string, message: string): LakeError {
  return new LakeError(code, message, { column });
}

/** Adds the row, counted from 1, to a failure that arose in it. */
export function atRow(error: unknown, row: number): unknown {
  if (!(error instanceof LakeError) || 'row' in error.context) return error;
  const { column } = error.context;
  const place = typeof column === 'string' ? `row ${row}, column ${shown(column)}` : `row ${row}`;
  return new LakeError(error.code, `In ${place}: ${error.message}`, { ...error.context, row });
}
