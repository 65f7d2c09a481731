import type { Schema } from '../../delta/schema/schema.ts';
import { hasCode, invalidRequest, LakeError } from '../../errors.ts';
import type { ReadOptions } from '../sources/read-options.ts';
import { INCOMPLETE } from '../text/text-window.ts';
import { assertPlainHeader, isValue, knownNames } from './csv-header.ts';
import { filledCount, isBlank, isFilled, parseRecord } from './csv-record.ts';
import type { CsvRecord, CsvSyntax } from './csv-record.ts';
import { findHeader, mayBeHeader } from './title-lines.ts';

/** The start of a file's text, after the lines that `skipRows` names. */
export interface Sample {
  readonly text: string;
  readonly ended: boolean;
}

export interface CsvLayout extends CsvSyntax {
  /** The header, or the first row where there is none. */
  readonly top: CsvRecord;
  /** Where `top` starts and ends in the sample. */
  readonly start: number;
  readonly end: number;
  /** The lines above the header that were skipped, other than blank ones. */
  readonly titles: readonly CsvRecord[];
  /** Whether the header lacks a cell for the first column. `top` has an empty one there. */
  readonly hasRowNames: boolean;
  /** The first row, if it might be the header instead. */
  readonly otherHeader: CsvRecord | undefined;
  /** Whether the first column has only numbers or dates, in the first rows that have other cells too. */
  readonly startsWithValues: boolean;
  /** Whether even numbers are in quotes, so that `""` is the only way to write nothing. */
  readonly quotesAll: boolean;
}

/** The sample as one delimiter splits it. */
interface Reading {
  readonly delimiter: string;
  readonly records: CsvRecord[];
  readonly starts: number[];
  readonly top: number;
  /** The top record, and the rows below it that are not blank. */
  readonly table: CsvRecord[];
  readonly fault: unknown;
}

const DELIMITERS = [',', ';', '\t', '|'];
const DELIMITER_NAMES: Readonly<Record<string, string>> = { tab: '\t', '\\t': '\t' };
const SAMPLE_RECORDS = 60;

/** Works out a file's delimiter and header from its start. `usual` is the delimiter that its content type implies. */
export function findLayout(sample: Sample, options: ReadOptions, known: Schema, usual: string): CsvLayout {
  const hint = /^"?sep=([^\r\n"])"?[,;\t]*(?:\r\n?|\n)/i.exec(sample.text);
  const given = options.delimiter === undefined ? hint?.[1] : checkedDelimiter(options.delimiter);
  const findsHeader = options.header !== false && options.skipRows === undefined;
  const read = (delimiter: string): Reading =>
    readSample(sample, hint?.[0].length ?? 0, delimiter, findsHeader && known);
  const reading = given === undefined ? likeliest(read, known, usual) : read(given);
  const { delimiter, records, starts, top, table, fault } = reading;
  const [first, second, ...rest] = table;
  if (!first) throw fault ?? new LakeError('MALFORMED_INPUT', 'The file has no header and no rows.');
  if (options.header === undefined) assertPlainHeader(table, known);

  const [start = 0, end = 0] = starts.slice(top);
  const gaps = sample.text
    .slice(start, end)
    .replaceAll(/"[^"]*"/g, 'x')
    .split(delimiter)
    .slice(1);
  const hasNumber = ({ cells }: CsvRecord): boolean => cells.some((cell) => /^-?\d+(\.\d+)?$/.test(cell ?? ''));
  const hasRowNames = options.header !== false && lacksFirstName(first, table.slice(1), delimiter);
  const isGuess = options.header === undefined && knownNames(first, known) === 0;
  const fullRows = table.slice(1).filter((record) => filledCount(record) > 1);
  return {
    delimiter,
    padded: gaps.some((gap) => gap.trim() !== '') && gaps.every((gap) => /^[ \r\n]/.test(gap)),
    top: hasRowNames ? { ...first, cells: [null, ...first.cells] } : first,
    titles: records.slice(0, top).filter((record) => !isBlank(record)),
    hasRowNames,
    otherHeader: isGuess && second && mayBeHeader(second, rest, records[top + 1] !== second) ? second : undefined,
    startsWithValues: fullRows.length > 0 && fullRows.every(({ cells }) => isValue(cells[0])),
    start,
    end,
    quotesAll: table.every(({ cells, quoted }) => quoted === cells.length) && records.some(hasNumber),
  };
}

