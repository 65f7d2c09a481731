import pLimit from 'p-limit';
import { ENGINE_NAME } from '../../delta/log/commit-times.ts';
import type { Transaction } from '../../delta/commit/transaction.ts';
import type { Lake, Table } from '../lake.ts';

/**
 * The ages at which a commit is looked at again. An engine that overwrites one has found its name free just before, so
 * it comes at once unless it has stalled.
 */
const CHECK_AFTER_MS = [1000, 20_000];
const TICK_MS = 250;
const PARALLEL_CALLS = 8;

interface Watched {
  readonly table: Table;
  readonly tableId: string;
  readonly version: number;
  readonly operation: string;
  readonly requests: number;
  /** The tag that our commit file had, where that is known. */
  readonly tag: string | undefined;
  /** One of the files that it added. */
  readonly file: string | undefined;
  readonly madeAt: number;
}

/** Reports a commit of this process that another engine has replaced, as Spark's default `LogStore` can. */
export class CommitAudit {
  private readonly lake: Lake;
  /** For each age, the commits that have yet to reach it, oldest first. */
  private readonly queues = CHECK_AFTER_MS.map((): Watched[] => []);
  private readonly timer: NodeJS.Timeout;
  private checking: Promise<void> | undefined;

  constructor(lake: Lake) {
    this.lake = lake;
    lake.events.on('commit', this.onCommit);
    const tick = (): void =>
      void (this.checking ??= this.checkDue(Date.now()).finally(() => (this.checking = undefined)));
    this.timer = setInterval(tick, TICK_MS).unref();
  }

  /** Looks at the newest commits, which have not been looked at yet. */
  async close(): Promise<void> {
    this.lake.events.off('commit', this.onCommit);
    clearInterval(this.timer);
    await this.checking;
    await this.check(this.queues[0]?.splice(0) ?? []);
  }

  private readonly onCommit = (table: Table, version: number, transactions: readonly Transaction[]): void => {
    const [{ definition, operation, newFiles }] = transactions as [Transaction];
    const requests = transactions.reduce((sum, each) => sum + (each.requests ?? 1), 0);
    const tag = table.log.tagOfOwnCommit(version);
    this.queues[0]?.push({
      table,
      tableId: definition.id,
      version,
      operation,
      requests,
      tag,
      file: newFiles[0],
      madeAt: Date.now(),
    });
  };

  private async checkDue(now: number): Promise<void> {
    for (const [stage, queue] of this.queues.entries()) {
      const count = queue.findLastIndex(({ madeAt }) => now - madeAt >= (CHECK_AFTER_MS[stage] as number)) + 1;
      for (const intact of await this.check(queue.splice(0, count))) this.queues[stage + 1]?.push(intact);
    }
  }

  /** Gives the commits that were not found overwritten. */
  private async check(commits: readonly Watched[]): Promise<Watched[]> {
    // A store that fails now says nothing of the commit, and the requests that meet it report that.
    const found = await pLimit(PARALLEL_CALLS).map(commits, (each) => overwriterOf(each).catch(() => undefined));
    for (const [index, engine] of found.entries()) if (engine) this.report(commits[index] as Watched, engine);
    return commits.filter((_, index) => !found[index]);
  }

  private report({ table, version, operation, requests, madeAt }: Watched, overwrittenBy: string): void {
    // Our snapshot may still have the lost commit. Reads and checkpoints must go by the log, as other engines' do.
    table.log.forget();
    this.lake.events.emit('overwritten', table, version);
    const committedAt = new Date(madeAt).toISOString();
    this.lake.logger.error(
      { code: 'COMMIT_OVERWRITTEN', table: table.name, version, operation, requests, committedAt, overwrittenBy },
      `DATA LOSS: version ${version} of "${table.name}" was acknowledged, and then overwritten by ${overwrittenBy}. ` +
        'Stop that writer, and follow "An overwritten commit" in docs/spark.md.',
    );
  }
}

/** The engine whose commit now has the place of ours. No replica replaces a commit, so one by Lakeport is still ours. */
async function overwriterOf({ table: { log }, tableId, version, tag, file }: Watched): Promise<string | undefined> {
  const { reader } = log;
  if (tag !== undefined && (await reader.store.stat(reader.commitPath(version)))?.tag === tag) return undefined;
  const commit = await reader.commit(version);
  const engine = commit?.commitInfo?.engineInfo ?? 'another engine';
  if (!commit || engine.startsWith(ENGINE_NAME)) return undefined;
  // A table that was dropped and made again has lost nothing. But two first commits can race, each with its own id, and
  // then our files are still there.
  const isSameTable = (await log.head())?.snapshot.definition.id === tableId;
  return isSameTable || (file !== undefined && (await reader.store.stat(file))) ? engine : undefined;
}
