import { totalSize } from '../../delta/log/actions.ts';
import type { AddFile, StringMap } from '../../delta/log/actions.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import { indexedLeaves, leavesOf } from '../../delta/files/statistics.ts';
import { isPrimitive } from '../../delta/schema/schema.ts';
import { packFiles } from '../../engine/rows/rewrite-files.ts';
import { MAX_ZORDER_COLUMNS } from '../../engine/maintenance/rewrite-group.ts';
import type { FileGroup } from '../../engine/maintenance/rewrite-group.ts';
import { invalidRequest } from '../../errors.ts';
import { formatPath, requirePath } from '../../delta/schema/column-paths.ts';
import type { ColumnPath } from '../../delta/schema/column-paths.ts';

/** The columns by which a file was Z-ordered, and the run that did it: files of two runs overlap. */
export const ZORDER_TAG = 'lakeport.zorderBy';
const ZORDER_RUN_TAG = 'lakeport.zorderRun';

/** Any two small files fit into one of the target size. */
export function isSmall(definition: TableDefinition, file: AddFile): boolean {
  return file.size < definition.property(PROPERTIES.targetFileSize) / 2;
}

export function groupBy<Key>(files: readonly AddFile[], keyOf: (file: AddFile) => Key): Map<Key, AddFile[]> {
  const groups = new Map<Key, AddFile[]>();
  for (const file of files) {
    const key = keyOf(file);
    if (!groups.get(key)?.push(file)) groups.set(key, [file]);
  }
  return groups;
}

/** Small files, and files with deleted rows, packed in their order up to the target size. */
export function binsOf(definition: TableDefinition, files: readonly AddFile[]): FileGroup[] {
  const candidates = files.filter((file) => file.deletionVector || isSmall(definition, file));
  return packFiles(definition, candidates, definition.property(PROPERTIES.targetFileSize))
    .filter((bin) => bin.length > 1 || bin[0]?.deletionVector)
    .map((bin) => ({ files: bin }));
}

/** One group for each partition, except for partitions that are unchanged since a Z-order by these columns. */
export function zorderGroups(
  definition: TableDefinition,
  files: readonly AddFile[],
  columns: readonly ColumnPath[],
): FileGroup[] {
  const wanted = orderTag(definition, columns);
  const isOrdered = (group: readonly AddFile[]): boolean =>
    group.every(
      ({ tags, deletionVector }) =>
        !deletionVector && tags?.[ZORDER_TAG] === wanted && tags[ZORDER_RUN_TAG] === group[0]?.tags?.[ZORDER_RUN_TAG],
    );
  const targetSize = definition.property(PROPERTIES.targetFileSize);
  return [...groupBy(files, (file) => definition.partitionKey(file)).values()]
    .filter((group) => !isOrdered(group))
    .map((group) => ({
      files: group,
      zorder: { columns, fileCount: Math.max(1, Math.ceil(totalSize(group) / targetSize)) },
    }));
}

export function zorderTags(definition: TableDefinition, columns: readonly ColumnPath[], run: string): StringMap {
  return { [ZORDER_TAG]: orderTag(definition, columns), [ZORDER_RUN_TAG]: run };
}

/** As in Spark, only columns with statistics will do, since no other can make a query skip a file. */
export function zorderColumns(definition: TableDefinition, names: readonly string[]): ColumnPath[] {
  if (names.length > MAX_ZORDER_COLUMNS)
    throw invalidRequest(`zorderBy takes up to ${MAX_ZORDER_COLUMNS} columns, and works best with few.`);
  const paths = names.map((name) => requirePath(definition.schema, name, 'zorderBy'));
  if (new Set(paths.map(formatPath)).size < paths.length) throw invalidRequest('zorderBy names a column twice.');
  const [all, indexed] = [leavesOf(definition), indexedLeaves(definition)].map(
    (leaves) =>
      new Set(leaves.filter(({ type }) => isPrimitive(type) && type !== 'variant').map(({ path }) => formatPath(path))),
  );
  for (const name of paths.map(formatPath)) {
    if (!all?.has(name))
      throw invalidRequest(
        `zorderBy cannot take ${name}: it must be no partition column, variant, struct, array or map, nor in an array or map.`,
      );
    if (!indexed?.has(name))
      throw invalidRequest(
        `zorderBy cannot take ${name}, which has no statistics. List it in the property ${PROPERTIES.indexedColumns.key}.`,
      );
  }
  return paths;
}

/** The tag has physical names, so that it still matches after a column is renamed. */
function orderTag(definition: TableDefinition, columns: readonly ColumnPath[]): string {
  const physical = new Map(leavesOf(definition).map((leaf) => [formatPath(leaf.path), formatPath(leaf.physicalPath)]));
  return columns.map((path) => physical.get(formatPath(path))).join(',');
}
