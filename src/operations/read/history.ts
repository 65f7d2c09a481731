import { REPLIES, WARNINGS } from '../../delta/commit/commit-actions.ts';
import type { Head, TableLog } from '../../delta/log/table-log.ts';
import { NAME_PATTERN } from '../../storage/names.ts';
import { mayUse, scopeOf } from '../access/scoped-lake.ts';
import type { Context } from '../context.ts';
import type { Lake } from '../lake.ts';
import { RowCounter } from './row-counts.ts';
import type { RowCounts } from './row-counts.ts';
import { formatTime } from './timestamp-options.ts';

export interface HistoryOptions {
  readonly limit?: number;
  readonly beforeVersion?: number;
  readonly rowCounts?: boolean;
}

/** A commit's `commitInfo`, whatever its writer put there, with the version and the time that time travel goes by. */
export interface HistoryEntry {
  readonly version: number;
  readonly timestamp: string;
  readonly operation: string | null;
  readonly operationParameters: Readonly<Record<string, unknown>>;
  readonly operationMetrics: Readonly<Record<string, unknown>>;
  readonly rowCounts?: RowCounts;
  readonly [other: string]: unknown;
}

/** The commits, newest first, as far back as log clean-up has left them. */
export async function tableHistory(
  { lake, signal }: Context,
  name: string,
  options: HistoryOptions = {},
): Promise<HistoryEntry[]> {
  const { log } = lake.table(name);
  const history = await log.withHead((head) => historyOf(log, head, options, signal));
  return scopeOf(lake) ? history.map((entry) => withoutOtherTables(lake, entry)) : history;
}

/**
 * Leaves out the parameters that can tell of another table: a clone's source, conditions with a subquery, and a merge's
 * conditions, since the log does not say where its source came from.
 */
function withoutOtherTables(lake: Lake, entry: HistoryEntry): HistoryEntry {
  const kept = Object.entries(entry.operationParameters).filter(([key, value]) => {
    if (key === 'source') return typeof value === 'string' && NAME_PATTERN.test(value) && mayUse(lake, value);
    if (entry.operation === 'MERGE' && /predicate/i.test(key)) return false;
    return !/(?<!distinct )\bfrom\b|\bsubquery\b/i.test(JSON.stringify(value).replaceAll(/\\+[nrt]/g, ' '));
  });
  return { ...entry, operationParameters: Object.fromEntries(kept) };
}

async function historyOf(
  log: TableLog,
  head: Head,
  options: HistoryOptions,
  signal: AbortSignal | undefined,
): Promise<HistoryEntry[]> {
  const { limit = Infinity, beforeVersion = Infinity } = options;
  const history: HistoryEntry[] = [];
  for (
    let version = Math.min(head.snapshot.version, beforeVersion - 1);
    version >= 0 && history.length < limit;
    version--
  ) {
    signal?.throwIfAborted();
    const commit = await log.reader.commit(version);
    if (!commit) break;
    head.times.note(commit);
    const {
      [REPLIES]: _replies,
      [WARNINGS]: _warnings,
      version: _version,
      timestamp: _timestamp,
      rowCounts: _rowCounts,
      ...info
    } = commit.commitInfo ?? {};
    history.push({
      version,
      timestamp: formatTime(await head.times.of(version)),
      ...info,
      operation: info.operation ?? null,
      operationParameters: info.operationParameters ?? {},
      operationMetrics: info.operationMetrics ?? {},
    });
  }
  if (options.rowCounts) {
    // Counting goes from old to new. The commits are read again, since a long history of them would not fit in memory.
    const counter = new RowCounter(log, head);
    for (const [at, entry] of [...history.entries()].reverse()) {
      signal?.throwIfAborted();
      const commit = await log.reader.commit(entry.version);
      history[at] = { ...entry, rowCounts: commit && (await counter.count(commit)) };
    }
  }
  await log.assertSameTable(head);
  return history;
}
