/** Patterns of table names, in which `*` stands for any characters. Case counts, as it does in a table's name. */
export type TableScope = readonly string[];

export const EVERY_TABLE: TableScope = ['*'];

export function isInScope(scope: TableScope, name: string): boolean {
  return scope.some((pattern) => matches(pattern, name));
}

/** Whether `outer` has every table that `inner` could. Only a `*` matches a `*`, so a pattern is compared as a name is. */
export function covers(outer: TableScope, inner: TableScope): boolean {
  return inner.every((pattern) => isInScope(outer, pattern));
}

function matches(pattern: string, name: string): boolean {
  const [first = '', ...middle] = pattern.split('*');
  const last = middle.pop();
  if (last === undefined) return name === first;
  if (!name.startsWith(first)) return false;
  let at = first.length;
  for (const part of middle) {
    const found = name.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return name.slice(at).endsWith(last);
}
