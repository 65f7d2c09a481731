import type { Readable } from 'node:stream';
import type { ObjectName } from '../locations.ts';

export interface ObjectStatus {
  readonly size: number;
  readonly modifiedAt: number;
  readonly etag: string;
  /** The id of the call that made the object, if that was one of ours. */
  readonly writer: string | undefined;
}

export interface PutOptions {
  /** Stored in the object's metadata. */
  readonly writer: string;
  readonly ifAbsent: boolean;
}

export interface ListOptions {
  /** Whether to give the keys in subfolders too, in place of those folders. */
  readonly isDeep?: boolean;
  /** A key before which nothing is wanted. A service may list those keys all the same. */
  readonly after?: string;
  readonly limit?: number;
}

export interface Page {
  readonly keys: readonly string[];
  /** Each ends with a slash. */
  readonly folders: readonly string[];
  readonly next: string | undefined;
}

export interface Upload {
  readonly key: string;
  readonly id: string;
  readonly startedAt: number;
}

/** The calls of one provider. Each is tried once, and fails with the SDK's error, which `failureOf` reads. */
export interface ObjectService {
  head(name: ObjectName, signal: AbortSignal): Promise<ObjectStatus>;
  /** The status has the size of the body, which runs from `start` to just before `end`. */
  get(
    name: ObjectName,
    start: number,
    end: number | undefined,
    signal: AbortSignal,
  ): Promise<{ status: ObjectStatus; body: Readable }>;
  /** Gives the ETag. */
  put(name: ObjectName, content: Uint8Array, options: PutOptions, signal: AbortSignal): Promise<string>;
  remove(name: ObjectName, signal: AbortSignal): Promise<unknown>;
  /** Lists the keys that begin with the name's. */
  list(prefix: ObjectName, options: ListOptions, next: string | undefined, signal: AbortSignal): Promise<Page>;

  /** Gives the upload's id. */
  startUpload(name: ObjectName, writer: string, signal: AbortSignal): Promise<string>;
  /** Gives the part's receipt. Parts are numbered from 1. */
  putPart(name: ObjectName, id: string, part: number, content: Uint8Array, signal: AbortSignal): Promise<string>;
  /** Creates the object if it is absent, and gives its ETag. */
  finishUpload(name: ObjectName, id: string, receipts: string[], writer: string, signal: AbortSignal): Promise<string>;
  abortUpload(name: ObjectName, id: string, signal: AbortSignal): Promise<void>;
  /** A page of the unfinished uploads below a prefix. */
  listUploads(prefix: ObjectName, after: Upload | undefined, signal: AbortSignal): Promise<Upload[]>;

  /** The HTTP status, if an answer came, and the provider's or the system's code. */
  failureOf(error: unknown): { status: number | undefined; code: string };
}
