// Every file has an absolute path, wherever it is kept: the object `s3://bucket/key` has the path `/s3:/bucket/key`.
import { resolve } from 'node:path';
import { invalidRequest } from '../errors.ts';

export type Scheme = 's3' | 'az';

export interface ObjectName {
  readonly scheme: Scheme;
  readonly bucket: string;
  /** Empty for the bucket itself. */
  readonly key: string;
}

/** Hadoop has its own names for S3, and writes them into logs. */
const OBJECT_URL = /^(?:(s3)[an]?|(az)):\/\/([a-z0-9][\w.-]*)(\/.*)?$/is;
const OBJECT_PATH = /^\/(s3|az):\/([^/]+)(?:\/(.*))?$/s;

export function isUrl(location: string): boolean {
  return /^[a-z][a-z0-9+.-]*:\/\//i.test(location);
}

/** The path of an `s3://` or `az://` URL, or `undefined` for any other text. A `..` cannot lead out of the bucket. */
export function pathOfUrl(url: string): string | undefined {
  const [, s3, az, bucket, key = '/'] = OBJECT_URL.exec(url) ?? [];
  const scheme = (s3 ?? az)?.toLowerCase();
  return scheme && resolve(`/${scheme}:/${bucket}${resolve(key)}`);
}

/** The path of a folder or a URL that a user gave. The text is not repeated in the error, as it may hold a secret. */
export function parseLocation(location: string, what: string): string {
  const path = isUrl(location) ? pathOfUrl(location) : resolve(location);
  if (path !== undefined && !(isUrl(location) ? /[\0?#\\]/ : /\0/).test(location)) return path;
  throw invalidRequest(
    `${what} must be a folder, s3://bucket/prefix or az://container/prefix, with no credentials or options in it.`,
  );
}

/** A path as users write it. */
export function formatLocation(path: string): string {
  return path.replace(/^\/(s3|az):\//, '$1://');
}

/** `undefined` for a path on this machine. */
export function objectNameOf(path: string): ObjectName | undefined {
  const [, scheme, bucket, key = ''] = OBJECT_PATH.exec(path) ?? [];
  return bucket === undefined ? undefined : { scheme: scheme as Scheme, bucket, key };
}

/** Whether a resolved path is `folder` or lies below it. */
export function isWithin(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith('/') ? folder : `${folder}/`);
}
