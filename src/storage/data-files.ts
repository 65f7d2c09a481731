import type { Readable } from 'node:stream';
import type { CreateOptions } from './stored-files.ts';

/** Begins the name of a staging folder. Vacuum removes those that a crash has left in a table's folder. */
export const STAGING_PREFIX = '_staging-';
/** Begins the name under which a drop that did not finish has left a table's log. Vacuum removes these too. */
export const DROPPED_PREFIX = '_dropped-';

/** Files that the engine can read until `close` is called. */
export interface OpenFiles {
  /** Local paths, in the order that was asked for. */
  readonly paths: readonly string[];
  readonly close: () => Promise<void>;
}

/** A local folder for a writer that chooses its own file names. Its files can be moved into the store with `moveIn`. */
export interface Staging {
  /** It does not exist until it is made, here or by the writer. */
  readonly directory: string;
  makeFolder(folder: string): Promise<void>;
  /** Writes a file into a folder that has been made. */
  write(path: string, content: string): Promise<void>;
  discard(): Promise<void>;
}

/**
 * The large files of a store, which the engine reads and writes by local paths. A new file is written at its `place`,
 * where this process can already open it. Others can count on it only after `publish`.
 */
export interface DataFiles {
  /** The folders on this machine in which the local paths lie. */
  readonly localFolders: readonly string[];
  /** How many bytes of the files at a path can be open at once without filling scratch space. */
  roomFor(path: string): number;
  /** A file that is missing may be reported here, or by the engine when it reads. */
  open(paths: readonly string[]): Promise<OpenFiles>;
  /** Gives fewer bytes if the file ends first. */
  readRange(path: string, start: number, length: number): Promise<Buffer>;
  readStream(path: string): Readable;
  /** The path with every link followed, which may lead out of the store, or `undefined` if nothing is there. */
  canonicalPath(path: string): Promise<string | undefined>;

  /** Prepares for a new file, with its folders, and gives the local path at which to write it. */
  place(path: string): Promise<string>;
  /** Writes a new file from memory, into a folder that exists or that `place` has prepared. */
  write(path: string, content: Uint8Array): Promise<void>;
  /** A new staging folder for files that are bound for the folder `destination`. */
  staging(destination: string): Staging;
  /** Makes a staged file the new file `path`, for which `place` has been called. */
  moveIn(staged: string, path: string): Promise<void>;

  /** Makes new files durable and readable by all, so that a commit may name them. They lie below `folder`. */
  publish(paths: readonly string[], folder: string): Promise<void>;
  /** `Store.putIfAbsent` for a file that `write` puts at a local path, such as a checkpoint. */
  publishIfAbsent(path: string, write: (local: string) => Promise<void>, options?: CreateOptions): Promise<boolean>;
  /** Removes a new file that no commit will name. A failure only wastes space, so it is not reported. */
  discard(path: string): Promise<void>;
  /** Removes `folder`, and the folders in it that were prepared for `paths`, as far as they are empty. */
  discardPlaces(paths: readonly string[], folder: string): Promise<void>;
  /** Clears away the uploads below a folder that began before a time and never finished. No listing shows those. */
  abortUploads(folder: string, before: number): Promise<void>;
}
