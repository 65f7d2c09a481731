import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { appendFile, link, open, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import type { Volume } from './volume/volume.ts';

export const HEARTBEAT_MS = 30_000;
/** A process whose last heartbeat is older than this counts as dead. */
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

  /** An unused path. The caller creates the file, and discards it. */
  newPath(extension: string): string {
    return join(this.directory, `${randomUUID()}.${extension}`);
  }

  discard(path: string): Promise<void> {
    return this.volume.discard(path);
  }

  /** The names in the scratch folders of all the processes on the volume. */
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

/** A local file that is open for reading at any position, even while it is still being written. */
export interface RangeReader {
  /** Fills `buffer` from `position` on, and gives the number of bytes read, which is less at the end of the file. */
  read(buffer: Uint8Array, position: number): Promise<number>;
  close(): Promise<void>;
}

/** Reads and writes files on this machine's disk, such as those at `Scratch.newPath`. Nothing here is synced. */
export const localFiles = {
  read: (path: string): Promise<Buffer> => readFile(path),

  write: (path: string, content: string | Uint8Array): Promise<void> => writeFile(path, content),

  /** Creates the file if it is missing. */
  append: (path: string, content: string | Uint8Array): Promise<void> => appendFile(path, content),

  /** Gives a file a second name, so that it lasts until both are discarded. */
  link: (existing: string, name: string): Promise<void> => link(existing, name),

  writeStream: (path: string, bufferBytes?: number): Writable =>
    createWriteStream(path, { highWaterMark: bufferBytes }),

  readStream: (path: string, chunkBytes?: number): Readable => createReadStream(path, { highWaterMark: chunkBytes }),

  async openRanges(path: string): Promise<RangeReader> {
    const file = await open(path);
    return {
      read: async (buffer, position) => (await file.read(buffer, 0, buffer.length, position)).bytesRead,
      close: () => file.close(),
    };
  },

  /** A file that does not exist yet has size 0. */
  async size(path: string): Promise<number> {
    try {
      return (await stat(path)).size;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return 0;
      throw error;
    }
  },
};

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
