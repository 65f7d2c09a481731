import { foldName, INTEGER_TYPES } from '../../delta/schema/schema.ts';
import type { PrimitiveType } from '../../delta/schema/schema.ts';
import type { Spelling } from '../../delta/schema/spellings.ts';
import type { CellSpelling } from '../../engine/input/csv-file.ts';
import type { Warning } from '../../warnings.ts';
import type { Dialect } from './dialect.ts';
import { numberPattern } from './canonical-patterns.ts';
import { GAP, isSurelyNumber, looksLikeCode, plainNumber } from './number-spellings.ts';
import type { DecimalSeparator } from './number-spellings.ts';
import { fixedPoint, floatingPoint, LARGEST, wholeNumber } from './numbers.ts';
import { Candidates } from './candidates.ts';
import type { Sighting } from './candidates.ts';
import { atRow, columnError, shown } from './value-errors.ts';

/** What a column of numbers is inferred as. It takes the last of these that any of its values needs. */
const WIDTHS = ['long', 'decimal(38,0)', 'string', 'double'] as const;
const GAPS = new RegExp(GAP);

/** What a column's values show about their decimal separator, and about the type that holds them. */
export class NumberColumn {
  /** False once a value has shown that a new column is not one of numbers. */
  possible = true;
  /** The length of the longest value, as it was written. */
  longest = 0;
  private readonly dialect: Dialect;
  private readonly known: PrimitiveType | undefined;
  private readonly separators: Candidates<DecimalSeparator>;
  private readonly widths = { '.': 0, ',': 0 };
  private readonly earlier: Spelling;
  /** Whether some value can only be a number, unlike `NaN` or `(12)`. */
  private sure = false;
  private firstComma: Sighting | undefined;
  private firstPoint: Sighting | undefined;
  private hasPoints = false;
  /** The space or apostrophe that was first seen between thousands. */
  private gap: string | undefined;
  private guess: (Sighting & { readonly reason: string }) | undefined;

  constructor(dialect: Dialect, known: PrimitiveType | undefined, earlier: Spelling) {
    this.earlier = earlier;
    this.dialect = dialect;
    this.known = known;
    const given = dialect.decimalSeparator;
    const spelled = given !== undefined || dialect.delimiter !== undefined;
    this.separators = new Candidates(
      given ? [given] : spelled ? ['.', ','] : ['.'],
      spelled ? plainNumber : (text) => text,
    );
  }

  offerText(text: string, row: number): void {
    const readings = !this.known && looksLikeCode(text) ? [] : this.separators.offer(text, row);
    if (readings.length === 0) {
      this.possible &&= this.known !== undefined;
      return;
    }
    if (text.includes(',')) this.firstComma ??= { text, row };
    else if (text.includes('.')) this.firstPoint ??= { text, row };
    this.hasPoints ||= text.includes('.');
    this.gap ??= GAPS.exec(text)?.[0];
    if (this.known) return;
    this.sure ||= isSurelyNumber(text);
    this.separators.ways.forEach((way, index) => this.widen(way, readings[index] ?? ''));
  }

  /** A JSON number, whose spelling is not in question. */
  offerPlain(text: string, sure: boolean): void {
    this.sure ||= sure;
    this.widen(this.separator, text);
  }

  /** The separator that this column shows the whole file to have. */
  get evidence(): DecimalSeparator | undefined {
    const { proven } = this.separators;
    return this.possible && (proven === '.' || this.firstComma) ? proven : undefined;
  }

  /**
   * Matches cells that would teach nothing new, as they have only marks that were seen before, and that the engine reads
   * exactly when it is told their `cellSpelling`. None has the character `without`. With `mayDoubt`, a column whose
   * separator is still open takes more cells like the `1,234` that left it so.
   */
  cellPattern(type: PrimitiveType, without: string, mayDoubt: boolean): string | undefined {
    const { longest, separator, firstComma, firstPoint } = this;
    const isSeen = (mark: string): boolean => mark !== without && (mark !== ',' || firstComma !== undefined);
    const marks = [...(firstComma ? [','] : []), ...(firstPoint ? ['.'] : [])].filter(isSeen);
    if (!this.separators.proven) {
      const doubtful = (mayDoubt ? marks : []).map((mark) => String.raw`-?[1-9]\d{0,2}[${mark}]\d{3}`);
      return [numberPattern(type, false, { longest }) ?? [], doubtful].flat().join('|');
    }
    const point = (firstComma ?? firstPoint) && isSeen(separator) ? separator : undefined;
    const groupMarks = this.cellSpelling.groupMarks.filter(isSeen);
    const hasZeros = this.known !== undefined;
    return numberPattern(type, false, { point, groupMarks, hasZeros, longest });
  }

