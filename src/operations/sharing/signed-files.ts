import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { outsideVolume, resolveLogPath } from '../../delta/files/file-paths.ts';
import { LakeError } from '../../errors.ts';
import { isTablePath } from '../../storage/store.ts';
import type { Store } from '../../storage/store.ts';
import type { Lake } from '../lake.ts';
import type { SharedFiles } from './shared-files.ts';

/** Makes the URLs of one answer. */
export interface UrlSigner {
  readonly expiresAt: number;
  /** `uri` is a path as the table's log has it. */
  readonly urlOf: (uri: string) => string;
}

export interface SignedFile {
  readonly size: number;
  readonly whole: () => Readable;
  readonly read: (start: number, length: number) => Promise<Buffer>;
}

type Ticket = [table: string, tableId: string, uri: string];

const FORMAT_VERSION = 1;
/** Delta Kernel fetches a URL as it is only if it has a parameter that a cloud's signed URLs have. */
const SIGNATURE = '&X-Amz-Signature=';
/** It needs no escapes, so no client's way of decoding and encoding a URL can change it. */
const SIGNED_NAME = new RegExp(String.raw`^(([\w-]+)\.(?:parquet|bin)\?expires=(\d+))${SIGNATURE}([0-9a-f]{64})$`);

/** `base` is the URL of the route that serves the files. */
export async function urlSigner(lake: Lake, shared: SharedFiles, base: string, seconds: number): Promise<UrlSigner> {
  const key = (await readKey(lake.store)) ?? (await createKey(lake.store));
  const expiresAt = Date.now() + seconds * 1000;
  const urlOf = (uri: string): string => {
    const ticket: Ticket = [shared.table, shared.start.definition.id, uri];
    const name = `${Buffer.from(JSON.stringify(ticket)).toString('base64url')}.${uri.endsWith('.bin') ? 'bin' : 'parquet'}`;
    const signed = `${name}?expires=${expiresAt}`;
    return `${base}/${signed}${SIGNATURE}${signatureOf(key, signed).toString('hex')}`;
  };
  return { expiresAt, urlOf };
}

/** Opens the file of a signed URL, of which `name` is all that follows the base. The signature stands in for a token. */
export async function openSignedFile(lake: Lake, name: string): Promise<SignedFile> {
  const [, signed, ticket = '', expiresAt, signature = ''] = SIGNED_NAME.exec(name) ?? [];
  const key = signed && (await readKey(lake.store));
  if (!key || !timingSafeEqual(signatureOf(key, signed), Buffer.from(signature, 'hex')))
    throw new LakeError('FORBIDDEN', "The URL's signature is not valid. Use the URL exactly as a query gave it.");
  if (Date.now() > Number(expiresAt))
    throw new LakeError('FORBIDDEN', 'The request has expired. Query the table again for new URLs.');

  const [tableName, tableId, uri] = JSON.parse(Buffer.from(ticket, 'base64url').toString()) as Ticket;
  const { log } = lake.table(tableName);
  const snapshot = (await log.head())?.snapshot;
  if (snapshot?.definition.id !== tableId)
    throw new LakeError('DELTA_TABLE_NOT_FOUND', `The table "${tableName}" has been dropped.`);
  const { store } = log.reader;
  const path = await store.dataFiles.canonicalPath(resolveLogPath(store, snapshot.directory, uri));
  // The bytes go out unread, so a link must not lead to a file that is no table's.
  if (path !== undefined && !isTablePath(store, path)) throw outsideVolume();
  const status = path && (await store.stat(path));
  if (!status) throw new LakeError('VERSION_EXPIRED', 'The file is gone, as after a vacuum. Query a later version.');
  return {
    size: status.size,
    whole: () => store.dataFiles.readStream(path),
    read: (start, length) => store.dataFiles.readRange(path, start, length),
  };
}

function signatureOf(key: Buffer, text: string): Buffer {
  return createHmac('sha256', key).update(text).digest();
}

function keyPath(store: Store): string {
  return join(store.stateDirectory, 'sharing', 'key.json');
}

/** The key is not cached, so deleting its file ends every URL at once, on every replica. */
async function readKey(store: Store): Promise<Buffer | undefined> {
  const bytes = await store.get(keyPath(store));
  if (!bytes) return undefined;
  const { formatVersion, key } = JSON.parse(bytes.toString()) as { formatVersion: number; key: string };
  if (formatVersion === FORMAT_VERSION) return Buffer.from(key, 'hex');
  throw new LakeError('INVALID_REQUEST', 'A newer Lakeport made the key for sharing. Ask a replica of that version.');
}

async function createKey(store: Store): Promise<Buffer> {
  await store.folders.create(dirname(keyPath(store)));
  const key = randomBytes(32).toString('hex');
  await store.putIfAbsent(keyPath(store), JSON.stringify({ formatVersion: FORMAT_VERSION, key }));
  // Another replica may have been first.
  return (await readKey(store)) ?? createKey(store);
}
