import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import type { Transaction } from '../../delta/commit/transaction.ts';
import type { FileGroup } from '../../engine/maintenance/rewrite-group.ts';
import type { Lake, Table } from '../lake.ts';
import { rearrange } from './optimize.ts';
import { existing, transact } from '../commit/transact.ts';
import { MaintenanceQueue } from './maintenance-queue.ts';
import { ENOUGH_FILES, isCompactable, planCompaction } from './compaction-plan.ts';

/**
 * Rest per unit of work. Planning blocks the event loop, so it gets a twentieth of the time. Rewriting gets a quarter.
 */
const REST_PER_PLAN = 19;
const REST_PER_REWRITE = 3;
const MIN_REST_MS = 250;

/** These operations leave the files as the user wants them, so they start no compaction. */
const NO_TRIGGER = new Set(['OPTIMIZE', 'RESTORE', 'CONVERT']);

/** What the last plan found in a table. Each commit counts `room` down, and a new plan is due when it reaches 0. */
interface Watch {
  readonly tableId: string;
  readonly writtenSince: number;
  room?: Map<string, number>;
  timer?: NodeJS.Timeout;
}

/** Another writer got to the files first. */
class Overtaken extends Error {}

/** Joins small files behind this process's commits. A commit costs it only a count of the files that it added. */
export class Compactor {
  private readonly lake: Lake;
  private readonly queue: MaintenanceQueue;
  private readonly watches = new WeakMap<Table, Watch>();

  constructor(lake: Lake) {
    this.lake = lake;
    this.queue = new MaintenanceQueue(lake, 'compaction', (table, signal) => this.round(table, signal));
    lake.events.on('commit', this.onCommit);
  }

  close(): Promise<void> {
    this.lake.events.off('commit', this.onCommit);
    return this.queue.close();
  }

  private readonly onCommit = (table: Table, _version: number, transactions: readonly Transaction[]): void => {
    const [lead] = transactions;
    if (table.attachment?.upkeep === false) return;
    if (!lead || NO_TRIGGER.has(lead.operation) || !lead.definition.property(PROPERTIES.autoCompact)) return;
    const { definition } = lead;
    const watch = this.watchOf(table, definition);
    if (definition !== lead.base?.definition) watch.room = undefined;
    let isDue = !watch.room;
    for (const file of transactions.flatMap(({ adds }) => adds ?? [])) {
      if (!watch.room || !isCompactable(definition, file)) continue;
      const key = definition.partitionKey(file);
      const room = (watch.room.get(key) ?? ENOUGH_FILES) - 1;
      watch.room.set(key, room);
      isDue ||= room <= 0;
    }
    if (isDue) this.queue.request(table);
  };

  private watchOf(table: Table, { id }: TableDefinition): Watch {
    let watch = this.watches.get(table);
    if (watch?.tableId !== id) this.watches.set(table, (watch = { tableId: id, writtenSince: Date.now() }));
    return watch;
  }

  private async round(table: Table, signal: AbortSignal): Promise<number> {
    const snapshot = await table.log.latest();
    const { definition } = snapshot;
    if (!definition.property(PROPERTIES.autoCompact) || table.attachment?.upkeep === false) return 0;
    const watch = this.watchOf(table, definition);
    const started = Date.now();
    const { groups, room, dueAt, isCrowded } = planCompaction(definition, snapshot.files, watch.writtenSince, started);
    const planned = Date.now();
    watch.room = room;
    clearTimeout(watch.timer);
    if (dueAt < Infinity) watch.timer = setTimeout(() => this.queue.request(table), dueAt - started).unref();
    if (groups.length === 0) return (planned - started) * REST_PER_PLAN;

    await this.compact(table, snapshot, groups, signal);
    // Whether or not the compaction committed, the files have changed, so the counts must be made again.
    this.queue.request(table);
    const rest = isCrowded ? 0 : (planned - started) * REST_PER_PLAN + (Date.now() - planned) * REST_PER_REWRITE;
    // The jitter keeps replicas from choosing the same files at the same moment again and again.
    return Math.max(rest, MIN_REST_MS) * (1 + Math.random() / 2);
  }

  /** It runs beside other writes and has one try, so it never waits in their queue or takes a lease. */
  private async compact(
    table: Table,
    seen: Snapshot,
    groups: readonly FileGroup[],
    signal: AbortSignal,
  ): Promise<void> {
    let tries = 0;
    try {
      await transact(
        { lake: this.lake, role: 'write', signal },
        table.name,
        {},
        {
          name: 'OPTIMIZE',
          isConcurrent: true,
          plan: async (attempt) => {
            const snapshot = existing(attempt);
            const { definition } = snapshot;
            const isSameTable = definition.id === seen.definition.id && definition.property(PROPERTIES.autoCompact);
            if (++tries > 1 || !isSameTable) throw new Overtaken();
            const intact = groups.filter(({ files }) => files.every((file) => snapshot.find(file)));
            return {
              ...(await rearrange(attempt.writer(definition), intact)),
              parameters: { predicate: '[]', zOrderBy: '[]', auto: 'true' },
            };
          },
        },
      );
    } catch (error) {
      if (!(error instanceof Overtaken)) throw error;
    }
  }
}
