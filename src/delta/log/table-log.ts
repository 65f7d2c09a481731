import { AdvisedError } from '../../advice.ts';
import { LakeError } from '../../errors.ts';
import { GRACE_MS } from '../../storage/store.ts';
import type { FileStatus } from '../../storage/stored-files.ts';
import type { Commit } from './actions.ts';
import { CommitTimes } from './commit-times.ts';
import type { TableDefinition } from '../metadata/table-definition.ts';
import { isStillAttached } from './attachment.ts';
import type { StoredAttachment } from './attachment.ts';
import { LaterCheckpoints } from './later-checkpoints.ts';
import type { LogListing } from './log-files.ts';
import { logKeepsChanging } from './log-reader.ts';
import type { LogReader } from './log-reader.ts';
import { Snapshot } from './snapshot.ts';
import { writeCheckpoint } from './write-checkpoint.ts';

/** Further behind than this, starting again from a checkpoint is quicker than reading commits one by one. */
const MAX_COMMITS_TO_FOLLOW = 200;
/** A cached head is loaded again after this long, which frees the idempotency keys that have expired. */
const RELOAD_AFTER_MS = 3_600_000;
/** How many commits are asked of a remote store at once: first a few, as that is how far behind we usually are. */
const [FIRST_READ_AHEAD, NEXT_READ_AHEAD] = [4, 32];
const OLD_SNAPSHOTS_KEPT = 4;
const MAX_LOADS = 10;

/** The last log file of a snapshot. While that same file is there, the table has not been dropped and made again. */
interface Anchor {
  readonly path: string;
  readonly status: FileStatus;
}

/** The newest version as last seen, with the caches that are valid for as long as its table is. */
export interface Head {
  readonly snapshot: Snapshot;
  readonly times: CommitTimes;
  readonly anchor: Anchor;
  readonly older: Snapshot[];
  readonly loadedAt: number;
  readonly attachment: StoredAttachment | undefined;
}

/** A table's versions, cached, and checked against the store on every use. */
export class TableLog {
  readonly name: string;
  readonly reader: LogReader;
  readonly laterCheckpoints: LaterCheckpoints;
  /** When `isNewest` last found no drop and no later checkpoint. */
  private confirmedAt = -Infinity;
  private cached: Head | undefined;
  private ownCommit: { readonly version: number; readonly tag: string } | undefined;
  private forgottenAt = 0;
  private running: Promise<Head | undefined> | undefined;
  private next: Promise<Head | undefined> | undefined;

  constructor(name: string, reader: LogReader) {
    this.name = name;
    this.reader = reader;
    this.laterCheckpoints = new LaterCheckpoints(reader);
  }

  /** The newest version, or `undefined` if there is no table. It includes every commit made before the call. */
  head(): Promise<Head | undefined> {
    if (!this.running) return (this.running = this.refresh().finally(() => (this.running = undefined)));
    // The refresh that is running may have missed a commit, so callers share the next one.
    const again = (): Promise<Head | undefined> => {
      this.next = undefined;
      return this.running ?? this.head();
    };
    return (this.next ??= this.running.then(again, again));
  }

  /** The cached head, which may be stale. It suits a writer, whose commit fails if it is. */
  get lastSeen(): Head | undefined {
    const loadedAt = this.cached?.loadedAt ?? 0;
    return loadedAt > this.forgottenAt && Date.now() - loadedAt < RELOAD_AFTER_MS ? this.cached : undefined;
  }

  /** Has the next head loaded from the store, after a log file that the cached one rests on was replaced. */
  forget(): void {
    this.forgottenAt = Date.now();
  }

  /** The tag that a commit file was written with, if it is the last that `record` was given. */
  tagOfOwnCommit(version: number): string | undefined {
    return this.ownCommit?.version === version ? this.ownCommit.tag : undefined;
  }

  /** Takes in a commit that this process has just made on `head`, to save reading it back. */
  record(head: Head, commit: Commit, status: FileStatus): void {
    this.ownCommit = { version: commit.version, tag: status.tag };
    if (this.cached === head)
      this.cached = this.advanced(head, [commit], { path: this.reader.commitPath(commit.version), status });
  }

  async requireHead(): Promise<Head> {
    const head = await this.head();
    if (!head) throw tableNotFound(this.name);
    return head;
  }

