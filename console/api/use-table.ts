import type { History, Table } from './answers.ts';
import { fetchJson, tablePath } from './client.ts';
import { useAnswer, useLoaded } from './use-answer.ts';
import type { Loaded } from './use-answer.ts';

/**
 * The newest description, kept up to date. It polls, since a waiting request would hold one of the six connections that
 * a browser has for all its tabs. The poll reads one commit, where a description counts every file.
 */
export function useNewestTable(name: string): Loaded<Table> {
  const load = async (signal: AbortSignal, previous?: Table): Promise<Table> => {
    const poll = { path: tablePath(name, '/history'), query: { limit: 1 } };
    const newest = previous && (await fetchJson<History>(poll, signal)).history[0];
    const isCurrent = previous && newest?.version === previous.version && newest.timestamp === previous.timestamp;
    return isCurrent ? previous : fetchJson<Table>({ path: tablePath(name) }, signal);
  };
  // A move to another view may follow a write, so it looks at once.
  return useLoaded(`${name} ${location.href}`, load, 1000);
}

export function useTableAt(name: string, version: number): Loaded<Table> {
  return useAnswer({ path: tablePath(name), query: { version } });
}
