import { asDecimal, INTEGER_TYPES, isFloating } from '../../delta/schema/schema.ts';
import type { DataType, Decimal, PrimitiveType } from '../../delta/schema/schema.ts';
import { isInteger, isNumeric, isTime } from '../../delta/schema/type-kinds.ts';
import { cast, literal, sqlType } from '../sql-text.ts';

/** SQL for a converted value, and the condition under which it is exact. Without a condition it always is. */
export interface Conversion {
  readonly result: string;
  readonly exactIf?: string;
}

const NUMBER = String.raw`[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?`;
const NOT_FINITE = '(?i)nan|[+-]?inf(inity)?';
const LOCAL_TIME = String.raw`\d{4}-\d\d-\d\d([T ]([01]\d|2[0-3]):\d\d(:\d\d(\.\d+)?)?`;
const ANY_ZONE = String.raw`${LOCAL_TIME}(Z|[+-]([01]\d|2[0-3])(:?[0-5]\d)?)?)?`;
const UTC_ONLY = String.raw`${LOCAL_TIME}(Z|[+-]00(:?00)?)?)?`;
const INTEGER_DIGITS = [3, 5, 10, 19];

/** How one primitive type becomes another, or `undefined` if it never does. */
export function convertPrimitive(value: string, from: PrimitiveType, to: PrimitiveType): Conversion | undefined {
  if (from === 'variant' || to === 'variant') return undefined;
  if (from === 'string') return fromText(value, to);
  if (to === 'string' && from === 'binary') return unlessNull(`try(decode(${value}))`);
  if (to === 'string') return { result: cast(value, to) };
  if (isTime(from) && isTime(to)) return betweenTimes(value, from, to);
  if (!isNumeric(from) || !isNumeric(to)) return undefined;

  if (isFloating(to)) {
    if (from === 'double') return unlessNull(tryCast(value, to));
    // DuckDB divides to turn a decimal into a float, which can miss the nearest one. Its parser does not.
    return { result: cast(asDecimal(from) ? cast(value, 'string') : value, to) };
  }
  // A float is taken to mean its shortest printed form, so 0.1 fits a decimal(2,1) though no float is exactly a tenth.
  if (isFloating(from) && asDecimal(to)) return fromText(cast(value, 'string'), to);
  if (holdsEvery(to, from)) return { result: cast(value, to) };
  const result = tryCast(value, to);
  return { result, exactIf: `${tryCast(result, from)} = ${value}` };
}

function fromText(text: string, to: PrimitiveType): Conversion | undefined {
  const matches = (pattern: string): string => `regexp_full_match(${text}, ${literal(pattern)})`;
  const result = tryCast(text, to);
  if (to === 'binary') return { result: `encode(${text})` };
  if (to === 'boolean') return { result, exactIf: `lower(${text}) IN ('true', 'false')` };
  if (isFloating(to)) {
    return { result, exactIf: `(${matches(NUMBER)} AND isfinite(${result}) OR ${matches(NOT_FINITE)})` };
  }
  if (isNumeric(to)) {
    // The cast was exact if the text and the result have the same significant digits, which any rounding would change.
    const digits = (number: string): string => `trim(regexp_replace(${number}, '[eE].*|[-+.]', '', 'g'), '0')`;
    return { result, exactIf: `${matches(NUMBER)} AND ${digits(text)} = ${digits(cast(result, 'string'))}` };
  }
  if (!isTime(to)) return undefined;
  const withSeconds = `regexp_replace(${text}, ${literal(String.raw`^(.{11}\d\d:\d\d)([Z+-])`)}, ${literal('\\1:00\\2')})`;
  const instant = tryCast(withSeconds, to === 'timestamp' ? to : 'timestamp_ntz');
  const spelled = `${matches(to === 'timestamp' ? ANY_ZONE : UTC_ONLY)} AND ${instant} IS NOT NULL`;
  if (to !== 'date') return { result: instant, exactIf: spelled };
  return { result: cast(instant, to), exactIf: `${spelled} AND ${cast(instant, to)} = ${instant}` };
}

function betweenTimes(value: string, from: PrimitiveType, to: PrimitiveType): Conversion {
  const result = cast(value, to);
  return to === 'date' ? { result, exactIf: `${cast(result, from)} = ${value}` } : { result };
}

function holdsEvery(wide: PrimitiveType, narrow: PrimitiveType): boolean {
  if (isInteger(wide) && isInteger(narrow)) {
    return INTEGER_TYPES.indexOf(wide) >= INTEGER_TYPES.indexOf(narrow);
  }
  const outer = asDecimal(wide);
  const inner = digitsOf(narrow);
  if (!outer || !inner) return false;
  return outer.scale >= inner.scale && outer.precision - outer.scale >= inner.precision - inner.scale;
}

/** The precision and scale of an integer or decimal type, or `undefined` for any other type. */
export function digitsOf(type: PrimitiveType): Decimal | undefined {
  const precision = INTEGER_DIGITS[INTEGER_TYPES.indexOf(type)];
  return precision === undefined ? asDecimal(type) : { precision, scale: 0 };
}

function tryCast(value: string, type: DataType): string {
  return `TRY_CAST(${value} AS ${sqlType(type)})`;
}

function unlessNull(result: string): Conversion {
  return { result, exactIf: `${result} IS NOT NULL` };
}
