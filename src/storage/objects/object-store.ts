import { join } from 'node:path';
import { parseAttached } from '../attached/attached-paths.ts';
import type { Scratch } from '../scratch.ts';
import type { Store } from '../store.ts';
import type { CreateOptions, FileStatus, FolderEntry } from '../stored-files.ts';
import type { FileCache } from './file-cache.ts';
import { guardedCreate } from './guarded-create.ts';
import { asUncommitted, ObjectDataFiles } from './object-data-files.ts';
import { DROP_MARKER, ObjectFolders } from './object-folders.ts';
import { ObjectMarkers } from './object-markers.ts';
import { inMemory } from './objects.ts';
import type { Objects } from './objects.ts';
import { probeObjects } from './probe.ts';

/** The store below a prefix of a bucket. Its calls also reach other buckets, for the tables that are attached there. */
export class ObjectStore implements Store {
  readonly root: string;
  readonly stateDirectory: string;
  readonly dataFiles: ObjectDataFiles;
  readonly folders: ObjectFolders;
  readonly markers: ObjectMarkers;
  private readonly objects: Objects;
  private readonly cache: FileCache;
  private hasPassedProbe = false;

  constructor(root: string, objects: Objects, cache: FileCache, scratch: Scratch) {
    this.root = root;
    this.stateDirectory = join(root, '_lakeport');
    this.dataFiles = new ObjectDataFiles(objects, cache, scratch);
    this.folders = new ObjectFolders(objects, root);
    this.markers = new ObjectMarkers(objects, join(this.stateDirectory, 'markers'));
    this.objects = objects;
    this.cache = cache;
  }

  reaches(path: string): boolean {
    return !parseAttached(path);
  }

  isRemote(): boolean {
    return true;
  }

  get(path: string): Promise<Buffer | undefined> {
    return this.objects.get(path);
  }

  stat(path: string): Promise<FileStatus | undefined> {
    return this.objects.stat(path);
  }

  async list(folder: string, after?: string): Promise<FolderEntry[]> {
    const entries: FolderEntry[] = [];
    for await (const { keys, folders } of this.objects.list(folder, { after })) {
      for (const name of keys) entries.push({ name, kind: 'file' });
      for (const name of folders) entries.push({ name, kind: 'directory' });
    }
    if (entries.some(({ name }) => name === DROP_MARKER)) {
      // If the drop has lost its process, this finishes it.
      this.folders.awaitDrop(folder).catch(() => undefined);
      return [];
    }
    // Consoles make a folder as an object with an empty name, and no path can reach an object named by dots.
    return entries.filter(({ name }) => !/^\.{0,2}$/.test(name) && (after === undefined || name > after));
  }

  putIfAbsent(path: string, content: string | Uint8Array, options?: CreateOptions): Promise<boolean> {
    return guardedCreate(this.objects, path, inMemory(content), options);
  }

  putTransientIfAbsent(path: string, content: string): Promise<boolean> {
    return this.putIfAbsent(path, content).catch(asUncommitted);
  }

  put(path: string, content: string): Promise<void> {
    return this.objects.put(path, content);
  }

  async remove(path: string): Promise<void> {
    await this.objects.remove(path);
    this.cache.forget(path);
  }

  /** Readiness is asked every few seconds, so after the first probe one put will do. */
  async probe(folder?: string): Promise<void> {
    if (folder !== undefined) return probeObjects(this.objects, folder);
    if (this.hasPassedProbe) return this.objects.put(join(this.stateDirectory, 'ready'), '');
    await probeObjects(this.objects, this.stateDirectory);
    this.hasPassedProbe = true;
  }
}
