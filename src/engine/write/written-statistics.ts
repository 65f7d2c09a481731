import type { AddFile } from '../../delta/actions.ts';
import type { TableDefinition } from '../../delta/definition.ts';
import { isFloating, isPrimitive } from '../../delta/schema.ts';
import { ANY_STRING, formatStatistics, indexedLeaves } from '../../delta/statistics.ts';
import type { Leaf, LeafStatistics } from '../../delta/statistics.ts';
import { NAN_AWARE_TAG } from '../scan/file-facts.ts';
import { identifier } from '../sql-text.ts';

type Entries<Value> = readonly { readonly key: string; readonly value: Value }[];

/** A row of the result of `COPY … (RETURN_STATS)`. */
export interface CopiedFile {
  readonly filename: string;
  readonly count: bigint;
  readonly file_size_bytes: bigint;
  readonly column_statistics: Entries<Entries<string>>;
  readonly partition_keys: Entries<string> | null;
}

/** What an `add` action says of a file's content. */
export function describeContent(definition: TableDefinition, file: CopiedFile): Pick<AddFile, 'stats' | 'tags'> {
  const columns = new Map(file.column_statistics.map(({ key, value }) => [key, value]));
  const leaves = indexedLeaves(definition).flatMap((leaf): [Leaf, LeafStatistics][] => {
    const entries = isPrimitive(leaf.type) && columns.get(leaf.physicalPath.map(identifier).join('.'));
    return entries ? [[leaf, leafStatistics(leaf, entries, Number(file.count))]] : [];
  });
  return contentOf(definition, Number(file.count), leaves);
}

export function contentOf(
  definition: TableDefinition,
  rows: number,
  leaves: readonly (readonly [Leaf, LeafStatistics])[],
): Pick<AddFile, 'stats' | 'tags'> {
  return {
    stats: formatStatistics(definition, rows, leaves),
    tags: leaves.some(([{ type }]) => isFloating(type)) ? { [NAN_AWARE_TAG]: 'true' } : undefined,
  };
}

function leafStatistics({ type }: Leaf, entries: Entries<string>, rows: number): LeafStatistics {
  const find = (name: string): string | undefined => entries.find(({ key }) => key === name)?.value;
  const nulls = find('null_count');
  const nullCount = nulls === undefined ? undefined : Number(nulls);
  // Beside a NaN, DuckDB still gives finite bounds.
  if (find('has_nan') === 'true') return { min: 'NaN', max: 'NaN', nullCount };
  if (type === 'string' && nullCount !== rows && (find('min') === undefined || find('max') === undefined)) {
    return { ...ANY_STRING, nullCount };
  }
  const isTime = type === 'timestamp' || type === 'timestamp_ntz';
  const bound = (text: string | undefined): string | undefined =>
    isTime ? text?.replace(' ', 'T').replace(/\+00$/, '') : text;
  return { min: bound(find('min')), max: bound(find('max')), nullCount };
}
