import { join } from 'node:path';
import { LakeError } from '../errors.ts';
import type { Volume } from '../storage/volume.ts';
import { formatActions, noActions, parseActions } from './actions.ts';
import type { Actions, AddFile } from './actions.ts';
import type { TableDefinition } from './definition.ts';
import { checkpointFileName, LAST_CHECKPOINT, LOG_FOLDER, SIDECAR_FOLDER } from './log-files.ts';
import type { CheckpointFiles } from './log-files.ts';
import { resolveLogPath } from './paths.ts';
import { hasFeature } from './protocol.ts';
import type { Snapshot, Step } from './snapshot.ts';

/** Turns a checkpoint's Parquet into lines of JSON actions, and back. The engine provides it. */
export interface CheckpointCodec {
  /** Gives the files apart from the other actions. */
  read(path: string): Promise<{ adds: readonly AddFile[]; lines: readonly string[] }>;
  write(path: string, lines: Iterable<string>, definition: TableDefinition): Promise<void>;
}

export async function readCheckpoint(
  volume: Volume,
  codec: CheckpointCodec,
  logDirectory: string,
  checkpoint: CheckpointFiles,
): Promise<Step> {
  const actions = noActions();
  const read = async (path: string, name: string): Promise<void> => {
    if (!(await volume.stat(path))) throw new LakeError('TABLE_CORRUPT', `The checkpoint file ${name} is missing.`);
    const { adds, lines } = path.endsWith('.json')
      ? { adds: [], lines: (await volume.fs.read(path)).toString().split('\n') }
      : await codec.read(path);
    for (const add of adds) actions.adds.push(add);
    parseActions(lines, name, actions);
  };
  for (const name of checkpoint.names) await read(join(logDirectory, name), name);
  for (const { path } of actions.sidecars.slice()) {
    await read(resolveLogPath(volume, join(logDirectory, SIDECAR_FOLDER), path), path);
  }
  if (!actions.protocol || !actions.metadata) {
    const missing = actions.protocol ? 'metaData' : 'protocol';
    throw new LakeError('TABLE_CORRUPT', `The checkpoint of version ${checkpoint.version} has no ${missing} action.`);
  }
  return { ...actions, version: checkpoint.version };
}

/** Writes a single-file checkpoint. `assertCurrent` must fail if the folder no longer holds the snapshot's table. */
export async function writeCheckpoint(
  volume: Volume,
  codec: CheckpointCodec,
  snapshot: Snapshot,
  assertCurrent: () => Promise<void>,
): Promise<void> {
  const { version, definition } = snapshot;
  const logDirectory = join(snapshot.directory, LOG_FOLDER);
  const path = join(logDirectory, checkpointFileName(version));
  if (await volume.stat(path)) return;

  const actions = snapshot.checkpointActions();
  let size = 0;
  function* lines(): Generator<string> {
    for (const line of checkpointLines(actions, snapshot)) {
      size++;
      yield line;
    }
  }
  const write = (temporary: string): Promise<void> => codec.write(temporary, lines(), definition);
  // The commits that it covers must be durable before it is.
  const before = (): Promise<unknown> => Promise.all([assertCurrent(), volume.fs.sync(logDirectory)]);
  if (!(await volume.publish(path, write, { before }))) return;

  const hintPath = join(logDirectory, LAST_CHECKPOINT);
  const hinted = /"version"\s*:\s*(\d+)/.exec((await volume.read(hintPath))?.toString() ?? '')?.[1];
  if (Number(hinted) > version && (await volume.stat(join(logDirectory, checkpointFileName(Number(hinted)))))) return;
  const sizeInBytes = (await volume.fs.stat(path)).size;
  // Spark leaves a checksum beside its own hint, and would take ours for damaged.
  await volume.discard(join(logDirectory, `.${LAST_CHECKPOINT}.crc`));
  await volume.putHint(hintPath, JSON.stringify({ version, size, sizeInBytes, numOfAddFiles: actions.adds.length }));
}

function* checkpointLines(actions: Actions, { version, definition }: Snapshot): Generator<string> {
  if (hasFeature(definition.protocol, 'v2Checkpoint')) yield JSON.stringify({ checkpointMetadata: { version } });
  yield* formatActions(actions);
}
