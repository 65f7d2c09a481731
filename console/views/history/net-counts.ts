import { useRef } from 'preact/hooks';
import type { Counts, Diff, HistoryEntry } from '../../api/answers.ts';
import { fetchJson, tablePath } from '../../api/client.ts';
import { useLoaded } from '../../api/use-answer.ts';

/** A glance at the history should not have the service compare more rows than this for one version. */
const MAX_ROWS = 250_000;

/**
 * By the log, loading a file in which one cell has changed replaces or updates every row. For such versions this takes
 * the counts from the difference, one version at a time, so that the two pages agree.
 */
export function useNetCounts(table: string, entries: readonly HistoryEntry[]): HistoryEntry[] {
  const known = useRef(new Map<string, Counts | undefined>()).current;
  const keyOf = ({ version, timestamp }: HistoryEntry): string => `${version} ${timestamp}`;
  const waiting = entries.filter((entry) => isWorthComparing(entry) && !known.has(keyOf(entry)));
  const next = waiting.find(({ rowCounts }) => !rowCounts?.exact) ?? waiting[0];
  useLoaded(next && keyOf(next), async (signal) => {
    const call = { path: tablePath(table, '/diff'), query: { to: next?.version, inferKeys: true, limit: 0 } };
    // If the files have been vacuumed, the log's counts stay.
    const diff = await fetchJson<Diff>(call, signal).catch(() => undefined);
    // With no key to pair its rows by, the difference says less of an update than the log does.
    const isLessClear = next?.rowCounts?.exact && diff?.keys.length === 0 && diff.counts.deleted > 0;
    if (next && !signal.aborted) known.set(keyOf(next), isLessClear ? undefined : diff?.counts);
  });
  return entries.map((entry) => {
    const counts = known.get(keyOf(entry));
    return counts ? { ...entry, rowCounts: { ...counts, exact: true } } : entry;
  });
}

function isWorthComparing({ rowCounts, operationMetrics }: HistoryEntry): boolean {
  if (!rowCounts) return false;
  const { exact, inserted, updated, deleted } = rowCounts;
  const copied = Number(operationMetrics.numTargetRowsCopied ?? operationMetrics.numCopiedRows ?? 0);
  return (!exact || updated > 1) && inserted + deleted + 2 * (updated + copied) <= MAX_ROWS;
}
