import type { Head } from '../delta/log/table-log.ts';
import type { Lake, Table } from '../operations/lake.ts';

/** Each look at a remote table is several calls, and the provider bills them. */
const [POLL_MS, REMOTE_POLL_MS] = [100, 1000];

interface Waiter {
  /** Both are undefined for a table that was not there. */
  readonly id: string | undefined;
  readonly version: number | undefined;
  readonly wake: () => void;
}

interface Watch {
  readonly waiters: Set<Waiter>;
  readonly timer: NodeJS.Timeout;
  isLooking: boolean;
}

/**
 * Wakes requests that wait for a table: at once for this process's commits, and by one shared poll for other writers'.
 */
export class CommitWatcher {
  private readonly lake: Lake;
  private readonly watches = new Map<string, Watch>();

  constructor(lake: Lake) {
    this.lake = lake;
    lake.events.on('commit', ({ name }: Table) => this.wakeAll(name));
  }

  /** Resolves when the table may have moved on from `seen`, after `milliseconds`, or on abort. It never rejects. */
  wait(
    name: string,
    seen: Head | undefined,
    milliseconds: number,
    signals: readonly (AbortSignal | undefined)[],
  ): Promise<void> {
    if (signals.some((signal) => signal?.aborted)) return Promise.resolve();
    return new Promise((resolve) => {
      const watch = this.watches.get(name) ?? this.start(name);
      const wake = (): void => {
        clearTimeout(timeout);
        for (const signal of signals) signal?.removeEventListener('abort', wake);
        if (watch.waiters.delete(waiter) && watch.waiters.size === 0) {
          clearInterval(watch.timer);
          this.watches.delete(name);
        }
        resolve();
      };
      const waiter = { id: seen?.snapshot.definition.id, version: seen?.snapshot.version, wake };
      const timeout = setTimeout(wake, milliseconds);
      for (const signal of signals) signal?.addEventListener('abort', wake);
      watch.waiters.add(waiter);
      // A commit may have come since the caller looked.
      void this.look(name, [waiter]);
    });
  }

  wakeAll(name: string): void {
    for (const { wake } of this.watches.get(name)?.waiters ?? []) wake();
  }

  private start(name: string): Watch {
    const poll = async (): Promise<void> => {
      if (watch.isLooking) return;
      watch.isLooking = true;
      await this.look(name, [...watch.waiters], true);
      watch.isLooking = false;
    };
    const interval = this.lake.table(name).log.reader.isRemote ? REMOTE_POLL_MS : POLL_MS;
    const watch: Watch = { waiters: new Set(), timer: setInterval(() => void poll(), interval), isLooking: false };
    this.watches.set(name, watch);
    return watch;
  }

  /**
   * Wakes the waiters whose version is no longer the newest. If a poll fails it wakes them all, so that each meets the
   * error in its own read.
   */
  private async look(name: string, waiters: readonly Waiter[], wakesOnFailure = false): Promise<void> {
    try {
      const snapshot = (await this.lake.table(name).log.head())?.snapshot;
      for (const { id, version, wake } of waiters)
        if (id !== snapshot?.definition.id || version !== snapshot?.version) wake();
    } catch {
      if (wakesOnFailure) for (const { wake } of waiters) wake();
    }
  }
}
