import { totalSize } from '../delta/actions.ts';
import type { StringMap } from '../delta/actions.ts';
import { fieldsNamed } from '../delta/define.ts';
import type { TableDefinition } from '../delta/definition.ts';
import { compareSchemas, refuseUnknownColumns, withNewFields } from '../delta/schema-evolution.ts';
import { foldName, namesOf } from '../delta/schema.ts';
import type { Schema } from '../delta/schema.ts';
import type { Metrics } from '../delta/transaction.ts';
import { prepareMerge } from '../engine/merge/merge.ts';
import type { MergeOutcome } from '../engine/merge/merge.ts';
import { allClauses, takesAllColumns } from '../engine/merge/plan.ts';
import type { MergeClause, MergePlan } from '../engine/merge/plan.ts';
import { expectedColumns, mentionedNames } from '../engine/merge/source-columns.ts';
import type { RowSource } from '../engine/row-source.ts';
import type { Context } from './context.ts';
import { compute } from './engine-choice.ts';
import type { EngineOption } from './engine-choice.ts';
import { predicateParameter } from './expressions.ts';
import { planMerge } from './merge-plan.ts';
import type { MergeRequest } from './merge-plan.ts';
import { fileCounts } from './metrics.ts';
import type { CommitResult } from './replay.ts';
import { assertOptionsHold, newTable, withSchema } from './table-design.ts';
import { transact } from './transact.ts';
import type { Attempt } from './transact.ts';
import type { AppendOptions } from './write.ts';

export interface MergeOptions extends AppendOptions, MergeRequest, EngineOption {
  /** A source column that only clauses look at. It is never stored. */
  readonly flagColumn?: string;
}

export function merge(context: Context, name: string, source: RowSource, options: MergeOptions): Promise<CommitResult> {
  return transact(context, name, options, {
    name: 'MERGE',
    plan: async (attempt) => {
      const { session, snapshot } = attempt;
      const files = snapshot?.files ?? [];
      const draft = await planMerge(session, options, snapshot?.definition.primaryKey ?? options.primaryKey ?? []);
      const known =
        snapshot &&
        (options.mergeSchema ? snapshot.definition.schema : expectedColumns(snapshot.definition.schema, draft));
      return source.read(session, known, async (rows) => {
        const storable = rows.schema.filter(({ name: column }) => column !== options.flagColumn);
        const definition = definitionFor(attempt, storable, draft, options);
        const plan = withKeysSpelt(draft, definition.schema);
        const writer = attempt.writer(definition);
        const prepared = await prepareMerge(writer, files, plan, rows);
        const bytes = totalSize(prepared.read.files) + (rows.sizeInBytes ?? 0);
        const changes = await compute(context, options, bytes, (engine) => engine.merge(writer, prepared));
        const outcome = { ...changes, read: prepared.read, sourceRows: prepared.source.count };
        return {
          ...outcome,
          definition,
          parameters: mergeParameters(plan),
          metrics: mergeMetrics(outcome, files.length),
        };
      });
    },
  });
}

function definitionFor(
  { snapshot, session }: Attempt,
  source: Schema,
  plan: MergePlan,
  options: MergeOptions,
): TableDefinition {
  if (!snapshot) return newTable(options.schema ?? source, options, session.limits);
  const { definition } = snapshot;
  assertOptionsHold(definition, options);
  const { unknown } = compareSchemas(source, definition.schema);
  if (unknown.length === 0) return definition;
  if (options.mergeSchema) return withSchema(definition, withNewFields(definition.schema, source), session.limits);
  // A column that the merge only looks at, such as an `op` flag, is not lost by not being stored.
  const mentioned = mentionedNames(plan);
  const lost = allClauses(plan).some(takesAllColumns)
    ? unknown.filter((column) => !mentioned.has(foldName(column)))
    : [];
  refuseUnknownColumns(lost, definition.schema);
  return definition;
}

function withKeysSpelt(plan: MergePlan, schema: Schema): MergePlan {
  const { match } = plan;
  return match.kind === 'on'
    ? plan
    : { ...plan, match: { ...match, keys: namesOf(fieldsNamed(schema, match.keys, 'keys')) } };
}

export function mergeParameters({
  match,
  matched,
  notMatched,
  notMatchedBySource,
  targetAlias,
  sourceAlias,
}: MergePlan): StringMap {
  const describe = (clauses: readonly MergeClause[]): string =>
    JSON.stringify(clauses.map(({ action, condition }) => ({ predicate: condition?.text, actionType: action })));
  const on =
    match.kind === 'on'
      ? match.condition.text
      : match.keys.map((key) => `${targetAlias}.${key} <=> ${sourceAlias}.${key}`).join(' AND ');
  return {
    predicate: predicateParameter(on),
    matchedPredicates: describe(matched),
    notMatchedPredicates: describe(notMatched),
    notMatchedBySourcePredicates: describe(notMatchedBySource),
  };
}

export function mergeMetrics(outcome: MergeOutcome, filesBefore: number): Metrics {
  const { inserted, updated, deleted, copied, updatedUnmatched = 0, deletedUnmatched = 0 } = outcome.rows;
  const files = fileCounts(outcome);
  return {
    numSourceRows: outcome.sourceRows,
    numTargetRowsInserted: inserted,
    numTargetRowsUpdated: updated,
    numTargetRowsDeleted: deleted,
    numTargetRowsMatchedUpdated: updated - updatedUnmatched,
    numTargetRowsMatchedDeleted: deleted - deletedUnmatched,
    numTargetRowsNotMatchedBySourceUpdated: updatedUnmatched,
    numTargetRowsNotMatchedBySourceDeleted: deletedUnmatched,
    numTargetRowsCopied: copied,
    numOutputRows: inserted + updated + copied,
    numTargetFilesBeforeSkipping: filesBefore,
    numTargetFilesAfterSkipping: outcome.read.files.length,
    numTargetFilesAdded: files.added,
    numTargetFilesRemoved: files.removed,
    numTargetBytesAdded: files.addedBytes,
    numTargetBytesRemoved: files.removedBytes,
    numTargetChangeFilesAdded: outcome.cdcs.length,
    numTargetDeletionVectorsAdded: files.vectorsAdded,
    numTargetDeletionVectorsRemoved: files.vectorsRemoved,
  };
}
