import type { PrimitiveType } from '../../delta/schema/schema.ts';
import type { Spelling } from '../../delta/schema/spellings.ts';
import { LakeError } from '../../errors.ts';
import type { Warning } from '../../warnings.ts';
import { Candidates } from './candidates.ts';
import type { Sighting } from './candidates.ts';
import { timePattern } from './canonical-patterns.ts';
import { isoSpelling, parseDateFormat, spellingOf } from './date-spellings.ts';
import type { DateFormat, DateOrder } from './date-spellings.ts';
import type { Dialect } from './dialect.ts';
import { remembering } from './exact-text.ts';
import { layoutOf, layoutPattern, LayoutTally } from './time-layouts.ts';
import type { TimeLayout } from './time-layouts.ts';
import { isoTime } from './times.ts';
import { atRow, columnError, shown } from './value-errors.ts';

const ORDERS: readonly DateOrder[] = ['dayFirst', 'monthFirst'];
const IN_WORDS = { dayFirst: 'day first', monthFirst: 'month first' };
const CANONICAL = new RegExp(`^${timePattern('timestamp')}$`);

/** What a column's values show about the order of day and month, and whether they have a time of day. */
export class TimeColumn {
  /** False once a value has shown that a new column is not one of dates or times. */
  possible = true;
  /** Whether local spellings such as `31/01/2026` are read without an option. */
  readonly readsLocal: boolean;
  private readonly isKnown: boolean;
  private readonly givenFormat: DateFormat | undefined;
  private readonly earlier: Spelling;
  private readonly earlierFormat: DateFormat | undefined;
  private readonly earlierOrder: DateOrder | undefined;
  private readonly orders: Candidates<DateOrder>;
  private readonly tally = new LayoutTally();
  private hasTime = false;
  private usesGivenFormat = false;
  private shortYear: Sighting | undefined;
  /** A date that can be read only in the order that another date of the column has ruled out. */
  private contradiction: Sighting | undefined;
  private guess: (Sighting & { readonly reason: string }) | undefined;

  constructor({ delimiter, dateFormat }: Dialect, isKnown: boolean, earlier: Spelling) {
    this.isKnown = isKnown;
    this.givenFormat = dateFormat;
    this.earlier = earlier;
    this.readsLocal = !dateFormat && (delimiter ?? earlier.dateFormat ?? earlier.dateOrder) !== undefined;
    this.earlierFormat = this.readsLocal ? storedFormat(earlier.dateFormat) : undefined;
    this.earlierOrder = ORDERS.find((order) => order === (earlier.dateOrder ?? this.earlierFormat?.order));
    const readers = {
      dayFirst: remembering((text) => this.readAs(text, 'dayFirst')),
      monthFirst: remembering((text) => this.readAs(text, 'monthFirst')),
    };
    this.orders = new Candidates(this.readsLocal ? ORDERS : ['dayFirst'], (text, order) => readers[order](text));
  }

  offer(text: string, row: number): void {
    const [reading] = this.orders.offer(text, row);
    if (reading === undefined) {
      this.possible &&= this.isKnown;
      if (this.isKnown && ORDERS.some((order) => this.readAs(text, order))) this.contradiction ??= { text, row };
      return;
    }
    this.tally.offer(text);
    this.hasTime ||= reading.includes(':');
    if (!this.shortYear && reading !== text && !text.includes(reading.slice(0, 4))) this.shortYear = { text, row };
  }

  /** The order that this column shows the whole file to have. */
  get evidence(): DateOrder | undefined {
    return this.possible && this.readsLocal ? this.orders.proven : undefined;
  }

  /** The same, unless earlier files had that order in this column too. */
  get newEvidence(): DateOrder | undefined {
    return this.evidence === this.earlierOrder ? undefined : this.evidence;
  }

  get type(): PrimitiveType | undefined {
    return this.possible ? (this.hasTime ? 'timestamp' : 'date') : undefined;
  }

  /** Picks the order by what the file's other columns or earlier files show, or asks for it. */
  settle(evidence: ReadonlySet<DateOrder | undefined>, news: ReadonlySet<DateOrder | undefined>, column: string): void {
    const { earlierOrder, contradiction } = this;
    // Where earlier files agree with the column's first proof, the odd date is just a bad value, to be refused alone.
    if (contradiction && this.newEvidence) {
      const message =
        `The date ${shown(contradiction.text)} has its day and month the other way round from an earlier one. ` +
        `Correct it, or choose ${formatsFor(contradiction.text)} and set the other rows aside with rejectsTo.`;
      throw atRow(columnError('INVALID_VALUE', column, message), contradiction.row);
    }
    const { doubt } = this.orders;
    if (!this.possible || !doubt) return;
    const shared = ORDERS.filter((order) => evidence.has(order));
    if (earlierOrder && ORDERS.every((order) => order === earlierOrder || !news.has(order))) {
      const wasGiven = this.earlierFormat?.read(doubt.text) !== undefined;
      if (!wasGiven) this.guess = { ...doubt, reason: 'as in an earlier file' };
      return this.orders.keep([earlierOrder]);
    }
    if (shared.length === 1) {
      this.guess = { ...doubt, reason: 'as in another column' };
      return this.orders.keep(shared);
    }
    const message = `The date ${shown(doubt.text)} could have its day or its month first. Say which with ${formatsFor(doubt.text)}.`;
    throw atRow(columnError('MALFORMED_INPUT', column, message), doubt.row);
  }

