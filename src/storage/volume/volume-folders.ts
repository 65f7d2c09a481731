import { randomUUID } from 'node:crypto';
import { dirname, join } from 'node:path';
import { DROPPED_PREFIX } from '../data-files.ts';
import type { Scratch } from '../scratch.ts';
import { errnoOf, isMissing, unlessMissing } from '../storage-errors.ts';
import type { Folders } from '../store.ts';
import { directoriesAbove } from './volume.ts';
import type { Volume } from './volume.ts';

/** File times are coarse, so a folder that changed this recently can change again and keep its time. */
const SETTLED_AFTER_MS = 2000;

interface Descendant {
  readonly path: string;
  readonly isFolder: boolean;
}

export class VolumeFolders implements Folders {
  private readonly volume: Volume;
  private readonly scratch: Scratch;

  constructor(volume: Volume, scratch: Scratch) {
    this.volume = volume;
    this.scratch = scratch;
  }

  async create(folder: string): Promise<void> {
    await this.volume.fs.makeDirectories(folder);
    await this.volume.syncAll(directoriesAbove([folder], this.volume.root));
  }

  async exists(folder: string): Promise<boolean> {
    return (await this.volume.stat(folder)) !== undefined;
  }

  async tag(folder: string): Promise<string | undefined> {
    const status = await this.volume.stat(folder);
    return status && Date.now() - status.modifiedAt > SETTLED_AFTER_MS ? status.tag : undefined;
  }

  flush(folder: string): Promise<void> {
    return this.volume.fs.sync(folder);
  }

  /**
   * One rename removes the folder for everyone. If we die while deleting it, another process clears our scratch folder.
   */
  async drop(folder: string, first?: string): Promise<boolean> {
    const { volume, scratch } = this;
    const trash = scratch.newPath('dropped');
    try {
      await volume.fs.rename(folder, trash);
    } catch (error) {
      // Either end of the rename could be missing. We check the scratch end, as a write may have made the folder again.
      if (isMissing(error) && (await volume.stat(scratch.directory))) return false;
      const isMountPoint = errnoOf(error) === 'EBUSY' || errnoOf(error) === 'EXDEV';
      if (!isMountPoint || first === undefined) throw error;
      return this.emptyMountPoint(folder, first);
    }
    await volume.confirm(dirname(folder));
    await volume.discardTree(trash);
    return true;
  }

  isBeingDropped(): Promise<boolean> {
    return Promise.resolve(false);
  }

  awaitDrop(): Promise<void> {
    return Promise.resolve();
  }

  discard(folder: string): Promise<void> {
    return this.volume.discardTree(folder);
  }

  /**
   * A mount point cannot be renamed, so `first` goes and then what was beside it. That goes file by file, since a new
   * table may by then be writing into the same folders.
   */
  private async emptyMountPoint(folder: string, first: string): Promise<boolean> {
    const { volume } = this;
    const dropped = join(folder, DROPPED_PREFIX + randomUUID());
    const others = await this.descendants(folder, first);
    if (!(await unlessMissing(volume.fs.rename(join(folder, first), dropped).then(() => true)))) return false;
    await volume.confirm(folder);
    for (const { path, isFolder } of others) await (isFolder ? volume.discardIfEmpty(path) : volume.discard(path));
    await volume.discardTree(dropped);
    return true;
  }

  /** Each folder comes after what is in it, which is the order in which they can be removed. */
  private async descendants(folder: string, except?: string): Promise<Descendant[]> {
    const levels: Descendant[][] = [];
    for (const { name, kind } of await this.volume.list(folder)) {
      if (name === except) continue;
      const entry = { path: join(folder, name), isFolder: kind === 'directory' };
      levels.push(entry.isFolder ? await this.descendants(entry.path) : [], [entry]);
    }
    return levels.flat();
  }
}
