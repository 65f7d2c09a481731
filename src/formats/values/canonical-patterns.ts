import { asDecimal } from '../../delta/schema/schema.ts';
import type { PrimitiveType } from '../../delta/schema/schema.ts';
import { LARGEST } from './numbers.ts';

// Patterns for the values that the engine's own readers get exactly right. No text may match one in two ways:
// a row that fails would then take exponential time.

export const LEAP_YEAR = String.raw`(?:\d\d(?:0[48]|[2468][048]|[13579][26])|(?:[02468][048]|[13579][26])00)`;
const DAY = String.raw`(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)`;
const DATE = String.raw`(?:\d{4}-${DAY}|${LEAP_YEAR}-02-29)`;
const CLOCK = String.raw`[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?`;
const ZONE = String.raw`(?:Z|[+-](?:0\d|1[0-4])(?::[0-5]\d)?)`;
/** The JSON reader passes a fraction through a double, which keeps fifteen digits. */
const FIFTEEN_DIGITS = String.raw`(?!-?[\d.]{17})`;

/** Which of a number's spellings a pattern takes. */
export interface NumberForm {
  /** The decimal separator. Without it there are no fractions. */
  readonly point?: string;
  /** What may stand between thousands. */
  readonly groupMarks?: readonly string[];
  /** Whether a whole number may end in zeros after its point, as pandas writes a column with gaps. */
  readonly hasZeros?: boolean;
  /** The length of the longest value so far. A pattern is much shorter if it need not go up to its type's last value. */
  readonly longest?: number;
}

/** The pattern for a type that is written as a number. `bare` is for JSON numbers, as against text. */
export function numberPattern(
  type: PrimitiveType,
  bare: boolean,
  form: NumberForm = { point: '.' },
): string | undefined {
  const { groupMarks = [], longest = Infinity } = form;
  const point = form.point && escapePattern(form.point);
  const limit = bare ? FIFTEEN_DIGITS : '';
  const fraction = (digits: number): string => (point && digits > 0 ? String.raw`(?:${point}\d{1,${digits}})?` : '');
  const grouped = (digits: number): string[] => groupMarks.flatMap((mark) => inGroups(digits, escapePattern(mark)));
  const whole = (digits: number): string =>
    `(?:${['0', ...(digits > 0 ? [String.raw`[1-9]\d{0,${digits - 1}}`] : []), ...grouped(digits)].join('|')})`;
  if (type === 'double' || type === 'float') {
    // The engine may drop the sign of `-0`.
    const signed = `(?!-0${point ? `[^${point}]` : ''})-?${whole(15)}`;
    if (type === 'float') return `${limit}${signed}${fraction(20)}`;
    return `${signed}${fraction(40)}${point ? String.raw`(?:[eE][+-]?\d\d?)?` : ''}`;
  }
  if (type === 'byte' || type === 'short' || type === 'integer' || type === 'long') {
    const largest = String(LARGEST[type]);
    const safe = largest.length - 1;
    const above = [String.raw`[1-9]\d{0,${safe - 1}}`, ...grouped(safe), ...(longest > safe ? upTo(largest) : [])];
    return `(?:0|-?(?:${above.join('|')}))${point && form.hasZeros ? `(?:${point}0{1,9})?` : ''}`;
  }
  const decimal = asDecimal(type);
  return decimal && `${limit}-?${whole(decimal.precision - decimal.scale)}${fraction(decimal.scale)}`;
}

export function timePattern(type: PrimitiveType): string | undefined {
  if (type === 'date') return DATE;
  if (type === 'timestamp') return `${DATE}(?:${CLOCK}${ZONE}?)?`;
  return type === 'timestamp_ntz' ? `${DATE}(?:${CLOCK})?` : undefined;
}

export function escapePattern(text: string): string {
  return text.replaceAll(/[$()*+.?[\\\]^{|}]/g, '\\$&');
}

/** The whole numbers from 1,000 on that have at most this many digits, with a mark between their thousands. */
function inGroups(digits: number, mark: string): string[] {
  const [groups, rest] = [Math.floor(digits / 3), digits % 3];
  return [
    ...(groups > 1 ? [String.raw`[1-9]\d{0,2}(?:${mark}\d{3}){1,${groups - 1}}`] : []),
    ...(groups > 0 && rest > 0 ? [String.raw`[1-9]\d{0,${rest - 1}}(?:${mark}\d{3}){${groups}}`] : []),
  ];
}

/** The whole numbers up to `largest` that are as long as it is. */
function upTo(largest: string): string[] {
  const below = Array.from(largest).flatMap((digit, index) => {
    const lowest = index === 0 ? 1 : 0;
    const rest = largest.length - index - 1;
    return Number(digit) > lowest
      ? [String.raw`${largest.slice(0, index)}[${lowest}-${Number(digit) - 1}]\d{${rest}}`]
      : [];
  });
  return [...below, largest];
}
