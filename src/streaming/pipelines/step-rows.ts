import { fieldsNamed } from '../../delta/define.ts';
import { field, findField, mapFields, namesOf } from '../../delta/schema.ts';
import type { Schema } from '../../delta/schema.ts';
import type { Snapshot } from '../../delta/snapshot.ts';
import { filesInOrder } from '../../engine/changes/change-files.ts';
import { changeRows } from '../../engine/changes/change-rows.ts';
import { evaluated, IS_DELETE, lastByContent, lastInOrder, withSurvivors } from '../../engine/changes/last-changes.ts';
import { mergeFilter } from '../../engine/merge/pruning.ts';
import { stageSource } from '../../engine/merge/source.ts';
import { scanFiles } from '../../engine/scan/scan.ts';
import type { Relation, Session } from '../../engine/session.ts';
import { columnList } from '../../engine/sql-text.ts';
import { generationExpression } from '../../engine/write/conform.ts';
import { assertFeedNamesFree, changesIn } from '../../operations/changes.ts';
import { planMerge } from '../../operations/merge-plan.ts';
import { compileQuery } from '../../operations/query/query.ts';
import { snapshotAsInserts } from '../batches/pieces.ts';
import type { Source } from '../batches/pieces.ts';
import type { Pipeline } from './registry.ts';

/** What one commit to the target applies. */
export interface Step {
  readonly pipeline: Pipeline;
  readonly source: Source;
  /** Absent if it takes the whole snapshot at `last`. */
  readonly first?: number;
  readonly last: number;
  /** Whether no more than one of its versions changes rows. */
  readonly isOneVersion: boolean;
  /** Names that the query is to see in place of tables. */
  readonly relations?: ReadonlyMap<string, Relation>;
}

/** One row for each key, with a `_change_type` that is `delete` if the key is to go. */
export async function rowsOfStep(session: Session, step: Step, targetSchema: Schema = []): Promise<Relation> {
  const { pipeline, source, first, last } = step;
  const { context, table, head } = source;
  await context.lake.holds.keep(session, table.name, first === undefined ? last : first - 1);
  const snapshot = await table.log.at(head, last);
  const { definition } = snapshot;
  assertFeedNamesFree(definition);
  const changes =
    first === undefined
      ? await changeRows(session, table.directory, await snapshotAsInserts(head, snapshot), { definition, keys: [] })
      : await changesIn(session, table, head, { first, last }, {});

  if (pipeline.query === undefined) {
    const keys = fieldsNamed(definition.schema, pipeline.keys, 'keys');
    const actions = lastInOrder(changes, keys);
    const rows = first === undefined ? actions : await sparingRepeatedKeys(session, snapshot, actions, keys);
    return forTarget(rows, targetSchema, keys);
  }
  const { relation } = await compileQuery(context, session, pipeline.query, {
    relations: new Map([...(step.relations ?? []), ['batch', changes]]),
    snapshots: new Map([[table.name, snapshot]]),
    forStorage: true,
  });
  const keys = fieldsNamed(relation.schema, pipeline.keys, 'keys');
  return forTarget(lastByContent(relation, keys, step.isOneVersion), [], keys);
}

/** Nothing keeps a source's keys unique, so a deleted row's key may live on. Only files that can hold it are read. */
async function sparingRepeatedKeys(
  session: Session,
  snapshot: Snapshot,
  lastChanges: Relation,
  keys: Schema,
): Promise<Relation> {
  const { definition } = snapshot;
  const actions = await evaluated(session, lastChanges);
  const deleted = { sql: `SELECT ${columnList(keys)} FROM (${actions.sql}) WHERE ${IS_DELETE}`, schema: keys };
  const plan = await planMerge(session, {}, namesOf(keys));
  const staged = await stageSource(session, definition, deleted, plan.match);
  if (staged.count === 0) return actions;
  const candidates = new Set(await (await mergeFilter(session, definition, plan, staged))(snapshot.files));
  if (candidates.size === 0) return actions;
  const files = filesInOrder(snapshot).filter((file) => candidates.has(file));
  return withSurvivors(actions, await scanFiles(session, snapshot, files), keys);
}

/** The source's mapping, constraints and generation rules are its own, and the target fills in what it generates. */
function forTarget({ sql, schema }: Relation, target: Schema, keys: Schema): Relation {
  const isGenerated = (name: string): boolean => {
    const twin = findField(target, name);
    return !!twin && generationExpression(twin) !== undefined && !findField(keys, name);
  };
  const given = schema.filter(({ name }) => !isGenerated(name));
  const plain = mapFields(given, ({ name, type }) => field(name, type));
  return { sql: `SELECT ${columnList(plain)} FROM (${sql})`, schema: plain };
}
