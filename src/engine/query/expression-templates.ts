import { containsType, findField } from '../../delta/schema/schema.ts';
import type { DataType, Schema } from '../../delta/schema/schema.ts';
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

const OPERATORS = '( ) , . + - * / % < > = !'.split(' ');
const KEYWORDS = 'CASE WHEN THEN ELSE AND OR NOT'.split(' ');
const FUNCTIONS = 'COALESCE IFNULL NULLIF LEAST GREATEST ABS'.split(' ');
/** Beside a value of these types, a number that is written out is typed otherwise than one that is computed. */
const ADAPTING_TYPES: readonly DataType[] = ['byte', 'short', 'variant'];

/** Takes out only those literals that mean the same when they are computed. `schema` has the columns that `text` may name. */
export function templateOf(text: string, schema: Schema): ExpressionTemplate {
  const tokens = tokenize(text);
  const [takesStrings, takesNumbers] = [isConcatenation(tokens), isArithmetic(tokens, schema)];
  const typeOf = ({ kind, text: written }: Token): string | undefined => {
    if (kind === 'string') return takesStrings ? 'string' : undefined;
    const [, whole, fraction] =
      (takesNumbers && kind === 'number' && /^(\d{1,18})(?:\.(\d{1,18}))?$/.exec(written)) || [];
    if (whole === undefined) return undefined;
    return fraction ? `decimal ${fraction.length}` : Number(whole) < 2 ** 31 ? 'integer' : 'long';
  };
  const [pieces, literals, types]: [string[], string[], string[]] = [[], [], []];
  let at = 0;
  for (const token of tokens) {
    const type = typeOf(token);
    if (type === undefined) continue;
    pieces.push(text.slice(at, token.start));
    literals.push(token.text);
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

/** Elsewhere a string literal takes the type that its place asks for, which a string that is computed does not. */
function isConcatenation(tokens: readonly Token[]): boolean {
  return tokens.every((token, at) => {
    if (isName(token)) return at + 1 === tokens.length || is(tokens[at + 1], '|', ')');
    return token.kind === 'string' || is(token, '(', ')', '|');
  });
}

/** Elsewhere a number may have to be a constant, or stand in a lambda whose parameter hides a key column. */
function isArithmetic(tokens: readonly Token[], schema: Schema): boolean {
  return tokens.every((token, at) => {
    if (!isName(token)) return token.kind === 'number' || is(token, ...OPERATORS);
    const next = tokens[at + 1];
    if (is(next, '(')) return is(token, ...KEYWORDS, ...FUNCTIONS);
    if (next?.kind === 'number') return is(token, ...KEYWORDS);
    const column = findField(schema, token.value);
    return !column || !containsType(column.type, (type) => ADAPTING_TYPES.includes(type));
  });
}
