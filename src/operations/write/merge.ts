import { totalSize } from '../../delta/log/actions.ts';
import type { StringMap } from '../../delta/log/actions.ts';
import { fieldsNamed } from '../../delta/metadata/define-table.ts';
import { namesOf } from '../../delta/schema/schema.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import type { Metrics } from '../../delta/commit/transaction.ts';
import { isDecimalOverflow, withPlace } from '../../engine/merge/source/unreadable-values.ts';
import { matchCounts } from '../../engine/merge/match-counts.ts';
import { prepareMerge } from '../../engine/merge/merge.ts';
import type { MergeOutcome } from '../../engine/merge/merge.ts';
import { expressionsOf } from '../../engine/merge/plan.ts';
import type { MergeClause, MergePlan } from '../../engine/merge/plan.ts';
import { planSource } from '../../engine/merge/source/source-plan.ts';
import type { SourcePlan } from '../../engine/merge/source/source-plan.ts';
import type { Sides } from '../../engine/merge/source/source-references.ts';
import { computedInDoubles } from '../../engine/merge/source/stage-source.ts';
import type { RowSource, SourceRows } from '../../engine/row-source.ts';
import type { Session } from '../../engine/session.ts';
import { isWorking } from '../../engine/source-needs.ts';
import type { NeedsOf } from '../../engine/source-needs.ts';
import type { Context } from '../context.ts';
import { compute } from '../engine-choice.ts';
import type { EngineOption } from '../engine-choice.ts';
import { predicateParameter } from './expression-options.ts';
import { isWidening, widening } from '../alter/widen.ts';
import type { Feed } from '../alter/widen.ts';
import { feedsOf } from './merge-feeds.ts';
import { planMerge } from './merge-plan.ts';
import type { MergeRequest } from './merge-plan.ts';
import { definitionFor, storedColumns } from './merge-schema.ts';
import { sharedUpsert } from './shared-upserts.ts';
import type { MergeChange } from './shared-upserts.ts';
import { writeRowsShared } from './shared-rows.ts';
import { fileCounts } from '../commit/commit-metrics.ts';
import type { CommitResult } from '../commit/replay.ts';
import type { Attempt } from '../commit/transact.ts';
import type { AppendOptions } from './append-and-overwrite.ts';
import { assertNoneUnmatched, sparedByMerge } from '../rejects/spare-old-rows.ts';
import { transactRows } from '../rejects/transact-rows.ts';

export interface MergeOptions extends AppendOptions, MergeRequest, EngineOption {
  /** A source column that only clauses look at. It is never stored. */
  readonly flagColumn?: string;
  /** For SQL, where it is an error to name a column that the source lacks, though the table has it. */
  readonly isStrict?: boolean;
}

export function merge(context: Context, name: string, source: RowSource, options: MergeOptions): Promise<CommitResult> {
  const feeds = async ({ session, snapshot }: Attempt): Promise<Feed[]> =>
    feedsOf(
      await planMerge(session, options, snapshot?.definition.primaryKey ?? []),
      snapshot?.definition.schema ?? [],
    );
  const alone = (): Promise<CommitResult> =>
    transactRows(context, name, options, {
      name: 'MERGE',
      plan: widening(source, { ...options, feeds }, (attempt) => mergeChange(context, attempt, source, options)),
    });
  const shared = sharedUpsert(options, (...given) => mergeChange({ lake: context.lake, role: context.role }, ...given));
  return shared ? writeRowsShared(name, shared, { context, source, options, alone }) : alone();
}

async function mergeChange(
  context: Context,
  attempt: Attempt,
  source: RowSource,
  options: MergeOptions,
): Promise<MergeChange> {
  const { session, snapshot } = attempt;
  const files = snapshot?.files ?? [];
  const draft = await planMerge(session, options, snapshot?.definition.primaryKey ?? options.primaryKey ?? []);
  // Text rows ask for this before they are read, and rows with types get it afterwards.
  let planned: SourcePlan | undefined;
  let inDoubles = false;
  const needsOf: NeedsOf = {
    hasExpressions: expressionsOf(draft).length > 0,
    choose: async (offered) =>
      (planned = await planFor(attempt, draft, options, { offered, isTyped: false, inDoubles })).needs,
  };

  async function run(rows: SourceRows): Promise<MergeChange> {
    const columns = rows.schema.filter((each) => !isWorking(each));
    const sourcePlan =
      planned ?? (await planFor(attempt, draft, options, { offered: columns, isTyped: true, inDoubles }));
    const definition = definitionFor(attempt, storable(columns, options), draft, options);
    if (options.absentKeys === undefined) warnOfUnevenKeys(session, rows);
    const writer = attempt.writer(definition);
    const prepared = await prepareMerge(writer, files, sourcePlan, rows);
    const bytes = totalSize(prepared.read.files) + (rows.sizeInBytes ?? 0);
    const spared = await sparedByMerge(writer, source, sourcePlan.plan, snapshot?.definition.schema);
    // Spark cannot read a file of longs as doubles, nor spare rows.
    const choice = spared || isWidening(attempt) ? ({ engine: 'embedded' } as const) : options;
    const changes = await compute(context, choice, bytes, (engine) => engine.merge(writer, { ...prepared, spared }));
    if (!spared) assertNoneUnmatched(rows.rejected, draft, changes);
    const outcome = { ...changes, read: prepared.read, sourceRows: prepared.source.count };
    const [parameters, metrics] = [mergeParameters(sourcePlan.plan), mergeMetrics(outcome, files.length)];
    return { ...outcome, definition, parameters, metrics, matchCounts: (keys) => matchCounts(writer, prepared, keys) };
  }

  const read = (): ReturnType<typeof run> => source.read(session, snapshot?.definition.schema, run, needsOf);
  return read()
    .catch((error: unknown) => {
      if (!planned || !isDecimalOverflow(error)) throw error;
      inDoubles = true;
      session.warnings.add(computedInDoubles());
      return read();
    })
    .catch((error: unknown) => {
      throw withPlace(error);
    });
}

function planFor(
  attempt: Attempt,
  draft: MergePlan,
  options: MergeOptions,
  rows: Pick<Sides, 'offered' | 'isTyped' | 'inDoubles'>,
): Promise<SourcePlan> {
  const { offered } = rows;
  const { schema: target } = definitionFor(attempt, storable(offered, options), draft, options);
  const plan = withKeysSpelt(draft, target);
  const { targetAlias, sourceAlias } = plan;
  const sides = { targetAlias, sourceAlias, target, ...rows, isStrict: options.isStrict ?? false };
  const stored = storedColumns(offered, attempt.snapshot?.definition.schema ?? [], target, plan);
  return planSource(attempt.session, plan, sides, stored);
}

function storable(columns: Schema, { flagColumn }: MergeOptions): Schema {
  return columns.filter(({ name }) => name !== flagColumn);
}

export function warnOfUnevenKeys({ warnings }: Session, { unevenKey }: SourceRows): void {
  if (!unevenKey) return;
  const detail =
    `Row ${unevenKey.row} leaves out "${unevenKey.column}", which other rows have. An update that takes every column keeps the ` +
    "table's value there. If your writer leaves nulls out, pass absentKeys=null; absentKeys=keep stops this warning.";
  warnings.add({ code: 'ABSENT_KEYS', ...unevenKey, detail });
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
