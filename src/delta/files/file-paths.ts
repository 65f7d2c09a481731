import { resolve } from 'node:path';
import { LakeError } from '../../errors.ts';
import { attachedPath, parseAttached } from '../../storage/attached/attached-paths.ts';
import { pathOfUrl } from '../../storage/locations.ts';
import { isTablePath } from '../../storage/store.ts';
import type { Store } from '../../storage/store.ts';
import type { DeletionVector } from '../log/actions.ts';

export const CHANGE_DATA_FOLDER = '_change_data';
export const NULL_PARTITION_FOLDER = '__HIVE_DEFAULT_PARTITION__';

/** Below the 255 bytes that file systems allow in a name. */
const MAX_FOLDER_NAME_BYTES = 200;
const URI_SCHEME = /^[a-z][a-z0-9+.-]*:\//i;

export function encodePath(relativePath: string): string {
  const encodeSegment = (segment: string): string => encodeURIComponent(segment).replaceAll('%3D', '=');
  return relativePath.split('/').map(encodeSegment).join('/');
}

export function decodePath(uri: string): string {
  const path = uri.startsWith('file:') ? uri.replace(/^file:(?:\/\/(?:localhost)?(?=\/))?/, '') : uri;
  if (!path.includes('%')) return path;
  try {
    return decodeURIComponent(path);
  } catch {
    // Some early writers did not encode at all.
    return path;
  }
}

/** Identifies a logical file: a data file together with its deletion vector. */
export function fileKey(file: { readonly path: string; readonly deletionVector?: DeletionVector }): string {
  const vector = file.deletionVector;
  const path = decodePath(file.path);
  return vector ? `${path}\0${vector.storageType}${vector.pathOrInlineDv}@${vector.offset ?? ''}` : path;
}

/**
 * Where a path from the log is in the store. One that leads out of the data directory, or into the service's own state,
 * is refused. For an attached table the store itself refuses a path outside the allowed locations.
 */
export function resolveLogPath(store: Store, directory: string, uri: string): string {
  const decoded = decodePath(uri);
  const attached = parseAttached(directory);
  const isUrl = URI_SCHEME.test(decoded) && URI_SCHEME.test(uri);
  const path = isUrl ? pathOfUrl(decoded) : resolve(attached?.target ?? directory, decoded);
  if (path === undefined || path.includes('\0')) throw outsideVolume();
  if (attached) return attachedPath({ ...attached, target: path });
  if (parseAttached(path) || !isTablePath(store, path)) throw outsideVolume();
  return path;
}

export function outsideVolume(): LakeError {
  return new LakeError('TABLE_CORRUPT', "The table's log names a file outside the volume, which is never read.");
}

/** The Hive-style folders for a partition. Readers go by the log, so a name that is too long is simply cut. */
export function partitionFolder(values: readonly (readonly [name: string, value: string | null])[]): string {
  const folders = values.map(([name, value]) => {
    let folder = `${escapeFolderName(name)}=${value === null ? NULL_PARTITION_FOLDER : escapeFolderName(value)}`;
    if (Buffer.byteLength(folder) > MAX_FOLDER_NAME_BYTES) {
      folder = Array.from(folder.slice(0, MAX_FOLDER_NAME_BYTES))
        .slice(0, MAX_FOLDER_NAME_BYTES / 4)
        .join('');
    }
    return folder;
  });
  return folders.join('/');
}

function escapeFolderName(text: string): string {
  const hex = (character: string): string => character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0');
  return text.replaceAll(/[\0-\x1f"#%'*/:=?\\\x7f{[\]^]/g, (character) => `%${hex(character)}`);
}

/** Hive escapes single characters, and other writers the bytes of UTF-8. A % that starts no escape is itself. */
export function unescapeFolderName(text: string): string {
  return text.replaceAll(/(?:%[\da-f]{2})+/gi, (run) => {
    try {
      return decodeURIComponent(run);
    } catch {
      return Buffer.from(run.replaceAll('%', ''), 'hex').toString('latin1');
    }
  });
}