  /** Runs `use` on the newest version. If a drop takes the files from under it, the answer is that there is no table. */
  async withHead<T>(use: (head: Head) => Promise<T>): Promise<T> {
    const head = await this.requireHead();
    return use(head).catch((error: unknown) => this.explain(head, error));
  }

  /**
   * Rethrows an error from a read of `head`. If the table was dropped meanwhile, it throws DELTA_TABLE_NOT_FOUND
   * instead.
   */
  async explain(head: Head, error: unknown): Promise<never> {
    await this.assertSameTable(head);
    throw error;
  }

  async latest(): Promise<Snapshot> {
    return (await this.requireHead()).snapshot;
  }

  async at(head: Head, version: number): Promise<Snapshot> {
    if (version === head.snapshot.version) return head.snapshot;
    if (version < 0 || version > head.snapshot.version) throw versionNotFound(version, head.snapshot.version);
    const build = async (listing: LogListing): Promise<Snapshot> => {
      const candidates = head.older.filter((older) => older.version <= version && listing.commits.has(older.version));
      const [nearest] = candidates.sort((a, b) => b.version - a.version);
      return nearest?.version === version ? nearest : this.reader.snapshot(listing, version, nearest);
    };
    const snapshot = await this.reader.withListing(build).catch((error: unknown) => this.explain(head, error));
    if (head.older.includes(snapshot)) return snapshot;
    await this.assertSameTable(head);
    head.older.splice(0, head.older.push(snapshot) - OLD_SNAPSHOTS_KEPT);
    return snapshot;
  }

  /** Cheaper than a snapshot where the definition has not changed since. */
  async definitionAt(head: Head, version: number): Promise<TableDefinition> {
    return (version >= head.snapshot.definedSince ? head.snapshot : await this.at(head, version)).definition;
  }

  /** Checkpoints the head's version, and gives the number of actions written. */
  checkpoint(head: Head): Promise<number> {
    return writeCheckpoint(
      this.reader,
      head.snapshot,
      () => this.assertSameTable(head),
      () => this.isCurrent(head),
    );
  }

  async isCurrent({ anchor, attachment }: Head): Promise<boolean> {
    const { reader } = this;
    const { store } = reader;
    const [status, isDropped, isAttached] = await Promise.all([
      store.stat(anchor.path),
      store.folders.isBeingDropped(reader.logDirectory),
      !attachment || isStillAttached(store, reader.home, attachment),
    ]);
    return status?.tag === anchor.status.tag && !isDropped && isAttached && attachment?.tag === reader.attachment?.tag;
  }

  /**
   * Whether the head is still the newest version. The next commit is looked for before the log's end is checked, so
   * that a name which a drop or a clean-up has freed cannot pass for a new one. In a remote store a drop gives notice,
   * so both go in one round trip, unless a clean-up is likely.
   */
  async isNewest(head: Head): Promise<boolean> {
    const { reader } = this;
    const { version } = head.snapshot;
    const next = reader.store.stat(reader.commitPath(version + 1));
    if (!reader.isRemote || this.laterCheckpoints.isNearRetention(head))
      return !(await next) && this.isEnd(head, version);
    const askedAt = performance.now();
    const [status, isEnd] = await Promise.all([next, this.isEnd(head, version)]);
    if (isEnd) this.confirmedAt = askedAt;
    return !status && isEnd;
  }

  /**
   * Whether the log of the head's table ends at `version`, for a caller who has just found no commit after it. A drop
   * or a clean-up could be why. Ours removes the head's file first, but other engines remove files in any order.
   */
  async isEnd(head: Head, version: number): Promise<boolean> {
    const [isCurrent, later] = await Promise.all([this.isCurrent(head), this.laterCheckpoints.find(head, version)]);
    return isCurrent && !later;
  }

  /** Fails if the table was dropped since `head` was read, even if another has taken its name. */
  async assertSameTable(head: Head): Promise<void> {
    if (await this.isCurrent(head)) return;
    if (!isSameTable((await this.head())?.snapshot, head.snapshot)) throw tableNotFound(this.name);
  }

  private async refresh(): Promise<Head | undefined> {
    const { lastSeen } = this;
    const followed = lastSeen && (await (this.reader.isRemote ? this.followRemote(lastSeen) : this.follow(lastSeen)));
    return (this.cached = followed ?? (await this.load()));
  }

