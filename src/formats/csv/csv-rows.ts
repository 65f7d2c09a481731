import { assertDistinctNames, findField, foldName } from '../../delta/schema/schema.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import type { Spellings } from '../../delta/schema/spellings.ts';
import { csvRelation, needsConversion } from '../../engine/input/csv-file.ts';
import type { CsvFile } from '../../engine/input/csv-file.ts';
import type { Relation } from '../../engine/session.ts';
import { LakeError } from '../../errors.ts';
import type { Warning } from '../../warnings.ts';
import type { Body } from '../body/body.ts';
import type { JsonValue } from '../json/json-parser.ts';
import type { TextOptions } from '../sources/read-options.ts';
import { isUtf8Text } from '../text/decode.ts';
import type { TextRows } from '../text/read-text-rows.ts';
import { skipMatches, visitRow } from '../text/row-walk.ts';
import type { MendedCopy, RowVisitor } from '../text/row-walk.ts';
import type { Cursor } from '../text/text-window.ts';
import { dialectOf } from '../values/dialect.ts';
import type { Dialect } from '../values/dialect.ts';
import { settleSpellings } from '../values/scalar-column.ts';
import { Members } from '../values/shape.ts';
import type { Member } from '../values/shape.ts';
import { newSurvey } from '../values/survey.ts';
import { atRow } from '../values/value-errors.ts';
import { namesByPosition, namesInHeader } from './column-names.ts';
import { findFooter } from './csv-footer.ts';
import { shownRecord } from './csv-header.ts';
import { findLayout } from './csv-layout.ts';
import type { CsvLayout } from './csv-layout.ts';
import { engineColumn, linePattern } from './csv-pattern.ts';
import type { LineSyntax } from './csv-pattern.ts';
import { isBlank, isFilled, parseRecord } from './csv-record.ts';
import type { Cell, CsvRecord } from './csv-record.ts';
import { assertHasLines, openCsvText } from './csv-text.ts';
import { emptyRowMarks, keepsEmptyRows } from './empty-rows.ts';
import { layoutWarnings } from './layout-warnings.ts';
import type { Oddities } from './layout-warnings.ts';
import { mendedCsv } from './mended-csv.ts';
import { hasTotalsLabel, TotalsCheck } from './totals-row.ts';
import { skipLine } from '../text/broken-rows.ts';

/** A file's columns stay in the order of its cells, though one without a name becomes known only after the others. */
class CsvColumns extends Members {
  byCell: readonly (Member | undefined)[] = [];

  override namedFields(): Schema {
    const fields = super.namedFields();
    return this.byCell.flatMap((member) => (member && findField(fields, member.name)) ?? []);
  }
}

/** The rows of a CSV or TSV body. */
export class CsvRows implements TextRows<CsvRecord> {
  readonly columns: CsvColumns;
  readonly stagesMatches = false;
  private readonly body: Body;
  private readonly options: TextOptions;
  readonly layout: CsvLayout;
  readonly dialect: Dialect;
  /** Each cell's column. One without a name has none until a value turns up in it. */
  private readonly members: (Member | undefined)[];
  private readonly keepsEmptyRows: boolean;
  private readonly known: Schema;
  private readonly nameWarnings: readonly Warning[];
  private readonly oddities: Oddities = {};
  /** False once a line has been skipped that the engine's reader would not skip. */
  private onlyPlainLines = true;
  private hasQuotes = false;
  private lastTotals = 0;
  private totals: TotalsCheck | undefined;

  private constructor(body: Body, options: TextOptions, known: Schema, layout: CsvLayout) {
    this.body = body;
    this.options = options;
    this.layout = layout;
    const { names, warnings } = (options.header === false ? namesByPosition : namesInHeader)(layout.top, known);
    const pointColumns = new Set(options.pointCells?.map((index) => foldName(names[index] || `_c${index}`)));
    this.dialect = { ...dialectOf(options, layout.delimiter), pointColumns };
    // The options say how cells are spelled, and not how the JSON inside a cell is.
    const inCells = dialectOf({
      tableSchema: options.tableSchema,
      nullValue: this.dialect.nulls.areNamed ? [] : undefined,
    });
    const survey = newSurvey(inCells, body.limits, options);
    this.columns = new CsvColumns('', known, survey);
    this.nameWarnings = warnings;
    this.known = known;
    this.members = names.map((name) => (name ? this.columns.member(name, undefined, this.dialect) : undefined));
    this.columns.byCell = this.members;
    this.keepsEmptyRows = keepsEmptyRows(known);
  }

