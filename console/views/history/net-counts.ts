import { useRef } from 'preact/hooks';
import type { Counts, Diff, HistoryEntry } from '../../api/answers.ts';
import { fetchJson, tablePath } from '../../api/client.ts';
import { useLoaded } from '../../api/use-answer.ts';

/** A glance at the history should not have the service compare more rows than this for one version. */
const MAX_ROWS = 250_000;

/**
 * By the log, an overwrite that changes one cell removes and adds every row. For such versions this takes the counts
 * from the difference, one version at a time, so that the two pages agree.
 */
export function useNetCounts(table: string, entries: readonly HistoryEntry[]): HistoryEntry[] {
  const known = useRef(new Map<string, Counts | undefined>()).current;
  const keyOf = ({ version, timestamp }: HistoryEntry): string => `${version} ${timestamp}`;
  const next = entries.find((entry) => {
    const { exact = true, inserted = 0, deleted = 0 } = entry.rowCounts ?? {};
    return !exact && inserted + deleted <= MAX_ROWS && !known.has(keyOf(entry));
  });
  useLoaded(next && keyOf(next), async (signal) => {
    const call = { path: tablePath(table, '/diff'), query: { to: next?.version, inferKeys: true, limit: 0 } };
    // If the files have been vacuumed, the log's counts stay.
    const diff = await fetchJson<Diff>(call, signal).catch(() => undefined);
    if (next && !signal.aborted) known.set(keyOf(next), diff?.counts);
  });
  return entries.map((entry) => {
    const counts = known.get(keyOf(entry));
    return counts ? { ...entry, rowCounts: { ...counts, exact: true } } : entry;
  });
}
