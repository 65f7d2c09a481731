import { encodePath } from '../../delta/files/file-paths.ts';
import { foldName, isFloating, isPrimitive } from '../../delta/schema/schema.ts';
import { formatStatistics, hasLoggedBounds, indexedLeaves } from '../../delta/files/statistics.ts';
import type { Leaf, LeafStatistics } from '../../delta/files/statistics.ts';
import { textList } from '../scan/per-file.ts';
import type { TableLocation } from '../scan/scan.ts';
import type { Session } from '../session.ts';
import { globEscaped, sqlType } from '../sql-text.ts';
import { fromEngine, withAllBounds } from '../write/measured-statistics.ts';
import { FOOTERS_AT_ONCE } from './footer-schemas.ts';
import type { FileFamily } from './footer-schemas.ts';

interface Summary {
  readonly path: string;
  readonly id: number;
  readonly min: string | null;
  readonly max: string | null;
  readonly nulls: number | null;
}

/** The `stats` of each file's `add` action, by its path. Only the columns that a footer does not bound are read. */
export async function readStatisticsOf(
  session: Session,
  table: TableLocation,
  names: ReadonlyMap<string, string>,
  family: FileFamily,
): Promise<Map<string, string>> {
  const { definition } = table;
  const keyOf = (path: readonly string[] = []): string => JSON.stringify(path.map(foldName));
  const indexed = new Map(indexedLeaves(definition).map((leaf) => [keyOf(leaf.path), leaf]));
  const leaves = family.columns.map(({ path }) => indexed.get(keyOf(path)));
  const primitives = [...indexed.values()].filter(({ type }) => isPrimitive(type));
  const idsByType = new Map<string, number[]>();
  leaves.forEach((leaf, id) => {
    if (!leaf || !isPrimitive(leaf.type)) return;
    // Parquet's bounds leave NaN out, which Delta sorts above all numbers.
    const isBounded = hasLoggedBounds(leaf.type) && !isFloating(leaf.type) && family.columns[id]?.hasBounds;
    const type = isBounded ? sqlType(leaf.type) : '';
    idsByType.set(type, [...(idsByType.get(type) ?? []), id]);
  });

  const statistics = new Map<string, string>();
  for (let start = 0; start < family.paths.length; start += FOOTERS_AT_ONCE) {
    const files = textList(family.paths.slice(start, start + FOOTERS_AT_ONCE).map(globEscaped));
    const found = new Map<string, Map<Leaf, LeafStatistics>>();
    for (const { path, id, min, max, nulls } of await summarise(session, files, idsByType)) {
      const leaf = leaves[id] as Leaf;
      // Old dates may be stored in the Julian calendar.
      const mayBeJulian =
        (leaf.type === 'date' || leaf.type === 'timestamp') && !/^(?:19|[2-9]\d)\d\d-[^(]+$/.test(min ?? '');
      const known = found.get(path) ?? new Map<Leaf, LeafStatistics>();
      found.set(path, known.set(leaf, fromEngine(leaf, mayBeJulian ? null : min, max, nulls ?? undefined)));
    }
    const counts = await session.all<{ path: string; rows: bigint }>(
      `SELECT file_name AS path, num_rows AS rows FROM parquet_file_metadata(${files})`,
    );
    const described = counts.map(({ path, rows }) => ({
      path,
      file: { path: encodePath(names.get(path) as string), partitionValues: {} },
      rows: Number(rows),
      leaves: primitives.map((leaf) => [leaf, found.get(path)?.get(leaf) ?? {}] as const),
    }));
    for (const each of await withAllBounds(session, table, described))
      statistics.set(each.path, formatStatistics(definition, each.rows, each.leaves));
  }
  return statistics;
}

/** Joins the row groups of each file. One without a statistic leaves the whole file without it. */
async function summarise(
  session: Session,
  files: string,
  idsByType: ReadonlyMap<string, readonly number[]>,
): Promise<Summary[]> {
  if (idsByType.size === 0) return [];
  const selects = [...idsByType].map(([type, ids]) => {
    const bound = (side: 'min' | 'max'): string => {
      if (type === '') return 'NULL';
      const value = `TRY_CAST(stats_${side}_value AS ${type})`;
      return `CASE WHEN bool_and(${value} IS NOT NULL OR stats_null_count IS NOT DISTINCT FROM row_group_num_rows) THEN ${side}(${value})::VARCHAR END`;
    };
    return `SELECT file_name AS path, column_id::INTEGER AS id, ${bound('min')} AS min, ${bound('max')} AS max,
        CASE WHEN count(stats_null_count) = count(*) THEN sum(stats_null_count)::DOUBLE END AS nulls
      FROM chunks WHERE column_id IN (${ids.join(', ')}) GROUP BY file_name, column_id`;
  });
  return session.all<Summary>(
    `WITH chunks AS MATERIALIZED (FROM parquet_metadata(${files})) FROM (${selects.join(' UNION ALL ')}) ORDER BY id`,
  );
}
