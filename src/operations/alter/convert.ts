import { join } from 'node:path';
import pLimit from 'p-limit';
import { totalSize } from '../../delta/log/actions.ts';
import type { AddFile } from '../../delta/log/actions.ts';
import { encodePath } from '../../delta/files/file-paths.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import { compareSchemas } from '../../delta/schema/schema-evolution.ts';
import { childTypes, findField, isPrimitive, mapType, namesOf, structOf } from '../../delta/schema/schema.ts';
import type { DataType, Schema, StructType } from '../../delta/schema/schema.ts';
import { walkTableFolder } from '../../delta/files/table-folder.ts';
import type { Change } from '../../delta/commit/transaction.ts';
import { formatType } from '../../delta/schema/type-syntax.ts';
import { readArrowSchemas, readFamilies } from '../../engine/maintenance/footer-schemas.ts';
import type { FileFamily } from '../../engine/maintenance/footer-schemas.ts';
import { readStatisticsOf } from '../../engine/maintenance/footer-statistics.ts';
import { countRows } from '../../engine/write/write-rows.ts';
import { invalidRequest, LakeError } from '../../errors.ts';
import { storedSchema, unitWarnings } from '../../formats/arrow/arrow-schema.ts';
import { mustExist } from '../../storage/storage-errors.ts';
import type { Store } from '../../storage/store.ts';
import type { Context } from '../context.ts';
import type { Table } from '../lake.ts';
import type { CommitOptions, CommitResult } from '../commit/replay.ts';
import { assertOptionsHold, newTable } from './table-design.ts';
import type { TableOptions } from './table-design.ts';
import { transact } from '../commit/transact.ts';
import type { Attempt } from '../commit/transact.ts';
import { readPartitions } from './hive-partitions.ts';
import type { PartitionColumn } from './hive-partitions.ts';
import { realDirectory } from '../maintenance/real-directory.ts';

export interface ConvertOptions extends CommitOptions, Pick<TableOptions, 'primaryKey' | 'properties'> {
  readonly partitionBy?: readonly (string | PartitionColumn)[];
}

/**
 * Makes the Parquet files in a folder version 0 of a table, without touching them. As in Spark, it does nothing to a
 * folder that is a table already.
 */
export function convert(context: Context, name: string, options: ConvertOptions = {}): Promise<CommitResult> {
  const columns = options.partitionBy?.map((each) => (typeof each === 'string' ? { name: each } : each));
  const { primaryKey, properties } = options;
  const tableOptions = { primaryKey, properties, partitionBy: columns?.map((column) => column.name) };
  return transact(context, name, options, {
    name: 'CONVERT',
    plan: async (attempt) => {
      if (!attempt.snapshot) return adopt(attempt, columns ?? [], tableOptions);
      const { definition } = attempt.snapshot;
      assertOptionsHold(definition, tableOptions);
      return { definition, parameters: {}, metrics: { numConvertedFiles: 0 } };
    },
  });
}

async function adopt(
  { session, table }: Attempt,
  columns: readonly PartitionColumn[],
  options: TableOptions,
): Promise<Omit<Change, 'operation'>> {
  const { directory } = table;
  const files = await listFiles(session.store, table, columns);
  const names = files.map(({ name }) => name);
  const paths = names.map((name) => join(directory, name));
  const localPaths = await session.openFiles(paths);
  const namesByPath = new Map(localPaths.map((path, index) => [path, names[index] as string]));
  const families = await readFamilies(session, namesByPath);
  const stored = mergedSchema(namesByPath, families);
  const partitions = await readPartitions(session, names, columns, stored);
  const schema = [...stored.filter(({ name }) => !findField(partitions.fields, name)), ...partitions.fields];
  const definition = newTable(schema, options, session.limits);
  if (definition.mapping !== 'none')
    throw invalidRequest(`Convert first, and then set ${PROPERTIES.columnMapping.key} with PATCH.`);

  for (const arrowSchema of await readArrowSchemas(session, localPaths))
    for (const warning of unitWarnings(storedSchema(arrowSchema, session.limits.maxNesting)))
      session.warnings.add(warning);

  const statistics = new Map<string, string>();
  for (const family of families) {
    for (const [path, stats] of await readStatisticsOf(session, { directory, definition }, namesByPath, family))
      statistics.set(path, stats);
  }
  const adds = files.map(({ name, size, modifiedAt }, index): AddFile => ({
    path: encodePath(name),
    partitionValues: partitions.values[index] ?? {},
    size,
    modificationTime: Math.floor(modifiedAt),
    dataChange: true,
    stats: statistics.get(localPaths[index] as string),
  }));
  return {
    definition,
    adds,
    adoptedFiles: paths,
    parameters: {
      numFiles: String(adds.length),
      partitionedBy: JSON.stringify(namesOf(partitions.fields)),
      collectStats: 'true',
      sourceFormat: 'parquet',
    },
    metrics: { numConvertedFiles: adds.length, numOutputRows: countRows(adds), numOutputBytes: totalSize(adds) },
  };
}

