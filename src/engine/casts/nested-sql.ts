import { identifier, working } from '../sql-text.ts';

/** A struct built from `struct`, and null where that is. Each member is a name and its SQL. */
export function rebuildStruct(struct: string, members: readonly (readonly [string, string])[]): string {
  const packed = members.map(([name, value]) => `${identifier(name)} := ${value}`);
  return `CASE WHEN ${struct} IS NOT NULL THEN struct_pack(${packed.join(', ')}) END`;
}

/** A list with `change` applied to each element. `depth` keeps the parameters of nested lambdas apart. */
export function transformList(list: string, depth: number, change: (element: string) => string): string {
  const element = working(`e${depth}`);
  const changed = change(element);
  return changed === element ? list : `list_transform(${list}, lambda ${element}: ${changed})`;
}

/** A map from a list of `{key, value}` structs, with `change` giving each entry's new key and value. */
export function rebuildMap(
  entries: string,
  depth: number,
  change: (key: string, value: string) => readonly [string, string],
): string {
  const changed = transformList(entries, depth, (entry) => {
    const [key, value] = change(`struct_extract(${entry}, 'key')`, `struct_extract(${entry}, 'value')`);
    return `struct_pack(key := ${key}, value := ${value})`;
  });
  return `map_from_entries(${changed})`;
}