/**
 * R's `write.table` gives each row a name, and that column none. A comma that should have been in quotes looks the
 * same, so it takes tabs or R's quotes to be sure.
 */
function lacksFirstName(header: CsvRecord, rows: readonly CsvRecord[], delimiter: string): boolean {
  const width = header.cells.length;
  const isLikeR = delimiter === '\t' || (header.quoted === width && rows.every(({ quoted }) => quoted > 0));
  return (
    isLikeR &&
    width > 1 &&
    header.cells.every(isFilled) &&
    rows.every(({ cells }) => cells.length === width + 1 && isFilled(cells[0])) &&
    rows.some(({ cells }) => isFilled(cells[width])) &&
    new Set(rows.map(({ cells }) => cells[0])).size === rows.length
  );
}

function readSample(sample: Sample, position: number, delimiter: string, known: Schema | false): Reading {
  const cursor = { ...sample, position };
  const records: CsvRecord[] = [];
  const starts = [position];
  let fault: unknown;
  try {
    while (records.length < SAMPLE_RECORDS && (cursor.position < sample.text.length || !sample.ended)) {
      const record = parseRecord(cursor, { delimiter, padded: false });
      if (records.length === 0 && isBlank(record)) starts.pop();
      else records.push(record);
      starts.push(cursor.position);
    }
  } catch (error) {
    const tooLong = 'The first line is too long for a header. With curl, use --data-binary: -d strips line ends.';
    const advice = 'If another character parts the cells, such as a space, name it with the delimiter option.';
    if (error === INCOMPLETE) fault = new LakeError('MALFORMED_INPUT', tooLong);
    else fault = hasCode(error, 'MALFORMED_INPUT') ? new LakeError(error.code, `${error.message} ${advice}`) : error;
  }
  const top = known ? findHeader(records, known) : 0;
  return { delimiter, records, starts, top, table: records.slice(top).filter((record) => !isBlank(record)), fault };
}

function likeliest(read: (delimiter: string) => Reading, known: Schema, usual: string): Reading {
  const width = ({ table }: Reading): number => table[0]?.cells.length ?? 0;
  const evenness = (reading: Reading): number =>
    reading.table.filter(({ cells }) => cells.length === width(reading)).length / reading.table.length;
  const isUsual = ({ delimiter }: Reading): boolean => delimiter === usual;
  const compare = (a: Reading, b: Reading): number =>
    knownNames(b.table[0], known) - knownNames(a.table[0], known) ||
    evenness(b) - evenness(a) ||
    a.top - b.top ||
    Number(b.delimiter === '\t') - Number(a.delimiter === '\t') ||
    width(b) - width(a);
  const plain = read(usual);
  const named = knownNames(plain.table[0], known);
  if (named > 0 && named === width(plain)) return plain;

  const readings = DELIMITERS.map((delimiter) => (delimiter === usual ? plain : read(delimiter)));
  const [best, next] = readings.filter((reading) => width(reading) > 1).sort(compare);
  if (best && next && compare(best, next) === 0) throw ambiguous(`"${best.delimiter}" or "${next.delimiter}"`, '');
  if (best) return best;
  const titled = readings.find(({ table: [, ...rows] }) => {
    const cellCount = rows[0]?.cells.length ?? 0;
    return rows.length > 1 && cellCount > 1 && rows.every(({ cells }) => cells.length === cellCount);
  });
  if (titled && !isUsual(titled)) {
    const advice = ' If the first line is a title, add skipRows=1.';
    throw ambiguous(`${JSON.stringify(titled.delimiter)} below a title, or the file could have one column`, advice);
  }
  return plain;
}

function ambiguous(choices: string, advice: string): LakeError {
  return new LakeError(
    'MALFORMED_INPUT',
    `The delimiter could be ${choices}. Name it with the delimiter option.${advice}`,
  );
}

function checkedDelimiter(option: string): string {
  const delimiter = Object.hasOwn(DELIMITER_NAMES, option) ? (DELIMITER_NAMES[option] as string) : option;
  if (/^[^"\r\n\0\ud800-\udfff]$/.test(delimiter)) return delimiter;
  throw invalidRequest('The delimiter is one character, other than a quote or a line end, or the word tab.');
}
