import { plainNumber } from './number-spellings.ts';

/** What R, pandas, Excel and databases write for a missing value. */
const MARKERS: ReadonlySet<string> = new Set(['NA', 'N/A', '#N/A', 'NULL', 'null', 'None', '\\N']);

/** Thrown where a `nullValue` that was split at its commas turns up whole in the rows. They are then read again. */
export const NOT_A_LIST = new Error('nullValue is one value');

/** The texts that stand for null: those that `nullValue` names or, without it, the usual markers. */
export class NullValues {
  readonly areNamed: boolean;
  readonly named: ReadonlySet<string>;
  /** The option's text, if it was split. */
  readonly whole: string | undefined;

  constructor(option: string | readonly string[] | undefined) {
    this.areNamed = option !== undefined;
    if (typeof option !== 'string') this.named = new Set(option);
    else if (!mayBeList(option)) this.named = new Set([option]);
    else [this.named, this.whole] = [new Set(option.split(',').map((part) => part.trim())), option];
  }

  /** Whether `nullValue` names the value. It is then null in a column of any type. */
  has(value: unknown): boolean {
    if (!this.areNamed || typeof value !== 'string') return false;
    if (value === this.whole) throw NOT_A_LIST;
    return this.named.has(value);
  }

  /** Whether the text is null in some kind of column. */
  mayBeNull(text: string): boolean {
    return text === this.whole || this.named.has(text) || this.isMarker(text);
  }

  /** Whether the value is null in a column that is not text. */
  isMarker(value: unknown): boolean {
    return typeof value === 'string' && value.length <= 4 && !this.areNamed && MARKERS.has(value);
  }
}

/** Whether people write this for a missing value, though it is not among the usual markers. */
export function looksMissing(text: string): boolean {
  return text.length <= 40 && /^\s*(n[/.]?a\.?|null|none|nil|nan|nat|\\N|#.*|[-–—?.]*)\s*$/i.test(text);
}

/** `-999,0` is one number. Split, it would turn every zero into null. */
function mayBeList(option: string): boolean {
  return option.includes(',') && /[^,\s]/.test(option) && !(plainNumber(option, ',') ?? plainNumber(option, '.'));
}
