import type { Table } from '../../api/answers.ts';
import { nameList, tablePath } from '../../api/client.ts';
import type { Call } from '../../api/client.ts';

export type Mode = 'append' | 'merge' | 'overwrite';

/** What has been chosen in the load view. */
export interface Choices {
  /** Until one is chosen: an upsert if the table has a primary key, and else an append. */
  readonly mode?: Mode;
  readonly keys?: readonly string[];
  readonly types: ReadonlyMap<string, string>;
  /** Whether the file may add columns to the table or, in an overwrite, replace them. */
  readonly changesSchema: boolean;
  readonly setsAside: boolean;
  readonly reading: Readonly<Record<string, string | undefined>>;
}

export const NO_CHOICES: Choices = { types: new Map(), changesSchema: false, setsAside: false, reading: {} };

export function modeOf({ mode }: Choices, table: Table | undefined): Mode {
  if (!table) return 'append';
  return mode ?? (table.primaryKey.length > 0 ? 'merge' : 'append');
}

export function keysOf({ keys }: Choices, table: Table | undefined): readonly string[] {
  return keys ?? table?.primaryKey ?? [];
}

export function rejectsTableOf(name: string): string {
  return `${name.slice(0, 120)}_rejects`;
}

/** `table` is undefined if the file is to make it. */
export function loadCall(file: File, name: string, table: Table | undefined, choices: Choices): Call {
  const { types, changesSchema, setsAside, reading } = choices;
  const [mode, keys] = [modeOf(choices, table), keysOf(choices, table)];
  const keyList = keys.length > 0 ? nameList(keys) : undefined;
  const typesByPath = Object.fromEntries([...types].map(([column, type]) => [pathOf(column), type]));
  const query = {
    ...reading,
    types: types.size > 0 && (!table || changesSchema) ? JSON.stringify(typesByPath) : undefined,
    rejectsTo: setsAside ? rejectsTableOf(name) : undefined,
    ...(table
      ? {
          keys: mode === 'merge' ? keyList : undefined,
          [mode === 'overwrite' ? 'overwriteSchema' : 'mergeSchema']: changesSchema || undefined,
        }
      : { primaryKey: keyList }),
  };
  return { method: 'POST', path: tablePath(name, `/${mode}`), query, body: file };
}

/** In the types option, backticks quote a name. */
function pathOf(column: string): string {
  return column.includes('`') ? `\`${column.replaceAll('`', '``')}\`` : column;
}

export function isTableName(name: string): boolean {
  return /^[A-Za-z0-9][\w-]{0,127}$/.test(name);
}

/** `Umsätze 2026.csv.gz` gives `umsatze_2026`. */
export function tableNameFor({ name }: File): string {
  const stem = name
    .replace(/(?:\.[a-z]\w{0,7}){1,2}$/i, '')
    .normalize('NFKD')
    .replaceAll(/\p{M}/gu, '');
  const words = stem.toLowerCase().match(/[a-z0-9]+/g);
  return words?.join('_').slice(0, 128) ?? 'new_table';
}
