import type { Schema } from '../../delta/schema/schema.ts';
import type { Relation } from '../../engine/session.ts';
import { LakeError } from '../../errors.ts';
import type { Body } from '../body/body.ts';
import type { TextOptions } from '../sources/read-options.ts';
import { stagedRelation } from '../../engine/input/staged-rows.ts';
import { decodeText, isBareUtf8 } from '../text/decode.ts';
import type { TextRows } from '../text/read-text-rows.ts';
import { skipMatches, visitRow } from '../text/row-walk.ts';
import type { RowVisitor } from '../text/row-walk.ts';
import { TextWindow } from '../text/text-window.ts';
import { unmatchedText } from '../text/unmatched-text.ts';
import { dialectOf, isPlain } from '../values/dialect.ts';
import type { Dialect } from '../values/dialect.ts';
import { settleSpellings } from '../values/scalar-column.ts';
import { Members } from '../values/shape.ts';
import type { Member } from '../values/shape.ts';
import { newSurvey } from '../values/survey.ts';
import { atRow, shown } from '../values/value-errors.ts';
import { JsonParser, jsonText } from './json-parser.ts';
import type { JsonObject, JsonValue } from './json-parser.ts';
import { rowPattern } from './json-pattern.ts';
import { findArrayPaths, noArrayAt, readArraysAt } from './rows-at.ts';
import { endsJsonLine, skipJsonElement, skipJsonLine } from '../text/broken-rows.ts';

/**
 * Where a body's rows are. `lines` is NDJSON by its content type. `objects` is one object or more without that content
 * type. A `document` has them at the path `rowsAt`.
 */
export type JsonLayout = 'array' | 'envelope' | 'document' | 'lines' | 'objects';

/** The rows of a JSON or NDJSON body. */
export class JsonRows implements TextRows<JsonObject> {
  readonly columns: Members;
  readonly stagesMatches = true;
  readonly dialect: Dialect;
  private readonly body: Body;
  private readonly rowsAt: string | undefined;
  private readonly encoding: string | undefined;
  private readonly plain: boolean;
  private readonly inArray: boolean;
  private onePerLine = true;

  constructor(body: Body, layout: JsonLayout, options: TextOptions, known: Schema) {
    const dialect = dialectOf(options);
    this.columns = new Members('', known, newSurvey(dialect, body.limits, options));
    this.dialect = dialect;
    this.body = body;
    this.rowsAt = layout === 'envelope' ? 'rows' : options.rowsAt;
    this.encoding = options.encoding;
    this.plain = isPlain(dialect);
    this.inArray = layout !== 'lines' && layout !== 'objects';
  }

  async walk(visitor: RowVisitor<JsonObject>): Promise<void> {
    const { rowsAt } = this;
    const isLines = !this.inArray && rowsAt === undefined;
    const text = unmatchedText(this.body, this.encoding, isLines ? visitor : undefined, (unread) =>
      /^\r?\n$/.test(unread),
    );
    const document = await TextWindow.over(text, async (window) => {
      if (rowsAt !== undefined) return readArraysAt(window, rowsAt, () => this.walkRows(window, visitor));
      const isAtEnd = await this.walkRows(window, visitor);
      if (isAtEnd && this.inArray) await window.take(() => new JsonParser(window, 0).expectEnd());
      return undefined;
    });
    if (document !== undefined) throw noArrayAt(rowsAt ?? '', document, await this.overText(findArrayPaths));
  }

  observe(row: JsonObject, number: number): void {
    this.columns.observe(row, number);
  }

  settle(): void {
    settleSpellings(this.columns.inOrder.flatMap(({ shape }) => shape.scalars()));
  }

  stage(row: JsonObject): string {
    return this.columns.stage(row);
  }

  valueIn(row: JsonObject, column: Member): JsonValue | undefined {
    const value = row.get(column.spelling ?? column.name);
    if (value !== undefined) return value;
    for (const [name, each] of row) if (this.columns.find(name) === column) return each;
    return undefined;
  }

  pattern(): string | undefined {
    return this.plain ? rowPattern(this.columns, this.inArray ? '[ \\t\\r\\n]*' : ' *') : undefined;
  }

  direct(path: string, schema: Schema): Relation | undefined {
    if (this.rowsAt !== undefined || !isBareUtf8(this.body, this.encoding)) return undefined;
    if (this.inArray) return stagedRelation(path, schema, { isArray: true });
    return this.onePerLine ? stagedRelation(path, schema) : undefined;
  }

  isCanonical(): boolean {
    return true;
  }

  private overText<T>(use: (window: TextWindow) => Promise<T>): Promise<T> {
    return TextWindow.over(decodeText(this.body, this.encoding), use);
  }

  /** Walks one array of rows, or all the lines. Gives false if the visitor ended the walk early. */
  private async walkRows(window: TextWindow, visitor: RowVisitor<JsonObject>): Promise<boolean> {
    const parser = new JsonParser(window, this.body.limits.maxNesting);
    const before = visitor.count;
    if (this.inArray) await window.take(() => parser.expect('['));
    const parse = (): JsonObject => {
      const row = asRow(parser);
      if (visitor.broken && !this.inArray && !endsJsonLine(window)) throw parser.unexpected('the end of the line');
      return row;
    };
    const step = (): boolean => {
      const number = visitor.count + 1;
      try {
        if (visitor.done || !this.seekRow(window, parser, number - before)) return false;
        if (skipMatches(window, visitor, this.inArray ? ',' : '\n')) return true;
        visitRow(window, visitor, parse, this.inArray ? skipJsonElement : skipJsonLine);
        return true;
      } catch (error) {
        throw atRow(error, number);
      }
    };
    await window.repeat(step, () => visitor.pause());
    return !visitor.done;
  }

  /** Moves to the next row, if there is one. */
  private seekRow(window: TextWindow, parser: JsonParser, number: number): boolean {
    if (this.inArray) {
      if (parser.accept(']')) return false;
      if (number > 1) parser.expect(',', '"," or "]"');
      parser.peek();
      return true;
    }
    if (parser.peek() === '') return false;
    if (number > 1 && window.text[window.position - 1] !== '\n') this.onePerLine = false;
    return true;
  }
}

function asRow(parser: JsonParser): JsonObject {
  const value = parser.value();
  if (value instanceof Map) return value;
  const message = `A row is a JSON object, such as {"id": 1}, and ${shown(jsonText(value))} is not one. If the rows are further in, give their path with rowsAt.`;
  throw new LakeError('MALFORMED_INPUT', message);
}
