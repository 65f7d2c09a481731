import type { PrimitiveType } from '../../delta/schema/schema.ts';
import { spellingAt } from '../../delta/schema/spellings.ts';
import type { Spelling } from '../../delta/schema/spellings.ts';
import { isNumeric } from '../../delta/schema/type-kinds.ts';
import type { CellSpelling } from '../../engine/input/csv-file.ts';
import type { LakeError } from '../../errors.ts';
import type { Warning } from '../../warnings.ts';
import { JsonNumber, jsonText } from '../json/json-parser.ts';
import type { JsonValue } from '../json/json-parser.ts';
import type { Sighting } from './candidates.ts';
import type { DateOrder } from './date-spellings.ts';
import { isNewColumn } from './dialect.ts';
import type { Dialect } from './dialect.ts';
import { exactText, remembering } from './exact-text.ts';
import type { TextReader } from './exact-text.ts';
import { looksMissing } from './null-values.ts';
import { NumberColumn } from './number-column.ts';
import { hasCodePrefix } from './number-spellings.ts';
import type { DecimalSeparator } from './number-spellings.ts';
import { losesDigitsAsDouble } from './numbers.ts';
import { TimeColumn } from './time-column.ts';
import { adviceOnValue, VARIANT_ADVICE } from './value-advice.ts';
import { columnError, shown } from './value-errors.ts';
import { droppedZeros, markerReadAsNull, mixedValues, textBecauseOf, typesOption } from './value-warnings.ts';
import { variantText } from './variant-values.ts';

const TIMES: readonly PrimitiveType[] = ['date', 'timestamp', 'timestamp_ntz'];
const readBoolean = exactText('boolean');
const readBinary = exactText('binary');
/** PostgreSQL writes booleans as `t` and `f`. */
const readBooleanCell: TextReader = (text) => (/^[tf]$/i.test(text) ? String(/t/i.test(text)) : readBoolean(text));

/** A column or field of a primitive type. It sees values to learn their type and spelling, and then converts them. */
export class ScalarColumn {
  readonly path: string;
  readonly numbers: NumberColumn | undefined;
  readonly times: TimeColumn | undefined;
  /** Set if a merge does not take this column's values in their own type, so that their spelling need not be settled. */
  isIgnored = false;
  private readonly known: PrimitiveType | undefined;
  private readonly dialect: Dialect;
  private readonly isCell: boolean;
  private booleans = true;
  private seen: 'nothing' | 'blanks' | 'values' = 'nothing';
  private hasWords = false;
  private hasFigures = false;
  private readonly markers = new Set<string>();
  /** The first value of each kind that may deserve a warning. */
  private readonly first: Partial<Record<'marker' | 'code' | 'notText' | 'likelyMarker', Sighting>> = {};
  private settled: { type: PrimitiveType; read: TextReader; spelling?: NumberColumn | TimeColumn } | undefined;

  constructor(path: string, known: PrimitiveType | undefined, dialect: Dialect) {
    this.path = path;
    this.known = known;
    this.dialect = dialect;
    this.isCell = dialect.delimiter !== undefined;
    const earlier = spellingAt(dialect.tableSchema, path);
    this.numbers = !known || isNumeric(known) ? new NumberColumn(dialect, known, earlier) : undefined;
    this.times = !known || TIMES.includes(known) ? new TimeColumn(dialect, known !== undefined, earlier) : undefined;
  }

  observe(value: Exclude<JsonValue, null>, row: number): void {
    const { known, isCell, times } = this;
    if (known === 'string' || known === 'variant') return;
    const text = typeof value !== 'string' ? undefined : isCell ? value.trim() : value;
    const length = value instanceof JsonNumber ? value.text.length : (text?.length ?? 0);
    if (this.numbers && length > this.numbers.longest) this.numbers.longest = length;
    if (this.seen === 'nothing') this.seen = 'blanks';
    if (text === undefined) {
      if (known) return;
      this.first.notText ??= { text: jsonText(value), row };
    } else if (isCell && text === '') {
      return;
    } else if (this.isMarker(text)) {
      this.markers.add(text);
      this.first.marker ??= { text, row };
      return;
    } else if (known && this.numbers && hasCodePrefix(text)) {
      this.first.code ??= { text, row };
    }
    if (known && !isCell) {
      if (times && (times.readsLocal || this.dialect.dateFormat)) times.offer(text ?? '', row);
      return;
    }
    this.offer(value, text, row);
    if (!known && !this.hasWords) this.noteKind(text, row);
  }

