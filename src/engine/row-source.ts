import type { Schema } from '../delta/schema/schema.ts';
import type { Relation, Session } from './session.ts';
import type { AbsentKeys, NeedsOf } from './source-needs.ts';
import type { RejectedRows } from './rejects/rejected-rows.ts';

export interface SourceRows extends Relation {
  /**
   * Whether the rows brought their own types (a `schema` option, Parquet, Arrow, a query). If not, each column
   * or struct field that the table has comes in the table's type, and only the others are inferred.
   */
  readonly typed: boolean;
  /** How many rows there are, where that is known without the engine. */
  readonly rowCount?: number;
  /** With `rejectsTo`, the rows that are left out. The others are in the body's order. */
  readonly rejected?: RejectedRows;
  /** For a merge of text rows. */
  readonly absentKeys?: AbsentKeys;
  /** A key that this row lacks and another has. */
  readonly unevenKey?: { readonly column: string; readonly row: number };
}

/** The rows that a write takes in. */
export interface RowSource {
  /**
   * Hands `use` the rows, as a query that raises on a value that cannot be kept exactly. The relation has only
   * the columns that the input names: none at all for `[]`. `use` may be called again after it has failed, with
   * better inferred types, and `read` itself is called again when a write is retried.
   *
   * A merge passes `needsOf`. Rows without types of their own then come with just what it asks for.
   */
  readonly read: <T>(
    session: Session,
    tableSchema: Schema | undefined,
    use: (rows: SourceRows) => Promise<T>,
    needsOf?: NeedsOf,
  ) => Promise<T>;

  /**
   * The rows as text values, if they are few, have no nested value, and fit this schema and its NOT NULL, so that many small appends
   * can be written as one file. `undefined` decides nothing: the rows then go through `read`.
   */
  flatRows?(tableSchema: Schema): FlatRow[] | undefined;

  /**
   * The rows of a small body, checked against the table, so that they can be written together with other requests'.
   * It gives `undefined`, or throws, if they need a new column, a warning or a refusal. They then go through `read`.
   */
  readonly checkedRows?: (tableSchema: Schema) => Promise<CheckedRows | undefined>;

  /**
   * The rows of a small body as they were written, so that they can be read together with other requests'. They may have
   * columns that the table lacks. It gives `undefined`, or throws, if they need a warning.
   */
  readonly writtenRows?: (tableSchema: Schema) => Promise<WrittenRows | undefined>;

  /** For a source that casts its rows to the table's types itself: the same rows with their numbers as text. */
  readonly uncast?: RowSource;
}

export interface CheckedRows {
  /** The table's columns that the rows name. */
  readonly columns: Schema;
  /** As a staged file has them. */
  readonly lines: readonly string[];
  /** Whether every row has all of `columns`, and every field of the structs among them. */
  readonly isComplete: boolean;
}

export interface WrittenRows {
  readonly texts: readonly string[];
  /** Rows with the same layout mean together what they mean apart. */
  readonly layout: string;
  /** Each row's value in a column, as it was written. */
  readonly valuesOf: (column: string) => string[];
  /** A source of any rows with this layout. */
  readonly sourceOf: (texts: readonly string[]) => RowSource;
}

/** One value for each column of the table, in order: null, or text that `CAST` turns into exactly that value. */
export type FlatRow = readonly (string | null)[];

/** A second count of the same rows, so that a fault in one of the engine's readers can never lose one silently. */
export function assertAllRead({ rowCount }: Pick<SourceRows, 'rowCount'>, read: number): void {
  if (rowCount !== undefined && rowCount !== read)
    throw new Error(`the engine read ${read} of a body's ${rowCount} rows`);
}
