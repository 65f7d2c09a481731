import { hasCode, LakeError } from '../../errors.ts';
import { isMissing } from '../../storage/storage-errors.ts';
import { discard } from '../../storage/store.ts';
import type { FileStatus } from '../../storage/stored-files.ts';
import { formatActions } from '../log/actions.ts';
import { commitActions } from './commit-actions.ts';
import { Conflict, findConflict } from './conflicts.ts';
import { placeNewFiles } from '../log/file-order.ts';
import { txnSlot } from './idempotency.ts';
import { refusalOfFolder } from '../files/table-folder.ts';
import { isSameTable } from '../log/table-log.ts';
import type { Head, TableLog } from '../log/table-log.ts';
import { canShareCommit } from './transaction.ts';
import type { Transaction } from './transaction.ts';
import { assertWellFormed } from './well-formed.ts';

export type CommitOutcome =
  { readonly kind: 'committed'; readonly version: number } | { readonly kind: 'conflict'; readonly conflict: Conflict };

interface Waiting {
  readonly transaction: Transaction;
  /** The transaction is known not to conflict with the versions up to this one. */
  checkedThrough: number;
  readonly resolve: (outcome: CommitOutcome) => void;
  readonly reject: (error: unknown) => void;
}

type Group = readonly [Waiting, ...Waiting[]];

/** Turns one table's transactions into versions, one at a time. Appends that wait together share a version. */
export class Committer {
  private readonly log: TableLog;
  private readonly onCommit: (version: number, transactions: readonly Transaction[]) => void;
  private queue: Waiting[] = [];
  private isRunning = false;

  constructor(log: TableLog, onCommit: Committer['onCommit']) {
    this.log = log;
    this.onCommit = onCommit;
  }

  /** If this rejects with anything but COMMIT_STATE_UNKNOWN, nothing was committed. */
  async commit(transaction: Transaction): Promise<CommitOutcome> {
    assertWellFormed(transaction);
    const progress = { transaction, checkedThrough: transaction.base?.version ?? -1 };
    // A long operation may have many commits to check against. It does that before it holds up the queue.
    if (transaction.read) {
      // In a remote store a look costs a round trip, and `write` makes one anyway.
      const { lastSeen, reader } = this.log;
      const isLikelyCurrent = reader.isRemote && lastSeen && lastSeen.snapshot === transaction.base;
      const conflict = await this.check(progress, isLikelyCurrent ? lastSeen : await this.log.head());
      if (conflict) return { kind: 'conflict', conflict };
    }
    return new Promise((resolve, reject) => {
      this.queue.push({ ...progress, resolve, reject });
      if (!this.isRunning) void this.run();
    });
  }

  private async run(): Promise<void> {
    this.isRunning = true;
    while (this.queue.length > 0) {
      const group = this.takeGroup();
      await this.commitGroup(group).catch((error: unknown) => group.forEach(({ reject }) => reject(error)));
    }
    this.isRunning = false;
  }

  private takeGroup(): Group {
    const lead = this.queue.shift() as Waiting;
    if (!canShareCommit(lead.transaction)) return [lead];
    const group: [Waiting, ...Waiting[]] = [lead];
    const slotsOf = ({ transaction }: Waiting): string[] =>
      transaction.idempotencyRecords.map(({ appId }) => txnSlot(appId));
    const taken = new Set(slotsOf(lead));
    this.queue = this.queue.filter((waiting) => {
      const slots = slotsOf(waiting);
      const joins = canShareCommit(waiting.transaction) && !slots.some((slot) => taken.has(slot));
      // Even if it does not join, a later transaction of the same application must not overtake it.
      for (const slot of slots) taken.add(slot);
      if (joins) group.push(waiting);
      return !joins;
    });
    return group;
  }

  private async commitGroup(group: Group): Promise<void> {
    let remaining: readonly Waiting[] = group;
    const { lastSeen } = this.log;
    // Usually no commit has come since, so we skip reading the log. If one has, `write` finds the version taken.
    const isLikelyCurrent = lastSeen && group.every(({ transaction }) => transaction.base === lastSeen.snapshot);
    for (let head = isLikelyCurrent ? lastSeen : await this.log.head(); ; head = await this.log.head()) {
      const valid: Waiting[] = [];
      for (const waiting of remaining) {
        const conflict = await this.check(waiting, head);
        if (conflict) waiting.resolve({ kind: 'conflict', conflict });
        else valid.push(waiting);
      }
      const [lead, ...others] = valid.map(({ transaction }) => transaction);
      if (!lead) return;
      const version = (head?.snapshot.version ?? -1) + 1;
      if (await this.write([lead, ...others], head, version)) {
        for (const { resolve } of valid) resolve({ kind: 'committed', version });
        return this.onCommit(version, [lead, ...others]);
      }
      remaining = valid;
    }
  }