  static async open(body: Body, options: TextOptions, known: Schema): Promise<CsvRows> {
    const usual = body.mediaType === 'text/tab-separated-values' ? '\t' : ',';
    const layout = await openCsvText(body, options, ({ text, ended }) => {
      assertHasLines(body, text, options, known);
      return Promise.resolve(findLayout({ text, ended }, options, known, usual));
    });
    return new CsvRows(body, options, known, layout);
  }

  walk(visitor: RowVisitor<CsvRecord>): Promise<void> {
    return openCsvText(
      this.body,
      this.options,
      (window) => {
        window.position = this.options.header === false ? this.layout.start : this.layout.end;
        let isAtFooter = false;
        const parse = (): CsvRecord | undefined => {
          const record = parseRecord(window, this.layout);
          isAtFooter = this.startsFooter(record, window, visitor.count);
          return !isAtFooter && this.isRow(record, visitor.count + 1) ? record : undefined;
        };
        const step = (): boolean => {
          if (visitor.done || (window.ended && window.position >= window.text.length)) return false;
          if (skipMatches(window, visitor, '')) return true;
          try {
            visitRow(window, visitor, parse, skipLine);
          } catch (error) {
            throw atRow(error, visitor.count + 1);
          }
          return !isAtFooter;
        };
        return window.repeat(step, () => visitor.pause());
      },
      visitor,
    );
  }

  observe(record: CsvRecord, row: number): void {
    const { cells } = record;
    if (cells.length <= this.members.findLastIndex(Boolean) || cells.findLastIndex(isFilled) >= this.members.length) {
      throw this.wrongWidth(record);
    }
    if (this.options.header === undefined && this.repeatsHeader(cells)) {
      const advice =
        'Remove it, or add header=true to store every line below the header as data. rejectsTo sets it aside.';
      throw new LakeError(
        'MALFORMED_INPUT',
        `${shownRecord(record)} repeats the header, as where files are joined. ${advice}`,
      );
    }
    this.hasQuotes ||= record.quoted > 0;
    if (record.hasEscapes) this.oddities.escapedRow ??= row;
    if (hasTotalsLabel(record)) this.lastTotals = row;
    cells.forEach((cell, index) => {
      const member = this.members[index] ?? (isFilled(cell) ? this.nameColumn(index) : undefined);
      member?.shape.observe(this.valueOf(cell, member), row);
    });
  }

  settle(count: number): void {
    settleSpellings(this.members.flatMap((each) => each?.shape.scalars() ?? []));
    const { oddities } = this;
    // In a file of one column, blank lines at the end are more likely stray than rows.
    if (this.members.length === 1 && (oddities.afterEmptyRow ?? 0) > count) oddities.afterEmptyRow = undefined;
    if (count < 2 || this.lastTotals !== count || this.options.header !== undefined) return;
    oddities.totalsRow = count;
    if (count > 2) this.totals = new TotalsCheck(count);
  }

  /** The guesses about the file's layout. Those about its values are in `columns`. */
  warnings(): Warning[] {
    const warnings = layoutWarnings(this.layout, {
      ...this.oddities,
      ...(this.totals?.isSum && { totalsRow: undefined }),
    });
    return [...warnings, ...this.nameWarnings];
  }

  spellings(): Spellings {
    return this.known.length === 0 ? emptyRowMarks(this.columns.namedFields()) : new Map();
  }

  stage(record: CsvRecord, row: number): string {
    this.totals?.add(record, row);
    let text = '';
    this.members.forEach((member, index) => {
      const value = member ? this.valueOf(record.cells[index] ?? null, member) : null;
      if (member && value !== null) text += `${text ? ',' : ''}${member.key}:${member.shape.stage(value)}`;
    });
    return `{${text}}`;
  }

  pattern(): string | undefined {
    return linePattern(this.members, this.syntax);
  }

