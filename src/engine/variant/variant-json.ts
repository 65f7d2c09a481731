// Variants from and to JSON text, with every digit of their numbers.
import { LakeError } from '../../errors.ts';
import { isNumber, isScalarObject, numberOfText } from './variant-value.ts';
import type { Bytes, Exact, Floating, Temporal, Variant } from './variant-value.ts';

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|[^\s,:[\]{}]+/g;
const JSON_SCALAR = /^\s*(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)\s*$/;
const NANOS_PER_DAY = 86_400_000_000_000n;
const DAYS_IN_400_YEARS = 146_097;

export function variantOfJson(text: string): Variant {
  try {
    // This settles that the text is valid, so that the rest need only take it apart.
    JSON.parse(text);
  } catch {
    const shown = JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
    throw new LakeError(
      'INVALID_VALUE',
      `The text ${shown} is not valid JSON. To keep it as a string in a variant, put it in double quotes.`,
    );
  }
  const tokens = text.match(TOKEN) as string[];
  let at = 0;
  const next = (): Variant => {
    const token = tokens[at++] as string;
    if (token !== '[' && token !== '{')
      return /^[-\d]/.test(token) ? numberOfText(token) : (JSON.parse(token) as Variant);
    const items: Variant[] = [];
    while (tokens[at] !== ']' && tokens[at] !== '}') items.push(next());
    at++;
    if (token === '[') return items;
    const object = new Map<string, Variant>();
    for (let index = 0; index < items.length; index += 2) {
      const key = items[index] as string;
      if (object.has(key)) throw new LakeError('INVALID_VALUE', `An object has the key ${JSON.stringify(key)} twice.`);
      object.set(key, items[index + 1] as Variant);
    }
    return object;
  };
  return next();
}

/** Text for a variant is JSON, except that a string needs no quotes unless it could be taken for another value. */
export function isMeantAsJson(text: string): boolean {
  return /^\s*["[{]/.test(text) || JSON_SCALAR.test(text);
}

export function variantOfText(text: string): Variant {
  return isMeantAsJson(text) ? variantOfJson(text) : text;
}

/** Values that JSON lacks are strings, spelt as in a column of their type. */
export function jsonOfVariant(value: Variant): string {
  if (Array.isArray(value)) return `[${value.map(jsonOfVariant).join(',')}]`;
  if (value instanceof Map)
    return `{${Array.from(value, ([key, member]) => `${JSON.stringify(key)}:${jsonOfVariant(member)}`).join(',')}}`;
  if (!isScalarObject(value)) return JSON.stringify(value);
  return isNumber(value) && ('unscaled' in value || Number.isFinite(value.value))
    ? scalarText(value)
    : `"${scalarText(value)}"`;
}

/** Like the JSON, but with no quotes around a string. */
export function textOfVariant(value: Variant): string {
  return typeof value === 'string' ? value : isScalarObject(value) ? scalarText(value) : jsonOfVariant(value);
}

function scalarText(value: Exact | Floating | Temporal | Bytes): string {
  if ('unscaled' in value) {
    const { unscaled, scale } = value;
    if (scale === 0) return String(unscaled);
    const digits = String(unscaled)
      .replace('-', '')
      .padStart(scale + 1, '0');
    return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  }
  if ('value' in value)
    return Object.is(value.value, -0)
      ? '-0.0'
      : String(value.kind === 'float' ? shortestFloat(value.value) : value.value);
  if ('count' in value) return temporalText(value);
  return value.kind === 'uuid'
    ? value.bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
    : value.bytes.toString('base64');
}

function shortestFloat(float: number): number {
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(float.toPrecision(digits));
    if (Math.fround(short) === float) return short;
  }
  return float;
}

export function nanosOf({ kind, count }: Temporal): bigint {
  return count * (kind === 'date' ? NANOS_PER_DAY : kind.endsWith('nanos') ? 1n : 1000n);
}

function temporalText(value: Temporal): string {
  const { kind } = value;
  const nanos = nanosOf(value);
  const inDay = ((nanos % NANOS_PER_DAY) + NANOS_PER_DAY) % NANOS_PER_DAY;
  const days = Number((nanos - inDay) / NANOS_PER_DAY);
  // The calendar repeats, which keeps any day within what a Date can hold.
  const cycles = Math.trunc(days / DAYS_IN_400_YEARS);
  const iso = new Date((days - cycles * DAYS_IN_400_YEARS) * 86_400_000 + Number(inDay / 1_000_000n)).toISOString();
  const year = Number(iso.slice(0, 4)) + cycles * 400;
  const date = `${year < 0 ? '-' : ''}${String(Math.abs(year)).padStart(4, '0')}${iso.slice(4, 10)}`;
  if (kind === 'date') return date;
  const fraction = String(inDay % 1_000_000_000n)
    .padStart(9, '0')
    .slice(0, kind.endsWith('nanos') ? 9 : 6);
  const clock = `${iso.slice(11, 19)}.${fraction}`;
  return kind === 'time' ? clock : `${date}T${clock}${kind.includes('ntz') ? '' : 'Z'}`;
}
