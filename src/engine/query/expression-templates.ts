import { literal } from '../sql-text.ts';
import { is, isName, tokenize } from './token-helpers.ts';
import type { Token } from './token-helpers.ts';

/** An expression taken apart at its literals, such as `qty + 5` at the 5. */
export interface ExpressionTemplate {
  /** The same for two expressions that differ only in literals of the same types. */
  readonly shape: string;
  readonly pieces: readonly string[];
  /** As SQL. Each stands between two pieces. */
  readonly literals: readonly string[];
}

export function templateOf(text: string): ExpressionTemplate {
  const tokens = tokenize(text);
  // Elsewhere a string literal takes the type that its place asks for, which a string that is computed does not.
  const isText = tokens.every((token) => token.kind === 'string' || isName(token) || is(token, '(', ')', '|'));
  const hasCall = tokens.some((token, at) => isName(token) && at + 1 < tokens.length && !is(tokens[at + 1], '|', ')'));
  const typeOf = ({ kind, text: written }: Token): string | undefined => {
    if (kind === 'string') return isText && !hasCall ? 'string' : undefined;
    const [, whole, fraction] = (kind === 'number' && /^(\d{1,18})(?:\.(\d{1,18}))?$/.exec(written)) || [];
    if (whole === undefined) return undefined;
    return fraction ? `decimal ${fraction.length}` : Number(whole) < 2 ** 31 ? 'integer' : 'long';
  };
  const [pieces, literals, types]: [string[], string[], string[]] = [[], [], []];
  let at = 0;
  for (const token of tokens) {
    const type = typeOf(token);
    if (type === undefined) continue;
    pieces.push(text.slice(at, token.start));
    literals.push(token.kind === 'string' ? literal(token.value) : token.text);
    types.push(type);
    at = token.end;
  }
  pieces.push(text.slice(at));
  return { shape: JSON.stringify([pieces, types]), pieces, literals };
}

/** One expression that computes what the template does whose number, from 1, the SQL `place` gives. All have one shape. */
export function oneOfTemplates(templates: readonly ExpressionTemplate[], place: string): string {
  const { pieces, literals } = templates[0] as ExpressionTemplate;
  const choices = literals.map((first, at) => {
    const all = templates.map((each) => each.literals[at]);
    return all.every((each) => each === first) ? first : `([${all.join(', ')}][${place}])`;
  });
  return pieces.map((piece, at) => piece + (choices[at] ?? '')).join('');
}