  read(text: string): string | undefined {
    return this.orders.read(text, this.orders.ways[0] ?? 'dayFirst');
  }

  /**
   * The way in which most cells are written, as a pattern for those that would teach nothing new. Without a `layout` that
   * is ISO's way, which the engine reads by itself.
   */
  usualCells(type: PrimitiveType): { pattern: string | undefined; layout?: TimeLayout } {
    const [order = 'dayFirst', otherOrder = order] = this.orders.ways;
    const text = this.tally.usual((each) => this.layoutAs(each, order)?.join('') ?? '');
    const [layout, other] = [order, otherOrder].map((each) => (text ? this.layoutAs(text, each) : undefined));
    if (!layout || !other || !this.holds(type, layout))
      return { pattern: this.givenFormat ? undefined : timePattern(type) };
    const dates = layout.join('') === other.join('') ? 'all' : this.orders.doubt ? 'ambiguous' : 'symmetric';
    return { pattern: layoutPattern(layout, dates), layout };
  }

  /** What the table should remember from now on, if that differs from what it does. */
  get learned(): Spelling | undefined {
    const { earlier, earlierOrder, newEvidence } = this;
    if (this.usesGivenFormat) {
      const dateFormat = this.givenFormat?.pattern;
      return dateFormat === earlier.dateFormat && !earlier.dateOrder ? undefined : { dateFormat };
    }
    if (!newEvidence || earlier.dateOrder === 'mixed') return undefined;
    return { ...earlier, dateOrder: earlierOrder ? 'mixed' : newEvidence };
  }

  warnings(column: string): Warning[] {
    const { guess, shortYear, evidence, earlierOrder } = this;
    const warnings: Warning[] = [];
    if (guess && evidence) {
      const detail = `${shown(guess.text)} was read with its ${IN_WORDS[evidence]}, ${guess.reason}. To be sure, pass ${formatsFor(guess.text)}.`;
      warnings.push({ code: 'DATE_ORDER', column, row: guess.row, detail });
    } else if (evidence && earlierOrder && evidence !== earlierOrder) {
      const detail = `These dates have their ${IN_WORDS[evidence]}, and earlier ones had their ${IN_WORDS[earlierOrder]}. From now on a file that leaves the order open needs dateFormat.`;
      warnings.push({ code: 'DATE_ORDER', column, detail });
    }
    if (shortYear) {
      const detail = `${shown(shortYear.text)} was read as a date in ${this.read(shortYear.text)?.slice(0, 4)}: two-digit years run from 1969 to 2068. For other years, write all four digits.`;
      warnings.push({ code: 'CENTURY', column, row: shortYear.row, detail });
    }
    return warnings;
  }

  /** Only the reader that `readAs` tries first gives a layout, as it could take another's texts to mean other days. */
  private layoutAs(text: string, order: DateOrder): TimeLayout | undefined {
    const { givenFormat, earlierFormat } = this;
    if (givenFormat) return this.usesGivenFormat ? layoutOf(text, givenFormat.spelling) : undefined;
    if (CANONICAL.test(text)) return undefined;
    const isEarlier = earlierFormat && (earlierFormat.order ?? order) === order;
    const spelling = isEarlier ? earlierFormat.spelling : spellingOf(text, order);
    const layout = spelling && layoutOf(text, spelling);
    // ISO's spelling comes before an earlier file's.
    return layout && layout.join('').startsWith('%Y-%d') ? undefined : layout;
  }

  private holds(type: PrimitiveType, layout: TimeLayout): boolean {
    if (layout.includes('%y') && !this.shortYear) return false;
    if (type === 'date') return !layout.some((code) => /^%[HIz]$/.test(code));
    return type === 'timestamp' || !layout.includes('%z');
  }

  private readAs(text: string, order: DateOrder): string | undefined {
    const { givenFormat, earlierFormat } = this;
    const asGiven = valid(givenFormat?.read(text));
    this.usesGivenFormat ||= asGiven !== undefined;
    const plain = asGiven ?? (this.isKnown || /^\d{4}-/.test(text) ? valid(text) : undefined);
    if (plain !== undefined || !this.readsLocal) return plain;
    const asEarlier = (earlierFormat?.order ?? order) === order ? earlierFormat?.read(text) : undefined;
    return valid(asEarlier ?? isoSpelling(text, order));
  }
}

function valid(text: string | undefined): string | undefined {
  return text && isoTime(text, 'timestamp') ? text : undefined;
}

/** Anyone may edit a field's metadata, and a format there that cannot be read must not stop the table's writes. */
function storedFormat(pattern: string | undefined): DateFormat | undefined {
  try {
    return pattern === undefined ? undefined : parseDateFormat(pattern);
  } catch (error) {
    if (error instanceof LakeError) return undefined;
    throw error;
  }
}

/** The two `dateFormat` options that could read a date such as `03/04/2026`. */
function formatsFor(text: string): string {
  const [, mark = '/', year = 'yyyy'] = /^\d+(\D)\d+\D(\d+)/.exec(text) ?? [];
  const format = (...parts: string[]): string => `dateFormat=${[...parts, 'y'.repeat(year.length)].join(mark)}`;
  return `${format('d', 'M')} or ${format('M', 'd')}`;
}