  get isInferred(): boolean {
    return this.known === undefined;
  }

  /** Whether the column has had a value other than nulls, blank cells and markers for null. */
  get hasValues(): boolean {
    return this.seen === 'values';
  }

  get type(): PrimitiveType {
    if (this.known) return this.known;
    if (this.seen !== 'values') return this.seen === 'blanks' ? 'string' : 'void';
    return this.booleans ? 'boolean' : (this.times?.type ?? this.numbers?.type ?? 'string');
  }

  /** The type whose plainly spelled values can be passed over unseen: they change nothing here, and need no conversion. */
  get plainType(): PrimitiveType {
    const { type, numbers } = this;
    return type === 'string' && !this.known && numbers?.possible ? 'void' : type;
  }

  /**
   * For a column that is not text: the cells that can be passed over unseen, and how the engine must convert them.
   * No such cell has the character `without`.
   */
  plainCells(without: string): { pattern: string | undefined; spelling?: CellSpelling } {
    const { plainType: type, numbers, times } = this;
    if (type === 'boolean') return { pattern: `true|false|True|False|TRUE|FALSE${this.known ? '|[tf]' : ''}` };
    if (numbers && isNumeric(type))
      return { pattern: numbers.cellPattern(type, without, !this.isIgnored), spelling: numbers.cellSpelling };
    if (!times || !TIMES.includes(type)) return { pattern: undefined };
    const { pattern, layout } = times.usualCells(type);
    // A new column may yet turn out to be one of numbers, so it must see any date that starts with a zero.
    if (layout && layout[0] !== '%Y' && numbers?.possible) return { pattern: undefined };
    const isBarred = without !== '' && layout?.some((part) => part.includes(without));
    return { pattern: isBarred ? undefined : pattern, spelling: { timeFormat: layout?.join('') } };
  }

  /** The markers for null that can be passed over too, as they have been seen. A merge's own readers must see theirs. */
  get plainMarkers(): string[] {
    return this.plainType === 'string' || (this.isIgnored && this.type !== 'string') ? [] : [...this.markers];
  }

  /** The text that the engine reads as this value. Call it only when every value has been observed. */
  convert(value: Exclude<JsonValue, null>): string | null {
    if (this.known === 'variant') return variantText(value, this.path, this.isCell);
    const { type, read, spelling } = (this.settled ??= this.reading());
    let text: string | undefined;
    if (typeof value === 'string') {
      text = this.isCell && type !== 'string' ? value.trim() : value;
      if (type !== 'string' && (text === '' ? this.isCell && type !== 'binary' : this.isMarker(text))) return null;
      if (spelling) text = spelling.read(text);
    } else if (type === 'string' || (value instanceof JsonNumber ? spelling === this.numbers : type === 'boolean')) {
      text = type === 'binary' ? undefined : jsonText(value);
    }
    const exact = text === undefined ? undefined : read(text);
    if (exact === undefined) throw this.refusal(value, type);
    if (!this.known && type === 'double' && losesDigitsAsDouble(exact)) {
      const advice = `Give the column a type with the types or schema option: a decimal, a string, or double to round it, as in ${typesOption(this.path, 'string')}.`;
      const message = `${exact} would lose digits in a column that has fractions. ${advice}`;
      throw columnError('INVALID_VALUE', this.path, message);
    }
    return exact;
  }

  /** What the table should remember of the column's spelling from now on, if that has changed. */
  get learned(): Spelling | undefined {
    return this.spelling?.learned;
  }

  warnings(): Warning[] {
    const { path, type } = this;
    const { marker, code, notText, likelyMarker } = this.first;
    if (type === 'string') {
      if (likelyMarker && this.hasFigures && !this.hasWords) return [textBecauseOf(path, likelyMarker)];
      return notText ? [mixedValues(path, notText)] : [];
    }
    return [
      ...(marker ? [markerReadAsNull(path, marker)] : []),
      ...(code ? [droppedZeros(path, code, type, isNewColumn(path, this.dialect))] : []),
      ...(this.spelling?.warnings(path) ?? []),
    ];
  }

