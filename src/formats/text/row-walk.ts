import type { Schema } from '../../delta/schema/schema.ts';
import type { Relation } from '../../engine/session.ts';
import { hasCode } from '../../errors.ts';
import type { LakeError } from '../../errors.ts';
import type { JsonValue } from '../json/json-parser.ts';
import type { Dialect } from '../values/dialect.ts';
import type { Member, Members } from '../values/shape.ts';
import type { Cursor } from './text-window.ts';

/** A CSV or JSON body, with what has been learned about its columns. A new one is made each time that the body is read. */
export interface TextRows<Row> {
  readonly columns: Members;
  /** Whether a row that matches the pattern can be copied into a staged file as it is. */
  readonly stagesMatches: boolean;
  /** How the values of columns are spelled. */
  readonly dialect: Dialect;
  walk(visitor: RowVisitor<Row>): Promise<void>;
  observe(row: Row, number: number): void;
  /** Call it after the last row is observed. It decides spellings such as the order of day and month, or throws. */
  settle(count: number): void;
  stage(row: Row, number: number): string;
  /** A column's value as it was written. `undefined` is a key that the row leaves out. */
  valueIn(row: Row, column: Member): JsonValue | undefined;
  /** Matches rows that add nothing to what has been observed, and that the engine reads exactly. */
  pattern(): string | undefined;
  /** The query that reads the body itself, given that every row matches the pattern, if its layout allows one. */
  direct(path: string, schema: Schema): Relation | undefined;
  /** Whether the engine reads a matching row's value in this column as it stands, with no spelling to undo. */
  isCanonical(column: string): boolean;
  /** For a format whose matching rows cannot go into a staged file. */
  mendedCopy?(): MendedCopy<Row> | undefined;
}

/** A copy of a body in its own format, in which only the rows that do not match the pattern are written anew. */
export interface MendedCopy<Row> {
  readonly start: string;
  /** It throws `CANNOT_COPY` for a row that the engine could not read in this format. */
  mend(row: Row): string;
  relation(path: string, schema: Schema): Relation;
}

export const CANNOT_COPY = new Error('the rows must be staged');

/** Sees a text's rows in order. Rows that match `pattern` are passed over without being parsed. */
export interface RowVisitor<Row> {
  /** It must have the `y` flag. The visitor may replace it during the walk. */
  pattern?: RegExp;
  /** Set by the visitor to end the walk. */
  done?: boolean;
  matched?(text: string): void;
  /** `text` is the row as it was written. */
  parsed(row: Row, number: number, text: string): void;
  /** If this is set, the walk goes on after a row that it cannot parse. */
  broken?(error: LakeError, number: number, text: string): void;
  /** Runs between pieces of the text, so that the server gets on with other work. */
  pause(): Promise<void>;
  /** How many rows have been passed. The walk updates it. */
  count: number;
}

/** A longer row never counts as a match, because the engine's readers limit the length of a line. */
export const MAX_PLAIN_ROW_LENGTH = 500_000;
const RUN_CHARACTERS = 64 * 1024;

/**
 * Parses the row at the cursor, shows it to the visitor and counts it. `parse` gives `undefined` for a line that is no row.
 * For a visitor that takes broken rows, `skipBroken` moves from the start of one to its end, or gives false if it cannot.
 */
export function visitRow<Row>(
  cursor: Cursor,
  visitor: RowVisitor<Row>,
  parse: () => Row | undefined,
  skipBroken: (cursor: Cursor) => boolean,
): void {
  const [start, number] = [cursor.position, visitor.count + 1];
  let row: Row | undefined;
  try {
    row = parse();
    if (row === undefined) return;
  } catch (error) {
    if (!visitor.broken || !hasCode(error, 'MALFORMED_INPUT')) throw error;
    cursor.position = start;
    if (!skipBroken(cursor)) throw error;
    visitor.broken(error, number, cursor.text.slice(start, cursor.position));
  }
  if (row !== undefined) visitor.parsed(row, number, cursor.text.slice(start, cursor.position));
  visitor.count++;
}

/** Moves past a run of rows that match the visitor's pattern and have just `separator` between them. Says if it did. */
export function skipMatches<Row>(cursor: Cursor, visitor: RowVisitor<Row>, separator: '' | ',' | '\n'): boolean {
  const { pattern } = visitor;
  if (!pattern) return false;
  const { text, position } = cursor;
  for (let start = position; start < position + RUN_CHARACTERS; start = cursor.position + separator.length) {
    const end = endOfMatch(visitor, pattern, text, start);
    if (end < 0) break;
    // What follows on the line may make it a broken one, which only the parser can tell.
    if (visitor.broken && separator === '\n' && text[end] !== '\n' && text[end] !== '\r') break;
    visitor.matched?.(text.slice(start, end));
    cursor.position = end;
    visitor.count++;
    if (separator && text[end] !== separator) break;
  }
  return cursor.position > position;
}

function endOfMatch<Row>(visitor: RowVisitor<Row>, pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  try {
    return pattern.test(text) && pattern.lastIndex - start <= MAX_PLAIN_ROW_LENGTH ? pattern.lastIndex : -1;
  } catch {
    // The regular expression has run out of stack or space, so the remaining rows are parsed instead.
    visitor.pattern = undefined;
    return -1;
  }
}
