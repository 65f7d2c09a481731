import { CHANGE_TYPE } from '../../delta/definition.ts';
import { findField, sameName } from '../../delta/schema.ts';
import type { Schema } from '../../delta/schema.ts';
import type { Snapshot } from '../../delta/snapshot.ts';
import { IS_DELETE, storedColumns } from '../../engine/changes/last-changes.ts';
import type { RowSource } from '../../engine/row-source.ts';
import type { Relation, Session } from '../../engine/session.ts';
import { columnList, noRows } from '../../engine/sql-text.ts';
import { merge } from '../../operations/merge.ts';
import type { CommitOptions, CommitResult } from '../../operations/replay.ts';
import { BUCKET_COLUMN, bucketsOf } from '../../operations/table-design.ts';
import type { TableOptions } from '../../operations/table-design.ts';
import { overwrite } from '../../operations/write.ts';
import { appIdOf, findPipeline, positionIn } from './registry.ts';
import { rowsOfStep } from './step-rows.ts';
import type { Step } from './step-rows.ts';

/** The pipeline, or its position, is no longer what the step was worked out from. */
export class Overtaken extends Error {}

/** Merges a step into the target, which was `target` when the step was worked out, and moves the position with it. */
export function mergeStep(step: Step, target: Snapshot | undefined): Promise<CommitResult> {
  const { pipeline, source } = step;
  const isDelete = `source.${IS_DELETE}`;
  const rows = sourceOf(step, target, (session) => rowsOfStep(session, step, target?.definition.schema));
  return merge(source.context, pipeline.target, rows, {
    ...receiptOf(step),
    keys: pipeline.keys,
    primaryKey: target ? undefined : pipeline.keys,
    mergeSchema: true,
    flagColumn: CHANGE_TYPE,
    whenMatched: [{ action: 'delete', condition: isDelete }, { action: 'update' }],
    whenNotMatched: [{ action: 'insert', condition: `NOT ${isDelete}` }],
  });
}

/** Replaces the target's rows and columns by what a first run would give. */
export async function rebuildStep(step: Step, target: Snapshot): Promise<CommitResult> {
  const { pipeline, source } = step;
  const { schema } = target.definition;
  // A query that adds to what the target has must not add to what is about to go.
  const emptied = { ...step, relations: new Map([[pipeline.target, { sql: noRows(schema), schema }]]) };
  const { lake, signal } = source.context;
  const upserts = async (session: Session, generated?: Schema): Promise<Relation> => {
    const rows = await rowsOfStep(session, emptied, generated);
    const stored = storedColumns(rows.schema);
    return { sql: `SELECT ${columnList(stored)} FROM (${rows.sql}) WHERE NOT ${IS_DELETE}`, schema: stored };
  };
  const layout = layoutKept(target, (await lake.engine.withSession(upserts, { signal })).schema);
  const generated = schema.filter(({ name }) => layout.bucketBy && sameName(name, BUCKET_COLUMN));
  const rows = sourceOf(step, target, (session) => upserts(session, generated));
  const isThere = positionIn(target, pipeline) === step.last;
  return overwrite(source.context, pipeline.target, rows, {
    // With no new position to record, only the target's version can show that no run has come in between.
    ...(isThere ? { expectedVersion: target.version } : receiptOf(step)),
    ...layout,
    primaryKey: pipeline.keys,
    overwriteSchema: true,
  });
}

function receiptOf({ pipeline, last }: Step): CommitOptions {
  return { txnAppId: appIdOf(pipeline), txnVersion: BigInt(last) };
}

function sourceOf(
  step: Step,
  target: Snapshot | undefined,
  rowsIn: (session: Session) => Promise<Relation>,
): RowSource {
  return {
    async read(session, _schema, use) {
      await assertNotOvertaken(step, target);
      return use({ ...(await rowsIn(session)), typed: true });
    },
  };
}

/**
 * Runs in each attempt, after that has taken its snapshot. A position only rises, so if it is still the one from
 * before, the snapshot has it too; and a commit that moves it later conflicts with ours by its transaction id.
 */
async function assertNotOvertaken({ pipeline, source }: Step, target: Snapshot | undefined): Promise<void> {
  const { lake } = source.context;
  const [now, current] = await Promise.all([
    lake.table(pipeline.target).log.head(),
    findPipeline(lake, pipeline.name),
    // A commit can be seen before it is durable, and no position may outlast the commits that it counts.
    lake.volume.fs.sync(source.table.log.reader.logDirectory),
  ]);
  const gist = ({ lineage, target: name, keys, query }: Step['pipeline']): string =>
    JSON.stringify([lineage, name, keys, query]);
  if (
    gist(current) !== gist(pipeline) ||
    now?.snapshot.definition.id !== target?.definition.id ||
    positionIn(now?.snapshot, pipeline) !== positionIn(target, pipeline)
  ) {
    throw new Overtaken();
  }
}

/** The target's partitions and buckets, as far as their columns remain. */
function layoutKept({ definition }: Snapshot, schema: Schema): TableOptions {
  const remains = (name: string): boolean => !!findField(schema, name);
  const buckets = bucketsOf(definition);
  return {
    partitionBy: definition.metadata.partitionColumns.filter(
      (name) => remains(name) && !(buckets && sameName(name, BUCKET_COLUMN)),
    ),
    bucketBy: buckets?.columns.every(remains) ? buckets : undefined,
  };
}
