import { parse } from 'lossless-json';
import { range } from './random.ts';

const NUMBERS = `0 -1 127 128 -32769 2147483648 9223372036854775807 -9223372036854775809 1.10 -0.05 0.000000000001
  123456789.123456789 99999999999999999999999999999999999999 -0.12345678901234567890123456789012345678 1e+300 2.5e-300`.split(
  /\s+/,
);
const STRINGS = [
  '',
  'NA',
  'null',
  '12',
  '2024-01-01',
  'é😀\n"\\',
  '\u0000',
  'x'.repeat(63),
  'y'.repeat(64),
  'z'.repeat(300),
];
const KEYS = ['a', 'A', 'b', 'a_1', '', 'a.b', 'é', '😀', 'metadata', 'value'];

/** The text of a random JSON value, whose numbers are spelt as a variant gives them back. */
export function jsonText(random, depth = 0) {
  const kind = random.below(depth > 2 ? 3 : 7);
  if (kind < 3)
    return [random.pick(NUMBERS), JSON.stringify(random.pick(STRINGS)), random.pick(['true', 'false', 'null'])][kind];
  const isLarge = depth === 0 && random.chance(0.1);
  if (kind === 3)
    return `[${range(isLarge ? 300 : random.below(4))
      .map(() => jsonText(random, depth + (isLarge ? 3 : 1)))
      .join(',')}]`;
  const keys = isLarge
    ? range(300).map((at) => `k${300 - at}`)
    : [...new Set(random.times(5, () => random.pick(KEYS)))];
  return `{${keys.map((key) => `${JSON.stringify(key)}:${jsonText(random, depth + (isLarge ? 3 : 1))}`).join(',')}}`;
}

/** Parses with each number as its digits, whatever zeros end its fraction and however its exponent is spelt. */
export function exactJson(text) {
  const digits = (number) =>
    /e/i.test(number) ? String(Number(number)) : number.replace(/(\.\d*[1-9])0+$|\.0+$/, '$1');
  return parse(text, null, (number) => `#${digits(number)}`);
}
