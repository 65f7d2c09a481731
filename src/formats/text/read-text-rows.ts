import { setImmediate as nextTurn } from 'node:timers/promises';
import { field, namesOf } from '../../delta/schema/schema.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { EngineError } from '../../engine/engine-errors.ts';
import { PLACEHOLDER_COLUMN, withCopies } from '../../engine/input/column-copies.ts';
import { stageRows } from '../../engine/input/staged-rows.ts';
import { TextFile } from '../../engine/input/text-file.ts';
import { emptyRelation } from '../../engine/relations.ts';
import type { SourceRows } from '../../engine/row-source.ts';
import type { Relation, Session } from '../../engine/session.ts';
import type { NeedsOf } from '../../engine/source-needs.ts';
import { LakeError } from '../../errors.ts';
import type { Body } from '../body/body.ts';
import { MergeRows } from './merge-rows.ts';
import { CANNOT_COPY } from './row-walk.ts';
import type { MendedCopy, TextRows } from './row-walk.ts';
import { RowSurvey } from './row-survey.ts';
import { siftingWalk } from './sift-rows.ts';
import type { Walk } from './sift-rows.ts';

export type { TextRows };

export interface TextReading {
  readonly session: Session;
  readonly body: Body;
  readonly tableSchema: Schema | undefined;
  /** Whether the columns are those of a `schema` option. */
  readonly typed: boolean;
  readonly needsOf?: NeedsOf;
}

/**
 * Checks every row, and infers types from all of them, before the engine sees any. For speed, a row is not parsed if it
 * matches a regular expression made from the types so far. If every row matches, the engine reads the body as it is.
 * Otherwise it reads a copy in which the other rows are mended, or else a staged file.
 */
export async function readTextRows<Row, T>(
  rows: TextRows<Row>,
  { session, body, tableSchema, typed, needsOf }: TextReading,
  use: (rows: SourceRows) => Promise<T>,
): Promise<T> {
  const pause = async (): Promise<void> => {
    await nextTurn();
    session.signal?.throwIfAborted();
  };
  const fields = (): Schema => (typed ? rows.columns.allFields() : rows.columns.namedFields());
  const { rejected } = session;
  const walk: Walk<Row> = rejected ? siftingWalk(rows, rejected, session.warnings) : (visitor) => rows.walk(visitor);
  let needed: MergeRows<Row> | undefined;
  rows.columns.survey.forMerge = needsOf !== undefined;
  rows.columns.survey.checksLooks = !typed && needsOf?.hasExpressions;
  const survey = new RowSurvey(rows, pause, body.path !== undefined);
  await walk(survey);
  if (needsOf) {
    const needs = typed
      ? { columns: namesOf(fields()), readings: [] }
      : await needsOf.choose(rows.columns.lookedFields());
    needed = new MergeRows(rows, needs);
  }
  survey.settle();
  const { pattern } = survey;
  const count = rejected?.givenCount ?? survey.count;
  const offered = fields();
  let schema: Schema = offered.filter(({ name }) => needed?.takes(name) ?? true);
  const give = (relation: Relation): Promise<T> =>
    use({ ...relation, ...needed?.absence(schema), typed, sizeInBytes: body.size, rowCount: count, rejected });
  if (count === 0 && !needed?.hasReadings)
    return give({ ...emptyRelation(schema.length > 0 ? schema : [PLACEHOLDER_COLUMN]), schema });
  if (schema.length === 0) schema = needed ? [PLACEHOLDER_COLUMN] : columnForEmptyRows(tableSchema);

  const copies = needed ? needed.readingsAsCopies(offered) : [];
  const canCopy = copies?.every(({ path: [column = ''] }) => rows.isCanonical(column));
  const read = needed?.hasReadings ? [...new Set([...offered, ...schema])] : schema;
  // The engine's readers refuse a few layouts that ours take. Such an error names the file, and the next way is tried.
  const tryToGive = (path: string, relation: Relation): Promise<[T] | undefined> =>
    give(copies?.length ? withCopies(relation, schema, copies) : relation).then(
      (result): [T] => [result],
      (error: unknown) => {
        if (error instanceof EngineError && error.original.includes(path)) return undefined;
        throw error;
      },
    );
  if (pattern && canCopy && body.path) {
    const direct = !rejected?.isSifting && rows.direct(body.path, read);
    const given = direct && (await survey.allMatch()) && (await tryToGive(body.path, direct));
    if (given) return given[0];
  }
  const copy = pattern && !needed?.hasReadings && rows.mendedCopy?.();
  if (copy) {
    const path = await writeCopy(session, copy, (visitor) => walk({ ...visitor, pattern }), pause);
    const given = path && (await tryToGive(path, copy.relation(path, schema)));
    if (given) return given[0];
  }
  await needed?.observe(schema, walk, pause);
  const staged = await stageRows(session, async (stage) => {
    await walk({
      count: 0,
      pattern: rows.stagesMatches && !needed?.hasReadings ? pattern : undefined,
      matched: (text) => stage.add(text.includes('\n') ? text.replaceAll('\n', ' ') : text),
      parsed(row, number) {
        const line = rows.stage(row, number);
        stage.add(needed ? needed.stage(line, row, number) : line);
      },
      pause: () => stage.flush().then(pause),
    });
    return [...schema, ...(needed?.stagedFields() ?? [])];
  });
  return give(staged);
}

/** Gives the copy's path, if every row could be copied. */
async function writeCopy<Row>(
  session: Session,
  copy: MendedCopy<Row>,
  walk: Walk<Row>,
  pause: () => Promise<void>,
): Promise<string | undefined> {
  const file = new TextFile(session, 'copy');
  file.add(copy.start);
  try {
    await walk({
      count: 0,
      matched: (text) => file.add(text),
      parsed: (row) => file.add(copy.mend(row)),
      pause: () => file.flush().then(pause),
    });
  } catch (error) {
    if (error === CANNOT_COPY) return undefined;
    throw error;
  }
  return file.end();
}

/** Rows such as `{}` name no column, but a query needs one. They are null in every column, so the table's first will do. */
function columnForEmptyRows(tableSchema: Schema | undefined): Schema {
  const first = tableSchema?.[0];
  if (!first) throw new LakeError('SCHEMA_MISMATCH', 'The rows have no columns. Give them some, or add a schema.');
  return [field(first.name, first.type)];
}
