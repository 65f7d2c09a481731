import { randomUUID } from 'node:crypto';
import { dirname, join } from 'node:path';
import { LakeError } from '../../errors.ts';
import type { DataFiles } from '../data-files.ts';
import { parseAttached } from '../attached/attached-paths.ts';
import type { Scratch } from '../scratch.ts';
import { errnoOf, isMissing, unlessMissing } from '../storage-errors.ts';
import type { Folders, Markers, Store } from '../store.ts';
import type { CreateOptions, FileStatus, FolderEntry } from '../stored-files.ts';
import { VolumeDataFiles } from './volume-data-files.ts';
import { VolumeFolders } from './volume-folders.ts';
import { temporaryBeside } from './volume.ts';
import type { Volume } from './volume.ts';

/** Another writer can remove a new folder while it is still empty, so making it once is not always enough. */
const MAX_CREATE_TRIES = 5;

/** The store on a mounted folder. */
export class VolumeStore implements Store {
  readonly root: string;
  readonly stateDirectory: string;
  readonly dataFiles: DataFiles;
  readonly folders: Folders;
  readonly markers: Markers;
  private readonly volume: Volume;
  private readonly scratch: Scratch;

  constructor(volume: Volume, scratch: Scratch) {
    this.root = volume.root;
    this.stateDirectory = volume.stateDirectory;
    this.dataFiles = new VolumeDataFiles(volume);
    this.folders = new VolumeFolders(volume, scratch);
    // A marker is an empty file in its process's scratch folder, which other processes clear once that one is dead.
    this.markers = {
      add: (name) => volume.fs.create(join(scratch.directory, name), ''),
      remove: (name) => volume.discard(join(scratch.directory, name)),
      list: () => scratch.namesInEveryProcess(),
    };
    this.volume = volume;
    this.scratch = scratch;
  }

  reaches(path: string): boolean {
    return !parseAttached(path);
  }

  isRemote(): boolean {
    return false;
  }

  get(path: string): Promise<Buffer | undefined> {
    return unlessMissing(this.volume.fs.read(path));
  }

  stat(path: string): Promise<FileStatus | undefined> {
    return this.volume.stat(path);
  }

  async list(folder: string, after?: string): Promise<FolderEntry[]> {
    const entries = await this.volume.list(folder);
    return after === undefined ? entries : entries.filter(({ name }) => name > after);
  }

  putIfAbsent(path: string, content: string | Uint8Array, options?: CreateOptions): Promise<boolean> {
    return this.volume.createByLink(path, (temporary) => this.volume.fs.create(temporary, content), options);
  }

  async putTransientIfAbsent(path: string, content: string): Promise<boolean> {
    const { fs } = this.volume;
    for (let tries = 1; ; tries++) {
      try {
        await fs.create(path, content);
        return true;
      } catch (error) {
        if (errnoOf(error) === 'EEXIST') return false;
        if (!isMissing(error) || tries === MAX_CREATE_TRIES) throw error;
      }
      await unlessMissing(fs.makeDirectories(dirname(path)));
    }
  }

  async put(path: string, content: string): Promise<void> {
    const temporary = temporaryBeside(path);
    try {
      await this.volume.fs.create(temporary, content);
      await this.volume.fs.rename(temporary, path);
    } catch (error) {
      await this.volume.discard(temporary);
      throw error;
    }
  }

  remove(path: string): Promise<void> {
    return unlessMissing(this.volume.fs.unlink(path));
  }

  /** Refuses a volume on which two writers could both believe that they made the same version. */
  async probe(folder = this.scratch.directory): Promise<void> {
    const path = join(folder, `.probe.${randomUUID()}.tmp`);
    let failure = 'a link replaced an existing file';
    try {
      if ((await this.putIfAbsent(path, 'first')) && !(await this.putIfAbsent(path, 'second'))) return;
    } catch (error) {
      failure = errnoOf(error) ?? String(error);
    } finally {
      await this.volume.discard(path);
    }
    throw new LakeError(
      'STORAGE_UNAVAILABLE',
      `The volume cannot take commits (${failure}). It must be writable and support hard links and fsync, ` +
        'which mounts such as blobfuse, s3fs and Azure Files over SMB do not.',
    );
  }
}
