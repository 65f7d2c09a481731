import { join } from 'node:path';
import { parquetWriteBuffer } from 'hyparquet-writer';
import type { AddFile } from '../../delta/log/actions.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { indexedLeaves } from '../../delta/files/statistics.ts';
import type { LeafStatistics } from '../../delta/files/statistics.ts';
import { encodePath, partitionFolder } from '../../delta/files/file-paths.ts';
import { INTEGER_TYPES } from '../../delta/schema/schema.ts';
import type { Field } from '../../delta/schema/schema.ts';
import type { Session } from '../session.ts';
import { anyOf, working } from '../sql-text.ts';
import { generationExpression } from './conform.ts';
import { hasFilledColumns } from './defaults.ts';
import { flatRowsSql } from './write-rows.ts';
import type { Store } from '../../storage/store.ts';
import type { FlatRow } from '../row-source.ts';
import { newFileName } from '../data-file-names.ts';
import type { NewFiles } from './new-files.ts';
import { valueCodec } from './value-codecs.ts';
import type { ValueCodec, Stored } from './value-codecs.ts';
import { rulesOf } from './rules.ts';
import { contentOf } from './written-statistics.ts';

/** Beyond this DuckDB is quicker, and it does not hold up other requests. */
const MAX_VALUES = 8192;

const MAX_PARTITIONS = 64;
/** The log spells these types' values as their statistics do. */
const PARTITION_TYPES: readonly unknown[] = [...INTEGER_TYPES, 'string', 'boolean', 'date'];

const codecsOfTables = new WeakMap<TableDefinition, readonly ValueCodec[] | undefined>();

type Row = readonly (Stored | null)[];

export interface SmallWrite {
  readonly store: Store;
  readonly definition: TableDefinition;
  readonly newFiles: NewFiles;
  readonly maxPartitions: number;
  /** Only a table with constraints needs a session. */
  readonly withSession: <T>(use: (session: Session) => Promise<T>) => Promise<T>;
}

/**
 * Writes a few rows without DuckDB, whose planning of each file takes as long as the commit's syncs. Gives `undefined`,
 * with nothing written, unless the table and the values are of the plainest kind and no row breaks a rule.
 */
export async function writeSmallFiles(write: SmallWrite, texts: readonly FlatRow[]): Promise<AddFile[] | undefined> {
  const { definition } = write;
  const { schema, partitionFields } = definition;
  const codecs = codecsOf(definition);
  if (!codecs || texts.length * schema.length > MAX_VALUES) return undefined;
  const keyPlaces = partitionFields.map((each) => schema.indexOf(each));
  const partitions = new Map<string, Row[]>();
  for (const written of texts) {
    const row = codecs.map(({ parse }, index) => (written[index] == null ? null : parse(written[index])));
    // An empty partition value reads back as null, which the rules must see too.
    if (row.includes(undefined) || keyPlaces.some((index) => written[index] === '')) return undefined;
    const key = keyPlaces.length === 0 ? '' : JSON.stringify(keyPlaces.map((index) => written[index]));
    if (!partitions.get(key)?.push(row as Row)) partitions.set(key, [row as Row]);
  }
  if (partitions.size > Math.min(MAX_PARTITIONS, write.maxPartitions) || (await breaksRule(write, texts)))
    return undefined;
  // No file may still be on its way when a failed write's files are removed.
  const files = await Promise.allSettled([...partitions.values()].map((rows) => writeFile(write, codecs, rows)));
  return files.map((file) => {
    if (file.status === 'rejected') throw file.reason;
    return file.value;
  });
}

async function breaksRule({ definition, withSession }: SmallWrite, rows: readonly FlatRow[]): Promise<boolean> {
  const rules = rulesOf(definition);
  // Flat rows have passed NOT NULL.
  if (rules.length === definition.schema.filter(({ nullable }) => !nullable).length) return false;
  const isBroken = anyOf(rules.map(({ broken }) => `(${broken})`));
  const sql = `SELECT count(*) FROM (${flatRowsSql(definition.schema)}) AS ${working('rows')} WHERE ${isBroken}`;
  return (await withSession((session) => session.value<bigint>(sql, [JSON.stringify(rows)]))) !== 0n;
}

/** The rows are all of one partition. */
async function writeFile(
  { store, definition, newFiles }: SmallWrite,
  codecs: readonly ValueCodec[],
  rows: readonly Row[],
): Promise<AddFile> {
  const { schema, dataFields, partitionFields } = definition;
  const columns = new Map(
    schema.map(({ name }, index) => [
      name,
      { codec: codecs[index] as ValueCodec, values: rows.map((row) => row[index] ?? null) },
    ]),
  );
  const columnOf = (name = ''): { codec: ValueCodec; values: (Stored | null)[] } => columns.get(name) as never;
  const bytes = parquetWriteBuffer({
    schema: [
      { name: 'root', num_children: dataFields.length },
      ...dataFields.map(({ name }) => ({
        name,
        repetition_type: 'OPTIONAL' as const,
        ...columnOf(name).codec.element,
      })),
    ],
    columnData: dataFields.map(({ name }) => ({ name, data: columnOf(name).values as Stored[], encoding: 'PLAIN' })),
    codec: 'UNCOMPRESSED',
    statistics: false,
    rowGroupSize: rows.length,
  });
  const keys = partitionFields.map(({ name }) => {
    const {
      codec,
      values: [value = null],
    } = columnOf(name);
    return [name, value === null ? null : codec.format(value)] as const;
  });
  const relative = join(partitionFolder(keys), newFileName('part', dataFields));
  const path = join(newFiles.directory, relative);
  if (keys.length > 0) await newFiles.place(path);
  else newFiles.add(path);
  await store.dataFiles.write(path, new Uint8Array(bytes));

  const leaves = indexedLeaves(definition).map((leaf) => {
    const { codec, values } = columnOf(leaf.path[0]);
    return [leaf, statisticsOf(values, codec)] as const;
  });
  return {
    path: encodePath(relative),
    partitionValues: Object.fromEntries(keys),
    size: bytes.byteLength,
    modificationTime: Date.now(),
    dataChange: true,
    ...contentOf(definition, rows.length, leaves),
  };
}

function codecsOf(definition: TableDefinition): readonly ValueCodec[] | undefined {
  if (!codecsOfTables.has(definition)) {
    const { schema, partitionFields, mapping, metadata } = definition;
    const codecs = schema.flatMap(({ type }) => valueCodec(type) ?? []);
    const isPlain = (each: Field): boolean =>
      generationExpression(each) === undefined &&
      (!partitionFields.includes(each) || PARTITION_TYPES.includes(each.type));
    const choosesFormat = Object.keys(metadata.configuration).some((key) => key.startsWith('delta.parquet.'));
    const isFlat = codecs.length === schema.length && mapping === 'none' && schema.every(isPlain);
    codecsOfTables.set(definition, isFlat && !choosesFormat && !hasFilledColumns(schema) ? codecs : undefined);
  }
  return codecsOfTables.get(definition);
}

function statisticsOf(column: readonly (Stored | null)[], { format }: ValueCodec): LeafStatistics {
  const values = column.filter((value) => value !== null);
  const nullCount = column.length - values.length;
  if (values.length === 0) return { nullCount };
  const isBelow = (a: Stored, b: Stored): boolean =>
    a instanceof Uint8Array ? Buffer.compare(a, b as Uint8Array) < 0 : a < b;
  const min = values.reduce((least, value) => (isBelow(value, least) ? value : least));
  const max = values.reduce((most, value) => (isBelow(most, value) ? value : most));
  return { min: format(min), max: format(max), nullCount };
}
