import type { Cursor } from './text-window.ts';

/** Sees a text's rows in order. Rows that match `pattern` are passed over without being parsed. */
export interface RowVisitor<Row> {
  /** Sticky. The visitor may replace it as it learns. */
  pattern?: RegExp;
  /** Set by the visitor to end the walk. */
  done?: boolean;
  matched?(text: string): void;
  parsed(row: Row, number: number): void;
  /** Runs between pieces of the text, so that the server gets on with other work. */
  pause(): Promise<void>;
  /** The rows so far, kept by the walk. */
  count: number;
}

/** The engine's readers have a limit of their own on a line. */
const LONGEST_PLAIN_ROW = 500_000;

/** Moves past the row at the cursor if it matches the visitor's pattern. */
export function skipMatch<Row>(cursor: Cursor, visitor: RowVisitor<Row>): boolean {
  const { pattern } = visitor;
  if (!pattern) return false;
  pattern.lastIndex = cursor.position;
  try {
    if (!pattern.test(cursor.text) || pattern.lastIndex - cursor.position > LONGEST_PLAIN_ROW) return false;
  } catch {
    // The pattern or the row is too much for the regular expression engine. The parser takes any.
    visitor.pattern = undefined;
    return false;
  }
  visitor.matched?.(cursor.text.slice(cursor.position, pattern.lastIndex));
  cursor.position = pattern.lastIndex;
  visitor.count++;
  return true;
}
