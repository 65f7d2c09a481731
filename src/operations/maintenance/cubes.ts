// Liquid clustering orders a table a part at a time. The files that were ordered together are a cube, and are tagged as
// Spark tags its own, so that each engine goes on from the other's work.
import { randomUUID } from 'node:crypto';
import { totalSize } from '../../delta/log/actions.ts';
import type { AddFile } from '../../delta/log/actions.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { formatPath } from '../../delta/schema/column-paths.ts';
import type { ColumnPath } from '../../delta/schema/column-paths.ts';
import type { FileGroup } from '../../engine/maintenance/rewrite-group.ts';
import { groupBy } from './file-groups.ts';

const PROVIDER = 'liquid';
const CUBE_ID = 'ZCUBE_ID';
const CUBE_COLUMNS = 'ZCUBE_ZORDER_BY';
/** A cube of this many files of the target size is full. New rows then start another, which bounds a run's work. */
const FILES_PER_CUBE = 16;

/** The protocol has us leave alone the files that another implementation has clustered. */
export function mayRearrange({ clusteringProvider }: AddFile): boolean {
  return !clusteringProvider || clusteringProvider === PROVIDER;
}

/** The new cubes to make. Each takes files that are not yet clustered by these columns, and cubes that are not full. */
export function cubeGroups(
  definition: TableDefinition,
  files: readonly AddFile[],
  columns: readonly ColumnPath[],
): FileGroup[] {
  const targetSize = definition.property(PROPERTIES.targetFileSize);
  const fullSize = FILES_PER_CUBE * targetSize;
  const wanted = columnsTag(columns);
  const cubeOf = ({ clusteringProvider, tags }: AddFile): string | undefined =>
    clusteringProvider && tags?.[CUBE_COLUMNS] === wanted ? tags[CUBE_ID] : undefined;
  const isSettled = (part: readonly AddFile[]): boolean =>
    part.every((file) => cubeOf(file) !== undefined && !file.deletionVector);

  const bins: { parts: AddFile[][]; size: number }[] = [];
  for (const part of groupBy(files.filter(mayRearrange), (file) => cubeOf(file) ?? file).values()) {
    const size = totalSize(part);
    if (size >= fullSize && isSettled(part)) continue;
    let bin = bins.at(-1);
    // A cube may shrink as it is written. Were it to end up below full, every later run would write it again.
    if (!bin || bin.size >= 2 * fullSize) bins.push((bin = { parts: [], size: 0 }));
    bin.parts.push(part);
    bin.size += size;
  }
  return bins
    .filter(({ parts }) => parts.length > 1 || !parts.every(isSettled))
    .map(({ parts, size }) => ({
      files: parts.flat(),
      zorder: { columns, fileCount: Math.max(1, Math.ceil(size / targetSize)) },
    }));
}

/** The files that were written for one group, marked as a cube. */
export function asCube(files: readonly AddFile[], columns: readonly ColumnPath[]): AddFile[] {
  const tags = { [CUBE_ID]: randomUUID(), [CUBE_COLUMNS]: columnsTag(columns) };
  return files.map((file) => ({ ...file, tags: { ...file.tags, ...tags }, clusteringProvider: PROVIDER }));
}

function columnsTag(columns: readonly ColumnPath[]): string {
  return JSON.stringify(columns.map(formatPath));
}
