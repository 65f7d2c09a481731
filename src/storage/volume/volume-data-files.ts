import { randomUUID } from 'node:crypto';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { STAGING_PREFIX } from '../data-files.ts';
import type { DataFiles, OpenFiles, Staging } from '../data-files.ts';
import { localFiles } from '../scratch.ts';
import { unlessMissing } from '../storage-errors.ts';
import type { CreateOptions } from '../stored-files.ts';
import { directoriesAbove } from './volume.ts';
import type { Volume } from './volume.ts';

/** On a volume the engine reads and writes each file where it lies, and to publish a file is to sync it. */
export class VolumeDataFiles implements DataFiles {
  readonly localFolders: readonly string[];
  private readonly volume: Volume;

  constructor(volume: Volume) {
    this.localFolders = [volume.root];
    this.volume = volume;
  }

  roomFor(): number {
    return Infinity;
  }

  open(paths: readonly string[]): Promise<OpenFiles> {
    return Promise.resolve({ paths, close: () => Promise.resolve() });
  }

  readRange(path: string, start: number, length: number): Promise<Buffer> {
    return this.volume.fs.readRange(path, start, length);
  }

  readStream(path: string): Readable {
    return localFiles.readStream(path);
  }

  canonicalPath(path: string): Promise<string | undefined> {
    return unlessMissing(this.volume.fs.realPath(path));
  }

  async place(path: string): Promise<string> {
    await this.volume.fs.makeDirectories(dirname(path));
    return path;
  }

  write(path: string, content: Uint8Array): Promise<void> {
    return this.volume.fs.create(path, content);
  }

  /**
   * The staging folder lies inside the destination, since that may be a mount of its own and a rename cannot cross
   * mounts.
   */
  staging(destination: string): Staging {
    const { volume } = this;
    const directory = join(destination, STAGING_PREFIX + randomUUID());
    return {
      directory,
      makeFolder: (folder) => volume.fs.makeDirectories(folder),
      write: (path, content) => volume.fs.create(path, content),
      discard: () => volume.discardTree(directory),
    };
  }

  moveIn(staged: string, path: string): Promise<void> {
    return this.volume.fs.rename(staged, path);
  }

  /** A file survives a power cut only if the directories that lead to it do too. */
  publish(paths: readonly string[], folder: string): Promise<void> {
    return this.volume.syncAll([...paths, ...directoriesAbove(paths, folder)]);
  }

  publishIfAbsent(path: string, write: (local: string) => Promise<void>, options?: CreateOptions): Promise<boolean> {
    return this.volume.createByLink(path, write, options);
  }

  discard(path: string): Promise<void> {
    return this.volume.discard(path);
  }

  async discardPlaces(paths: readonly string[], folder: string): Promise<void> {
    for (let each of new Set([...paths.map((path) => dirname(path)), folder])) {
      while (each.startsWith(folder) && (await this.volume.discardIfEmpty(each))) each = dirname(each);
    }
  }

  abortUploads(): Promise<void> {
    return Promise.resolve();
  }
}
