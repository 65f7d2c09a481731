import { escapePattern, LEAP_YEAR } from './canonical-patterns.ts';

/** One exact way to write a date or time: strftime's codes, such as `%d`, and the characters between them. */
export type TimeLayout = readonly string[];

/**
 * Which dates a pattern takes. While the order of day and month is open, it takes only those that cannot settle it: the
 * `ambiguous` ones, or the `symmetric` ones, which mean the same either way.
 */
export type Dates = 'all' | 'ambiguous' | 'symmetric';

export const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);

const CODES: Readonly<Record<string, (text: string, hasHalf: boolean) => string>> = {
  year: (text) => (text.length === 2 ? '%y' : '%Y'),
  month: (text) => (/\d/.test(text) ? '%m' : text.length === 3 ? '%b' : '%B'),
  day: () => '%d',
  hour: (_, hasHalf) => (hasHalf ? '%I' : '%H'),
  minute: () => '%M',
  second: () => '%S',
  fraction: () => '%f',
  half: () => '%p',
  zone: (text) => (/\d/.test(text) ? '%z' : text),
};
const DATE_CODE = /^%[YymbBd]$/;
const DIGITS_CODE = /^%[YymdHIMSf]$/;
/** Every spelling reads these years. */
const CENTURY = '(?=1[6-9]|2[01])';
const SAMPLE_SIZE = 32;

/** The layout of a text that `spelling` reads into named parts, unless a part or a character has no safe place in one. */
export function layoutOf(text: string, spelling: RegExp): TimeLayout | undefined {
  const places = new RegExp(spelling.source, 'di').exec(text)?.indices?.groups;
  if (!places || places.weekday) return undefined;
  const parts = Object.entries(places).filter(([, place]) => place !== undefined);
  const layout: string[] = [];
  let at = 0;
  for (const [name, [start, end]] of [...parts, ['', [text.length, text.length]] as const]) {
    const between = text.slice(at, start);
    if (/[\d%"\r\n\0]/.test(between)) return undefined;
    layout.push(...[between, CODES[name]?.(text.slice(start, end), places.half !== undefined) ?? ''].filter(Boolean));
    at = end;
  }
  return layout.some((code, index) => code === '%f' && touchesDigits(layout, index)) ? undefined : layout;
}

/** Matches only days and times that exist, and no text in two ways. */
export function layoutPattern(layout: TimeLayout, dates: Dates): string {
  const isPacked = layout.some((_, index) => touchesDigits(layout, index));
  const numbers = (list: readonly number[]): string => anyOf(list, isPacked);
  const others: Readonly<Record<string, string>> = {
    '%H': numbers(range(0, 23)),
    '%I': numbers(range(1, 12)),
    '%M': '[0-5]\\d',
    '%S': '[0-5]\\d',
    '%f': '\\d{1,6}',
    '%p': '[AaPp][Mm]',
    '%z': '[+-](?:0\\d|1[0-4])(?::?[0-5]\\d)?',
  };
  const spell = (codes: TimeLayout, date: Readonly<Record<string, string>> = {}): string =>
    codes.map((code) => date[code] ?? others[code] ?? escapePattern(code)).join('');
  const end = layout.findLastIndex((code) => DATE_CODE.test(code)) + 1;
  const days = calendar(dates).map(([months, daysOfMonth, isLeap]) =>
    spell(layout.slice(0, end), {
      '%Y': CENTURY + (isLeap ? LEAP_YEAR : '\\d{4}'),
      '%y': isLeap ? '(?:[02468][048]|[13579][26])' : '\\d\\d',
      '%m': numbers(months),
      '%b': names(months, 3),
      '%B': names(months),
      '%d': numbers(daysOfMonth),
    }),
  );
  return `(?:${days.join('|')})${spell(layout.slice(end))}`;
}

/** Finds the layout that most of a column's values have, from a sample. */
export class LayoutTally {
  private sample: string[] = [];
  private offered = 0;
  private readonly counts = new Map<string, { readonly text: string; count: number }>();

  offer(text: string): void {
    this.sample[this.offered++ % SAMPLE_SIZE] = text;
  }

  /** A text of the most usual kind. `kindOf` is costly, so it sees only the last few texts since the last call. */
  usual(kindOf: (text: string) => string): string | undefined {
    for (const text of this.sample) {
      const kind = kindOf(text);
      const entry = this.counts.get(kind) ?? { text, count: 0 };
      entry.count += this.offered / this.sample.length;
      if (this.counts.size < SAMPLE_SIZE) this.counts.set(kind, entry);
    }
    [this.sample, this.offered] = [[], 0];
    return [...this.counts.values()].sort((a, b) => b.count - a.count)[0]?.text;
  }
}

function calendar(dates: Dates): [months: number[], days: number[], isLeap?: boolean][] {
  const year = range(1, 12);
  if (dates === 'symmetric') return year.map((month) => [[month], [month]]);
  if (dates === 'ambiguous') return [[year, year]];
  return [
    [year, range(1, 28)],
    [year.filter((month) => month !== 2), [29, 30]],
    [[1, 3, 5, 7, 8, 10, 12], [31]],
    [[2], [29], true],
  ];
}

/** Whether a number has another right beside it, so that only their widths tell them apart. */
function touchesDigits(layout: TimeLayout, index: number): boolean {
  const [before = '', code = '', after = ''] = [layout[index - 1], layout[index], layout[index + 1]];
  return DIGITS_CODE.test(code) && (DIGITS_CODE.test(before) || DIGITS_CODE.test(after));
}

function anyOf(numbers: readonly number[], needsZero: boolean): string {
  const byTens = [3, 2, 1, 0].flatMap((tens) => {
    const units = numbers.filter((number) => Math.floor(number / 10) === tens).map((number) => number % 10);
    return units.length > 0 ? `${tens > 0 || needsZero ? tens : '0?'}[${units.join('')}]` : [];
  });
  return `(?:${byTens.join('|')})`;
}

function names(months: readonly number[], letters?: number): string {
  const each = months.map((month) =>
    (MONTHS[month - 1] ?? '').slice(0, letters).replaceAll(/./g, (letter) => `[${letter}${letter.toUpperCase()}]`),
  );
  return `(?:${each.join('|')})`;
}

function range(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}
