// Liquid clustering. The log keeps a table's clustering columns in a metadata domain, under their physical names.
import { invalidRequest } from '../../errors.ts';
import { hasBounds, indexedLeaves, leavesOf } from '../files/statistics.ts';
import type { DomainMetadata } from '../log/actions.ts';
import { formatPath, requirePath } from '../schema/column-paths.ts';
import type { ColumnPath } from '../schema/column-paths.ts';
import { foldName } from '../schema/schema.ts';
import type { Schema } from '../schema/schema.ts';
import { PROPERTIES } from './properties.ts';
import type { TableDefinition } from './table-definition.ts';
import { hasFeature } from './protocol.ts';
import type { Leaf } from '../files/statistics.ts';

export const CLUSTERING_DOMAIN = 'delta.clustering';

/** As in Spark. */
const MAX_COLUMNS = 4;

/** Spark spells a column as the list of its path's names, and the protocol's example as one name. */
export function parseClustering(domain: DomainMetadata | undefined): ColumnPath[] | undefined {
  if (!domain) return undefined;
  try {
    const { clusteringColumns } = JSON.parse(domain.configuration) as { clusteringColumns: (string | string[])[] };
    return clusteringColumns.map((path) => [path].flat().map(String));
  } catch {
    // Clustering decides only where rows lie, so the table is still read.
    return undefined;
  }
}

export function clusteringDomain(columns: readonly ColumnPath[] | undefined): DomainMetadata {
  const configuration = JSON.stringify({ clusteringColumns: columns ?? [] });
  return { domain: CLUSTERING_DOMAIN, configuration, removed: columns === undefined };
}

export function changesClustering(domains: readonly DomainMetadata[]): boolean {
  return domains.some(({ domain }) => domain === CLUSTERING_DOMAIN);
}

/** The clustering columns under the names that users know. */
export function clusterByOf(definition: TableDefinition): ColumnPath[] | undefined {
  return definition.clustering?.flatMap((physical) => {
    const leaf = leavesOf(definition).find(({ physicalPath }) => isSamePath(physicalPath, physical));
    return leaf ? [leaf.path] : [];
  });
}

export function clusterByPaths(schema: Schema, names: readonly string[]): ColumnPath[] {
  return names.map((name) => requirePath(schema, name, 'clusterBy'));
}

/**
 * The physical paths for these clustering columns of a table. It refuses those that no query could skip files by,
 * unless that was so in the `previous` definition too: another engine may allow more.
 */
export function clusteringFor(
  definition: TableDefinition,
  paths: readonly ColumnPath[],
  previous?: TableDefinition,
): ColumnPath[] {
  assertNotPartitionedAndClustered(definition);
  const known = (previous && clusterByOf(previous)) ?? [];
  if (paths.length > Math.max(MAX_COLUMNS, known.length))
    throw invalidRequest(`A table can be clustered by up to ${MAX_COLUMNS} columns.`);
  if (new Set(paths.map(formatPath)).size < paths.length) throw invalidRequest('clusterBy names a column twice.');
  return paths.map((path) => {
    const leaf = leavesOf(definition).find((each) => isSamePath(each.path, path));
    const fault = faultOf(definition, path);
    const isOld = previous && known.some((each) => isSamePath(each, path)) && faultOf(previous, path) === fault;
    if (leaf && (!fault || isOld)) return leaf.physicalPath;
    throw invalidRequest(`A table cannot be clustered by ${formatPath(path)}${fault}`);
  });
}

function faultOf(definition: TableDefinition, path: ColumnPath): string | undefined {
  const isIn = (leaves: readonly Leaf[]): boolean =>
    leaves.some((leaf) => isSamePath(leaf.path, path) && hasBounds(leaf.type));
  if (!isIn(leavesOf(definition))) return ': it must be a number, a string, a date or a time, and in no array or map.';
  // Spark refuses to write to a table whose properties leave a clustering column without statistics.
  return isIn(indexedLeaves(definition, []))
    ? undefined
    : `, which has no statistics. List it in the property ${PROPERTIES.indexedColumns.key}.`;
}

/** The feature cannot be taken out of a protocol again, so a table that was ever clustered takes no partitions. */
export function assertNotPartitionedAndClustered({ protocol, partitionFields }: TableDefinition): void {
  if (partitionFields.length === 0 || !hasFeature(protocol, 'clustering')) return;
  throw invalidRequest(
    'A table that is or was clustered cannot have partitions or buckets. Choose one of the two, in a new table if need be.',
  );
}

function isSamePath(one: ColumnPath, other: ColumnPath): boolean {
  return foldName(formatPath(one)) === foldName(formatPath(other));
}
