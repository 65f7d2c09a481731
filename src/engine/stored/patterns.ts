import { literal } from '../sql-text.ts';
import { asText } from './coercion.ts';
import { escapeCharacter, translateRegex } from './java-regex.ts';
import { invalid, unsupported } from './refusal.ts';
import { lowerCase, text } from './strings.ts';
import { condition, constantText, reuse, rule } from './typed.ts';
import type { Rules, Typed } from './typed.ts';

const rlike = rule(2, 2, (value, pattern) => {
  const source = constantText(pattern, 'a pattern');
  // Java's `$` also matches before a last line break, though not in the middle of `\r\n`.
  const [usual, beforeCrLf] = [String.raw`[\n\r\x{85}\x{2028}\x{2029}]?\z`, String.raw`(?:\r\n)?\z`].map((end) =>
    literal(translateRegex(source, end)),
  );
  if (usual === beforeCrLf) return condition(`regexp_matches(${asText(value)}, ${usual})`);
  const matches = (s: string): string => `CASE WHEN ends_with(${s}, chr(13) || chr(10))
    THEN regexp_matches(${s}, ${beforeCrLf}) ELSE regexp_matches(${s}, ${usual}) END`;
  return condition(reuse(asText(value), matches));
});

export const PATTERN_FUNCTIONS: Rules = {
  like: rule(2, 3, (value, pattern, escape?: Typed) => like(asText(value), constantText(pattern, 'a pattern'), escape)),
  ilike: rule(2, 3, (value, pattern, escape?: Typed) =>
    like(lowerCase(asText(value)), constantText(pattern, 'a pattern').toLowerCase(), escape),
  ),
  rlike,
  regexp: rlike,
  regexp_like: rlike,
  regexp_replace: rule(3, 3, (value, pattern, replacement) => {
    const fresh = constantText(replacement, 'a replacement');
    if (/[$\\]/.test(fresh)) throw unsupported('a replacement with $ or \\');
    const source = constantText(pattern, 'a pattern');
    // The two differ on what follows an empty match, and on when a repeated group stops.
    if (
      !/^\^?(?:\[(?:\\.|[^\]\\])+\]|\\.|[^\\[(|*?{])(?:\+|\{[1-9]|[^*?{|]|$)/s.test(source) ||
      /^\^$|[(|]/.test(source)
    ) {
      throw unsupported('replacing by a pattern that has groups or alternatives, or whose start is optional,');
    }
    return text(`regexp_replace(${asText(value)}, ${literal(translateRegex(source))}, ${literal(fresh)}, 'g')`);
  }),
};

function like(subject: string, pattern: string, escapeOperand: Typed | undefined): Typed {
  const escape = escapeOperand ? constantText(escapeOperand, 'an escape') : '\\';
  if (escape.length !== 1) throw invalid('an escape is one character');
  let regex = '';
  let isEscaped = false;
  for (const character of pattern) {
    if (isEscaped && !['%', '_', escape].includes(character)) throw invalid(`LIKE cannot escape "${character}"`);
    if (isEscaped) regex += escapeCharacter(character);
    else if (character !== escape) regex += { '%': '.*', _: '.' }[character] ?? escapeCharacter(character);
    isEscaped = !isEscaped && character === escape;
  }
  if (isEscaped) throw invalid('a LIKE pattern cannot end with its escape');
  return condition(`regexp_full_match(${subject}, ${literal(`(?s)${regex}`)})`);
}
