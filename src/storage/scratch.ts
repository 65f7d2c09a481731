import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { Volume } from './volume.ts';

const HEARTBEAT_MS = 30_000;
/** A process that has missed this many milliseconds of heartbeats counts as dead. */
export const DEAD_AFTER_MS = 10 * 60_000;

/** This process's folder for spooled bodies, answers and engine spill. Nothing in it outlives the process. */
export class Scratch {
  readonly directory: string;
  private readonly volume: Volume;
  private readonly heartbeat: NodeJS.Timeout;

  private constructor(volume: Volume, directory: string) {
    this.volume = volume;
    this.directory = directory;
    this.heartbeat = setInterval(() => void this.beat().catch(() => undefined), HEARTBEAT_MS).unref();
  }

  static async open(volume: Volume): Promise<Scratch> {
    const directory = join(scratchRoot(volume), randomUUID());
    await volume.fs.makeDirectories(directory);
    await clearDeadScratch(volume);
    return new Scratch(volume, directory);
  }

  /** A path that nothing has yet. The caller discards the file. */
  newPath(extension: string): string {
    return join(this.directory, `${randomUUID()}.${extension}`);
  }

  discard(path: string): Promise<void> {
    return this.volume.discard(path);
  }

  /** What is in the scratch folders of all the processes on the volume. */
  async namesInEveryProcess(): Promise<string[]> {
    const root = scratchRoot(this.volume);
    const listings = await Promise.all(
      (await this.volume.list(root)).map(({ name }) => this.volume.list(join(root, name))),
    );
    return listings.flat().map(({ name }) => name);
  }

  async close(): Promise<void> {
    clearInterval(this.heartbeat);
    await this.volume.discardTree(this.directory);
  }

  private async beat(): Promise<void> {
    // A process that was suspended for long may find that another has cleared its folder.
    await this.volume.fs.makeDirectories(this.directory);
    await this.volume.fs.setModifiedAt(this.directory, Date.now());
    await clearDeadScratch(this.volume);
  }
}

function scratchRoot(volume: Volume): string {
  return join(volume.stateDirectory, 'tmp');
}

/** Replicas may run on other machines, so only a silent heartbeat shows that a folder's owner is gone. */
async function clearDeadScratch(volume: Volume): Promise<void> {
  for (const { name } of await volume.list(scratchRoot(volume))) {
    const path = join(scratchRoot(volume), name);
    const status = await volume.stat(path);
    if (status && Date.now() - status.modifiedAt > DEAD_AFTER_MS) await volume.discardTree(path);
  }
}
