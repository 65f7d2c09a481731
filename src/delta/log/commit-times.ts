import type { Commit } from './actions.ts';
import { oldestCommit } from './log-files.ts';
import { logExpired } from './log-reader.ts';
import type { LogReader } from './log-reader.ts';

export const ENGINE_NAME = 'Lakeport';

const MAX_REMEMBERED = 50_000;
const MAX_READ_AHEAD = 128;

/**
 * The time of each version, in milliseconds. It is the time written inside the commit, so that copying a table does
 * not change it, and it always rises: a commit whose clock was behind counts as 1 ms after the one before.
 */
export class CommitTimes {
  private readonly reader: LogReader;
  private readonly known = new Map<number, number>();

  constructor(reader: LogReader) {
    this.reader = reader;
  }

  /** Remembers a commit's time if it needs no adjusting, which saves reading the commit again. */
  note(commit: Commit): void {
    const time = risingTime(commit);
    if (time !== undefined) this.remember(commit.version, time);
  }

  /** `undefined` if the commit's file is gone. */
  async find(version: number): Promise<number | undefined> {
    const unadjusted: number[] = [];
    let previous: number | undefined;
    let ahead: (Commit | undefined)[] = [];
    for (let each = version; each >= 0 && previous === undefined; each--) {
      previous = this.known.get(each);
      if (previous !== undefined) break;
      if (ahead.length === 0) {
        // Another engine's log is read back to its start, which would take a remote store a round trip for each commit.
        const length = this.reader.isRemote ? Math.min(4 * unadjusted.length + 1, MAX_READ_AHEAD, each + 1) : 1;
        ahead = await Promise.all(Array.from({ length }, (_, back) => this.reader.commit(each - back)));
      }
      const commit = ahead.shift();
      if (!commit) break;
      previous = risingTime(commit);
      if (previous === undefined) unadjusted.push(await this.statedTime(commit));
      else this.remember(each, previous);
    }
    for (const [offset, time] of [...unadjusted.entries()].reverse()) {
      previous = Math.max(time, (previous ?? -1) + 1);
      this.remember(version - offset, previous);
    }
    return previous;
  }

  async of(version: number): Promise<number> {
    const time = await this.find(version);
    if (time === undefined) throw logExpired(version);
    return time;
  }

  /** The last version, up to `newest`, made at or before `time`; `oldest - 1` if every remaining one is later. */
  lastAtOrBefore(time: number, newest: number): Promise<{ version: number; oldest: number }> {
    return this.reader.withListing(async (listing) => {
      const oldest = oldestCommit(listing);
      let [low, high] = [oldest - 1, newest];
      while (low < high) {
        const middle = Math.ceil((low + high) / 2);
        if ((await this.of(middle)) <= time) low = middle;
        else high = middle - 1;
      }
      return { version: low, oldest };
    });
  }

  private async statedTime({ version, commitInfo }: Commit): Promise<number> {
    if (Number.isSafeInteger(commitInfo?.timestamp)) return commitInfo?.timestamp as number;
    return Math.floor((await this.reader.store.stat(this.reader.commitPath(version)))?.modifiedAt ?? 0);
  }

  private remember(version: number, time: number): void {
    if (this.known.size >= MAX_REMEMBERED) this.known.clear();
    this.known.set(version, time);
  }
}

/**
 * A commit's own time, if its writer made it later than the one before. That holds for in-commit timestamps and for
 * ours.
 */
function risingTime({ commitInfo }: Commit): number | undefined {
  const isOurs = typeof commitInfo?.engineInfo === 'string' && commitInfo.engineInfo.startsWith(ENGINE_NAME);
  return commitInfo?.inCommitTimestamp ?? (isOurs ? commitInfo.timestamp : undefined);
}