async function listFiles(
  store: Store,
  table: Table,
  columns: readonly PartitionColumn[],
): Promise<{ name: string; size: number; modifiedAt: number }[]> {
  const directory = await realDirectory(store, table);
  if (await store.folders.exists(join(directory, '_spark_metadata'))) {
    throw invalidRequest(
      'A Spark stream wrote this folder, and only its _spark_metadata says which files count. Convert it with Spark.',
    );
  }
  const isPartition = (folder: string): boolean =>
    folder.includes('=') && (folder.startsWith('_') || columns.some(({ name }) => folder.startsWith(`${name}=`)));
  const { files, links, nestedTables } = await walkTableFolder(store, directory, isPartition);
  if (links[0])
    throw invalidRequest(`${links[0]} is a symbolic link, which is not followed. Put the real file or folder there.`);
  if (nestedTables[0])
    throw invalidRequest(`The folder ${nestedTables[0]} is a Delta table of its own. Move it away first.`);
  const { compare } = new Intl.Collator('en', { numeric: true });
  const found = await pLimit(8).map(files.sort(compare), async (name) => ({
    name,
    ...(await mustExist(store.stat(join(directory, name)))),
  }));
  const filled = found.filter(({ size }) => size > 0);
  if (filled.length > 0) return filled;
  const message = `There are no files to convert. Put the Parquet files in the folder "${table.name}" of the volume.`;
  throw new LakeError('DELTA_TABLE_NOT_FOUND', message, { table: table.name });
}

/** The union of the files' columns. As in Spark, a column must have one type in all of them. */
function mergedSchema(names: ReadonlyMap<string, string>, families: readonly FileFamily[]): Schema {
  let merged: DataType = structOf([]);
  for (const { schema, paths } of families) {
    const fits = (from: DataType, to: DataType): boolean => from === to || from === 'void' || to === 'void';
    const [misfit] = compareSchemas(schema, (merged as StructType).fields, fits).misfits;
    if (misfit) {
      const file = names.get(paths[0] as string) as string;
      const message = `The column "${misfit.path}" is ${formatType(misfit.from)} in ${file}, but ${formatType(misfit.to)} in the files before it. Move that file away, and append it after the conversion, with that column cast.`;
      throw new LakeError('SCHEMA_MISMATCH', message, { file, column: misfit.path });
    }
    merged = union(merged, structOf(schema));
  }
  // A column of Parquet's null type is stored as integers, and other readers can take it as nothing else.
  return (mapType(merged, (type) => (type === 'void' ? 'integer' : type)) as StructType).fields;
}

function union(known: DataType, next: DataType): DataType {
  if (isPrimitive(known) || isPrimitive(next)) return known === 'void' ? next : known;
  const [first, second] = childTypes(next) as [DataType, DataType];
  if (known.type === 'array') return { ...known, elementType: union(known.elementType, first) };
  if (known.type === 'map')
    return { ...known, keyType: union(known.keyType, first), valueType: union(known.valueType, second) };
  const { fields } = next as StructType;
  return structOf([
    ...known.fields.map((each) => ({ ...each, type: union(each.type, findField(fields, each.name)?.type ?? 'void') })),
    ...fields.filter(({ name }) => !findField(known.fields, name)),
  ]);
}
