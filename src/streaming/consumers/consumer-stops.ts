import pLimit from 'p-limit';
import { hasCode } from '../../errors.ts';
import { withBatchRows } from '../batches/batch-rows.ts';
import type { FollowContext } from '../follow-context.ts';
import { Consumer } from './consumer-state.ts';
import type { ConsumerDescription } from './consumers.ts';
import { planFor } from './read-batch.ts';
import { changeRefused, withSeekAdvice } from './refusals.ts';

/** The errors that last until someone moves the consumer or changes its options. */
const STOPS = [
  'DELTA_SOURCE_TABLE_IGNORE_CHANGES',
  'DELTA_SOURCE_IGNORE_DELETE',
  'DELTA_SOURCE_TABLE_REPLACED',
  'DELTA_VERSION_NOT_FOUND',
  'VERSION_EXPIRED',
  'SCHEMA_MISMATCH',
] as const;

interface DiagnosedConsumer extends ConsumerDescription {
  readonly error?: { readonly code: string; readonly detail: string; readonly version?: number };
}

/** Adds the error that each consumer's next read would get. Unlike a read, it gives out no batch and stores nothing. */
export function withStops(
  context: FollowContext,
  consumers: readonly ConsumerDescription[],
): Promise<DiagnosedConsumer[]> {
  return pLimit(4).map(consumers, (description) => withStop(context, description));
}

async function withStop(context: FollowContext, description: ConsumerDescription): Promise<DiagnosedConsumer> {
  const consumer = new Consumer(context.lake, description.table, description.name);
  try {
    const { revision, head } = await consumer.open();
    const state = revision.value;
    const source = { context, table: consumer.table, head };
    const plan = await planFor(source, { ...state, options: { ...state.options, maxRows: 1 } });
    if (plan.slices.length > 0) await withBatchRows(source, plan, async () => undefined, { isHeld: true });
    else if (plan.refused) throw changeRefused(consumer, state.options, plan.refused);
    return description;
  } catch (cause) {
    const error = withSeekAdvice(consumer, cause);
    if (hasCode(error, 'CONSUMER_NOT_FOUND')) return description;
    if (!hasCode(error, ...STOPS)) throw error;
    const { version } = error.context as { version?: number };
    return { ...description, error: { code: error.code, detail: error.message, version } };
  }
}
