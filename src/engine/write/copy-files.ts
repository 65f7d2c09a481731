import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import pLimit from 'p-limit';
import { readDeletionVector, writeDeletionVectors } from '../../delta/files/deletion-vectors.ts';
import { encodePath, outsideVolume, partitionFolder, resolveLogPath } from '../../delta/files/file-paths.ts';
import type { AddFile, DeletionVector } from '../../delta/log/actions.ts';
import { withoutPlace } from '../../delta/log/file-order.ts';
import { LakeError } from '../../errors.ts';
import { localFiles } from '../../storage/scratch.ts';
import { isMissing } from '../../storage/storage-errors.ts';
import { isTablePath } from '../../storage/store.ts';
import { nameOfCopy } from '../data-file-names.ts';
import type { TableLocation } from '../scan/scan.ts';
import type { FileWriter } from './file-writer.ts';

const COPIES_AT_ONCE = 4;

/** Copies another table's files byte for byte into the writer's folder, with their statistics and deletion vectors. */
export async function copyFiles(
  writer: FileWriter,
  source: TableLocation,
  files: readonly AddFile[],
): Promise<AddFile[]> {
  const { session, directory, newFiles } = writer;
  const { definition } = source;
  const adds = files.map((file): AddFile => {
    const values = definition.partitionFields.map(
      (each) => [definition.physicalName(each), definition.partitionValue(file, each)] as const,
    );
    const path = encodePath(join(partitionFolder(values), nameOfCopy(file.path)));
    const { partitionValues, size, stats, tags, clusteringProvider } = file;
    return {
      path,
      partitionValues,
      size,
      modificationTime: Date.now(),
      dataChange: true,
      stats,
      tags: withoutPlace(tags),
      clusteringProvider: clusteringProvider ?? undefined,
    };
  });
  const pathIn = (folder: string, { path }: AddFile): string => resolveLogPath(session.store, folder, path);
  const limit = pLimit(COPIES_AT_ONCE);
  let failure: { error: unknown } | undefined;
  // No copy may still be running when a failed write's files are removed.
  await limit.map(files, async (file, at) => {
    if (failure) return;
    await copyFile(writer, pathIn(source.directory, file), pathIn(directory, adds[at] as AddFile)).catch(
      (error: unknown) => (failure ??= { error }),
    );
  });
  if (failure) throw failure.error;

  const marked = files.flatMap(({ deletionVector }, at) => (deletionVector ? [{ deletionVector, at }] : []));
  if (marked.length === 0) return adds;
  const positions = await limit.map(marked, (each) =>
    readDeletionVector(session.store, source.directory, each.deletionVector),
  );
  const vectors = await writeDeletionVectors(session.store, directory, positions, (path) => newFiles.add(path));
  for (const [index, { at }] of marked.entries())
    adds[at] = { ...(adds[at] as AddFile), deletionVector: vectors[index] as DeletionVector };
  return adds;
}

/** Copies one file of the store to `to`, which becomes a new file of the write. */
export async function copyFile({ session, newFiles }: FileWriter, from: string, to: string): Promise<void> {
  const { store, signal } = session;
  const gone = (): LakeError =>
    new LakeError('VERSION_EXPIRED', 'A file of that version is gone, as after a vacuum. Use a later version.');
  // A link in a table's folder must not bring in a file that no read of the table could open.
  const real = await store.dataFiles.canonicalPath(from);
  if (real === undefined) throw gone();
  if (!isTablePath(store, real)) throw outsideVolume();
  const local = await newFiles.place(to);
  try {
    await pipeline(store.dataFiles.readStream(real), localFiles.writeStream(local), { signal });
  } catch (error) {
    throw isMissing(error) ? gone() : error;
  }
}
