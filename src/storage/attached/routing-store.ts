import type { DataFiles } from '../data-files.ts';
import { objectNameOf } from '../locations.ts';
import type { Folders, Markers, Store } from '../store.ts';
import type { CreateOptions, FileStatus, FolderEntry } from '../stored-files.ts';
import type { AllowedLocations } from './allowed-locations.ts';
import { parseAttached } from './attached-paths.ts';
import { Router } from './router.ts';
import type { OuterStores } from './router.ts';
import { routingDataFiles } from './routing-data-files.ts';

/** The data directory's store, extended to the paths of attached tables. */
export class RoutingStore implements Store {
  readonly root: string;
  readonly stateDirectory: string;
  readonly dataFiles: DataFiles;
  readonly folders: Folders;
  readonly markers: Markers;
  private readonly allowed: AllowedLocations;
  private readonly router: Router;

  constructor(own: Store, allowed: AllowedLocations, outer: OuterStores) {
    const router = new Router(own, allowed, outer);
    const localFolders = [own.dataFiles.localFolders, outer.remote?.dataFiles.localFolders ?? [], allowed.folders];
    this.root = own.root;
    this.stateDirectory = own.stateDirectory;
    this.dataFiles = routingDataFiles(router, localFolders.flat());
    this.folders = routingFolders(router, own);
    this.markers = own.markers;
    this.allowed = allowed;
    this.router = router;
  }

  reaches(path: string): boolean {
    const target = parseAttached(path)?.target;
    return target === undefined || this.allowed.mayHave(target);
  }

  isRemote(path: string): boolean {
    return objectNameOf(parseAttached(path)?.target ?? path) !== undefined;
  }

  get(path: string): Promise<Buffer | undefined> {
    return this.router.reading(path, (store, at) => store.get(at));
  }

  stat(path: string): Promise<FileStatus | undefined> {
    return this.router.reading(path, (store, at) => store.stat(at));
  }

  list(folder: string, after?: string): Promise<FolderEntry[]> {
    return this.router.reading(folder, (store, at) => store.list(at, after));
  }

  putIfAbsent(path: string, content: string | Uint8Array, options?: CreateOptions): Promise<boolean> {
    return this.router.writing(path, (store, at) => store.putIfAbsent(at, content, options));
  }

  putTransientIfAbsent(path: string, content: string): Promise<boolean> {
    return this.router.writing(path, (store, at) => store.putTransientIfAbsent(at, content));
  }

  put(path: string, content: string): Promise<void> {
    return this.router.writing(path, (store, at) => store.put(at, content));
  }

  remove(path: string): Promise<void> {
    return this.router.writing(path, (store, at) => store.remove(at));
  }

  probe(folder?: string): Promise<void> {
    return this.router.writing(folder ?? this.root, (store, at) => store.probe(folder && at));
  }
}

function routingFolders(router: Router, own: Store): Folders {
  return {
    create: (folder) => router.writing(folder, ({ folders }, at) => folders.create(at)),
    exists: (folder) => router.reading(folder, ({ folders }, at) => folders.exists(at)),
    tag: (folder) => router.reading(folder, ({ folders }, at) => folders.tag(at)),
    isBeingDropped: (folder) => router.reading(folder, ({ folders }, at) => folders.isBeingDropped(at)),
    awaitDrop: (folder) => router.reading(folder, ({ folders }, at) => folders.awaitDrop(at)),
    discard: (folder) => router.writing(folder, ({ folders }, at) => folders.discard(at)),
    flush: (folder) =>
      router
        .reading(folder, ({ folders }, at) => folders.flush(at))
        .catch((error: NodeJS.ErrnoException) => {
          // A read-only mount may refuse to sync, and then has nothing that needs it.
          if (parseAttached(folder)?.isWritable !== false || !['EINVAL', 'EROFS'].includes(error.code ?? ''))
            throw error;
        }),
    drop: (folder, first) =>
      parseAttached(folder)
        ? Promise.reject(new Error('attached data is never dropped'))
        : own.folders.drop(folder, first),
  };
}
