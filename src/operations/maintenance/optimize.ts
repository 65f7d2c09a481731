import { randomUUID } from 'node:crypto';
import { removalOf, totalSize } from '../../delta/log/actions.ts';
import type { AddFile } from '../../delta/log/actions.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import { liveRowCount } from '../../delta/files/statistics.ts';
import type { Change, Metrics } from '../../delta/commit/transaction.ts';
import { namesOf } from '../../delta/schema/schema.ts';
import { EMBEDDED } from '../../engine/compute-engines.ts';
import { parseExpression } from '../../engine/guard/expression-guard.ts';
import { filterFor } from '../../engine/scan/row-filter.ts';
import { dependsOnPartitionOnly, matchingPartitions } from '../../engine/scan/skipping.ts';
import type { Session } from '../../engine/session.ts';
import type { FileGroup } from '../../engine/maintenance/rewrite-group.ts';
import type { FileWriter } from '../../engine/write/file-writer.ts';
import { countRows } from '../../engine/write/write-rows.ts';
import { invalidRequest, LakeError, listNames } from '../../errors.ts';
import type { Context } from '../context.ts';
import { compute } from '../engine-choice.ts';
import type { EngineOption } from '../engine-choice.ts';
import { predicateParameter } from '../write/expression-options.ts';
import type { ExpressionOptions } from '../write/expression-options.ts';
import type { CommitOptions, CommitResult } from '../commit/replay.ts';
import { existing, transact } from '../commit/transact.ts';
import { binsOf, zorderColumns, zorderGroups, zorderTags } from './file-groups.ts';
import { AdvisedError } from '../../advice.ts';
import { clusterByOf } from '../../delta/metadata/clustering.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import type { ColumnPath } from '../../delta/schema/column-paths.ts';
import { clusterByParameter } from '../commit/commit-metrics.ts';
import { asCube, cubeGroups, mayRearrange } from './cubes.ts';

export interface OptimizeOptions extends CommitOptions, ExpressionOptions, EngineOption {
  /** A condition on partition columns. */
  readonly where?: string;
  readonly zorderBy?: readonly string[];
}

/** Rewrites files into fewer or better ordered ones. The rows stay the same, so streams and the change feed see nothing. */
export function optimize(context: Context, name: string, options: OptimizeOptions): Promise<CommitResult> {
  const { where, zorderBy = [] } = options;
  return transact(context, name, options, {
    name: 'OPTIMIZE',
    plan: async (attempt) => {
      const snapshot = existing(attempt);
      const { definition } = snapshot;
      const files = await filesWhere(attempt.session, snapshot, name, options);
      const groups = groupsOf(definition, files, zorderBy);
      const bytes = totalSize(groups.flatMap((group) => group.files));
      return {
        ...(await compute(context, options, bytes, (engine) => rearrange(attempt.writer(definition), groups, engine))),
        parameters: {
          predicate: predicateParameter(where),
          zOrderBy: JSON.stringify(zorderBy),
          ...clusterByParameter(definition),
          auto: 'false',
        },
      };
    },
  });
}

function groupsOf(definition: TableDefinition, files: readonly AddFile[], zorderBy: readonly string[]): FileGroup[] {
  const clusterBy = clusterByOf(definition) ?? [];
  if (definition.clustering && zorderBy.length > 0) {
    throw new AdvisedError(
      'INVALID_REQUEST',
      'A clustered table is ordered by its clustering columns, and takes no Z-order.',
      {
        route: 'Leave zorderBy out. To order by other columns, first give them in clusterBy with PATCH.',
        sql: 'Leave ZORDER BY out. To order by other columns, first run ALTER TABLE with CLUSTER BY.',
      },
    );
  }
  if (clusterBy.length > 0) return cubeGroups(definition, files, clusterBy);
  if (zorderBy.length > 0) return zorderGroups(definition, files, zorderColumns(definition, zorderBy));
  return binsOf(definition, files.filter(mayRearrange));
}

/** Rewrites the groups, and gives the change that puts the new files in their place. */
export async function rearrange(
  writer: FileWriter,
  groups: readonly FileGroup[],
  engine = EMBEDDED,
): Promise<Omit<Change, 'operation' | 'parameters'>> {
  const { definition } = writer;
  const run = randomUUID();
  const marked = (files: readonly AddFile[], columns: readonly ColumnPath[] | undefined): readonly AddFile[] => {
    if (!columns) return files;
    if (definition.clustering) return asCube(files, columns);
    return files.map((file) => ({ ...file, tags: { ...file.tags, ...zorderTags(definition, columns, run) } }));
  };
  const adds: AddFile[] = [];
  const rewritten = await engine.rewrite(writer, groups);
  for (const { group, written } of rewritten) {
    assertSameRowCount(group.files, written);
    for (const file of marked(written, group.zorder?.columns)) adds.push({ ...file, dataChange: false });
  }
  const old = rewritten.flatMap(({ group }) => group.files);
  return {
    definition,
    adds,
    removes: old.map((file) => removalOf(file, false)),
    // Files that others add meanwhile just stay as they are.
    read: { files: old, wouldRead: () => Promise.resolve(false) },
    metrics: optimizeMetrics(old, adds),
  };
}

async function filesWhere(
  session: Session,
  snapshot: Snapshot,
  name: string,
  options: OptimizeOptions,
): Promise<readonly AddFile[]> {
  const { parse = parseExpression, targetAlias: alias = name } = options;
  const { definition, files } = snapshot;
  if (options.where === undefined) return files;
  const where = await parse(session, options.where, 'where');
  await filterFor(session, snapshot, { alias, where });
  if (dependsOnPartitionOnly(where.tree, definition, alias))
    return matchingPartitions(session, definition, files, alias, where);
  const columns = listNames(namesOf(definition.partitionFields)) || 'none';
  throw invalidRequest(
    `Optimize takes whole partitions, so where can use only partition columns. This table has ${columns}.`,
  );
}

/** The old files are about to be removed, so a row count that differs from the log's must stop the commit. */
function assertSameRowCount(old: readonly AddFile[], written: readonly AddFile[]): void {
  const [before, after] = [countRows(old), countRows(written)];
  if (before === after || old.some((file) => liveRowCount(file) === undefined)) return;
  throw new LakeError(
    'TABLE_CORRUPT',
    `Files that the log says hold ${before} rows gave ${after}, so nothing was changed.`,
  );
}

function optimizeMetrics(old: readonly AddFile[], adds: readonly AddFile[]): Metrics {
  const sizes = adds.map(({ size }) => size).sort((a, b) => a - b);
  const quantile = (fraction: number): number =>
    sizes[Math.min(sizes.length - 1, Math.floor(sizes.length * fraction))] ?? 0;
  return {
    numAddedFiles: adds.length,
    numAddedBytes: totalSize(adds),
    numRemovedFiles: old.length,
    numRemovedBytes: totalSize(old),
    numDeletionVectorsRemoved: old.filter((file) => file.deletionVector).length,
    minFileSize: quantile(0),
    p25FileSize: quantile(0.25),
    p50FileSize: quantile(0.5),
    p75FileSize: quantile(0.75),
    maxFileSize: quantile(1),
  };
}
