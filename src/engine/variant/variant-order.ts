// How variants compare. Numbers go by their exact values, whatever their types.
import { jsonOfVariant, nanosOf, textOfVariant } from './variant-json.ts';
import { digitsOfText, isNumber, isScalarObject } from './variant-value.ts';
import type { Variant } from './variant-value.ts';

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)?)?$/;

/**
 * Bytes that are equal for equal values, and that sort as the values do. The first says the kind: booleans come before
 * numbers, then text, arrays and objects. Dates, times and bytes count as their text.
 */
export function sortKey(value: Exclude<Variant, null>): Buffer {
  if (typeof value === 'boolean') return Buffer.from(`1${Number(value)}`);
  if (isNumber(value)) return Buffer.from(`2${numberKey(textOfVariant(value))}`);
  if (Array.isArray(value) || value instanceof Map)
    return Buffer.from(`${Array.isArray(value) ? 4 : 5}${jsonOfVariant(canonical(value))}`);
  return Buffer.from(`3${textOfVariant(value)}`);
}

/** -1, 0 or 1, or `undefined` for values of different kinds. Beside a date or a timestamp, text is read as one. */
export function compareVariants(one: Exclude<Variant, null>, other: Exclude<Variant, null>): number | undefined {
  if (isInstant(one) || isInstant(other)) {
    const [first, second] = [instantOf(one), instantOf(other)];
    return first === undefined || second === undefined ? undefined : Number(first > second) - Number(first < second);
  }
  const [first, second] = [sortKey(one), sortKey(other)];
  return first[0] === second[0] ? first.compare(second) : undefined;
}

/** The same value with its keys in order, and with its numbers as their keys. */
function canonical(value: Variant): Variant {
  if (Array.isArray(value)) return value.map(canonical);
  if (!(value instanceof Map)) return value === null ? null : sortKey(value).toString();
  return new Map([...value].sort(([a], [b]) => (a < b ? -1 : 1)).map(([key, member]) => [key, canonical(member)]));
}

function numberKey(text: string): string {
  const parts = digitsOfText(text);
  if (!parts) return text === '-Infinity' ? '0' : text === 'Infinity' ? '4' : '5';
  if (parts.digits === '') return '2';
  const magnitude = `${5000 + parts.exponent}${parts.digits}`;
  // A larger magnitude must come first here. The end mark sorts after every digit, so that -0.1 follows -0.11.
  return parts.isNegative ? `1${magnitude.replaceAll(/\d/g, (digit) => String(9 - Number(digit)))}:` : `3${magnitude}`;
}

function isInstant(value: Variant): boolean {
  return isScalarObject(value) && 'count' in value && value.kind !== 'time';
}

/** In nanoseconds. A time without a zone is in UTC. */
function instantOf(value: Variant): bigint | undefined {
  if (isScalarObject(value)) return 'count' in value && isInstant(value) ? nanosOf(value) : undefined;
  const [, day, clock = '00:00', fraction = '', zone = 'Z'] = (typeof value === 'string' && ISO_TIME.exec(value)) || [];
  const milliseconds = day === undefined ? NaN : Date.parse(`${day}T${clock}${zone}`);
  return Number.isNaN(milliseconds)
    ? undefined
    : BigInt(milliseconds) * 1_000_000n + BigInt(fraction.padEnd(9, '0').slice(0, 9));
}
