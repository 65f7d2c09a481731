import pLimit from 'p-limit';
import type { Metrics } from '../../delta/commit/transaction.ts';
import { ERROR_STATUS, hasCode, LakeError } from '../../errors.ts';
import { scopedLake } from '../../operations/access/scoped-lake.ts';
import { requireRole } from '../../operations/context.ts';
import type { CommitResult } from '../../operations/commit/replay.ts';
import type { Source } from '../batches/pieces.ts';
import { marked } from '../commit-marks.ts';
import { tableReplaced } from '../follow-context.ts';
import type { FollowContext, Streaming } from '../follow-context.ts';
import { mergeStep, Overtaken, rebuildStep } from './apply-step.ts';
import { assertCanGoOn } from './lineage.ts';
import { nextRange } from './next-range.ts';
import { requirePipeline } from './pipeline-access.ts';
import { copyOf, progressOf } from './progress.ts';
import type { Progress } from './progress.ts';
import { changePipeline, findPipeline } from './registry.ts';
import type { Failure, Pipeline } from './registry.ts';
import { stopMessage } from './stops.ts';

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
    const run = new Run(context, await requirePipeline(context, await findPipeline(context.lake, name)), rebuild);
    try {
      const result = await run.toEnd();
      await run.note(undefined);
      return result;
    } catch (error) {
      if (!isPermanent(error)) throw error;
      const explained = new LakeError(error.code, stopMessage(name, error), error.context, { cause: error });
      await run.note({ code: explained.code, detail: explained.message });
      throw explained;
    }
  });
}

/** Queues the runs of one pipeline within a process, where they would only conflict with each other. */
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
export function isPermanent(error: unknown): error is LakeError {
  if (!(error instanceof LakeError) || error.code.startsWith('DELTA_CONCURRENT_')) return false;
  return ERROR_STATUS[error.code] < ERROR_STATUS.CANCELLED && error.code !== 'PIPELINE_NOT_FOUND';
}

class Run {
  private readonly context: FollowContext;
  private readonly metrics: Record<string, number> = { ...NO_ROWS };
  private pipeline: Pipeline;
  private mustRebuild: boolean;
  /**
   * The most versions in one step. It is halved when a query gives one key several rows that cannot be put in order.
   */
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
    const context = { ...this.context, lake: scopedLake(this.context.lake, this.pipeline.scope) };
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
    const progress = await progressOf(this.context.lake, pipeline);
    const [target, applied] = [progress.head?.snapshot, progress.position?.version];
    // Another replica has seen more of the source than this run has.
    if (applied !== undefined && applied > newest && (await source.table.log.latest()).version >= applied)
      throw new Overtaken();
    const whole = { pipeline, source, progress, last: newest, isOneVersion: true };
    if (this.mustRebuild) {
      this.count(await (target ? rebuildStep(whole, target) : mergeStep(whole)));
      // The new id is stored only after the rebuild, so that after a crash no run merges the new source into the old
      // rows.
      if (this.pipeline.sourceId !== definition.id) await this.amend((old) => ({ ...old, sourceId: definition.id }));
      [this.pipeline, this.mustRebuild] = [pipeline, false];
      return undefined;
    }
    await assertCanGoOn(pipeline, source, progress);
    await this.keepCopy(source, progress);
    if (!target || applied === undefined) return this.count(await mergeStep(whole));

    const range = await nextRange(source, applied, this.span);
    if (!range) return { sourceVersion: newest, targetVersion: target.version, metrics: this.metrics };
    try {
      this.count(await mergeStep({ ...whole, ...range, isOneVersion: range.count <= 1 }));
      this.span *= 2;
    } catch (error) {
      if (range.count <= 1 || !hasCode(error, 'DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE')) throw error;
      this.span = Math.floor(range.count / 2);
    }
    return undefined;
  }

  /**
   * Updates the registry's copy of the position. A position that release 0.1.0 wrote gets its mark here, once it has
   * been checked.
   */
  private async keepCopy({ table, head }: Source, { head: target, position: found }: Progress): Promise<void> {
    const position = found && { ...found, mark: found.mark ?? (await marked(table, head, found.version)).mark };
    const copy = await copyOf(this.context.lake, this.pipeline, { head: target, position });
    if (JSON.stringify(copy) === JSON.stringify(this.pipeline.copy)) return;
    await this.amend((old) => ({ ...old, copy }));
    this.pipeline = { ...this.pipeline, copy };
  }

  private count({ metrics }: CommitResult): undefined {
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
