import { copyFile, link } from 'node:fs/promises';
import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';
import pLimit from 'p-limit';
import { localFiles } from '../scratch.ts';
import type { Scratch } from '../scratch.ts';
import { missingFile } from '../storage-errors.ts';
import type { FileStatus } from '../stored-files.ts';
import { LocalCopy } from './local-copy.ts';
import type { Objects } from './objects.ts';

const DOWNLOADS_AT_ONCE = 32;
/** Bounds the memory and the inodes that very many small files take. */
const MAX_FILES = 100_000;
/** Writers put a UUID in each data file's name and never use the name again, so such a copy cannot be out of date. */
const UNIQUE_NAME = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/i;

interface Entry {
  readonly copy: LocalCopy;
  readonly status: FileStatus;
}

/**
 * Whole copies of objects, of which the least recently used go first. One that is in use stays. A file that finds no
 * room goes to scratch space instead, for as long as it is used.
 */
export class FileCache {
  readonly capacity: number;
  readonly folder: Scratch;
  private readonly objects: Objects;
  private readonly scratch: Scratch;
  /** The least recently used is first. */
  private readonly entries = new Map<string, Entry>();
  private readonly downloads = new Map<string, Promise<unknown>>();
  private readonly removals = new Set<Promise<void>>();
  private readonly admit = pLimit(DOWNLOADS_AT_ONCE);

  constructor(objects: Objects, folder: Scratch, capacity: number, scratch: Scratch) {
    this.objects = objects;
    this.folder = folder;
    this.capacity = capacity;
    this.scratch = scratch;
  }

  /** The caller releases the copy. */
  async fetch(path: string): Promise<LocalCopy> {
    const { cacheLookups } = this.objects.calls.usage;
    await this.downloads.get(path);
    let copy = await this.find(path);
    if (!copy && this.downloads.has(path)) {
      await this.downloads.get(path);
      copy = await this.find(path);
    }
    cacheLookups[copy ? 'hit' : 'miss']++;
    if (copy) return copy;
    const download = this.admit(() => this.download(path));
    this.downloads.set(
      path,
      Promise.allSettled([download]).then(() => this.downloads.delete(path)),
    );
    return download;
  }

  /** The copy, if there is one and the object is still the same. The caller releases it. */
  async find(path: string): Promise<LocalCopy | undefined> {
    const entry = this.entries.get(path);
    if (!entry) return undefined;
    const { copy, status } = entry;
    copy.retain();
    this.entries.delete(path);
    this.entries.set(path, entry);
    let isValid = false;
    try {
      // Anyone may delete the cache at any time.
      isValid =
        status.size > 0 &&
        (await localFiles.size(copy.path)) === status.size &&
        (UNIQUE_NAME.test(basename(path)) || (await this.objects.stat(path))?.tag === status.tag);
      return isValid ? copy : undefined;
    } finally {
      if (!isValid) {
        if (this.entries.get(path) === entry) this.forget(path);
        await copy.release();
      }
    }
  }

  /** Takes in a local file that has just been uploaded, if there is room. A failure only costs a later download. */
  async keep(path: string, local: string, status: FileStatus): Promise<void> {
    const copy = await this.reserve(path, status.size);
    if (!copy) return;
    try {
      await copy.makeFolder();
      await link(local, copy.path).catch(() => copyFile(local, copy.path));
      this.enter(path, { copy, status });
    } catch {
      await copy.release();
    }
  }

  forget(path: string): void {
    void this.entries.get(path)?.copy.release();
    this.entries.delete(path);
  }

  private async download(path: string): Promise<LocalCopy> {
    const found: { status?: FileStatus } = {};
    const chunks = this.objects.read(path, { onStatus: (status) => (found.status = status) });
    const first = await chunks.next();
    const { status } = found;
    if (!status) throw missingFile(path);
    const cached = await this.reserve(path, status.size);
    const copy = cached ?? new LocalCopy(this.scratch, path);
    try {
      await copy.makeFolder();
      await pipeline(startingWith(first, chunks), localFiles.writeStream(copy.path, 1 << 20));
    } catch (error) {
      await Promise.all([copy.release(), chunks.return(undefined)]);
      throw error;
    }
    if (cached) this.enter(path, { copy: copy.retain(), status });
    return copy;
  }

  /** Makes room for a file and gives its place, unless the files in use leave too little. */
  private async reserve(path: string, size: number): Promise<LocalCopy | undefined> {
    const { usage } = this.objects.calls;
    if (!(size <= this.capacity)) return undefined;
    for (const [other, { copy }] of this.entries) {
      if (usage.cachedBytes + size <= this.capacity && this.entries.size < MAX_FILES) break;
      if (copy.isShared) continue;
      this.entries.delete(other);
      void copy.release();
    }
    if (usage.cachedBytes + size > this.capacity) return undefined;
    usage.cachedBytes += size;
    // The room may be that of a file which another caller has evicted, and which is still on the disk.
    await Promise.all(this.removals);
    return new LocalCopy(this.folder, path, (removal) => {
      usage.cachedBytes -= size;
      this.removals.add(removal);
      void removal.then(() => this.removals.delete(removal));
    });
  }

  private enter(path: string, entry: Entry): void {
    this.forget(path);
    this.entries.set(path, entry);
  }
}

async function* startingWith(first: IteratorResult<Buffer>, rest: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  if (!first.done) yield first.value;
  yield* rest;
}
