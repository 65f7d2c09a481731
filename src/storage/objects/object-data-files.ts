import { rename, rm, stat } from 'node:fs/promises';
import { Readable } from 'node:stream';
import pLimit from 'p-limit';
import { hasCode } from '../../errors.ts';
import type { DataFiles, OpenFiles, Staging } from '../data-files.ts';
import { localFiles } from '../scratch.ts';
import type { Scratch } from '../scratch.ts';
import { missingFile } from '../storage-errors.ts';
import type { CreateOptions, FileStatus } from '../stored-files.ts';
import { localFileSystem } from '../volume/file-system.ts';
import type { FileCache } from './file-cache.ts';
import { guardedCreate } from './guarded-create.ts';
import { LocalCopy } from './local-copy.ts';
import type { Content, Objects } from './objects.ts';

const FILES_AT_ONCE = 32;

/** A file that this process has placed, and that the store does not have yet. */
interface NewFile {
  readonly copy: LocalCopy;
  upload?: Promise<void>;
  /** Set once a put has been sent, which may have left an object even if it failed. */
  wasSent?: true;
}

/** The engine writes a new file in scratch space, and to publish it is to upload it. It reads from the cache. */
export class ObjectDataFiles implements DataFiles {
  readonly localFolders: readonly string[];
  private readonly objects: Objects;
  private readonly cache: FileCache;
  private readonly scratch: Scratch;
  private readonly unpublished = new Map<string, NewFile>();

  constructor(objects: Objects, cache: FileCache, scratch: Scratch) {
    this.localFolders = [cache.folder.directory, scratch.directory];
    this.objects = objects;
    this.cache = cache;
    this.scratch = scratch;
  }

  roomFor(): number {
    return this.cache.capacity;
  }

  async open(paths: readonly string[]): Promise<OpenFiles> {
    const copies = new Map<string, LocalCopy>();
    const close = async (): Promise<void> => {
      const open = [...copies.values()];
      copies.clear();
      await Promise.all(open.map((copy) => copy.release()));
    };
    try {
      await forEachFile(new Set(paths), async (path) => {
        copies.set(path, this.unpublished.get(path)?.copy.retain() ?? (await this.cache.fetch(path)));
      });
    } catch (error) {
      await close();
      throw error;
    }
    return { paths: paths.map((path) => (copies.get(path) as LocalCopy).path), close };
  }

  async readRange(path: string, start: number, length: number): Promise<Buffer> {
    const copy = await this.localCopy(path);
    if (copy) return localFileSystem.readRange(copy.path, start, length).finally(() => copy.release());
    const chunks: Buffer[] = [];
    for await (const chunk of this.objects.read(path, { start, end: start + length })) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  readStream(path: string): Readable {
    return Readable.from(this.chunksOf(path), { objectMode: false });
  }

  async canonicalPath(path: string): Promise<string | undefined> {
    const copy = await this.localCopy(path);
    await copy?.release();
    return copy || (await this.objects.stat(path)) ? path : undefined;
  }

  async place(path: string): Promise<string> {
    const file = this.unpublished.get(path) ?? { copy: new LocalCopy(this.scratch, path) };
    this.unpublished.set(path, file);
    await file.copy.makeFolder();
    return file.copy.path;
  }

  async write(path: string, content: Uint8Array): Promise<void> {
    await localFiles.write(await this.place(path), content);
  }

  staging(): Staging {
    const directory = this.scratch.newPath('staging');
    return {
      directory,
      makeFolder: (folder) => localFileSystem.makeDirectories(folder),
      write: localFiles.write,
      discard: () => rm(directory, { recursive: true, force: true }).catch(() => undefined),
    };
  }

  async moveIn(staged: string, path: string): Promise<void> {
    await rename(staged, await this.place(path));
  }

  publish(paths: readonly string[]): Promise<void> {
    return forEachFile(paths, async (path) => {
      const file = this.unpublished.get(path);
      if (file) await (file.upload ??= this.upload(path, file).finally(() => (file.upload = undefined)));
      else if (!(await this.objects.stat(path))) throw missingFile(path);
    });
  }

  async publishIfAbsent(
    path: string,
    write: (local: string) => Promise<void>,
    options: CreateOptions = {},
  ): Promise<boolean> {
    const copy = new LocalCopy(this.scratch, path);
    try {
      await copy.makeFolder();
      await write(copy.path);
      let status: FileStatus | undefined;
      const isOurs = await guardedCreate(this.objects, path, await contentOf(copy), {
        ...options,
        onStatus: (created) => {
          status = created;
          options.onStatus?.(created);
        },
      });
      if (status) await this.cache.keep(path, copy.path, status);
      return isOurs;
    } finally {
      await copy.release();
    }
  }

  async discard(path: string): Promise<void> {
    // An upload that ended after the removal would leave its object behind.
    await this.unpublished.get(path)?.upload?.catch(() => undefined);
    const file = this.unpublished.get(path);
    this.unpublished.delete(path);
    this.cache.forget(path);
    await file?.copy.release();
    if (!file || file.wasSent) await this.objects.remove(path).catch(() => undefined);
  }

  discardPlaces(): Promise<void> {
    return Promise.resolve();
  }

  abortUploads(folder: string, before: number): Promise<void> {
    return this.objects.abortUploads(folder, before);
  }

  private async upload(path: string, file: NewFile): Promise<void> {
    const content = await contentOf(file.copy);
    const isSentAgain = file.wasSent;
    file.wasSent = true;
    const status = await this.objects.create(path, content).catch(asUncommitted);
    if (!status && !isSentAgain) throw Object.assign(new Error('EEXIST'), { code: 'EEXIST', syscall: 'open' });
    if (status) await this.cache.keep(path, file.copy.path, status);
    this.unpublished.delete(path);
    await file.copy.release();
  }

  private async localCopy(path: string): Promise<LocalCopy | undefined> {
    return this.unpublished.get(path)?.copy.retain() ?? this.cache.find(path);
  }

  private async *chunksOf(path: string): AsyncGenerator<Buffer> {
    const copy = await this.localCopy(path);
    try {
      yield* copy ? localFiles.readStream(copy.path) : this.objects.read(path);
    } finally {
      await copy?.release();
    }
  }
}

/** For a put that commits nothing. Whether or not its object is there, the write that it belongs to has failed. */
export function asUncommitted(error: unknown): never {
  throw hasCode(error, 'COMMIT_STATE_UNKNOWN') ? error.cause : error;
}

async function contentOf({ path }: LocalCopy): Promise<Content> {
  return { size: (await stat(path)).size, read: (start, length) => localFileSystem.readRange(path, start, length) };
}

/** After a failure it starts no more, and waits for those under way, so that the caller can clear up after them. */
async function forEachFile(paths: Iterable<string>, work: (path: string) => Promise<void>): Promise<void> {
  const failures: unknown[] = [];
  await pLimit(FILES_AT_ONCE).map(paths, async (path) => {
    if (failures.length === 0) await work(path).catch((error: unknown) => failures.push(error));
  });
  if (failures.length > 0) throw failures[0];
}