  direct(path: string, schema: Schema): Relation | undefined {
    const { layout, options } = this;
    const headerIsPlain =
      layout.start === 0 &&
      !layout.hasRowNames &&
      !options.skipRows &&
      !(layout.padded && layout.top.quoted > 0) &&
      !layout.top.cells.some((cell) => /["\r\n]/.test(cell ?? ''));
    if (!this.onlyPlainLines || !headerIsPlain || !isUtf8Text(this.body, options.encoding)) return undefined;
    return csvRelation({ ...this.file, path, header: options.header !== false, hasConverted: false }, schema);
  }

  isCanonical(name: string): boolean {
    const member = this.columns.find(name);
    return !member || !needsConversion({ ...engineColumn(member, this.syntax), nulls: [...this.dialect.nulls.named] });
  }

  mendedCopy(): MendedCopy<CsvRecord> | undefined {
    const { members } = this;
    const isFlat = members.every(
      (member) => !member || (member.shape.scalar && member.shape.type !== 'binary' && member.shape.type !== 'variant'),
    );
    // The check of a row of totals must see every row. With one column, a null would be an empty line.
    if (!isFlat || this.totals || members.length < 2) return undefined;
    return mendedCsv(this.file, this.layout.top.lineEnd, ({ cells }) =>
      members.map((member, index) => {
        const cell = cells[index] ?? null;
        if (!member || member.shape.isIgnored || cell === null || this.isNull(cell)) return null;
        return member.shape.scalar?.convert(cell) ?? null;
      }),
    );
  }

  /** A column's cell as it was written, or null. */
  valueIn({ cells }: CsvRecord, column: Member): JsonValue {
    const cell = cells[this.members.indexOf(column)] ?? null;
    return this.isNull(cell) ? null : cell;
  }

  private get syntax(): LineSyntax {
    const { layout, dialect, hasQuotes, options } = this;
    return { ...layout, nulls: dialect.nulls, hasQuotes, isGuess: options.header === undefined };
  }

  private get file(): Pick<CsvFile, 'delimiter' | 'hasQuotedNulls' | 'cells'> {
    const { syntax } = this;
    const cells = this.members.map((member) => member && engineColumn(member, syntax));
    return { delimiter: syntax.delimiter, hasQuotedNulls: syntax.quotesAll, cells };
  }

  /** With one column, a value that equals the column's name is likely just a value. */
  private repeatsHeader(cells: readonly Cell[]): boolean {
    const names = this.layout.top.cells;
    return names.length > 1 && names.every((name, index) => name === cells[index]?.replace(/^\uFEFF/, ''));
  }

  private startsFooter(record: CsvRecord, cursor: Cursor, count: number): boolean {
    if (this.options.header !== undefined || (record.cells.length > 1 && !isBlank(record))) return false;
    const footer = findFooter(record, cursor, this.layout, { width: this.members.length, count });
    if (!footer) return false;
    this.oddities.footer = footer;
    this.onlyPlainLines = false;
    return true;
  }

  private isRow(record: CsvRecord, row: number): boolean {
    const { cells, lineEnd } = record;
    if (this.layout.quotesAll ? cells.some(isFilled) : !isBlank(record)) return true;
    if (cells.length === this.members.length) {
      this.oddities[this.keepsEmptyRows ? 'emptyRow' : 'afterEmptyRow'] ??= row;
      if (this.keepsEmptyRows) return true;
    }
    // The engine skips an empty line too, unless the file has one column.
    const bare = cells.length === 1 && cells[0] === null && lineEnd === this.layout.top.lineEnd;
    this.onlyPlainLines &&= bare && this.members.length > 1;
    return false;
  }

  private valueOf(cell: Cell, { shape }: Member): JsonValue {
    return cell === null || this.isNull(cell) ? null : shape.parse(cell);
  }

  private isNull(cell: Cell): boolean {
    const { nulls } = this.dialect;
    if (cell === null || (cell === '' && this.layout.quotesAll)) return true;
    return nulls.areNamed && (nulls.has(cell) || nulls.has(cell.trim()));
  }

  /** Names a column as Spark does. Only the first, a data frame's index, is usually left without a name. */
  private nameColumn(index: number): Member {
    const name = `_c${index}`;
    if (index > 0 && this.options.header === undefined && !findField(this.known, name)) {
      const advice = 'Name it, use skipRows if the real header is further down, or add header=true to call it';
      const message = `Column ${index + 1} has values but no name in ${shownRecord(this.layout.top)}. ${advice} _c${index}.`;
      throw new LakeError('MALFORMED_INPUT', message);
    }
    assertDistinctNames([...this.members.flatMap((member) => member?.name ?? []), name]);
    return (this.members[index] = this.columns.member(name, undefined, this.dialect));
  }

  private wrongWidth(record: CsvRecord): LakeError {
    const counts = `${record.cells.length} cells where the first line has ${this.members.length}`;
    const advice =
      'Put quotes around a value that has the delimiter in it, or set delimiter or skipRows. rejectsTo sets such lines aside.';
    return new LakeError('MALFORMED_INPUT', `${shownRecord(record)} has ${counts}. ${advice}`);
  }
}
