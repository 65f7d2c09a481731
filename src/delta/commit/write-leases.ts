import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { mustExist } from '../../storage/storage-errors.ts';
import { discard } from '../../storage/store.ts';
import type { Store } from '../../storage/store.ts';

export interface WriteLease {
  readonly id: string;
  readonly until: number;
  readonly holdsAppends: boolean;
}

const [POLL_MS, REMOTE_POLL_MS] = [5, 50];
/** How old a look at a remote lease may be before a write starts another. */
const REMOTE_LOOK_MS = 100;

/**
 * Keeps a slow writer from always losing to quick ones. After repeated conflicts it takes a lease on the table, and
 * others hold their commits until it is done or the lease expires. Only fairness rests on this, never correctness.
 */
export class WriteLeases {
  private readonly store: Store;
  private readonly path: string;
  private readonly pollMs: number;
  private lookedAt = 0;
  private lastSeen: WriteLease | undefined;

  constructor(store: Store, path: string) {
    this.store = store;
    this.path = path;
    this.pollMs = store.isRemote(path) ? REMOTE_POLL_MS : POLL_MS;
  }

  /** Gives `undefined` if the lease did not come free before `deadline`. */
  async claim(durationMs: number, holdsAppends: boolean, deadline: number): Promise<WriteLease | undefined> {
    while (Date.now() < deadline) {
      const lease = { id: randomUUID(), until: Date.now() + durationMs, holdsAppends };
      try {
        if (await this.store.putTransientIfAbsent(this.path, JSON.stringify({ formatVersion: 1, ...lease })))
          return lease;
      } catch {
        return undefined;
      }
      await sleep(this.pollMs);
      if (!(await this.current())) await discard(this.store, this.path);
    }
    return undefined;
  }

  async release(lease: WriteLease): Promise<void> {
    const holder = await this.current();
    if (!holder || holder.id === lease.id) await discard(this.store, this.path);
  }

  /**
   * Waits for the current lease to end. It does not wait for later ones, or a queue of claimants would starve the
   * caller.
   */
  async wait(isAppend: boolean, deadline: number): Promise<void> {
    if (this.store.isRemote(this.path) && !this.lastSeen) {
      // Waiting for the look would cost every write a round trip. So a lease holds back only the writes after this one.
      if (Date.now() - this.lookedAt > REMOTE_LOOK_MS) void this.current();
      return;
    }
    const holder = await this.current();
    if (!holder || (isAppend && !holder.holdsAppends)) return;
    do await sleep(this.pollMs);
    while (Date.now() < deadline && (await this.current())?.id === holder.id);
  }

  private async current(): Promise<WriteLease | undefined> {
    this.lookedAt = Date.now();
    return (this.lastSeen = await this.read());
  }

  private async read(): Promise<WriteLease | undefined> {
    try {
      // There is nearly never a lease, and a `stat` that finds nothing is cheaper than a failed read.
      if (!(await this.store.stat(this.path))) return undefined;
      const lease = JSON.parse((await mustExist(this.store.get(this.path))).toString()) as WriteLease;
      return lease.until > Date.now() ? lease : undefined;
    } catch {
      return undefined;
    }
  }
}
