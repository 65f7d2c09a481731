import pLimit from 'p-limit';
import type { Metrics } from '../../delta/transaction.ts';
import { ERROR_STATUS, hasCode, LakeError } from '../../errors.ts';
import { requireRole } from '../../operations/context.ts';
import type { CommitResult } from '../../operations/replay.ts';
import type { Source } from '../batches/pieces.ts';
import { tableReplaced } from '../context.ts';
import type { FollowContext, Streaming } from '../context.ts';
import { mergeStep, Overtaken, rebuildStep } from './apply-step.ts';
import { BrokenSchema, nextRange } from './next-range.ts';
import { changePipeline, findPipeline, positionIn } from './registry.ts';
import type { Failure, Pipeline } from './registry.ts';

export interface RunResult {
  readonly sourceVersion: number;
  readonly targetVersion: number;
  readonly metrics: Metrics;
}

const NO_ROWS = { numTargetRowsInserted: 0, numTargetRowsUpdated: 0, numTargetRowsDeleted: 0 };

/** Applies all that the source has now. With `rebuild`, replaces the target by what a first run would give. */
export async function runPipeline(context: FollowContext, name: string, rebuild = false): Promise<RunResult> {
  requireRole(context, 'write', 'run a pipeline');
  return oneAtATime(context.streaming, name, async () => {
    const run = new Run(context, await findPipeline(context.lake, name), rebuild);
    try {
      const result = await run.toEnd();
      await run.note(undefined);
      return result;
    } catch (error) {
      if (!isLasting(error)) throw error;
      const explained = new LakeError(error.code, withWayOn(name, error), error.context, { cause: error });
      await run.note({ code: explained.code, detail: explained.message });
      throw explained;
    }
  });
}

/** Within a process, runs of one pipeline would only undo each other's work. */
export async function oneAtATime<T>({ runs }: Streaming, name: string, work: () => Promise<T>): Promise<T> {
  const queue = runs.get(name) ?? { limit: pLimit(1), users: 0 };
  runs.set(name, queue);
  queue.users++;
  try {
    return await queue.limit(work);
  } finally {
    if (--queue.users === 0) runs.delete(name);
  }
}

/** Whether a failure would be the same if the run were simply tried again. */
export function isLasting(error: unknown): error is LakeError {
  if (!(error instanceof LakeError) || error.code.startsWith('DELTA_CONCURRENT_')) return false;
  return ERROR_STATUS[error.code] < ERROR_STATUS.CANCELLED && error.code !== 'PIPELINE_NOT_FOUND';
}

class Run {
  private readonly context: FollowContext;
  private readonly metrics: Record<string, number> = { ...NO_ROWS };
  private pipeline: Pipeline;
  private mustRebuild: boolean;
  /** Versions in one step. It shrinks while a query's rows for one key cannot be put in order. */
  private span = Infinity;

  constructor(context: FollowContext, pipeline: Pipeline, rebuild: boolean) {
    this.context = context;
    this.pipeline = pipeline;
    this.mustRebuild = rebuild;
  }

  async toEnd(): Promise<RunResult> {
    const { lake, signal } = this.context;
    for (let source = await this.openSource(); ;) {
      signal?.throwIfAborted();
      try {
        const result = await this.step(source);
        if (result) return result;
      } catch (error) {
        if (!(error instanceof Overtaken) && !hasCode(error, 'VERSION_MISMATCH')) throw error;
        this.pipeline = await findPipeline(lake, this.pipeline.name);
        source = await this.openSource();
      }
    }
  }

  /** Records why the pipeline has stopped, or that it has not. */
  async note(failure: Failure | undefined): Promise<void> {
    const { pipeline } = this;
    if (pipeline.failure?.detail === failure?.detail) return;
    await this.amend((old) => (old.query === pipeline.query ? { ...old, failure } : old));
  }

  private async openSource(): Promise<Source> {
    const { context } = this;
    const table = context.lake.table(this.pipeline.source);
    const head = await table.log.requireHead();
    const { id } = head.snapshot.definition;
    if (this.pipeline.sourceId === undefined) {
      await this.amend((old) => ({ ...old, sourceId: old.sourceId ?? id }));
      this.pipeline = await findPipeline(context.lake, this.pipeline.name);
      return this.openSource();
    }
    if (this.pipeline.sourceId !== id && !this.mustRebuild)
      throw tableReplaced(table.name, 'Nothing of it has been applied.');
    return { context, table, head };
  }

  /** Makes at most one commit, and gives the run's result once there is no more to do. */
  private async step(source: Source): Promise<RunResult | undefined> {
    const { version: newest, definition } = source.head.snapshot;
    const pipeline = { ...this.pipeline, sourceId: definition.id };
    const target = (await this.context.lake.table(pipeline.target).log.head())?.snapshot;
    const applied = positionIn(target, pipeline);
    if (applied !== undefined && applied > newest) {
      if ((await source.table.log.latest()).version >= applied) throw new Overtaken();
      const message = `The target has the source up to version ${applied}, but the source ends at ${newest}, as after going back to a backup. Drop the target.`;
      throw new LakeError('DELTA_VERSION_NOT_FOUND', message, { version: applied });
    }
    const whole = { pipeline, source, last: newest, isOneVersion: true };
    if (this.mustRebuild) {
      this.count(await (target ? rebuildStep(whole, target) : mergeStep(whole, target)));
      // Only now, so that after a crash no run merges a new source into the old one's rows.
      if (this.pipeline.sourceId !== definition.id) await this.amend((old) => ({ ...old, sourceId: definition.id }));
      [this.pipeline, this.mustRebuild] = [pipeline, false];
      return undefined;
    }
    if (!target || applied === undefined) return this.count(await mergeStep(whole, target));

    const range = await nextRange(source, applied, this.span);
    if (!range) return { sourceVersion: newest, targetVersion: target.version, metrics: this.metrics };
    try {
      this.count(await mergeStep({ ...whole, ...range, isOneVersion: range.count === 1 }, target));
      this.span *= 2;
    } catch (error) {
      if (range.count === 1 || !hasCode(error, 'DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE')) throw error;
      this.span = Math.floor(range.count / 2);
    }
    return undefined;
  }

  private count({ metrics, replayed }: CommitResult): undefined {
    if (replayed && this.mustRebuild) throw new Overtaken();
    for (const [name, value] of Object.entries(metrics)) this.metrics[name] = (this.metrics[name] ?? 0) + value;
  }

  /** Changes the stored pipeline, unless another has taken its name. */
  private amend(change: (old: Pipeline) => Pipeline): Promise<void> {
    const { name, lineage, target } = this.pipeline;
    return changePipeline(this.context.lake, name, (old) =>
      old?.lineage === lineage && old.target === target ? change(old) : old,
    );
  }
}

function withWayOn(name: string, error: LakeError): string {
  const run = `POST /v1/pipelines/${name}/run`;
  const rebuild = `${run}?rebuild=true replaces the target's rows and columns from the source's current snapshot.`;
  const isDeadEnd = error instanceof BrokenSchema || hasCode(error, 'VERSION_EXPIRED', 'DELTA_SOURCE_TABLE_REPLACED');
  const wayOn = isDeadEnd
    ? `To go on, ${rebuild}`
    : `Mend the tables, or the pipeline with PUT, and ${run}. Or ${rebuild}`;
  const hasRepeatedKey = error.code === 'DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE';
  const cause = hasRepeatedKey
    ? `${error.message.replace(/ Send each key once.*/s, '')} An update is two rows of batch, so a query must select _change_type or filter on it.`
    : error.message;
  return `The pipeline "${name}" has stopped. ${cause} ${wayOn}`;
}
