export type TimeType = 'date' | 'timestamp' | 'timestamp_ntz';

const ISO =
  /^(\d{4}|\+?\d{5,6}|-\d{1,6})-(\d\d)-(\d\d)(?:[Tt ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)?(?: ?(?:[Zz]|UTC|GMT|([+-](?:[01]\d|2[0-3]))(?::?([0-5]\d))?))?)?$/;
/** Microseconds in 64 bits reach a little further than this. */
const FARTHEST_YEAR = 290_000;

/** An ISO 8601 date or time in the one spelling that the engine is given, if the type holds it exactly. */
export function isoTime(text: string, type: TimeType): string | undefined {
  const match = ISO.exec(text);
  if (!match) return undefined;
  const [, year, month, day, hour = '00', minute = '00', second = '00', fraction = '', hours, minutes = '00'] = match;
  const years = Number(year);
  if (Math.abs(years) > FARTHEST_YEAR || Number(day) < 1 || Number(day) > daysIn(years, Number(month)))
    return undefined;

  const date = `${yearText(years)}-${month}-${day}`;
  const time = `${hour}:${minute}:${second}.${fraction.slice(0, 6).padEnd(6, '0')}`;
  if (type === 'timestamp') return `${date} ${time}${hours ?? '+00'}:${minutes}`;
  // The other types have no place for an offset.
  if (Number(hours ?? 0) !== 0 || minutes !== '00') return undefined;
  if (type === 'timestamp_ntz') return `${date} ${time}`;
  return time === '00:00:00.000000' ? date : undefined;
}

export function yearText(year: number): string {
  return (year < 0 ? '-' : '') + String(Math.abs(year)).padStart(4, '0');
}

function daysIn(year: number, month: number): number {
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return [31, leap ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month - 1] ?? 0;
}
