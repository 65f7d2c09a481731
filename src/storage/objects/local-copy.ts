import { mkdir, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Scratch } from '../scratch.ts';

/** Below the 255 bytes that file systems allow in a name. */
const MAX_NAME_BYTES = 200;

/** A file on this machine's disk that stands for an object. It is removed when the last of its users releases it. */
export class LocalCopy {
  readonly path: string;
  private readonly onRemoval: ((removal: Promise<void>) => void) | undefined;
  private users = 1;

  /** It keeps the object's own name, from which the engine can tell a file's columns. */
  constructor(place: Scratch, objectPath: string, onRemoval?: (removal: Promise<void>) => void) {
    const name = basename(objectPath);
    this.path = join(place.newPath('copy'), Buffer.byteLength(name) > MAX_NAME_BYTES ? 'file' : name);
    this.onRemoval = onRemoval;
  }

  get isShared(): boolean {
    return this.users > 1;
  }

  async makeFolder(): Promise<void> {
    await mkdir(dirname(this.path), { recursive: true }).catch((error: Error) => {
      // It may name a folder above, deleted just now. `isMissing` must see that only a copy is concerned.
      throw Object.assign(error, { path: this.path });
    });
  }

  retain(): this {
    this.users++;
    return this;
  }

  async release(): Promise<void> {
    if (--this.users > 0) return;
    const removal = rm(dirname(this.path), { recursive: true, force: true }).catch(() => undefined);
    this.onRemoval?.(removal);
    await removal;
  }
}
