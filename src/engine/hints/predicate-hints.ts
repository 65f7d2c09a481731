export interface PredicateHints {
  /** Conditions in a small part of Spark's SQL. */
  readonly predicateHints?: readonly string[];
  readonly jsonPredicateHints?: string;
}

/** A node of the protocol's JSON predicates. A client sent it, so any field may be missing or of another type. */
export interface Hint {
  readonly op?: unknown;
  readonly children?: unknown;
  readonly name?: unknown;
  readonly value?: unknown;
  /** A SQL hint does not say this of a column. It says `number` or `quoted` of a literal without a type. */
  readonly valueType?: unknown;
}

export const COMPARISONS: ReadonlyMap<unknown, string> = new Map([
  ['equal', '='],
  ['lessThan', '<'],
  ['lessThanOrEqual', '<='],
  ['greaterThan', '>'],
  ['greaterThanOrEqual', '>='],
]);

const MAX_SQL_LENGTH = 2000;
/** A backslash or a doubled quote in a literal is left out, as dialects disagree on what those mean. */
const OPERAND = String.raw`(?:(?:date|timestamp)\s*)?'[^'\\]*'|-?\d+(?:\.\d+)?L?|\x60[^\x60]+\x60|[a-z_]\w*`;
const COMPARISON = new RegExp(String.raw`^(${OPERAND})\s*(<=|>=|<>|!=|=|<|>)\s*(${OPERAND})$`, 'i');
const NULL_TEST = new RegExp(String.raw`^(${OPERAND})\s+is\s+(not\s+)?null$`, 'i');

/** All of the hints must hold for a row. One that cannot be read becomes a node with no `op`. */
export function readHints({ predicateHints = [], jsonPredicateHints }: PredicateHints): Hint[] {
  return [...predicateHints.map(fromSql), ...(jsonPredicateHints ? [fromJson(jsonPredicateHints)] : [])];
}

function fromJson(text: string): Hint {
  try {
    return (JSON.parse(text) as Hint | null) ?? {};
  } catch {
    return {};
  }
}

function fromSql(hint: string): Hint {
  if (hint.length > MAX_SQL_LENGTH) return {};
  const text = hint
    .trim()
    .replace(/^\((.*)\)$/s, '$1')
    .trim();
  const negated = (child: Hint): Hint => ({ op: 'not', children: [child] });
  const [, tested, isNegated] = NULL_TEST.exec(text) ?? [];
  if (tested !== undefined) {
    const isNull = { op: 'isNull', children: [operandOf(tested)] };
    return isNegated ? negated(isNull) : isNull;
  }
  const [, left, sign, right = ''] = COMPARISON.exec(text) ?? [];
  if (left === undefined) return {};
  const children = [operandOf(left), operandOf(right)];
  const op = [...COMPARISONS].find(([, each]) => each === sign)?.[0];
  return op ? { op, children } : negated({ op: 'equal', children });
}

function operandOf(text: string): Hint {
  const [, type, quoted] = /^(\w*)\s*'(.*)'$/s.exec(text) ?? [];
  if (quoted !== undefined) return { op: 'literal', value: quoted, valueType: type?.toLowerCase() || 'quoted' };
  if (/^-?\d/.test(text)) return { op: 'literal', value: text.replace(/L$/i, ''), valueType: 'number' };
  if (/^(?:true|false)$/i.test(text)) return { op: 'literal', value: text.toLowerCase(), valueType: 'bool' };
  return { op: 'column', name: text.replaceAll('`', '') };
}
