import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import roaring from 'roaring-wasm';
import { LakeError } from '../../errors.ts';
import { isTablePath } from '../../storage/store.ts';
import type { Store } from '../../storage/store.ts';
import type { DeletionVector } from '../log/actions.ts';
import { encodePath, outsideVolume, resolveLogPath } from './file-paths.ts';
import { decodeZ85, encodeZ85 } from './z85.ts';

const FILE_FORMAT_VERSION = 1;
const PORTABLE_MAGIC = 1681511377;
/** An older form, which the protocol's own inline example has. */
const NATIVE_MAGIC = 1681511376;
const ENCODED_UUID_LENGTH = 20;

/** The URI of the file that holds a vector, or `undefined` for an inline one. */
export function deletionVectorUri({ storageType, pathOrInlineDv }: DeletionVector): string | undefined {
  if (storageType !== 'u') return storageType === 'p' ? pathOrInlineDv : undefined;
  const hex = decodeZ85(pathOrInlineDv.slice(-ENCODED_UUID_LENGTH)).toString('hex');
  const uuid = hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return encodePath(join(pathOrInlineDv.slice(0, -ENCODED_UUID_LENGTH), `deletion_vector_${uuid}.bin`));
}

/** The positions of the deleted rows, ascending. */
export async function readDeletionVector(
  store: Store,
  directory: string,
  vector: DeletionVector,
): Promise<Uint32Array> {
  const uri = deletionVectorUri(vector);
  const bytes =
    uri === undefined
      ? decodeZ85(vector.pathOrInlineDv).subarray(0, vector.sizeInBytes)
      : await readStored(store, resolveLogPath(store, directory, uri), vector);
  const positions = deserialize(bytes);
  if (positions.length !== vector.cardinality) throw damaged('does not have the number of rows that the log states');
  return positions;
}

/** Writes the vectors into one new file, which is not yet synced. */
export async function writeDeletionVectors(
  store: Store,
  directory: string,
  positionLists: readonly Uint32Array[],
  onNewFile: (path: string) => void,
): Promise<DeletionVector[]> {
  const uuid = randomUUID();
  const pathOrInlineDv = encodeZ85(Buffer.from(uuid.replaceAll('-', ''), 'hex'));
  const parts: Buffer[] = [Buffer.of(FILE_FORMAT_VERSION)];
  let offset = 1;
  const vectors = positionLists.map((positions): DeletionVector => {
    const { bytes, cardinality } = serialize(positions);
    parts.push(bigEndian(bytes.length), bytes, bigEndian(crc32(bytes)));
    const vector = { storageType: 'u', pathOrInlineDv, offset, sizeInBytes: bytes.length, cardinality } as const;
    offset += bytes.length + 8;
    return vector;
  });
  const path = join(directory, `deletion_vector_${uuid}.bin`);
  onNewFile(path);
  await store.dataFiles.write(path, Buffer.concat(parts));
  return vectors;
}

async function readStored(store: Store, path: string, { offset, sizeInBytes }: DeletionVector): Promise<Buffer> {
  const realPath = await store.dataFiles.canonicalPath(path);
  if (!realPath)
    throw new LakeError('VERSION_EXPIRED', 'A deletion vector file is gone, as after a vacuum. Read a newer version.');
  if (!isTablePath(store, realPath)) throw outsideVolume();
  const stored = await store.dataFiles.readRange(realPath, offset ?? 1, sizeInBytes + 8);
  if (stored.length < sizeInBytes + 8 || stored.readUInt32BE(0) !== sizeInBytes) throw damaged('has the wrong size');
  const bytes = stored.subarray(4, -4);
  if (crc32(bytes) !== stored.readUInt32BE(sizeInBytes + 4)) throw damaged('fails its checksum');
  return bytes;
}

/** A Parquet file has far fewer than 2^32 rows, so only the first of the 32-bit bitmaps can be in use. */
function deserialize(bytes: Buffer): Uint32Array {
  const isPortable = bytes.length >= 12 && bytes.readUInt32LE(0) === PORTABLE_MAGIC;
  const isNative = bytes.length >= 8 && bytes.readUInt32BE(0) === NATIVE_MAGIC;
  if (!isPortable && !isNative) throw damaged('is in an unknown format');
  const bitmaps = isPortable ? Number(bytes.readBigUInt64LE(4)) : bytes.readUInt32BE(4);
  if (bitmaps === 0) return new Uint32Array();
  if (bitmaps > 1 || bytes.length < 16 || (isPortable && bytes.readUInt32LE(12) !== 0))
    throw damaged('names impossible rows');
  const bitmap = new roaring.RoaringBitmap32();
  try {
    bitmap.deserialize(bytes.subarray(isPortable ? 16 : 12), 'portable');
    return bitmap.toUint32Array();
  } catch {
    throw damaged('cannot be decoded');
  } finally {
    bitmap.dispose();
  }
}

function serialize(positions: Uint32Array): { bytes: Buffer; cardinality: number } {
  // Sorting first is several times quicker than adding them as they come.
  const bitmap = new roaring.RoaringBitmap32(positions.toSorted());
  try {
    bitmap.runOptimize();
    const header = Buffer.alloc(16);
    header.writeUInt32LE(PORTABLE_MAGIC, 0);
    header.writeBigUInt64LE(1n, 4);
    return { bytes: Buffer.concat([header, bitmap.serialize('portable')]), cardinality: bitmap.size };
  } finally {
    bitmap.dispose();
  }
}

function bigEndian(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function damaged(how: string): LakeError {
  return new LakeError('TABLE_CORRUPT', `A deletion vector of the table ${how}.`);
}
