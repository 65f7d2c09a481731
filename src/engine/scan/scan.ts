import type { DataFile } from '../../delta/log/actions.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { deletionVectorUri, readDeletionVector } from '../../delta/files/deletion-vectors.ts';
import { resolveLogPath } from '../../delta/files/file-paths.ts';
import { field } from '../../delta/schema/schema.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import type { Relation, Session } from '../session.ts';
import { cast, columnList, identifier, literal, noRows, raise, working } from '../sql-text.ts';
import { inOurCalendar, julianUses } from './julian-calendar.ts';
import { layoutsOf } from './layouts.ts';
import type { Layout } from './layouts.ts';
import { perFile } from './per-file.ts';
import { readParquet } from './read-parquet.ts';
import { renameFields } from './rename-fields.ts';
import { rowMask } from './row-mask.ts';
import type { RowSelection } from './row-mask.ts';
import { withPlainVariants } from '../variant/plain-copies.ts';
import { hasVariant, hasVariants } from '../variant/variant-sql.ts';

/** With `positions`, a scan has these columns: the index of the row's file in the list, and the row's place in the file. */
export const FILE = working('file');
export const ROW = working('row');

/** Each run of files with one layout is a scan of its own. Beyond this many, it is quicker to sort the rows. */
const MAX_RUNS = 64;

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
  /**
   * Text that has the name of every column that will be read. A variant may cost a copy of its file, so one that is
   * not named there is not fetched, and raises if it is read after all.
   */
  readonly mentions?: string;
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

  const opened = await session.openFiles(files.map((file) => resolveLogPath(session.store, directory, file.path)));
  const selections = await selectionsOf(session, directory, files);
  const unread = columns.filter(
    ({ name, type }) => options.mentions !== undefined && hasVariant(type) && !isMentioned(name, options.mentions),
  );
  const inFiles = output.filter((column) => !constants.has(column) && !unread.includes(column));
  const paths = hasVariants(inFiles) ? await withPlainVariants(session, definition.id, opened) : opened;
  const layouts = await layoutsOf(session, definition, paths, namedBy.physical(inFiles));
  const calendars = await julianUses(session, paths, inFiles, definition.id);

  const { groups, isInOrder } = grouped(layouts);
  const queries: string[] = [];
  for (const indexes of groups) {
    const own = <T>(all: readonly T[]): T[] => indexes.map((index) => all[index] as T);
    const { stored, isConverted } = layouts[indexes[0] as number] as Layout;
    const ownCalendars = own(calendars);
    let next = 0;
    const values = output.map((column) => {
      const texts = constants.get(column);
      if (texts) return perFile(own(texts), column.type);
      if (unread.includes(column))
        return cast(raise('INVALID_SQL', literal(`Name "${column.name}" to read it.`)), column.type);
      const at = next++;
      const named = renameFields(`c${at}`, (stored[at] as Field).type, column.type);
      const value = inOurCalendar(named, column.type, ownCalendars);
      return isConverted[at] ? comparedAsConverted(value) : value;
    });
    const select = values.map((value, index) => `${value} AS ${identifier((output[index] as Field).name)}`);
    if (options.positions || !isInOrder) {
      const file = isInOrder ? `${cast('file_index', 'long')} + ${indexes[0]}` : perFile(indexes.map(String), 'long');
      select.push(`${file} AS ${FILE}`, `file_row_number AS ${ROW}`);
    }
    const mask = await rowMask(session, own(selections));
    const from = await readParquet(session, own(paths), own(files), stored);
    queries.push(`SELECT ${select.join(', ')} FROM ${from} WHERE ${mask}`);
  }
  const sql = queries.join(' UNION ALL ');
  return {
    sql: isInOrder ? sql : `SELECT ${columnList(schema)} FROM (FROM (${sql}) ORDER BY ${FILE}, ${ROW})`,
    schema,
  };
}

/** It goes by the name's first word, which quoting and escaping leave as it is. */
export function isMentioned(name: string, text: string): boolean {
  const word = /^[a-z\d]+/i.exec(name)?.[0];
  return word === undefined || new RegExp(`(?<![a-z0-9])${word}(?![a-z0-9])`, 'i').test(text);
}

/** The indexes of the files that each scan reads: neighbours with one layout or, if those are too many, all that have it. */
function grouped(layouts: readonly Layout[]): { groups: number[][]; isInOrder: boolean } {
  const runs: number[][] = [];
  const alike = new Map(layouts.map((layout): [Layout, number[]] => [layout, []]));
  layouts.forEach((layout, index) => {
    if (layout !== layouts[index - 1]) runs.push([]);
    runs.at(-1)?.push(index);
    alike.get(layout)?.push(index);
  });
  const isInOrder = runs.length <= Math.max(MAX_RUNS, alike.size);
  return { groups: isInOrder ? runs : [...alike.values()], isInOrder };
}

/**
 * Keeps filters on a converted column out of the Parquet reader. There DuckDB would round their constants to the file's
 * type, so that `count > 6.6` missed the integer 7.
 */
function comparedAsConverted(value: string): string {
  return `CASE WHEN file_row_number IS NOT NULL THEN ${value} END`;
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
  const { store } = session;
  if (store.isRemote(directory)) {
    // This brings the vectors' files into the cache, all at once.
    const uris = files.flatMap(
      ({ selection, deletionVector: vector }) => (!selection && vector && deletionVectorUri(vector)) || [],
    );
    await session.openFiles(uris.map((uri) => resolveLogPath(store, directory, uri)));
  }
  const selections: (RowSelection | undefined)[] = [];
  for (const { selection, deletionVector } of files) {
    if (selection || !deletionVector) selections.push(selection);
    else
      selections.push({
        positions: await readDeletionVector(session.store, directory, deletionVector),
        mode: 'except',
      });
  }
  return selections;
}
