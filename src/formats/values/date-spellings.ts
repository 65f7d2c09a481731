import { invalidRequest } from '../../errors.ts';
import type { TextReader } from './exact-text.ts';
import { escapePattern } from './canonical-patterns.ts';
import { MONTHS } from './time-layouts.ts';

export type DateOrder = 'dayFirst' | 'monthFirst';

type Parts = Partial<
  Record<'year' | 'month' | 'day' | 'hour' | 'minute' | 'second' | 'fraction' | 'half' | 'zone', string>
>;

const ZONE = String.raw`(?<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)`;
const TIME = String.raw`(?:(?:T|,? +)(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?\s?(?<half>[AP]M)? ?${ZONE}?)?`;
const YEAR = String.raw`(?<year>\d{4}|\d\d)`;

const withTime = (date: string): RegExp => new RegExp(`^${date}${TIME}$`, 'i');
const CERTAIN = [
  withTime(String.raw`(?<year>\d{4})([/-])(?<month>\d\d?)\2(?<day>\d\d?)`),
  withTime(String.raw`(?<year>\d{4})\.(?<month>\d\d)\.(?<day>\d\d)`),
  withTime(String.raw`(?<year>\d{4})年(?<month>\d\d?)月(?<day>\d\d?)日`),
  // Points are written day first. With a short year they are as likely to be a version number.
  withTime(String.raw`(?<day>\d\d?)\.(?<month>\d\d?)\.(?<year>(?:1[6-9]|2[01])\d\d)`),
  withTime(String.raw`(?<day>\d\d?)[ /-](?<month>[a-z]{3,9})\.?,?[ /-]${YEAR}`),
  withTime(String.raw`(?<month>[a-z]{3,9})\.? (?<day>\d\d?),? (?<year>\d{4})`),
];
const SPELLINGS: Readonly<Record<DateOrder, readonly RegExp[]>> = {
  dayFirst: [withTime(String.raw`(?<day>\d\d?)(?:/|-(?=\d+-\d{4}))(?<month>\d\d?)[/-]${YEAR}`), ...CERTAIN],
  monthFirst: [withTime(String.raw`(?<month>\d\d?)(?:/|-(?=\d+-\d{4}))(?<day>\d\d?)[/-]${YEAR}`), ...CERTAIN],
};

/** A date or time as people write it, in ISO spelling. Whether there is such a day is checked later. */
export function isoSpelling(text: string, order: DateOrder): string | undefined {
  if (text.length > 60) return undefined;
  for (const spelling of SPELLINGS[order]) {
    const parts = spelling.exec(text)?.groups;
    if (parts) return fromParts(parts);
  }
  return undefined;
}

/** The expression by which `isoSpelling` reads a text. */
export function spellingOf(text: string, order: DateOrder): RegExp | undefined {
  return SPELLINGS[order].find((spelling) => spelling.test(text));
}

const LETTERS: readonly (readonly [RegExp, string])[] = [
  [/^(yy|YY|uu|%y)$/, String.raw`(?<year>\d\d)`],
  [/^(y+|Y+|u+|%Y)$/, String.raw`(?<year>\d{4})`],
  [/^(MM?|%-?m)$/, String.raw`(?<month>\d\d?)`],
  [/^(MMMM?|%[bB])$/, '(?<month>[a-z]{3,9})'],
  [/^(dd?|DD?|%-?d)$/, String.raw`(?<day>\d\d?)`],
  [/^(HH?|hh?|%-?[HI])$/, String.raw`(?<hour>\d\d?)`],
  [/^(mm?|%M)$/, String.raw`(?<minute>\d\d)`],
  [/^(ss?|%S)$/, String.raw`(?<second>\d\d)`],
  [/^(S+|%f)$/, String.raw`(?<fraction>\d{1,9})`],
  [/^(a|%p)$/, '(?<half>[AP]M)'],
  [/^(X+|x+|Z+|z+|%z)$/, ZONE],
  [/^(E+|%[aA])$/, '(?<weekday>[a-z]{3,9})'],
  [/^T$/, 'T'],
];

export interface DateFormat {
  readonly pattern: string;
  /** Matches a date, and names its parts. */
  readonly spelling: RegExp;
  /** Gives a date in ISO spelling. */
  readonly read: TextReader;
  /** Absent where the year comes first or the month is a name, as that says nothing about `03/04/2026`. */
  readonly order: DateOrder | undefined;
}

/** Reads a pattern in Spark's letters or strftime's. */
export function parseDateFormat(format: string): DateFormat {
  const refuse = (why: string): Error =>
    invalidRequest(`The dateFormat "${format}" ${why}. Write it like dd/MM/yyyy, M/d/yy or yyyy-MM-dd HH:mm:ss.`);

  if (format.length > 100) throw refuse('is too long');
  const source = format.replaceAll(/'([^']*)'|%-?[a-zA-Z]|([a-zA-Z])\2*|./gs, (token, quoted?: string) => {
    if (quoted !== undefined || !/[a-z]/i.test(token)) return escapePattern(quoted ?? token);
    const part = LETTERS.find(([letters]) => letters.test(token))?.[1];
    if (part === undefined) throw refuse(`has "${token}", which is not known`);
    return part;
  });
  const names = Array.from(source.matchAll(/\(\?<(\w+)>/g), ([, name]) => name);
  if (new Set(names).size < names.length) throw refuse('names a part twice');
  if (!['year', 'month', 'day'].every((name) => names.includes(name))) {
    throw refuse('needs a year (yyyy), a month (MM) and a day (dd)');
  }
  const pattern = names.includes('hour') ? new RegExp(`^${source}$`, 'i') : withTime(source);
  const read: TextReader = (text) => {
    const parts = pattern.exec(text)?.groups;
    return parts && fromParts(parts);
  };
  const first = names.find((name) => name === 'year' || name === 'month' || name === 'day');
  const hasOrder = first !== 'year' && !source.includes('(?<month>[a-z]');
  return {
    pattern: format,
    spelling: pattern,
    read,
    order: !hasOrder ? undefined : first === 'day' ? 'dayFirst' : 'monthFirst',
  };
}

function two(number: string | number): string {
  return String(number).padStart(2, '0');
}

function fromParts(parts: Parts): string | undefined {
  const { year = '', month = '', day = '', hour, half } = parts;
  const century = year.length > 2 ? '' : Number(year) < 69 ? '20' : '19';
  const monthNumber = /\d/.test(month) ? month : MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1;
  const date = `${century}${year}-${two(monthNumber)}-${two(day)}`;
  if (hour === undefined) return date;
  if (half && Number(hour) > 12) return undefined;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : hour;
  const { minute = '00', second = '00', fraction = '0', zone = '' } = parts;
  return `${date} ${two(hours)}:${minute}:${second}.${fraction}${zone.toUpperCase()}`;
}
