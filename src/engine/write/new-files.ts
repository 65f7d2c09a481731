import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { FirstWriteMarker } from '../../delta/files/first-write.ts';
import { STAGING_PREFIX } from '../../storage/data-files.ts';
import type { Store } from '../../storage/store.ts';
import type { Identity } from '../../delta/schema/identity.ts';

/** The files that one attempt at a write has put in a table's folder. They are published if it commits, else removed. */
export class NewFiles {
  readonly directory: string;
  /**
   * Where in `directory` the data files go. A dry run has a folder of its own, which it can remove whole. Removing a
   * partition's folder could break another write that is about to use it.
   */
  readonly subfolder: string;
  /** By name, the identity columns as they stand after the values in these files. */
  readonly identities = new Map<string, Identity>();
  private readonly store: Store;
  private readonly everCreated: string[] = [];
  private readonly created = new Set<string>();
  private readonly marker: FirstWriteMarker | undefined;

  constructor(store: Store, directory: string, { isFirstWrite = false, isDryRun = false } = {}) {
    this.store = store;
    this.directory = directory;
    this.subfolder = isDryRun ? STAGING_PREFIX + randomUUID() : '';
    this.marker = isFirstWrite ? new FirstWriteMarker(store, directory) : undefined;
  }

  /** A first write's marker is among them, so that the commit can tell it from those of other writes. */
  get paths(): string[] {
    return [...this.created, ...(this.marker?.paths ?? [])];
  }

  /** Prepares for a new file, and gives the local path at which to write it. */
  async place(path: string): Promise<string> {
    await this.marker?.cover(path);
    this.add(path);
    return this.store.dataFiles.place(path);
  }

  /** For a file at the top of a table that exists. Call it before writing, so that half a file is cleared away too. */
  add(path: string): void {
    this.created.add(path);
    this.everCreated.push(path);
  }

  async removeAll(): Promise<void> {
    this.identities.clear();
    await Promise.all([...this.created].map((path) => this.remove(path)));
  }

  async remove(path: string): Promise<void> {
    this.created.delete(path);
    await this.store.dataFiles.discard(path);
  }

  /** Call it once a commit names the files. */
  async keep(): Promise<void> {
    await this.marker?.remove();
  }

  /** Folders stay, as another writer may be about to use them. Only a first write takes its own away, if they are empty. */
  async discard(): Promise<void> {
    const { marker, subfolder, directory } = this;
    const paths = [...this.everCreated, ...(marker?.paths ?? [])];
    await this.removeAll();
    if (!marker && !subfolder) return;
    await marker?.remove();
    await this.store.dataFiles.discardPlaces(paths, marker ? directory : join(directory, subfolder));
  }
}
