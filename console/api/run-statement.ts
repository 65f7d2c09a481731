import type { Commit, Rows, TableList } from './answers.ts';
import { fetchJson, parseRows, send } from './client.ts';
import type { Call } from './client.ts';

export const MAX_ROWS = 1000;

export type Outcome =
  | { readonly kind: 'rows'; readonly rows: Rows; readonly isCut: boolean }
  /** `table` is the one of which the statement made a new version, if it did. */
  | { readonly kind: 'done'; readonly answer: Partial<Commit>; readonly table?: string };

export function sqlCall(sql: string): Call {
  return { method: 'POST', path: '/sql', body: sql };
}

/** Whether the text surely changes nothing. The service takes one statement, so its first word decides. */
export function isQuery(sql: string): boolean {
  const start = sql.replace(/^(?:\s|--[^\r\n]*)*/, '');
  if (/^WITH\s/i.test(start)) return !/\b(?:INSERT|UPDATE|DELETE|MERGE)\b/i.test(start);
  return /^(?:SELECT|FROM|VALUES|DESCRIBE|SHOW|SUMMARIZE)[\s(*]/i.test(start);
}

export async function runStatement(sql: string, signal?: AbortSignal): Promise<Outcome> {
  const before = isQuery(sql) ? undefined : await versionsNamedIn(sql);
  const { text, isCut } = await firstLines(await send(sqlCall(sql), signal), MAX_ROWS + 1);
  // An answer of rows has a line for its head, and one for each row.
  const json = isCut ? `${text.replace(/,$/, '')}]}` : text || '{}';
  const answer = JSON.parse(json) as Partial<Commit>;
  if ('rows' in answer) return { kind: 'rows', rows: parseRows(json), isCut };

  // The answer names no table, and has the old version if there was nothing to write.
  const { version = NaN } = answer;
  const after = await versionsNamedIn(sql);
  const moved = [...after].filter(([name, newest]) => (before?.get(name) ?? -1) < version && version <= newest);
  return { kind: 'done', answer, table: moved.length === 1 ? moved[0]?.[0] : undefined };
}

async function versionsNamedIn(sql: string): Promise<Map<string, number>> {
  const words = new Set(sql.toLowerCase().match(/[\w-]+/g));
  const { tables } = await fetchJson<TableList>({ path: '/tables' });
  return new Map(
    tables.filter(({ name }) => words.has(name.toLowerCase())).map(({ name, version }) => [name, version]),
  );
}

/** Stops reading after so many lines and a closing one, since a query may give more rows than a browser can hold. */
async function firstLines({ body }: Response, count: number): Promise<{ text: string; isCut: boolean }> {
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  let [text, ends] = ['', 0];
  while (reader && ends <= count + 1) {
    const { value } = await reader.read();
    if (value === undefined) return { text, isCut: false };
    text += value;
    ends += value.split('\n').length - 1;
  }
  void reader?.cancel();
  return { text: text.split('\n', count).join('\n'), isCut: reader !== undefined };
}
