import { LakeError } from '../../errors.ts';

/** A decoded variant. */
export type Variant = null | boolean | string | Variant[] | Map<string, Variant> | Exact | Floating | Temporal | Bytes;

/** An integer or a decimal. */
export interface Exact {
  readonly kind: 'exact';
  readonly unscaled: bigint;
  readonly scale: number;
}

export interface Floating {
  readonly kind: 'double' | 'float';
  readonly value: number;
}

/** Days, microseconds or nanoseconds since 1970 or, for a time of day, microseconds since midnight. */
export interface Temporal {
  readonly kind: 'date' | 'time' | 'timestamp' | 'timestamp_ntz' | 'timestamp_nanos' | 'timestamp_ntz_nanos';
  readonly count: bigint;
}

export interface Bytes {
  readonly kind: 'binary' | 'uuid';
  readonly bytes: Buffer;
}

/** A finite number as its sign, and `0.digits` times ten to the `exponent`. The digits have no zero at either end. */
export interface Digits {
  readonly isNegative: boolean;
  readonly digits: string;
  readonly exponent: number;
}

const MAX_DIGITS = 38;
const NUMBER = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i;

export function isScalarObject(value: Variant): value is Exact | Floating | Temporal | Bytes {
  return typeof value === 'object' && value !== null && 'kind' in value;
}

export function isNumber(value: Variant): value is Exact | Floating {
  return isScalarObject(value) && ('unscaled' in value || 'value' in value);
}

export function exact(unscaled: bigint, scale = 0): Exact {
  return { kind: 'exact', unscaled, scale };
}

export function digitsOfText(text: string): Digits | undefined {
  const [, sign, whole, fraction = '', power = '0'] = NUMBER.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const all = whole + fraction;
  const first = all.search(/[1-9]/);
  if (first < 0) return { isNegative: false, digits: '', exponent: 0 };
  let end = all.length;
  while (all[end - 1] === '0') end--;
  return { isNegative: sign === '-', digits: all.slice(first, end), exponent: whole.length - first + Number(power) };
}

/** Whether the nearest double is printed as this same number. */
export function fitsDouble(text: string): boolean {
  const [given, nearest] = [digitsOfText(text), digitsOfText(String(Number(text)))];
  return given !== undefined && given.digits === nearest?.digits && given.exponent === nearest.exponent;
}

/**
 * A JSON number, without loss. As in Spark, plain digits make an integer or a decimal, and an exponent a double. Where
 * that would change the number the other is tried, and a number that neither holds is refused.
 */
export function numberOfText(text: string): Exact | Floating {
  const [, sign = '', whole, fraction = '', power] = NUMBER.exec(text) ?? [];
  const double: Floating = { kind: 'double', value: Number(text) };
  const parts = digitsOfText(text);
  // NaN, the infinities and minus zero exist only as doubles.
  if (whole === undefined || !parts || (sign && parts.digits === '')) return double;
  const { digits, exponent } = parts;
  if (power === undefined && Math.max(exponent, 0) + fraction.length <= MAX_DIGITS)
    return exact(BigInt(sign + whole + fraction), fraction.length);
  if (fitsDouble(text)) return double;
  const scale = Math.max(0, digits.length - exponent);
  if (Math.max(exponent, 0) + scale <= MAX_DIGITS) return exact(BigInt(sign + digits.padEnd(exponent, '0')), scale);
  const shown = text.length > 60 ? `${text.slice(0, 60)}…` : text;
  throw new LakeError(
    'INVALID_VALUE',
    `A variant cannot hold the number ${shown} exactly: it takes decimals of ${MAX_DIGITS} digits, and doubles. Send it as a string.`,
  );
}
