import type { DataFile } from '../../delta/actions.ts';
import type { TableDefinition } from '../../delta/definition.ts';
import { readDeletionVector } from '../../delta/deletion-vectors.ts';
import { resolveLogPath } from '../../delta/paths.ts';
import { allFields, field } from '../../delta/schema.ts';
import type { Field, Schema } from '../../delta/schema.ts';
import type { Relation, Session } from '../session.ts';
import { cast, identifier, noRows, working } from '../sql-text.ts';
import { layoutsByFieldId } from './field-ids.ts';
import { inOurCalendar, julianUses } from './julian-calendar.ts';
import { perFile } from './per-file.ts';
import { readParquet } from './read-parquet.ts';
import { renameFields } from './rename-fields.ts';
import { rowMask } from './row-mask.ts';
import type { RowSelection } from './row-mask.ts';

/** With `positions`, a scan has these columns: the index of the row's file in the list, and the row's place in the file. */
export const FILE = working('file');
export const ROW = working('row');

/** Where a table is and how its files are laid out. A snapshot is one. */
export interface TableLocation {
  readonly directory: string;
  readonly definition: TableDefinition;
}

export interface ScanFile extends DataFile {
  /** Takes the place of the deletion vector. */
  readonly selection?: RowSelection;
}

export interface ScanOptions {
  readonly positions?: boolean;
  /** The columns to give, if not the table's: those of a later schema, or with a change file's own. */
  readonly schema?: Schema;
  /** Physical names follow this definition, if not the table's. */
  readonly namedBy?: TableDefinition;
  /** Further columns, each with one value for each file. */
  readonly constants?: readonly { readonly field: Field; readonly values: readonly (string | null)[] }[];
}

/** The live rows of these files, in order, under the table's column names and types. */
export async function scanFiles(
  session: Session,
  { directory, definition }: TableLocation,
  files: readonly ScanFile[],
  options: ScanOptions = {},
): Promise<Relation> {
  const { schema: columns = definition.schema, namedBy = definition } = options;
  const partitions = new Map(definition.partitionFields.map((each) => [definition.physicalName(each), each]));
  const constants = new Map<Field, readonly (string | null)[]>();
  for (const column of columns) {
    const partition = partitions.get(namedBy.physicalName(column));
    if (partition || column.type === 'void') {
      constants.set(
        column,
        files.map((file) => (partition ? definition.partitionValue(file, partition) : null)),
      );
    }
  }
  for (const constant of options.constants ?? []) constants.set(constant.field, constant.values);
  const output = [...columns, ...(options.constants ?? []).map((constant) => constant.field)];
  const schema = options.positions ? [...output, field(FILE, 'long'), field(ROW, 'long')] : output;
  if (files.length === 0) return { sql: noRows(schema), schema };

  const paths = files.map((file) => resolveLogPath(session.volume, directory, file.path));
  const selections = await selectionsOf(session, directory, files);
  const inFiles = output.filter((column) => !constants.has(column));
  const layouts =
    definition.mapping === 'id'
      ? await layoutsByFieldId(session, paths, inFiles)
      : [{ start: 0, end: files.length, stored: namedBy.physical(inFiles) }];

  const calendars = await julianUses(session, paths, inFiles, definition.id);

  const queries: string[] = [];
  for (const { start, end, stored } of layouts) {
    let next = 0;
    const values = output.map((column) => {
      const texts = constants.get(column);
      if (texts) return perFile(texts.slice(start, end), column.type);
      const value = renameFields(`c${next}`, (stored[next++] as Field).type, column.type);
      return comparedAsWidened(inOurCalendar(value, column.type, calendars.slice(start, end)), column);
    });
    const select = values.map((value, index) => `${value} AS ${identifier((output[index] as Field).name)}`);
    if (options.positions)
      select.push(`${cast('file_index', 'long')} + ${start} AS ${FILE}`, `file_row_number AS ${ROW}`);
    const mask = await rowMask(session, selections.slice(start, end));
    const from = await readParquet(session, paths.slice(start, end), files.slice(start, end), stored);
    queries.push(`SELECT ${select.join(', ')} FROM ${from} WHERE ${mask}`);
  }
  return { sql: queries.join(' UNION ALL '), schema };
}

/**
 * Keeps filters on a widened column out of the Parquet reader. There DuckDB would round their constants to an old file's
 * type, so that `count > 6.6` missed the integer 7.
 */
function comparedAsWidened(value: string, column: Field): string {
  const wasWidened = allFields([column]).some(({ metadata }) => 'delta.typeChanges' in metadata);
  return wasWidened ? `CASE WHEN file_row_number IS NOT NULL THEN ${value} END` : value;
}

/**
 * A scan with positions that still has the deleted rows, and the condition that tells the live ones. It is for a
 * join that keeps few rows, after which the condition costs far less.
 */
export async function scanWithDeleted(
  session: Session,
  table: TableLocation,
  files: readonly ScanFile[],
): Promise<Relation & { isLive: string }> {
  const scan = await scanFiles(
    session,
    table,
    files.map((file) => ({ ...file, deletionVector: undefined })),
    { positions: true },
  );
  return { ...scan, isLive: await rowMask(session, await selectionsOf(session, table.directory, files), [FILE, ROW]) };
}

async function selectionsOf(
  session: Session,
  directory: string,
  files: readonly ScanFile[],
): Promise<(RowSelection | undefined)[]> {
  const selections: (RowSelection | undefined)[] = [];
  for (const { selection, deletionVector } of files) {
    if (selection || !deletionVector) selections.push(selection);
    else
      selections.push({
        positions: await readDeletionVector(session.volume, directory, deletionVector),
        mode: 'except',
      });
  }
  return selections;
}
