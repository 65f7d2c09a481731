import { lstat, mkdir } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LakeError } from '../errors.ts';
import { AllowedLocations } from './attached/allowed-locations.ts';
import { RoutingStore } from './attached/routing-store.ts';
import { objectNameOf, parseLocation } from './locations.ts';
import { Calls } from './objects/calls.ts';
import { FileCache } from './objects/file-cache.ts';
import { ObjectStore } from './objects/object-store.ts';
import { Objects } from './objects/objects.ts';
import { Scratch } from './scratch.ts';
import type { Store } from './store.ts';
import { DEFAULT_CACHE_BYTES, Usage } from './usage.ts';
import type { FileSystem } from './volume/file-system.ts';
import { VolumeStore } from './volume/volume-store.ts';
import { Volume } from './volume/volume.ts';

export type { FileSystem };

export interface StorageOptions {
  readonly cacheDir?: string;
  readonly cacheBytes?: number;
  /** The folders and URL prefixes under which tables may be attached. */
  readonly allowedLocations?: readonly string[];
  /** Has the endpoints of the object stores. */
  readonly environment?: NodeJS.ProcessEnv;
  readonly fileSystem?: FileSystem;
}

export interface Storage {
  readonly store: Store;
  readonly scratch: Scratch;
  readonly allowed: AllowedLocations;
  readonly usage: Usage;
  /** Call it when the process has finished with the store. */
  close(): Promise<void>;
}

/** Opens the store at a location. This is the one place that knows which implementation that is. */
export async function openStorage(location: string, options: StorageOptions = {}): Promise<Storage> {
  const path = parseLocation(location, 'LAKEPORT_DATA_DIR');
  const volume = objectNameOf(path) ? undefined : await Volume.open(path, options.fileSystem);
  const root = volume?.root ?? path;
  const allowed = await AllowedLocations.of(options.allowedLocations ?? [], root);
  const scratch = await Scratch.open(volume ?? (await Volume.open(await privateFolder())));
  const usage = new Usage();

  let objectStore: ObjectStore | undefined;
  let cacheFolder: Scratch | undefined;
  if (!volume || allowed.hasBuckets) {
    const objects = new Objects(new Calls(options.environment ?? process.env, usage));
    cacheFolder = await Scratch.open(await Volume.open(options.cacheDir ?? (await privateFolder())));
    const cache = new FileCache(objects, cacheFolder, options.cacheBytes ?? DEFAULT_CACHE_BYTES, scratch);
    objectStore = new ObjectStore(root, objects, cache, scratch);
  }
  const own = volume ? new VolumeStore(volume, scratch) : (objectStore as ObjectStore);
  const store = allowed.isEmpty
    ? own
    : new RoutingStore(own, allowed, { local: new VolumeStore(await Volume.open('/'), scratch), remote: objectStore });
  const close = async (): Promise<void> => {
    await objectStore?.markers.close();
    await Promise.all([scratch.close(), cacheFolder?.close()]);
  };
  return { store, scratch, allowed, usage, close };
}

/** Everyone can write to the system's temporary folder, so another user could have made ours first, to read the rows. */
async function privateFolder(): Promise<string> {
  const user = process.getuid?.();
  const folder = join(tmpdir(), `lakeport-${user ?? 'scratch'}`);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  if (user === undefined || (await lstat(folder)).uid === user) return folder;
  throw new LakeError('STORAGE_UNAVAILABLE', `${folder} belongs to another user. Remove it, or set TMPDIR.`);
}