  private async follow(head: Head): Promise<Head | undefined> {
    const { reader } = this;
    const commits: Commit[] = [];
    let { anchor } = head;
    for (let version = head.snapshot.version + 1; ; version++) {
      const path = reader.commitPath(version);
      const status = await reader.store.stat(path);
      if (!status) break;
      const commit = commits.length < MAX_COMMITS_TO_FOLLOW && (await reader.commit(version));
      if (!commit) return undefined;
      commits.push(commit);
      anchor = { path, status };
    }
    // This check comes after the reads, so that it also catches a drop or a clean-up during them.
    if (!(await this.isEnd(head, head.snapshot.version + commits.length))) return undefined;
    return commits.length === 0 ? head : this.advanced(head, commits, anchor);
  }

  /** Does what `follow` does in few round trips, by asking for commits that may not be there. */
  private async followRemote(head: Head): Promise<Head | undefined> {
    if (await this.isNewestToRead(head)) return head;
    const { reader } = this;
    const commits: Commit[] = [];
    for (let count = FIRST_READ_AHEAD; ; count = NEXT_READ_AHEAD) {
      const first = head.snapshot.version + commits.length + 1;
      const found = await Promise.all(Array.from({ length: count }, (_, index) => reader.commit(first + index)));
      const end = found.indexOf(undefined);
      commits.push(...(found.slice(0, end < 0 ? count : end) as Commit[]));
      if (end >= 0) break;
      if (commits.length >= MAX_COMMITS_TO_FOLLOW) return undefined;
    }
    const version = head.snapshot.version + commits.length;
    const path = reader.commitPath(version);
    const [status, isEnd] = await Promise.all([reader.store.stat(path), this.isEnd(head, version)]);
    if (!status || !isEnd) return undefined;
    return commits.length === 0 ? head : this.advanced(head, commits, { path, status });
  }

  /** `isNewest` in half the calls for a busy table. No drop can have begun and ended since so recent a look. */
  private async isNewestToRead(head: Head): Promise<boolean> {
    const { reader } = this;
    const isRecent = performance.now() - this.confirmedAt < GRACE_MS / 2;
    if (!isRecent || head.attachment || this.laterCheckpoints.isNearRetention(head)) return this.isNewest(head);
    const paths = [reader.commitPath(head.snapshot.version + 1), head.anchor.path];
    const [next, anchor] = await Promise.all(paths.map((path) => reader.store.stat(path)));
    return !next && anchor?.tag === head.anchor.status.tag;
  }

  private advanced(head: Head, commits: readonly Commit[], anchor: Anchor): Head {
    const snapshot = new Snapshot(head.snapshot.directory, head.snapshot, commits);
    for (const commit of commits) head.times.note(commit);
    return { ...head, snapshot, anchor };
  }

  private async load(): Promise<Head | undefined> {
    for (let count = 0; count < MAX_LOADS; count++) {
      const head = await this.reader.withListing((listing) => this.headOf(listing), { isForNewest: true });
      if (!head || (await this.isCurrent(head))) return head;
    }
    throw logKeepsChanging();
  }

  private async headOf(listing: LogListing): Promise<Head | undefined> {
    const { reader } = this;
    const { newest } = listing;
    const { attachment } = reader;
    if (newest < 0) return undefined;
    const path = listing.commits.has(newest)
      ? reader.commitPath(newest)
      : `${reader.logDirectory}/${listing.checkpoints[0]?.names[0]}`;
    const status = await reader.store.stat(path);
    if (!status) throw new LakeError('TABLE_CORRUPT', `The log file of version ${newest} cannot be opened.`);
    const snapshot = await reader.snapshot(listing, newest);
    const times = new CommitTimes(reader);
    return { snapshot, anchor: { path, status }, times, older: [], loadedAt: Date.now(), attachment };
  }
}

/** A copy of a table has its id, and can be attached under the name that the original had. */
export function isSameTable(one: Snapshot | undefined, other: Snapshot | undefined): boolean {
  return one?.definition.id === other?.definition.id && one?.directory === other?.directory;
}

export function tableNotFound(name: string): LakeError {
  const advice = {
    route: `Create it with PUT /v1/tables/${name}, or append rows to it.`,
    sql: 'Create it with CREATE TABLE.',
  };
  return new AdvisedError('DELTA_TABLE_NOT_FOUND', `There is no table "${name}".`, advice, { table: name });
}

export function versionNotFound(version: number, newest: number): LakeError {
  return new LakeError('DELTA_VERSION_NOT_FOUND', `There is no version ${version}. The newest is ${newest}.`, {
    version,
  });
}
