import { totalSize } from '../../delta/log/actions.ts';
import type { AddFile, CdcFile } from '../../delta/log/actions.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import { CHANGE_TYPE } from '../../delta/metadata/table-definition.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { findField, isPrimitive, mapType } from '../../delta/schema/schema.ts';
import type { DataType, Schema } from '../../delta/schema/schema.ts';
import { alwaysWidens, leavesOf, typeChangesBetween, withTypeAt } from '../../delta/schema/type-changes.ts';
import { hasCode, LakeError } from '../../errors.ts';
import { describeValues } from '../merge/source/source-keys.ts';
import { packFiles } from '../rows/rewrite-files.ts';
import { scanFiles } from '../scan/scan.ts';
import type { ScanFile, TableLocation } from '../scan/scan.ts';
import type { Relation, Session } from '../session.ts';
import { cast, column, columnList, identifier, literal, sqlType } from '../sql-text.ts';
import { conform } from '../write/conform.ts';
import type { FileWriter } from '../write/file-writer.ts';
import { losslessCast } from './lossless-cast.ts';
import { scanForCopy } from '../scan/row-ids.ts';

/** Refuses with INVALID_VALUE unless every live value in these files is the same in the types of `schema`. */
export async function assertValuesKept(
  session: Session,
  table: TableLocation,
  files: readonly ScanFile[],
  schema: Schema,
): Promise<void> {
  const changed = schema.filter(({ name, type }) => {
    const old = findField(table.definition.schema, name);
    return old && sqlType(old.type) !== sqlType(type);
  });
  if (changed.length === 0 || files.length === 0) return;
  const { sql } = converted(await scanFiles(session, table, files), changed);
  await session.run(`SELECT max(hash(COLUMNS(*))) FROM (${sql})`);
}

/** Whether the values in these files stay the same when they are read in the wider types of a `later` definition. */
export async function areValuesKept(
  session: Session,
  { directory, definition }: TableLocation,
  files: readonly ScanFile[],
  later: TableDefinition,
): Promise<boolean> {
  // The columns may have been renamed since, so they go by their names in the files.
  const physical = definition.physical(definition.schema);
  const doubtful = typeChangesBetween(physical, later.physical(later.schema)).filter(
    ({ from, to }) => !alwaysWidens(from, to),
  );
  const wider = doubtful.reduce((schema, { path, to }) => withTypeAt(schema, path, to), physical);
  const schema = definition.schema.map((each, at) => ({ ...each, type: withLeavesOf(wider[at]?.type, each.type) }));
  try {
    await assertValuesKept(session, { directory, definition }, files, schema);
    return true;
  } catch (error) {
    if (hasCode(error, 'INVALID_VALUE')) return false;
    throw error;
  }
}

/** `type` with the primitive types of `other`, which has the same shape under other names. */
function withLeavesOf(other: DataType | undefined, type: DataType): DataType {
  const leaves = leavesOf(other ?? type);
  return mapType(type, (each) => (isPrimitive(each) ? (leaves.shift()?.type ?? each) : each));
}

/** Refuses a change after which two keys of the table would be one, as the texts `1.5` and `1.50` would. */
export async function assertKeysStayApart(
  session: Session,
  table: TableLocation,
  files: readonly AddFile[],
  keys: Schema,
): Promise<void> {
  if (!keys.some(({ name, type }) => type !== 'string' && findField(table.definition.schema, name)?.type === 'string'))
    return;
  const scan = await scanFiles(session, table, files);
  const distinct = { ...scan, sql: `SELECT DISTINCT ${columnList(keys)} FROM (${scan.sql})` };
  const key = await session.value<string | undefined>(
    `SELECT ${describeValues(keys)} FROM (${converted(distinct, keys).sql}) GROUP BY ${columnList(keys)} HAVING count(*) > 1 LIMIT 1`,
  );
  if (key) throw new LakeError('INVALID_VALUE', `Rows that have different keys would all get the key ${key}.`);
}

/**
 * Copies files that were written under `before` into the writer's wider types. They are read in those types, just as
 * a follower reads them, so that a row and its copy always cancel out.
 */
export function widenFiles(writer: FileWriter, before: TableDefinition, files: readonly AddFile[]): Promise<AddFile[]> {
  return rewrite(writer, before, files, [], async (group) => (await scanForCopy(writer.session, writer, group)).sql);
}

/** Copies files into any other types, or refuses. The generated columns in `recomputed` get their values anew. */
export function convertFiles(
  writer: FileWriter,
  before: TableDefinition,
  files: readonly AddFile[],
  recomputed: Schema,
): Promise<AddFile[]> {
  const { session, directory, definition } = writer;
  const kept = definition.schema.filter(({ name }) => !findField(recomputed, name));
  const { rowTracking } = definition;
  return rewrite(writer, before, files, recomputed, async (group) => {
    const scan = await scanForCopy(session, { directory, definition: before }, group);
    if (!rowTracking) return conform(definition, converted(scan, kept));
    // The rows have other values now, so they keep their ids and get this commit's version.
    const [id, version] = [
      column(rowTracking.id.name),
      `${cast('NULL', 'long')} AS ${column(rowTracking.version.name)}`,
    ];
    return conform(definition, converted(scan, [...kept, rowTracking.id]), [id, version]);
  });
}

/** Change files, in the writer's types, for a commit that only removes and adds whole files. */
export async function writeWholeFileChanges(
  writer: FileWriter,
  removed: readonly AddFile[],
  added: readonly AddFile[],
): Promise<CdcFile[]> {
  const rowsOf = async (files: readonly AddFile[], type: string): Promise<string> =>
    `SELECT *, ${literal(type)} AS ${CHANGE_TYPE} FROM (${(await scanFiles(writer.session, writer, files)).sql})`;
  const sql = `${await rowsOf(removed, 'delete')} UNION ALL ${await rowsOf(added, 'insert')}`;
  return writer.writeChanges(sql, { sizeInBytes: totalSize([...removed, ...added]) });
}

function converted(rows: Relation, schema: Schema): Relation {
  const values = schema.map(({ name, type }) => {
    const from = findField(rows.schema, name)?.type ?? 'void';
    return `${losslessCast(column(name), from, type, [name])} AS ${identifier(name)}`;
  });
  return { sql: `SELECT ${values.join(', ')} FROM (${rows.sql})`, schema };
}

/** Goes through the files a few at a time, which keeps the order of their rows and their statistics narrow. */
async function rewrite(
  writer: FileWriter,
  before: TableDefinition,
  files: readonly AddFile[],
  recomputed: Schema,
  rowsOf: (group: readonly AddFile[]) => Promise<string>,
): Promise<AddFile[]> {
  const { definition } = writer;
  const keepsPartitions = definition.partitionFields.every(
    ({ name, type }) => findField(before.schema, name)?.type === type && !findField(recomputed, name),
  );
  const adds: AddFile[] = [];
  for (const group of packFiles(before, files, definition.property(PROPERTIES.targetFileSize))) {
    const options = {
      partitionOf: keepsPartitions ? group[0] : undefined,
      sizeInBytes: totalSize(group),
      keepsRowIds: true,
    };
    for (const add of await writer.writeData(await rowsOf(group), options)) adds.push(add);
  }
  return adds;
}
