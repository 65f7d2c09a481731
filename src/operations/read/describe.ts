import pLimit from 'p-limit';
import { totalSize } from '../../delta/log/actions.ts';
import type { Protocol, StringMap } from '../../delta/log/actions.ts';
import type { Attachment } from '../../delta/log/attachment.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import { liveRowCount } from '../../delta/files/statistics.ts';
import { describeColumns } from '../../delta/schema/type-syntax.ts';
import { errnoOf } from '../../storage/storage-errors.ts';
import { mayUse } from '../access/scoped-lake.ts';
import type { Context } from '../context.ts';
import { NAME_PATTERN } from '../../storage/names.ts';
import { bucketsOf } from '../alter/table-design.ts';
import type { TableOptions } from '../alter/table-design.ts';
import { snapshotAsOf } from './time-travel.ts';
import type { AsOf } from './time-travel.ts';
import { formatTime } from './timestamp-options.ts';
import { clusterByOf } from '../../delta/metadata/clustering.ts';
import { formatPath } from '../../delta/schema/column-paths.ts';

const TABLES_AT_ONCE = 16;

/** An attached table's description also says where it is. */
export interface TableDescription extends Partial<Attachment> {
  readonly name: string;
  readonly id: string;
  readonly version: number;
  readonly timestamp: string | undefined;
  readonly schema: ReturnType<typeof describeColumns>;
  readonly partitionBy: readonly string[];
  readonly clusterBy: readonly string[] | undefined;
  readonly primaryKey: readonly string[];
  readonly bucketBy: TableOptions['bucketBy'];
  readonly properties: StringMap;
  readonly constraints: StringMap;
  readonly protocol: Protocol;
  readonly numFiles: number;
  readonly sizeInBytes: number;
  /** Absent if a file has no statistics. */
  readonly numRows: number | undefined;
}

export async function describeTable({ lake }: Context, name: string, asOf: AsOf = {}): Promise<TableDescription> {
  const table = lake.table(name);
  return table.log.withHead(async (head) => {
    const snapshot = await snapshotAsOf(table, head, asOf);
    const { tag: _, ...attachment } = head.attachment ?? {};
    const { version, definition, unorderedFiles: files } = snapshot;
    return { ...descriptionOf(name, { version, definition, files }, await head.times.find(version)), ...attachment };
  });
}

export function descriptionOf(
  name: string,
  { version, definition, files }: Pick<Snapshot, 'version' | 'definition' | 'files'>,
  time?: number,
): TableDescription {
  const numRows = files.reduce((sum, file) => sum + (liveRowCount(file) ?? NaN), 0);
  return {
    name,
    id: definition.id,
    version,
    timestamp: time === undefined ? undefined : formatTime(time),
    schema: describeColumns(definition.schema),
    partitionBy: definition.metadata.partitionColumns,
    clusterBy: clusterByOf(definition)?.map(formatPath),
    primaryKey: definition.primaryKey,
    bucketBy: bucketsOf(definition),
    properties: definition.metadata.configuration,
    constraints: definition.constraints,
    protocol: definition.protocol,
    numFiles: files.length,
    sizeInBytes: totalSize(files),
    numRows: Number.isNaN(numRows) ? undefined : numRows,
  };
}

/**
 * It looks only at the names of log files, so a table that cannot be read is listed too and fails nothing. An attached
 * table that cannot be reached has version -1.
 */
export async function listTables(
  { lake }: Pick<Context, 'lake'>,
  isWanted: (name: string) => boolean = () => true,
): Promise<{ name: string; version: number }[]> {
  const { store } = lake;
  const names = (await store.list(store.root))
    .flatMap(({ name, kind }) => (kind === 'file' ? [] : name))
    .filter((name) => NAME_PATTERN.test(name) && mayUse(lake, name) && isWanted(name));
  const tables = await pLimit(TABLES_AT_ONCE).map(names.sort(), async (name) => {
    const { reader } = lake.table(name).log;
    try {
      const { newest } = await reader.list({ isForNewest: true });
      return newest >= 0 ? [{ name, version: newest }] : [];
    } catch (error) {
      if (reader.attachment) return [{ name, version: -1 }];
      // A folder that we may not read, such as another user's on the same volume, is no table of ours.
      if (errnoOf(error) === 'EACCES') return [];
      throw error;
    }
  });
  return tables.flat();
}
