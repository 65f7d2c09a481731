import { fieldAtPath } from '../../delta/schema/dotted-paths.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { invalidRequest } from '../../errors.ts';
import type { TextOptions } from '../sources/read-options.ts';
import { parseDateFormat } from './date-spellings.ts';
import type { DateFormat } from './date-spellings.ts';
import { NullValues } from './null-values.ts';
import type { DecimalSeparator } from './number-spellings.ts';

/** How a body spells its values. */
export interface Dialect {
  /** Set for the cells of a CSV file, whose text may be any type in any usual spelling. JSON's strings are strict. */
  readonly delimiter: string | undefined;
  readonly dateFormat: DateFormat | undefined;
  readonly decimalSeparator: DecimalSeparator | undefined;
  readonly nulls: NullValues;
  /** The table's columns, whose metadata says how earlier files spelled them. */
  readonly tableSchema: Schema;
  /** The columns, in lower case, that have a workbook's own numbers. A point in those is never a thousands separator. */
  readonly pointColumns?: ReadonlySet<string>;
}

export function dialectOf(options: TextOptions, delimiter?: string): Dialect {
  const { dateFormat, decimalSeparator, nullValue, tableSchema = [] } = options;
  if (decimalSeparator !== undefined && decimalSeparator !== '.' && decimalSeparator !== ',') {
    throw invalidRequest('The decimalSeparator is "." or ",".');
  }
  const format = dateFormat === undefined ? undefined : parseDateFormat(dateFormat);
  return { delimiter, dateFormat: format, decimalSeparator, nulls: new NullValues(nullValue), tableSchema };
}

/** Whether the table has yet to give the column a type, so that the request chooses it. */
export function isNewColumn(path: string, { tableSchema }: Dialect): boolean {
  return (fieldAtPath(tableSchema, path)?.type ?? 'void') === 'void';
}

/** Whether no option changes what a plainly spelled value means. */
export function isPlain({ dateFormat, decimalSeparator, nulls }: Dialect): boolean {
  return dateFormat === undefined && decimalSeparator !== ',' && !nulls.areNamed;
}
