import { escapePattern, numberPattern, timePattern } from '../values/canonical-patterns.ts';
import type { ScalarColumn } from '../values/scalar-column.ts';
import type { Members, Shape } from '../values/shape.ts';

const CHARACTERS = String.raw`[^"\\\x00-\x1f\ud800-\udfff]*`;
const ESCAPE = String.raw`\\["\\/bfnrt]|\\u(?![dD][89a-fA-F])[\da-fA-F]{4}`;
const PAIR = String.raw`[\ud800-\udbff][\udc00-\udfff]|\\u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2}`;
const STRING = `"${CHARACTERS}(?:(?:${ESCAPE}|${PAIR})${CHARACTERS})*"`;
/** No column's name has this character unescaped. */
const KEY = '\0';
/** The search for repeats takes quadratic time. */
const MAX_MAP_KEYS = 48;

/** Matches a row. The usual one, compact and with every column, is tried first, as that takes half the time. */
export function rowPattern(columns: Members, gap: string): string {
  // A merge must see each row that leaves a key out.
  const isStrict = columns.survey.forMerge === true;
  const any = objectPattern(columns, gap, isStrict);
  if (any.length > 20_000) return withDistinctGroups(any);
  const each = columns.inOrder.map(({ key, shape }) => `${escapePattern(key)}: ?${valuePattern(shape, gap, isStrict)}`);
  return withDistinctGroups(`\\{${each.join(', ?')}\\}|${any}`);
}

/**
 * Matches an object whose members are in this order and plainly spelled. With `isStrict`, none may be left out.
 * `gap` is the pattern for white space.
 */
function objectPattern(members: Members, gap: string, isStrict: boolean): string {
  const each = members.inOrder.map(({ key, shape }) => {
    const name = escapePattern(key);
    return `(?:${name}${gap}:${gap}${valuePattern(shape, gap, isStrict)}${gap}(?:,${gap}(?=")|(?=\\})))${isStrict ? '' : '?'}`;
  });
  return `\\{${gap}${each.join('')}\\}`;
}

function valuePattern({ form }: Shape, gap: string, isStrict: boolean): string {
  let pattern: string | undefined;
  if (form?.kind === 'scalar') {
    const { type, plainMarkers } = form.scalar;
    // The engine would not read a marker as null, so only those that stay text are plain.
    const markers = type === 'string' ? plainMarkers.map((marker) => escapePattern(JSON.stringify(marker))) : [];
    pattern = [scalarPattern(form.scalar) ?? [], markers].flat().join('|');
  } else if (form?.kind === 'struct' && form.members.inOrder.length > 0) {
    pattern = objectPattern(form.members, gap, isStrict);
  } else if (form?.kind === 'array') {
    pattern = `\\[${gap}(?:${valuePattern(form.element, gap, false)}${gap}(?:,${gap}(?=[^\\]\\s])|(?=\\])))*\\]`;
  } else if (form?.kind === 'map' && form.key.type === 'string' && form.value.scalar) {
    pattern = mapPattern(valuePattern(form.value, gap, false), gap);
  }
  return pattern ? `(?:${pattern}|null)` : 'null';
}

/** The engine would keep a key that comes twice, so each key is looked for in the rest of the object. */
function mapPattern(value: string, gap: string): string {
  const key = `(?<${KEY}>"${CHARACTERS}")(?!(?:[^"}]|"(?:[^"\\\\]|\\\\.)*")*?\\k<${KEY}>${gap}:)`;
  return `\\{${gap}(?:${key}${gap}:${gap}${value}${gap}(?:,${gap}(?=")|(?=\\}))){0,${MAX_MAP_KEYS}}\\}`;
}

/** Gives each map's group a name of its own. */
function withDistinctGroups(pattern: string): string {
  let count = 0;
  return pattern.replaceAll(`<${KEY}>`, () => `<k${count++ >> 1}>`);
}

function scalarPattern({ plainType: type, isInferred, numbers }: ScalarColumn): string | undefined {
  if (type === 'string') return STRING;
  if (type === 'boolean') return 'true|false';
  const time = timePattern(type);
  if (time) return `"${time}"`;
  const number = numberPattern(type, true, { point: '.', longest: numbers?.longest });
  // Decimals are written as strings. In a new column a string would change the type.
  return number && !isInferred && type.startsWith('decimal') ? `${number}|"${numberPattern(type, false)}"` : number;
}
