import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { jsonOf } from '../api/exact-json.ts';
import type { Value } from '../api/exact-json.ts';

const SHORT_LENGTH = 140;

/** Spaces at either end, and characters that have no shape. The joiners inside emoji and words are left alone. */
const UNSEEN = /(^ +|(?<! ) +$|(?![\u200c\u200d])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]|(?! )\p{Zs})/u;
const SYMBOLS = new Map([
  ['\n', '↵'],
  ['\t', '⇥'],
]);

/** In a variant, or inside a nested value, a string keeps its quotes, as it could otherwise pass for a number. */
export function textOf(value: Value, type: string): string {
  return typeof value === 'string' && type !== 'variant' ? value : jsonOf(value);
}

/** A value as text. Null and the empty string are marked, so that no text can be taken for them. */
export function Cell({ value, type }: { value: Value; type: string }): JSX.Element {
  const [isWhole, setWhole] = useState(false);
  if (value === null) return <span class="null">null</span>;
  const text = textOf(value, type);
  if (text === '') return <span class="blank" role="img" aria-label="empty string" title="The empty string" />;
  const isLong = text.length > SHORT_LENGTH;
  return (
    <span class={typeof value === 'object' && /^[[{]/.test(text) ? 'value nested' : 'value'}>
      <Characters text={isLong && !isWhole ? `${cut(text, 0, SHORT_LENGTH - 20)}…` : text} />
      {isLong && <MoreButton isWhole={isWhole} setWhole={setWhole} />}
    </span>
  );
}

export function MoreButton({ isWhole, setWhole }: { isWhole: boolean; setWhole: (is: boolean) => void }): JSX.Element {
  return (
    <button class="more" aria-expanded={isWhole} onClick={() => setWhole(!isWhole)}>
      {isWhole ? 'Less' : 'More'}
    </button>
  );
}

/** The text itself, in which the style sheet marks what would not be seen. */
export function Characters({ text }: { text: string }): JSX.Element {
  const parts = text.split(UNSEEN).map((part, at) => {
    if (at % 2 === 0) return part;
    const symbol = part.startsWith(' ') ? undefined : (SYMBOLS.get(part) ?? codePoints(part));
    return (
      <span key={at} class={symbol ? 'unseen' : 'spaces'} data-symbol={symbol}>
        {part}
      </span>
    );
  });
  return <>{parts}</>;
}

export function codePoints(text: string): string {
  const hex = (character: string): string =>
    (character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0');
  return Array.from(text, (character) => `U+${hex(character)}`).join(' ');
}

/** A slice that splits no surrogate pair. */
export function cut(text: string, start: number, end: number): string {
  const whole = (at: number): number => (/[\udc00-\udfff]/.test(text.charAt(at)) ? at - 1 : at);
  return text.slice(whole(Math.max(0, start)), whole(end));
}
