import { totalSize } from '../../delta/log/actions.ts';
import type { AddFile, StringMap } from '../../delta/log/actions.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import type { Metrics } from '../../delta/commit/transaction.ts';
import type { FileChanges } from '../../engine/rows/row-changes.ts';
import { countRows } from '../../engine/write/write-rows.ts';
import { clusterByOf } from '../../delta/metadata/clustering.ts';
import { formatPath } from '../../delta/schema/column-paths.ts';

export function writeParameters(mode: 'Append' | 'Overwrite', { metadata }: TableDefinition): StringMap {
  return { mode, partitionBy: JSON.stringify(metadata.partitionColumns) };
}

/** For the history of a clustered table. */
export function clusterByParameter(definition: TableDefinition): StringMap {
  const paths = clusterByOf(definition);
  return paths ? { clusterBy: JSON.stringify(paths.map(formatPath)) } : {};
}

export function writeMetrics(adds: readonly AddFile[]): Metrics {
  return { numFiles: adds.length, numOutputRows: countRows(adds), numOutputBytes: totalSize(adds) };
}

/** A file that only gets a new deletion vector counts as neither added nor removed, as in Spark. */
export function fileCounts({
  adds,
  removes,
}: Pick<FileChanges, 'adds' | 'removes'>): Record<
  'added' | 'addedBytes' | 'removed' | 'removedBytes' | 'vectorsAdded' | 'vectorsRemoved',
  number
> {
  const staying = new Set(adds.filter((add) => add.deletionVector).map(({ path }) => path));
  const added = adds.filter(({ path }) => !staying.has(path));
  const removed = removes.filter(({ path }) => !staying.has(path));
  return {
    added: added.length,
    addedBytes: totalSize(added),
    removed: removed.length,
    removedBytes: totalSize(removed),
    vectorsAdded: staying.size,
    vectorsRemoved: removes.filter((remove) => remove.deletionVector).length,
  };
}

/** What update, delete and replaceWhere have in common. */
export function rewriteMetrics(changes: FileChanges): Metrics {
  const files = fileCounts(changes);
  return {
    numCopiedRows: changes.rows.copied,
    numAddedFiles: files.added,
    numAddedBytes: files.addedBytes,
    numRemovedFiles: files.removed,
    numRemovedBytes: files.removedBytes,
    numAddedChangeFiles: changes.cdcs.length,
    numDeletionVectorsAdded: files.vectorsAdded,
    numDeletionVectorsRemoved: files.vectorsRemoved,
  };
}

/** The metrics of one request among the appends that share a file. */
export function shareOfWrite(metrics: Metrics, rows: number): Metrics {
  const { numOutputRows = rows, numOutputBytes = 0 } = metrics;
  return { ...metrics, numOutputRows: rows, numOutputBytes: Math.round((numOutputBytes * rows) / numOutputRows) };
}

/**
 * The metrics of one request among those that share a merge. It counts its own rows. The files, and the rows that were
 * copied with them, belong to the whole commit.
 */
export function shareOfMerge(
  metrics: Metrics,
  { sent, inserted, updated, deleted }: Record<'sent' | 'inserted' | 'updated' | 'deleted', number>,
): Metrics {
  return {
    ...metrics,
    numSourceRows: sent,
    numTargetRowsInserted: inserted,
    numTargetRowsUpdated: updated,
    numTargetRowsDeleted: deleted,
    numTargetRowsMatchedUpdated: updated,
    numTargetRowsMatchedDeleted: deleted,
    numOutputRows: inserted + updated + (metrics.numTargetRowsCopied ?? 0),
  };
}
