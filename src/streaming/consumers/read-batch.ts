import { nextDataChange } from '../../operations/commit-range.ts';
import { requireRole } from '../../operations/context.ts';
import type { Rows } from '../../operations/read.ts';
import { withBatchRows } from '../batches/batch-rows.ts';
import type { Source } from '../batches/pieces.ts';
import { planBatch } from '../batches/plan-batch.ts';
import type { BatchPlan } from '../batches/plan-batch.ts';
import { deadlineOf, mayWait, waitForCommit } from '../context.ts';
import type { FollowContext } from '../context.ts';
import { Consumer } from './consumer-state.ts';
import type { ConsumerState } from './consumer-state.ts';
import { formatOffset, schemaMarkOf } from './offsets.ts';
import { changeRefused, withWayOn } from './refusals.ts';

export interface BatchFacts {
  readonly batchId: number;
  readonly offset: string;
  readonly schemaChanged: boolean;
  readonly caughtUp: boolean;
}

/** How soon a waiting request sees that another replica has moved, changed or deleted its consumer. */
const RECHECK_MS = 2000;
/** A waiting consumer moves past a longer run of commits with nothing for it, so as not to read them at every wake. */
const MOST_COMMITS_REREAD = 32;

/** Hands `consume` the consumer's next batch, waiting up to `wait` seconds for one that has rows. */
export async function readBatch<T>(
  context: FollowContext,
  tableName: string,
  name: string,
  wait: number | undefined,
  consume: (rows: Rows, facts: BatchFacts) => Promise<T>,
): Promise<T> {
  requireRole(context, 'read', 'read a batch');
  const consumer = new Consumer(context.lake, tableName, name);
  try {
    const { source, state, plan } = await nextBatch(context, consumer, deadlineOf(wait));
    const facts = await factsOf(source, state, plan);
    const version = plan.end.inside ? plan.end.version : plan.end.version - 1;
    return await withBatchRows(source, plan, (session, relation) => consume({ session, relation, version }, facts), {
      isHeld: true,
    });
  } catch (error) {
    throw withWayOn(consumer, error);
  }
}

/** The batch that this state stands for: the one given out before, if there may have been one. */
export function planFor(source: Source, state: ConsumerState): Promise<BatchPlan> {
  const { position, options, pending, promptUntil } = state;
  if (pending) return planBatch(source, position, pending.options, { through: pending.through });
  return planBatch(source, position, options, { through: source.head.snapshot.version, promptUntil });
}

/** The state that fixes this plan for good. */
export function withPending(state: ConsumerState, { through }: BatchPlan): ConsumerState {
  return { ...state, promptUntil: undefined, pending: { options: state.options, through } };
}

async function nextBatch(
  context: FollowContext,
  consumer: Consumer,
  deadline: number,
): Promise<{ source: Source; state: ConsumerState; plan: BatchPlan }> {
  const { table, cell } = consumer;
  for (;;) {
    context.signal?.throwIfAborted();
    const { revision, head } = await consumer.open();
    const state = revision.value;
    const source = { context, table, head };
    const plan = await planFor(source, state);
    if (plan.slices.length > 0) {
      const isFixed = !!state.pending || plan.isPrompt;
      if (isFixed || (await cell.replace(revision, withPending(state, plan), consumer.syncLog)))
        return { source, state, plan };
    } else if (plan.refused) {
      throw changeRefused(consumer, state.options, plan.refused);
    } else if (!mayWait(context, deadline)) {
      return { source, state, plan };
    } else {
      context.beforeWait?.();
      const promptUntil = Math.max(state.promptUntil ?? 0, deadline);
      const position = plan.end.version - state.position.version > MOST_COMMITS_REREAD ? plan.end : state.position;
      const isArmed =
        (promptUntil === state.promptUntil && position === state.position) ||
        (await cell.replace(revision, { ...state, position, promptUntil }, consumer.syncLog));
      if (isArmed) await waitForCommit(context, table.name, head, Math.min(deadline, Date.now() + RECHECK_MS));
    }
  }
}

async function factsOf(source: Source, state: ConsumerState, plan: BatchPlan): Promise<BatchFacts> {
  const { batchId, secret } = state;
  const mark = schemaMarkOf(plan);
  return {
    batchId,
    offset: formatOffset({ batchId, end: plan.end, schemaMark: plan.slices.length > 0 ? mark : undefined }, secret),
    schemaChanged: state.schemaMark !== undefined && state.schemaMark !== mark,
    caughtUp: await isAtEnd(source, plan),
  };
}

async function isAtEnd({ table, head }: Source, { end }: BatchPlan): Promise<boolean> {
  return !end.inside && (await nextDataChange(table, head, end.version)) > head.snapshot.version;
}