  private async check(
    progress: Pick<Waiting, 'transaction' | 'checkedThrough'>,
    head: Head | undefined,
  ): Promise<Conflict | undefined> {
    const { transaction, checkedThrough } = progress;
    const newest = head?.snapshot.version ?? -1;
    if (!isSameTable(head?.snapshot, transaction.base) || newest < checkedThrough) {
      return new Conflict('DELTA_CONCURRENT_METADATA_CHANGE', Math.max(newest, 0), 'made or dropped the table');
    }
    if (newest === checkedThrough) return undefined;
    try {
      const conflict = await findConflict(transaction, await this.log.reader.commits(checkedThrough + 1, newest));
      progress.checkedThrough = newest;
      return conflict;
    } catch (error) {
      if (!hasCode(error, 'VERSION_EXPIRED')) throw error;
      return new Conflict('DELTA_CONCURRENT_WRITE', newest, 'cleaned up the log');
    }
  }

  /** Whether there is no table, and no drop that could still take the files of a new one. */
  private async isVacant(): Promise<boolean> {
    const { reader } = this.log;
    return !(await reader.store.folders.isBeingDropped(reader.logDirectory)) && (await reader.list()).newest < 0;
  }

  /** Whether a commit that took long to arrive is in the log of the table that it was made for. */
  private async hasReachedTable(head: Head): Promise<boolean> {
    if (await this.log.isCurrent(head)) return true;
    const { reader, laterCheckpoints } = this.log;
    const anchor = await reader.store.stat(head.anchor.path);
    // A table that was only detached has the commit, and others may have built on it.
    if (anchor) return anchor.tag === head.anchor.status.tag && head.attachment !== undefined;
    // Only a clean-up, behind a later checkpoint, takes the head's file from a table that goes on.
    if (!(await laterCheckpoints.find(head, head.snapshot.version))) return false;
    return isSameTable((await this.log.head())?.snapshot, head.snapshot);
  }

  /**
   * Fails if, during a stall before our commit file appeared, another engine made this version, went on, and cleaned it
   * up. No reader would ever see our commit.
   */
  private async assertNotInThePast(head: Head | undefined, version: number): Promise<void> {
    const { reader, laterCheckpoints } = this.log;
    const checkpoint = await laterCheckpoints.find(head, version);
    if (!checkpoint) return;
    const path = reader.commitPath(version);
    const [ours, theirs] = await Promise.all([reader.store.stat(path), reader.store.stat(checkpoint)]);
    // A checkpoint that was written after our commit file includes that commit.
    if (!ours || !theirs || theirs.changedAt > ours.changedAt) return;
    // An object store's times are whole seconds. Within one, a clean-up would also have taken the commit before ours.
    if (reader.isRemote && theirs.changedAt === ours.changedAt && head && (await this.log.isCurrent(head))) return;
    // Readers take this version from the checkpoint, and our file would contradict it.
    await discard(reader.store, path);
    throw new LakeError(
      'COMMIT_STATE_UNKNOWN',
      `Another engine cleaned up the log while version ${version} was being written, so the write may not be there. ` +
        'Send it again with the same Idempotency-Key or txnVersion.',
    );
  }

  /** Tries to commit the group as `version`. Gives false if another writer has taken it, or dropped the table. */
  private async write(
    group: [Transaction, ...Transaction[]],
    head: Head | undefined,
    version: number,
  ): Promise<boolean> {
    const { store, directory, logDirectory } = this.log.reader;
    const path = this.log.reader.commitPath(version);
    const time = Math.max(Date.now(), ((await head?.times.find(version - 1)) ?? 0) + 1);
    const newFiles = group.flatMap((transaction) => transaction.newFiles);
    const planned = commitActions(group, head?.snapshot, time);
    const actions = { ...planned, adds: placeNewFiles(planned.adds, directory, newFiles, time) };
    const content = `${[...formatActions(actions)].join('\n')}\n`;
    let status: FileStatus | undefined;
    // A drop before this runs is seen here, and one after it fails the creation of the file. So we never commit
    // into a table that has replaced ours.
    const before = async (): Promise<void> => {
      if (!head && !(await this.isVacant())) throw new Overtaken();
      const [isNext] = await Promise.all([
        !head || this.log.isNewest(head),
        store.dataFiles.publish(newFiles, directory),
      ]);
      if (!isNext) throw new Overtaken();
    };
    try {
      if (!head) {
        const refusal = await refusalOfFolder(this.log, { known: newFiles, isConvert: !!group[0].adoptedFiles });
        if (refusal) throw refusal;
        await store.folders.create(logDirectory);
      }
      // Spark takes a commit's time from its file.
      const isOurs = await store.putIfAbsent(path, content, {
        modifiedAt: time,
        before,
        onStatus: (written) => (status = written),
        isStillValid: head && (() => this.hasReachedTable(head)),
        after: async (isPrompt) => {
          if (!isPrompt || (head && this.log.laterCheckpoints.isNearRetention(head)))
            await this.assertNotInThePast(head, version);
        },
      });
      if (isOurs && head && status) this.log.record(head, { ...actions, version }, status);
      return isOurs;
    } catch (error) {
      if (error instanceof Overtaken || (isMissing(error) && head && !(await this.log.isCurrent(head)))) return false;
      throw error;
    }
  }
}

class Overtaken extends Error {}
