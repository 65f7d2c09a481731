import { join, sep } from 'node:path';
import { parseAttached } from './attached/attached-paths.ts';
import type { DataFiles } from './data-files.ts';
import type { CreateOptions, FileStatus, FolderEntry } from './stored-files.ts';

/**
 * In a remote store, whoever frees a name that a writer could take again waits this long after the change that tells
 * writers to stop. A put that ends this soon after its check therefore needs no second one.
 */
export const GRACE_MS = 1000;

/**
 * Named bytes that every replica shares: tables' logs, and the service's own state. A path is absolute, and lies
 * below `root` or in an attached table. Whatever one call has written, every later call sees, on any replica.
 */
export interface Store {
  readonly root: string;
  /** Where the service keeps its own state. */
  readonly stateDirectory: string;
  readonly dataFiles: DataFiles;
  readonly folders: Folders;
  readonly markers: Markers;

  /** False for the path of an attached table whose location is no longer allowed. */
  reaches(path: string): boolean;
  /** Whether each call for this path is a round trip. Callers then make their calls at once, and poll less often. */
  isRemote(path: string): boolean;
  /** Gives `undefined` if there is no such file, as `stat` does. Any other failure is thrown. */
  get(path: string): Promise<Buffer | undefined>;
  stat(path: string): Promise<FileStatus | undefined>;
  /**
   * What is directly in a folder, in no order, and only the names that sort after `after` if that is given. A missing
   * folder is empty. A file that is still being created may show as `.<name>.<id>.tmp`, and removing that
   * entry makes the creation fail.
   */
  list(folder: string, after?: string): Promise<FolderEntry[]>;
  /**
   * Creates a file, whole and durably, unless the name is taken, and says whether it did. Of callers that race,
   * exactly one is told true. Every commit rests on this. The folder must have been made with `folders.create`.
   */
  putIfAbsent(path: string, content: string | Uint8Array, options?: CreateOptions): Promise<boolean>;
  /** A cheap `putIfAbsent` for a lease. It makes its own folder, a reader may see it half written, and a crash may lose it. */
  putTransientIfAbsent(path: string, content: string): Promise<boolean>;
  /** Creates or replaces a file in one step. A crash may lose or empty it, so it suits only hints and heartbeats. */
  put(path: string, content: string): Promise<void>;
  /** A file that is already gone is no failure. */
  remove(path: string): Promise<void>;
  /** Fails with STORAGE_UNAVAILABLE unless the store can safely take a commit now, in `folder` if that is given. */
  probe(folder?: string): Promise<void>;
}

/** Operations on all the files below one path. Several have nothing to do in a store that has no real folders. */
export interface Folders {
  /** Creates a folder and those above it, durably, so that files can be put in it. */
  create(folder: string): Promise<void>;
  /** True if there is a file below the folder. For an empty folder, stores may answer either way. */
  exists(folder: string): Promise<boolean>;
  /** While this stays the same, so does the folder's listing. It is `undefined` when the store cannot promise that. */
  tag(folder: string): Promise<string | undefined>;
  /** Makes durable the files that can be seen in a folder, whose writer may have died before it did so itself. */
  flush(folder: string): Promise<void>;
  /**
   * Removes a folder for every reader at once, durably, and says whether it was there. Where that cannot be done in one
   * step, its subfolder `first` goes in one step, and the other files follow.
   */
  drop(folder: string, first?: string): Promise<boolean>;
  /** Whether this is the folder that an unfinished drop has taken first. It lists as empty, but `stat` may still find its files. */
  isBeingDropped(folder: string): Promise<boolean>;
  /** Waits until `isBeingDropped` is false, and finishes the drop if its process has died. */
  awaitDrop(folder: string): Promise<void>;
  /** Removes a folder that nothing refers to. A failure only wastes space, so it is not reported. */
  discard(folder: string): Promise<void>;
}

/** Names by which a process tells all replicas what it is doing. They lapse some time after their process dies. */
export interface Markers {
  add(name: string): Promise<void>;
  /** A failure is not reported, as the marker lapses with its process anyway. */
  remove(name: string): Promise<void>;
  /** The markers of every process. Other names may be among them, so a caller picks out its own kind. */
  list(): Promise<string[]>;
}

/** Whether a path, already resolved, lies below the store's root. */
export function contains({ root }: Pick<Store, 'root'>, path: string): boolean {
  return path.startsWith(join(root, sep));
}

/** Whether a path, already resolved, may belong to a table: it is attached, or in the store and outside our own state. */
export function isTablePath(store: Store, path: string): boolean {
  if (parseAttached(path)) return true;
  return contains(store, path) && !(path + sep).startsWith(store.stateDirectory + sep);
}

/** The name of the file that is being created, if this entry of a listing is its temporary file. */
export function nameBeingCreated(entry: string): string | undefined {
  return /^\.(.+)\.[^.]+\.tmp$/.exec(entry)?.[1];
}

/** Removes a file that nothing refers to. A failure only wastes space, so it is not reported. */
export function discard(store: Store, path: string): Promise<void> {
  return store.remove(path).catch(() => undefined);
}
