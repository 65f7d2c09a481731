/** A number as the service spelt it. A JavaScript number would lose the digits of a large one. */
export class ExactNumber {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** An object is a Map, which keeps the order of its keys and takes any name for one, even `__proto__`. */
export type Value = null | boolean | string | ExactNumber | Value[] | Row;
export type Row = Map<string, Value>;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Hands numbers through `JSON.parse` as strings. A first letter tells them from real strings. */
export function parseExactly(json: string): Value {
  const tagged = json.replaceAll(STRING_OR_NUMBER, (token) =>
    token[0] === '"' ? `"s${token.slice(1)}` : `"n${token}"`,
  );
  return untagged(JSON.parse(tagged));
}

function untagged(value: unknown): Value {
  if (typeof value === 'string') return value[0] === 's' ? value.slice(1) : new ExactNumber(value.slice(1));
  if (Array.isArray(value)) return value.map(untagged);
  if (value === null || typeof value === 'boolean') return value;
  return new Map(Object.entries(value as object).map(([key, member]) => [key.slice(1), untagged(member)]));
}

export function jsonOf(value: Value): string {
  if (value instanceof ExactNumber) return value.text;
  if (Array.isArray(value)) return `[${value.map(jsonOf).join(', ')}]`;
  if (!(value instanceof Map)) return JSON.stringify(value);
  return `{${[...value].map(([key, member]) => `${JSON.stringify(key)}: ${jsonOf(member)}`).join(', ')}}`;
}

/** The `rows` of an answer. */
export function rowsIn(json: string): Row[] {
  return (parseExactly(json) as Row).get('rows') as Row[];
}
