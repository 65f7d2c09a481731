// A name is attached by a file that takes the place of version 0 in the name's own folder. So attaching and creating
// race for one file, and only one wins. The file's protocol keeps older releases and other engines off that folder.
import { join } from 'node:path';
import { LakeError } from '../../errors.ts';
import { attachedPath } from '../../storage/attached/attached-paths.ts';
import { parseLocation } from '../../storage/locations.ts';
import type { Store } from '../../storage/store.ts';
import { commitFileName, LOG_FOLDER } from './log-files.ts';

const FORMAT_VERSION = 1;
const ACTION = 'lakeportAttachment';

/** Says that a name stands for a table outside the data directory. */
export interface Attachment {
  readonly location: string;
  readonly writable: boolean;
  /** Whether compaction and log clean-up run behind our writes. */
  readonly upkeep: boolean;
}

export interface StoredAttachment extends Attachment {
  /** The tag of its file. */
  readonly tag: string;
}

export function attachedDirectory({ location, writable }: Attachment): string {
  return attachedPath({ target: parseLocation(location, 'location'), isWritable: writable });
}

/** Says whether the name was free. `home` is its folder in the data directory. */
export async function writeAttachment(store: Store, home: string, attachment: Attachment): Promise<boolean> {
  const protocol = { minReaderVersion: 3, minWriterVersion: 7, readerFeatures: [ACTION], writerFeatures: [ACTION] };
  const lines = [{ [ACTION]: { formatVersion: FORMAT_VERSION, ...attachment } }, { protocol }];
  await store.folders.create(join(home, LOG_FOLDER));
  return store.putIfAbsent(pathIn(home), lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
}

export async function readAttachment(store: Store, home: string): Promise<StoredAttachment | undefined> {
  const start = `{"${ACTION}":`;
  if ((await store.get(pathIn(home)))?.toString('utf8', 0, start.length) !== start) return undefined;
  // The tag is read first. If the file is replaced meanwhile, the next check of the tag then shows that.
  const status = await store.stat(pathIn(home));
  const text = (await store.get(pathIn(home)))?.toString();
  if (!status || !text?.startsWith(start)) return undefined;
  const { formatVersion, location, writable, upkeep } = parse(text);
  if (formatVersion === FORMAT_VERSION) return { location, writable, upkeep, tag: status.tag };
  throw new LakeError('DELTA_UNSUPPORTED_FEATURES_FOR_READ', 'A newer Lakeport attached this table. Upgrade.');
}

export async function isStillAttached(store: Store, home: string, { tag }: StoredAttachment): Promise<boolean> {
  const [status, isDetached] = await Promise.all([
    store.stat(pathIn(home)),
    store.folders.isBeingDropped(join(home, LOG_FOLDER)),
  ]);
  return status?.tag === tag && !isDetached;
}

function parse(text: string): Attachment & { formatVersion: unknown } {
  try {
    return JSON.parse(text.slice(0, text.indexOf('\n')))[ACTION];
  } catch (cause) {
    throw new LakeError(
      'TABLE_CORRUPT',
      'The attachment is damaged. Drop the table and attach it again.',
      {},
      { cause },
    );
  }
}

function pathIn(home: string): string {
  return join(home, LOG_FOLDER, commitFileName(0));
}
