import { LakeError } from '../../errors.ts';
import type { Lake } from '../lake.ts';
import { covers, EVERY_TABLE, isInScope } from './table-scope.ts';
import type { TableScope } from './table-scope.ts';

/** For each scoped lake, its scope and the lake that it was made from. */
const views = new WeakMap<Lake, { readonly scope: TableScope; readonly outer: Lake }>();

/**
 * The lake as a token for some tables has it. Every operation gets its tables from `table`, which here refuses the
 * others before anything is read. So no route or statement can reach one, or learn whether it exists.
 */
export function scopedLake(outer: Lake, scope: TableScope = EVERY_TABLE): Lake {
  if (covers(scope, EVERY_TABLE)) return outer;
  const lake = Object.create(outer) as Lake;
  lake.table = (name) => {
    requireTable(lake, name);
    return outer.table(name);
  };
  views.set(lake, { scope, outer });
  return lake;
}

/** For code that lists names. It leaves out those for which this is false. */
export function mayUse(lake: Lake, name: string): boolean {
  const view = views.get(lake);
  return !view || (isInScope(view.scope, name) && mayUse(view.outer, name));
}

export function requireTable(lake: Lake, name: string): void {
  if (mayUse(lake, name)) return;
  const table = name.slice(0, 140);
  const scope = scopeOf(lake) ?? [];
  const isOtherCase = isInScope(
    scope.map((pattern) => pattern.toLowerCase()),
    name.toLowerCase(),
  );
  const message = `This token is for the tables ${scope.join(', ')}, and not for "${table}".`;
  throw new LakeError('FORBIDDEN', isOtherCase ? `${message} Case counts in a table's name.` : message, { table });
}

/** It is `undefined` for a lake with every table. */
export function scopeOf(lake: Lake): TableScope | undefined {
  return views.get(lake)?.scope;
}

/** For the service's own bookkeeping, of which the caller sees nothing. */
export function wholeLake(lake: Lake): Lake {
  const view = views.get(lake);
  return view ? wholeLake(view.outer) : lake;
}
