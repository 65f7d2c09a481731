import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import pLimit from 'p-limit';
import { hasCode, LakeError } from '../../errors.ts';
import { parseAttached } from '../../storage/attached/attached-paths.ts';
import { isMissing } from '../../storage/storage-errors.ts';
import type { Store } from '../../storage/store.ts';
import { parseActions } from './actions.ts';
import type { Commit } from './actions.ts';
import { attachedDirectory, isStillAttached, readAttachment } from './attachment.ts';
import type { StoredAttachment } from './attachment.ts';
import { listLog } from './list-log.ts';
import { readCheckpoint } from './read-checkpoint.ts';
import type { CheckpointCodec } from './read-checkpoint.ts';
import { byAge } from './file-order.ts';
import { commitFileName, commitFilesBetween, filesBetween, LOG_FOLDER, oldestCommit } from './log-files.ts';
import type { JsonLogFile, LogListing } from './log-files.ts';
import { fileKey } from '../files/file-paths.ts';
import { Snapshot } from './snapshot.ts';

const [PARALLEL_READS, PARALLEL_REMOTE_READS] = [16, 64];
const MAX_LISTINGS = 20;

/** Reads a table's log from the store. It remembers only where the table was when it last listed the log. */
export class LogReader {
  readonly store: Store;
  readonly codec: CheckpointCodec;
  /** The name's folder in the data directory. */
  readonly home: string;
  attachment: StoredAttachment | undefined;
  /** Where the table's files are: `home`, unless it is attached. */
  directory: string;
  logDirectory: string;

  constructor(store: Store, codec: CheckpointCodec, home: string) {
    this.store = store;
    this.codec = codec;
    this.home = home;
    this.directory = home;
    this.logDirectory = join(home, LOG_FOLDER);
  }

  get isRemote(): boolean {
    return this.store.isRemote(this.directory);
  }

  commitPath(version: number): string {
    return join(this.logDirectory, commitFileName(version));
  }

  /** Finds where the table is, and lists its log. If only the newest version is wanted, the listing may lack the past. */
  async list({ isForNewest = false } = {}): Promise<LogListing> {
    const { store, home } = this;
    let { attachment } = this;
    if (!attachment || !(await isStillAttached(store, home, attachment))) {
      const listing = await listLog(store, join(home, LOG_FOLDER), isForNewest);
      attachment = listing.newest === 0 && !parseAttached(home) ? await readAttachment(store, home) : undefined;
      this.attachment = attachment;
      this.directory = attachment ? attachedDirectory(attachment) : home;
      this.logDirectory = join(this.directory, LOG_FOLDER);
      if (!attachment) return listing;
    }
    const directory = attachedDirectory(attachment);
    if (!store.reaches(directory)) throw noLongerAllowed(attachment);
    const listing = await listLog(store, join(directory, LOG_FOLDER), isForNewest);
    if (listing.newest >= 0) return listing;
    const message = `The table is attached from ${attachment.location}, where there is no table now. Detach it with DELETE.`;
    throw new LakeError('DELTA_TABLE_NOT_FOUND', message);
  }

  /** The newest part of the log in `home`, in which an attachment shows as version 0. */
  listHome(): Promise<LogListing> {
    return listLog(this.store, join(this.home, LOG_FOLDER), true);
  }

  /** Hands `use` a listing, and a new one if it fails because clean-up or a drop has since removed what was listed. */
  async withListing<T>(use: (listing: LogListing) => Promise<T>, { isForNewest = false } = {}): Promise<T> {
    const startOf = (listing: LogListing): unknown => [oldestCommit(listing), listing.checkpoints];
    let listing = await this.list({ isForNewest });
    for (let count = 1; count <= MAX_LISTINGS; count++) {
      try {
        return await use(listing);
      } catch (error) {
        if (!isMissing(error) && !hasCode(error, 'TABLE_CORRUPT', 'VERSION_EXPIRED')) throw error;
        const failed = listing;
        listing = await this.list();
        // A table that was dropped and made again can have the same names, so the first failure proves nothing.
        if (count > 1 && isDeepStrictEqual(startOf(listing), startOf(failed))) throw error;
      }
    }
    throw logKeepsChanging();
  }

  commit(version: number): Promise<Commit | undefined> {
    return this.readJson(version, commitFileName(version));
  }

  /** The commits from `first` to `last`, inclusive. */
  commits(first: number, last: number): Promise<Commit[]> {
    return this.readAll(commitFilesBetween(first - 1, last));
  }

  /** Builds a version from the best start: `nearest`, a checkpoint, or the first commit. */
  async snapshot(listing: LogListing, version: number, nearest?: Snapshot): Promise<Snapshot> {
    let damage: unknown;
    for (const checkpoint of listing.checkpoints) {
      if (checkpoint.version > version) continue;
      const tail = filesBetween(listing, checkpoint.version, version);
      if (!tail) break;
      if (nearest && nearest.version >= checkpoint.version) break;
      try {
        const [start, commits] = await Promise.all([readCheckpoint(this, checkpoint), this.readAll(tail)]);
        // Sorted once here, the files of another engine's checkpoint are quick to sort for each later version.
        start.adds.sort(byAge);
        return new Snapshot(this.directory, undefined, [start, ...commits]);
      } catch (error) {
        // A checkpoint only saves time, so an older one or the commits may still stand in for a damaged one.
        if (!hasCode(error, 'TABLE_CORRUPT')) throw error;
        damage ??= error;
      }
    }
    const files = filesBetween(listing, nearest?.version ?? -1, version);
    if (files) return new Snapshot(this.directory, nearest, await this.readAll(files));
    if (damage) throw damage;
    const missing = oldestCommit(listing) - 1;
    if (version < listing.newest) throw logExpired(version);
    throw new LakeError('TABLE_CORRUPT', `The log has no version ${missing}, and no checkpoint after it.`, {
      version: missing,
    });
  }

  readAll(files: readonly JsonLogFile[]): Promise<Commit[]> {
    return pLimit(this.isRemote ? PARALLEL_REMOTE_READS : PARALLEL_READS).map(files, async ({ version, name }) => {
      const commit = await this.readJson(version, name);
      if (!commit) throw logExpired(version);
      return name === commitFileName(version) ? commit : reconciled(commit);
    });
  }

  private async readJson(version: number, name: string): Promise<Commit | undefined> {
    const bytes = await this.store.get(join(this.logDirectory, name));
    return bytes && { ...parseActions(bytes.toString().split('\n'), name), version };
  }
}

/** Some writers leave the `add` of a file in a compaction that also removes it. */
function reconciled(compaction: Commit): Commit {
  const removed = new Set(compaction.removes.map(fileKey));
  return { ...compaction, adds: compaction.adds.filter((add) => !removed.has(fileKey(add))) };
}

function noLongerAllowed({ location }: StoredAttachment): LakeError {
  return new LakeError(
    'FORBIDDEN',
    `The table is attached from ${location}, which LAKEPORT_ALLOWED_LOCATIONS does not have.`,
  );
}

export function logExpired(version: number): LakeError {
  const message = `The log of version ${version} has been cleaned up. The table's history shows the versions that remain.`;
  return new LakeError('VERSION_EXPIRED', message, { version });
}

export function logKeepsChanging(): LakeError {
  return new LakeError('OVERLOADED', "The table's log keeps being replaced. Try again.");
}
