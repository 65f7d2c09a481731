import { join } from 'node:path';
import { mustExist } from '../../storage/storage-errors.ts';
import { discard } from '../../storage/store.ts';
import { formatActions, noActions } from './actions.ts';
import type { RemoveFile } from './actions.ts';
import { hintedVersion } from './read-checkpoint.ts';
import { checkpointFileName, LAST_CHECKPOINT } from './log-files.ts';
import type { LogReader } from './log-reader.ts';
import { PROPERTIES } from '../metadata/properties.ts';
import { hasFeature } from '../metadata/protocol.ts';
import type { Snapshot } from './snapshot.ts';
import { withTombstones } from './tombstones.ts';

/** The event loop serves other requests after each step of this many lines. */
const LINES_PER_STEP = 500;

/**
 * Writes a single-file checkpoint, and gives its number of actions, or 0 if the version has one already.
 * `assertCurrent` must fail if the folder no longer holds the snapshot's table. `isStillValid` asks the same once the
 * checkpoint is there, so it must not go by what the log then says.
 */
export async function writeCheckpoint(
  reader: LogReader,
  snapshot: Snapshot,
  assertCurrent: () => Promise<void>,
  isStillValid: () => Promise<boolean>,
): Promise<number> {
  const { store, codec, logDirectory } = reader;
  const { version, definition } = snapshot;
  const path = join(logDirectory, checkpointFileName(version));
  if (await store.stat(path)) return 0;

  let size = 0;
  async function* text(tombstones: AsyncIterable<readonly RemoveFile[]>): AsyncGenerator<string> {
    size = 0;
    for await (const lines of checkpointLines(snapshot, tombstones)) {
      for (const step of inSteps(lines)) {
        size += step.length;
        yield `${step.join('\n')}\n`;
      }
    }
  }
  const write = (local: string): Promise<void> =>
    withTombstones(reader, snapshot, (tombstones) => codec.write(local, text(tombstones), definition));
  // The commits that it covers must be durable before it is.
  const before = (): Promise<unknown> => Promise.all([assertCurrent(), store.folders.flush(logDirectory)]);
  if (!(await store.dataFiles.publishIfAbsent(path, write, { before, isStillValid }))) return 0;

  const hinted = (await hintedVersion(store, logDirectory)) ?? -1;
  if (hinted > version && (await store.stat(join(logDirectory, checkpointFileName(hinted))))) return size;
  const hint = {
    version,
    size,
    sizeInBytes: (await mustExist(store.stat(path))).size,
    numOfAddFiles: snapshot.files.length,
  };
  // Spark leaves a checksum beside its `_last_checkpoint`, and by that checksum would take ours for damaged.
  await discard(store, join(logDirectory, `.${LAST_CHECKPOINT}.crc`));
  await store.put(join(logDirectory, LAST_CHECKPOINT), JSON.stringify(hint));
  return size;
}

async function* checkpointLines(
  snapshot: Snapshot,
  tombstones: AsyncIterable<readonly RemoveFile[]>,
): AsyncGenerator<Iterable<string>> {
  const { version, definition } = snapshot;
  if (hasFeature(definition.protocol, 'v2Checkpoint')) yield [JSON.stringify({ checkpointMetadata: { version } })];
  yield formatActions(snapshot.liveActions());
  const oldestKept = Date.now() - definition.property(PROPERTIES.deletedFileRetention);
  for await (const batch of tombstones) {
    const removes = batch.filter((remove) => (remove.deletionTimestamp ?? 0) >= oldestKept);
    yield formatActions({ ...noActions(), removes });
  }
}

function* inSteps(lines: Iterable<string>): Generator<string[]> {
  let step: string[] = [];
  for (const line of lines) {
    if (step.push(line) < LINES_PER_STEP) continue;
    yield step;
    step = [];
  }
  if (step.length > 0) yield step;
}
