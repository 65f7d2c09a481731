import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, LakeError } from '../../errors.ts';
import { isWithin } from '../locations.ts';
import { GRACE_MS } from '../store.ts';
import type { Folders } from '../store.ts';
import { inMemory } from './objects.ts';
import type { Objects } from './objects.ts';

/** While a folder holds this object, it counts as empty. The name sorts after those of log files, so no listing skips it. */
export const DROP_MARKER = '_dropping';

/** A drop that takes longer may have lost its process, so those who wait for it join in. */
const HELP_AFTER_MS = 5000;
const POLL_MS = 100;
const REMOVALS_AT_ONCE = 64;

/**
 * An object store has no folders and no rename. A drop is therefore a marker, which hides the folder at once, then a
 * grace time for the puts that are under way, then the removal of each object, and last that of the marker.
 */
export class ObjectFolders implements Folders {
  private readonly objects: Objects;
  private readonly root: string;
  private readonly awaited = new Map<string, Promise<void>>();

  /** Only below `root` does it finish the drops of others. */
  constructor(objects: Objects, root: string) {
    this.objects = objects;
    this.root = root;
  }

  create(folder: string): Promise<void> {
    return this.awaitDrop(folder);
  }

  async exists(folder: string): Promise<boolean> {
    // Azure may give an empty page that is not the last.
    for await (const { keys } of this.objects.list(folder, { isDeep: true, limit: 1 }))
      if (keys.length > 0) return true;
    return false;
  }

  tag(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  flush(): Promise<void> {
    return Promise.resolve();
  }

  async drop(folder: string, first?: string): Promise<boolean> {
    const hidden = join(folder, first ?? '');
    if (!(await this.exists(hidden))) return false;
    const startedAt = performance.now();
    const content = JSON.stringify({ formatVersion: 1, withParent: first !== undefined });
    const marker = await this.objects.create(join(hidden, DROP_MARKER), inMemory(content));
    if (!marker) return false;
    await sleep(GRACE_MS);
    await this.finish(hidden, folder, marker.tag, startedAt).catch((error: unknown) => {
      if (!hasCode(error, 'STORAGE_UNAVAILABLE')) throw error;
      const rest = 'It is gone all the same, and the next use of its name deletes the files that are left.';
      throw new LakeError(error.code, `${error.message} ${rest}`);
    });
    return true;
  }

  async isBeingDropped(folder: string): Promise<boolean> {
    return (await this.objects.stat(join(folder, DROP_MARKER))) !== undefined;
  }

  async awaitDrop(folder: string): Promise<void> {
    if (!isWithin(this.root, folder) || !(await this.isBeingDropped(folder))) return;
    const waiting = this.awaited.get(folder) ?? this.watch(folder).finally(() => this.awaited.delete(folder));
    this.awaited.set(folder, waiting);
    return waiting;
  }

  async discard(folder: string): Promise<void> {
    await this.sweep(folder, undefined, () => Promise.resolve(true)).catch(() => undefined);
  }

  private async watch(hidden: string): Promise<void> {
    const path = join(hidden, DROP_MARKER);
    let seen = { tag: '', at: 0 };
    for (let marker; (marker = await this.objects.stat(path)); await sleep(POLL_MS)) {
      if (marker.tag !== seen.tag) seen = { tag: marker.tag, at: performance.now() };
      if (performance.now() - seen.at < HELP_AFTER_MS) continue;
      const withParent = (await this.objects.get(path))?.includes('"withParent":true');
      return this.finish(hidden, withParent ? dirname(hidden) : hidden, marker.tag, seen.at);
    }
  }

  private async finish(hidden: string, folder: string, tag: string, startedAt: number): Promise<void> {
    const marker = join(hidden, DROP_MARKER);
    // Once the marker has gone, the folder may belong to a new table.
    const isStillDropped = async (): Promise<boolean> => (await this.objects.stat(marker))?.tag === tag;
    for (const each of new Set([hidden, folder])) if (!(await this.sweep(each, marker, isStillDropped))) return;
    // Others may have joined in, and their last removals must not reach the files of a new table.
    if (performance.now() - startedAt >= HELP_AFTER_MS) await sleep(GRACE_MS);
    if (await isStillDropped()) await this.objects.remove(marker);
  }

  /** Removes the objects below a folder for as long as `mayGoOn` allows, and says whether it got to the end. */
  private async sweep(folder: string, spared: string | undefined, mayGoOn: () => Promise<boolean>): Promise<boolean> {
    for await (const { keys } of this.objects.list(folder, { isDeep: true })) {
      // A key may hold `..`, which a client on the way could resolve to an object outside the folder.
      const paths = keys.filter((key) => !key.split('/').includes('..')).map((key) => `${folder}/${key}`);
      const doomed = paths.filter((path) => path !== spared);
      for (let start = 0; start < doomed.length; start += REMOVALS_AT_ONCE) {
        if (!(await mayGoOn())) return false;
        await Promise.all(doomed.slice(start, start + REMOVALS_AT_ONCE).map((path) => this.objects.remove(path)));
      }
    }
    return true;
  }
}
