import { join } from 'node:path';
import { hintedVersion } from './read-checkpoint.ts';
import { LAST_CHECKPOINT } from './log-files.ts';
import type { CheckpointFiles } from './log-files.ts';
import type { LogReader } from './log-reader.ts';
import { PROPERTIES } from '../metadata/properties.ts';
import type { Snapshot } from './snapshot.ts';

/** A version that the caller has read, and the log file that it ends with. */
interface KnownVersion {
  readonly snapshot: Snapshot;
  readonly loadedAt: number;
  readonly anchor: { readonly status: { readonly modifiedAt: number } };
}

/** A value that was read from a file or folder. It is valid while the tag stays the same. */
interface Seen<Value> {
  readonly tag: string;
  readonly value: Value;
}

/**
 * Tells whether a missing commit is the end of the log, or was removed by log clean-up. Clean-up only removes commits
 * that a later checkpoint covers, so this looks for one. Listing a long log is slow, so it is done only when one is
 * likely.
 */
export class LaterCheckpoints {
  private readonly reader: LogReader;
  private hint: Seen<number> | undefined;
  private listed: Seen<readonly CheckpointFiles[]> | undefined;

  constructor(reader: LogReader) {
    this.reader = reader;
  }

  /** The path of the first checkpoint after `version`, which is the version of `head` or one made since. */
  async find(head: KnownVersion | undefined, version: number): Promise<string | undefined> {
    // Engines write `_last_checkpoint` before they clean up. But that file can be lost or set back, so we also list the
    // log when the head is old.
    if (!(head && this.isNearRetention(head)) && (await this.hinted()) <= version) return undefined;
    const name = (await this.checkpoints()).findLast((checkpoint) => checkpoint.version > version)?.names[0];
    return name && join(this.reader.logDirectory, name);
  }

  /** Whether commits made after the head may be old enough to clean up. Half the time leaves room for clocks to differ. */
  isNearRetention({ snapshot, anchor, loadedAt }: KnownVersion): boolean {
    const { logRetention } = PROPERTIES;
    // delta-rs takes the default for any retention that it cannot read.
    const retention = Math.min(snapshot.definition.property(logRetention), logRetention.fallback);
    // No writer can set an object's time, so a commit that our listing lacked counts its age from after that.
    const since = Math.max(anchor.status.modifiedAt, this.reader.isRemote ? loadedAt : 0);
    return Date.now() - since >= retention / 2 || retention === 0;
  }

  private async hinted(): Promise<number> {
    const { store, logDirectory } = this.reader;
    if (this.reader.isRemote) return (await hintedVersion(store, logDirectory)) ?? -1;
    const status = await store.stat(join(logDirectory, LAST_CHECKPOINT));
    if (!status) return -1;
    if (this.hint?.tag === status.tag) return this.hint.value;
    const value = (await hintedVersion(store, logDirectory)) ?? -1;
    this.hint = { tag: status.tag, value };
    return value;
  }

  private async checkpoints(): Promise<readonly CheckpointFiles[]> {
    const tag = await this.reader.store.folders.tag(this.reader.logDirectory);
    if (this.listed && this.listed.tag === tag) return this.listed.value;
    const { checkpoints } = await this.reader.list();
    this.listed = tag === undefined ? undefined : { tag, value: checkpoints };
    return checkpoints;
  }
}
