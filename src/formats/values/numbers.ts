const NUMBER = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;
const SHORT_WHOLE = /^(?:0|-?[1-9]\d{0,14})$/;
const NOT_FINITE = /^(?:nan|([+-]?)inf(?:inity)?)$/i;

export const LARGEST = { byte: 127n, short: 32_767n, integer: 2_147_483_647n, long: 9_223_372_036_854_775_807n };

/** A number without an exponent, if it has at most these digits before and after the point. */
export function fixedPoint(text: string, wholeDigits: number, scale: number): string | undefined {
  const match = NUMBER.exec(text);
  if (!match) return undefined;
  const [, sign, whole = '', fraction = '', exponent = '0'] = match;
  const written = whole + fraction;
  const first = written.search(/[1-9]/);
  if (first < 0) return '0';
  let last = written.length;
  while (written[last - 1] === '0') last--;
  const digits = written.slice(first, last);
  const point = whole.length - first + Number(exponent);
  if (point > wholeDigits || digits.length - point > scale) return undefined;
  const minus = sign === '-' ? '-' : '';
  if (point >= digits.length) return minus + digits.padEnd(point, '0');
  if (point <= 0) return `${minus}0.${'0'.repeat(-point)}${digits}`;
  return `${minus}${digits.slice(0, point)}.${digits.slice(point)}`;
}

export function wholeNumber(text: string, largest: bigint): string | undefined {
  const short = SHORT_WHOLE.test(text);
  const digits = short ? text : fixedPoint(text, 19, 0);
  if (digits === undefined) return undefined;
  const value = short ? Number(digits) : BigInt(digits);
  return value <= largest && value >= -largest - 1n ? digits : undefined;
}

/** `NaN`, `Infinity` or `-Infinity`, from any usual spelling of them. */
export function notFinite(text: string): string | undefined {
  const match = NOT_FINITE.exec(text);
  if (!match) return undefined;
  return match[1] === undefined ? 'NaN' : `${match[1] === '-' ? '-' : ''}Infinity`;
}

/** A float's text. A finite number too large for the type is refused: infinity is not near it. */
export function floatingPoint(text: string, type: 'float' | 'double'): string | undefined {
  if (!NUMBER.test(text)) return notFinite(text);
  const value = type === 'float' ? Math.fround(Number(text)) : Number(text);
  if (!Number.isFinite(value)) return undefined;
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0';
  // The engine's JSON reader refuses a plus sign and leading zeros.
  return /^(?:\+|-?0\d)/.test(text) ? text.replace(/^(?:\+|(-))?(?:0+(?=\d))?/, '$1') : text;
}

/** Whether a whole number would come back from a double with other digits. */
export function losesDigitsAsDouble(text: string): boolean {
  if (text.length < 16 || !/^-?\d+$/.test(text)) return false;
  const nearest = Number(text);
  return String(nearest) !== text && BigInt(nearest) !== BigInt(text);
}

/** Whether the nearest double has all of a number's digits, in its shortest spelling or in a longer one. */
export function isKeptByDouble(text: string): boolean {
  const digitsOf = (number: string): string => number.replaceAll(/[eE].*|\D/g, '').replaceAll(/^0+|0+$/g, '');
  const [digits, nearest] = [digitsOf(text), Number(text)];
  const spellings = [String(nearest), nearest.toPrecision(Math.min(100, Math.max(1, digits.length)))];
  return spellings.some((spelling) => digitsOf(spelling) === digits);
}

/**
 * A number that compares as `text` does with every number of these digits, and needs just one digit more at each end.
 * NaN is above them all, as it is in SQL.
 */
export function standIn(text: string, wholeDigits: number, scale: number): string {
  const exact = fixedPoint(text, wholeDigits, scale);
  if (exact !== undefined) return exact;
  const minus = text.startsWith('-') ? '-' : '';
  const [, , whole, fraction = '', exponent = '0'] = NUMBER.exec(text) ?? [];
  const kept = (whole?.length ?? Infinity) + Number(exponent) + scale;
  const digits = kept <= 0 ? '' : `${whole}${fraction}`.slice(0, kept);
  const between =
    kept <= `${whole}${fraction}`.length && fixedPoint(`${minus}${digits}5e-${scale + 1}`, wholeDigits, scale + 1);
  return between || `${minus}1${'0'.repeat(wholeDigits)}`;
}
