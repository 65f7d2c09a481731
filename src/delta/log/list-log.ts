import { join } from 'node:path';
import type { Store } from '../../storage/store.ts';
import { checkpointFileName, commitFileName, parseLogListing } from './log-files.ts';
import type { LogListing } from './log-files.ts';
import { hintedVersion } from './read-checkpoint.ts';

/**
 * Lists a log. A folder is read in pages and in no order, so a listing can show a new commit and miss the one before
 * it. Gaps are therefore looked up by name, and a commit that the result lacks is really gone. With `isForNewest`,
 * that holds only from the newest checkpoint on.
 */
export async function listLog(store: Store, logDirectory: string, isForNewest: boolean): Promise<LogListing> {
  const recent = isForNewest && store.isRemote(logDirectory) && (await listFromCheckpoint(store, logDirectory));
  if (recent) return recent;
  const entries = await store.list(logDirectory);
  if (entries.length === 0) return parseLogListing([]);
  const hinted = await hintedVersion(store, logDirectory);
  const name = hinted === undefined ? undefined : checkpointFileName(hinted);
  if (name && !entries.some((entry) => entry.name === name) && (await store.stat(join(logDirectory, name))))
    entries.push({ name, kind: 'file' });

  const listing = parseLogListing(entries);
  const { commits, newest } = listing;
  const missed: number[] = [];
  for (let version = newest; version >= 0; version--) {
    if (commits.has(version)) continue;
    if (await store.stat(join(logDirectory, commitFileName(version)))) missed.push(version);
    else if (version < newest) break;
  }
  return missed.length === 0 ? listing : { ...listing, commits: new Set([...commits, ...missed]) };
}

/** A long log takes a round trip for each thousand files, and the newest version needs only those from a checkpoint on. */
async function listFromCheckpoint(store: Store, logDirectory: string): Promise<LogListing | undefined> {
  const hinted = await hintedVersion(store, logDirectory);
  if (hinted === undefined) return undefined;
  const listing = parseLogListing(await store.list(logDirectory, commitFileName(hinted).replace('.json', '')));
  const isWhole = listing.checkpoints.length > 0 && listing.commits.size === listing.newest - hinted + 1;
  return isWhole ? listing : undefined;
}