  get cellSpelling(): Required<Pick<CellSpelling, 'groupMarks' | 'hasDecimalComma'>> {
    const hasCommas = this.separator === ',';
    const thousands = hasCommas ? this.hasPoints && '.' : this.firstComma && ',';
    return { groupMarks: [thousands || [], this.gap ?? []].flat(), hasDecimalComma: hasCommas && !!this.firstComma };
  }

  get separator(): DecimalSeparator {
    return this.separators.ways[0] ?? '.';
  }

  get type(): PrimitiveType | undefined {
    return this.possible && this.sure ? WIDTHS[this.widths[this.separator]] : undefined;
  }

  /** Picks the separator by what the file's other columns or earlier files show, or asks for it. */
  settle(evidence: ReadonlySet<DecimalSeparator | undefined>, column: string): void {
    const { delimiter, decimalSeparator } = this.dialect;
    if (!this.possible || decimalSeparator || delimiter === undefined) return;
    const shared = evidence.has('.') === evidence.has(',') ? undefined : evidence.has('.') ? '.' : ',';
    const { proven, doubt } = this.separators;
    if (proven === ',' && !this.known) {
      // Text such as `1,2` or `192.168.100.200` only happens to be a number in this spelling.
      const unlikely = this.firstComma ? evidence.has('.') : shared !== ',';
      if (unlikely && delimiter !== ';') this.possible = false;
      else if (delimiter === ',' || (unlikely && !this.firstComma)) this.ask(column);
    }
    if (this.possible && proven !== '.' && this.dialect.pointColumns?.has(foldName(column))) {
      // Only the text cells are in doubt, and the option says how to read those without changing the numbers.
      if (this.firstComma) this.ask(column);
      return this.separators.keep(['.']);
    }
    if (proven) return;
    if (!doubt) return this.separators.keep([shared ?? '.']);
    const choose = (separator: DecimalSeparator, reason: string): void => {
      if (this.firstComma || separator === ',') this.guess = { ...doubt, reason };
      this.separators.keep([separator]);
    };
    if (shared === '.' || (shared && delimiter !== ',')) return choose(shared, 'as in another column');
    const thousands = delimiter === ',' && !this.firstPoint && INTEGER_TYPES.includes(this.known ?? 'void');
    if (!shared && !this.expectsCommas && (!this.firstComma || thousands))
      return choose('.', 'as the column has whole numbers');
    const earlier = this.earlier.decimalSeparator;
    if ((earlier !== '.' && earlier !== ',') || (shared && shared !== earlier)) this.ask(column);
    this.guess = { ...doubt, reason: 'as in an earlier file' };
    this.separators.keep([earlier]);
  }

  read(text: string): string | undefined {
    return this.separators.read(text, this.separator);
  }

  /** What the table should remember from now on, if that differs from what it does. Plain numbers say nothing. */
  get learned(): Spelling | undefined {
    const { separator, dialect } = this;
    const earlier = this.earlier.decimalSeparator;
    const isLocal = this.firstComma ?? (this.firstPoint && (separator === ',' || this.expectsCommas));
    if (!isLocal || this.guess || earlier === separator) return undefined;
    if (dialect.decimalSeparator || !earlier) return { decimalSeparator: separator };
    return earlier === 'mixed' ? undefined : { decimalSeparator: 'mixed' };
  }

  warnings(column: string): Warning[] {
    if (!this.guess) return [];
    const { text, row, reason } = this.guess;
    const detail = `${shown(text)} was read as ${this.read(text)}, ${reason}. To be sure, pass decimalSeparator=. or decimalSeparator=,`;
    return [{ code: 'DECIMAL_SEPARATOR', column, row, detail }];
  }

  private get expectsCommas(): boolean {
    const { delimiter = ',' } = this.dialect;
    return delimiter === ';' || (delimiter !== ',' && this.earlier.decimalSeparator === ',');
  }

  private ask(column: string): never {
    const { text, row } = this.firstComma ?? this.firstPoint ?? { text: '', row: 1 };
    const message = `${shown(text)} can be read in two ways. Say which with decimalSeparator=. or decimalSeparator=,`;
    throw atRow(columnError('MALFORMED_INPUT', column, message), row);
  }

  private widen(separator: DecimalSeparator, text: string): void {
    let width = 0;
    if (!/^-?\d+$/.test(text)) {
      width = 3;
      this.possible &&= floatingPoint(text, 'double') !== undefined;
    } else if (text.length > 18 && wholeNumber(text, LARGEST.long) === undefined) {
      width = fixedPoint(text, 38, 0) === undefined ? 2 : 1;
    }
    this.widths[separator] = Math.max(this.widths[separator], width);
  }
}
