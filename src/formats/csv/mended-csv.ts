import { CONVERTED, csvRelation, needsConversion } from '../../engine/input/csv-file.ts';
import type { CsvFile } from '../../engine/input/csv-file.ts';
import { CANNOT_COPY, MAX_PLAIN_ROW_LENGTH } from '../text/row-walk.ts';
import type { MendedCopy } from '../text/row-walk.ts';
import type { CsvRecord } from './csv-record.ts';

/** A copy of a CSV body that the engine can read. `valuesOf` gives a parsed row's values in their canonical spelling. */
export function mendedCsv(
  file: Pick<CsvFile, 'delimiter' | 'hasQuotedNulls' | 'cells'>,
  lineEnd: string,
  valuesOf: (record: CsvRecord) => (string | null)[],
): MendedCopy<CsvRecord> {
  const { delimiter, cells } = file;
  const prefixes = cells.map((cell) => (cell && needsConversion(cell) ? CONVERTED : ''));
  let hasConverted = false;
  return {
    // The engine learns the line end from the first line, which must have no other in a cell.
    start: cells.map(() => 'c').join(delimiter) + lineEnd,
    mend(record) {
      const texts = valuesOf(record).map((value, index) =>
        value === null ? '' : `"${prefixes[index]}${value.replaceAll('"', '""')}"`,
      );
      const line = texts.join(delimiter) + lineEnd;
      if (line.length > MAX_PLAIN_ROW_LENGTH || line.includes('\0')) throw CANNOT_COPY;
      hasConverted = true;
      return line;
    },
    relation: (path, schema) => csvRelation({ ...file, path, header: true, hasConverted }, schema),
  };
}
