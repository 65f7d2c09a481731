import type { Change, Metrics } from '../../delta/commit/transaction.ts';
import { rememberedOrderIn } from '../../delta/metadata/remembered-order.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import type { ApplyOutcome } from '../../engine/apply/apply-events.ts';
import type { KeyEffect } from '../../engine/apply/key-effects.ts';
import type { WrittenRows } from '../../engine/row-source.ts';
import { writtenMessages } from '../../formats/events/written-messages.ts';
import { MAX_CHECKED_BYTES } from '../../formats/sources/text-source.ts';
import { shareOfMerge } from '../commit/commit-metrics.ts';
import type { CommitResult } from '../commit/replay.ts';
import { existing } from '../commit/transact.ts';
import type { Attempt } from '../commit/transact.ts';
import { MustSplit, writeShared } from '../write/shared-writes.ts';
import type { Fit, SharedChange, SharingRequest } from '../write/shared-writes.ts';
import type { ApplyOptions, Events } from './apply-request.ts';
import { keysFor } from './order-checks.ts';

export type ApplyPlan = Omit<Change, 'operation'> & Partial<Pick<ApplyOutcome, 'effectsByKey'>>;

interface Apply {
  readonly name: string;
  readonly plan: (attempt: Attempt, events: Events, options: ApplyOptions) => Promise<ApplyPlan>;
}

interface Part extends Omit<WrittenRows, 'sourceOf'> {
  readonly eventsOf: (texts: readonly string[]) => Events;
}

/** Applies a small body's events together with those of other keys that are waiting for the table, or else `alone`. */
export function applyShared(
  name: string,
  { events, ...request }: Omit<SharingRequest<Part>, 'partFor'> & { events: Events; options: ApplyOptions },
  { name: operation, plan }: Apply,
): Promise<CommitResult> {
  const { txnAppId: _, txnVersion: __, idempotencyId: ___, ...options } = request.options;
  const isSmall = 'rows' in events ? events.rows.writtenRows : events.debezium.body.size <= MAX_CHECKED_BYTES;
  const partFor = async (table: TableDefinition): Promise<(Fit & { part: Part }) | undefined> => {
    // A table's first events decide its order, and may give it columns.
    const order = rememberedOrderIn(table.metadata);
    const part = order && !order.awaitsColumns ? await partOf(events, table) : undefined;
    if (!part?.texts.length) return undefined;
    const columns = keysFor(table, order, options).map(part.valuesOf);
    const claims = (columns[0] ?? []).map((_value, row) => JSON.stringify(columns.map((values) => values[row])));
    return { layout: part.layout, claims, part };
  };
  const planAll = async (attempt: Attempt, parts: readonly Part[]): Promise<SharedChange> => {
    const all = (parts[0] as Part).eventsOf(parts.flatMap(({ texts }) => texts));
    const { effectsByKey, ...change } = await plan(attempt, all, options);
    const owners = parts.flatMap(({ texts }, index) => texts.map(() => index));
    // A new column belongs in the answer of the request that brought it.
    const hasSameColumns =
      change.definition.metadata.schemaString === existing(attempt).definition.metadata.schemaString;
    if (!effectsByKey || !hasSameColumns || change.metrics.numSourceRows !== owners.length) throw new MustSplit();
    const effects = parts.map((): KeyEffect[] => []);
    for (const effect of await effectsByKey()) {
      // Two requests can spell one key in two ways. The change feed must have the events of both.
      if (owners[effect.first] !== owners[effect.last]) throw new MustSplit();
      effects[owners[effect.first] as number]?.push(effect);
    }
    return {
      change,
      shares: parts.map(({ texts }, index) => shareOf(change.metrics, texts.length, effects[index] ?? [])),
    };
  };
  const write = {
    kind: JSON.stringify(['apply', { ...options, params: undefined }]),
    operation: { name: operation },
    plan: planAll,
  };
  return writeShared(name, write, { ...request, partFor: isSmall && !options.parse ? partFor : undefined });
}

async function partOf(events: Events, { schema }: TableDefinition): Promise<Part | undefined> {
  if ('rows' in events) {
    const rows = await events.rows.writtenRows?.(schema);
    return rows && { ...rows, eventsOf: (texts) => ({ rows: rows.sourceOf(texts) }) };
  }
  const messages = await writtenMessages(events.debezium);
  const eventsOf = (texts: readonly string[]): Events => ({
    debezium: { body: events.debezium.body.withText(texts.join('\n')), rowsAt: undefined },
  });
  return messages && { ...messages, eventsOf };
}

function shareOf(metrics: Metrics, events: number, effects: readonly KeyEffect[]): Metrics {
  const sum = (name: 'inserted' | 'updated' | 'deleted'): number => effects.reduce((all, each) => all + each[name], 0);
  const [inserted, updated, deleted] = [sum('inserted'), sum('updated'), sum('deleted')];
  return {
    ...shareOfMerge(metrics, { sent: events, inserted, updated, deleted }),
    numSkippedEvents: events - new Set(effects.flatMap(({ fresh }) => fresh)).size,
  };
}
