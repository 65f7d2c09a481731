import type { PrimitiveType, Schema } from '../../delta/schema/schema.ts';
import type { Relation } from '../session.ts';
import { cast, identifier, literal, pathLiteral, sqlType, working } from '../sql-text.ts';

export interface CsvFile {
  readonly path: string;
  readonly delimiter: string;
  /** Whether the first line is a header, which is skipped. */
  readonly header: boolean;
  /** Whether `""` is null, as an empty cell is. */
  readonly hasQuotedNulls: boolean;
  /** Whether some cells may begin with `CONVERTED`. */
  readonly hasConverted: boolean;
  /** For each cell of a line, its column, if it has one. */
  readonly cells: readonly (CsvColumn | undefined)[];
}

export interface CsvColumn extends CellSpelling {
  readonly name: string;
  /** Texts such as `NA` that are null in this column. */
  readonly nulls: readonly string[];
  /** Whether spaces before a cell are there for looks. */
  readonly isPadded: boolean;
}

/** How a column's cells differ from the canonical spelling of its type. */
export interface CellSpelling {
  readonly groupMarks?: readonly string[];
  readonly hasDecimalComma?: boolean;
  /** In strftime's codes. */
  readonly timeFormat?: string;
}

/** Where a column `needsConversion`, this begins a cell that is in the canonical spelling already. */
export const CONVERTED = '\x01';

export function needsConversion({ nulls, isPadded, groupMarks, hasDecimalComma, timeFormat }: CsvColumn): boolean {
  return nulls.length > 0 || isPadded || !!groupMarks?.length || !!hasDecimalComma || timeFormat !== undefined;
}

/**
 * The rows of a UTF-8 CSV file. DuckDB rounds and coerces without a word, so the caller must have checked that every
 * cell is exactly a value of its column's type, in its column's spelling.
 */
export function csvRelation(file: CsvFile, schema: Schema): Relation {
  const { path, delimiter, header, cells } = file;
  const types = cells.map(() => 'VARCHAR');
  const columns = schema.map(({ name, type }) => {
    const index = cells.findIndex((cell) => cell?.name === name);
    const [column, cell] = [cells[index], working(`c${index}`)];
    // A column that is nested, or that the file lacks, has no values in such a file.
    if (!column || typeof type !== 'string') return `${cast('NULL', type)} AS ${identifier(name)}`;
    if (needsConversion(column)) return `${converted(cell, column, type, file.hasConverted)} AS ${identifier(name)}`;
    types[index] = sqlType(type);
    return `${cell} AS ${identifier(name)}`;
  });
  const declared = types.map((type, index) => `${working(`c${index}`)}: ${literal(type)}`);
  // `new_line` is left for the engine to find: told that it is CRLF, DuckDB 1.5 reads no rows and reports nothing.
  const sql = `SELECT ${columns.join(', ')} FROM read_csv(${pathLiteral(path)}, columns = {${declared.join(', ')}},
    auto_detect = false, header = ${header}, delim = ${literal(delimiter)}, quote = '"', escape = '"', comment = '',
    allow_quoted_nulls = ${file.hasQuotedNulls}, strict_mode = true,
    compression = 'uncompressed', hive_partitioning = false)`;
  return { sql, schema };
}

function converted(cell: string, column: CsvColumn, type: PrimitiveType, hasConverted: boolean): string {
  const { isPadded, groupMarks = [], hasDecimalComma, timeFormat } = column;
  let text = isPadded ? `ltrim(${cell}, ' ')` : cell;
  // The reader's own `nullstr`, `dateformat` and `decimal_separator` would apply to every column.
  const nulls = [...column.nulls, ...(isPadded ? [''] : [])].map((each) => literal(each));
  if (nulls.length > 0) text = `CASE WHEN ${text} NOT IN (${nulls.join(', ')}) THEN ${text} END`;
  for (const mark of groupMarks) text = `replace(${text}, ${literal(mark)}, '')`;
  if (hasDecimalComma) text = `replace(${text}, ',', '.')`;
  const value = cast(timeFormat === undefined ? text : `strptime(${text}, ${literal(timeFormat)})`, type);
  if (!hasConverted) return value;
  return `CASE WHEN starts_with(${cell}, ${literal(CONVERTED)}) THEN ${cast(`${cell}[2:]`, type)} ELSE ${value} END`;
}