  private get spelling(): NumberColumn | TimeColumn | undefined {
    const { type } = this;
    return isNumeric(type) ? this.numbers : TIMES.includes(type) ? this.times : undefined;
  }

  /** Lets a value rule out types and spellings. `text` is absent for a JSON value that is no string. */
  private offer(value: Exclude<JsonValue, null>, text: string | undefined, row: number): void {
    const { numbers, times } = this;
    this.seen = 'values';
    this.booleans &&= this.isCell ? readBoolean(text ?? '') !== undefined : typeof value === 'boolean';
    if (times?.possible) {
      if (text === undefined) times.possible = false;
      else times.offer(text, row);
    }
    if (!numbers?.possible) return;
    if (this.isCell) numbers.offerText(text ?? '', row);
    else if (value instanceof JsonNumber) numbers.offerPlain(value.text, true);
    else if (text === 'NaN' || text === 'Infinity' || text === '-Infinity') numbers.offerPlain(text, false);
    else numbers.possible = false;
  }

  /** Watches for a new column that is text only because of a sign for a missing value, such as `-`. */
  private noteKind(text: string | undefined, row: number): void {
    if (text === undefined || this.type !== 'string') this.hasFigures = true;
    else if (looksMissing(text)) this.first.likelyMarker ??= { text, row };
    else if (this.isCell && /^-?\d[\d.,:/ -]*$/.test(text)) this.hasFigures = true;
    else this.hasWords = true;
  }

  /** `NULL` and `None` are also base64. JSON has a null of its own, so in a binary column they are bytes there. */
  private isMarker(text: string): boolean {
    if (!this.dialect.nulls.isMarker(text)) return false;
    return this.known !== 'binary' || this.isCell || readBinary(text) === undefined;
  }

  private reading(): NonNullable<ScalarColumn['settled']> {
    const { type, spelling } = this;
    const read = type === 'boolean' && this.isCell ? readBooleanCell : exactText(type);
    return { type, read: TIMES.includes(type) ? remembering(read) : read, spelling };
  }

  private refusal(value: JsonValue, type: PrimitiveType): LakeError {
    const text = typeof value === 'string' ? value : jsonText(value);
    const subject = typeof value === 'string' || text.length > 80 ? shown(text) : text;
    const advice = adviceOnValue(this.path, text, type, this.dialect, this.numbers?.separator === ',');
    const otherShape = Array.isArray(value) || value instanceof Map ? ` ${VARIANT_ADVICE}` : '';
    return columnError(
      'INVALID_VALUE',
      this.path,
      `${subject} cannot be stored exactly as ${type}. ${advice}${otherShape}`,
    );
  }
}

/** The spellings that some column has proven the file to use. */
export interface SpellingEvidence {
  readonly separators: ReadonlySet<DecimalSeparator | undefined>;
  readonly orders: ReadonlySet<DateOrder | undefined>;
  /** The orders proven in columns where the table did not already remember them. */
  readonly newOrders: ReadonlySet<DateOrder | undefined>;
}

export function evidenceIn(columns: readonly ScalarColumn[], earlier?: SpellingEvidence): SpellingEvidence {
  return {
    separators: new Set([...(earlier?.separators ?? []), ...columns.map(({ numbers }) => numbers?.evidence)]),
    orders: new Set([...(earlier?.orders ?? []), ...columns.map(({ times }) => times?.evidence)]),
    newOrders: new Set([...(earlier?.newOrders ?? []), ...columns.map(({ times }) => times?.newEvidence)]),
  };
}

/** Decides each column's spelling, once all values are seen. A column in doubt follows the others. */
export function settleSpellings(columns: readonly ScalarColumn[], evidence = evidenceIn(columns)): void {
  for (const { numbers, times, path, isIgnored } of columns) {
    if (isIgnored) continue;
    numbers?.settle(evidence.separators, path);
    times?.settle(evidence.orders, evidence.newOrders, path);
  }
}
