import { cleanUpLog } from '../../delta/log/log-cleanup.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import type { Lake, Table } from '../lake.ts';
import { MaintenanceQueue } from './maintenance-queue.ts';

const REST_PER_WORK = 19;
/** Listing a long log is costly, so it may outgrow its retention by this share, and by an hour at most. */
const SLACK = 0.01;
const MAX_SLACK_MS = 3_600_000;

/** Cleans up a table's log after this process has written a checkpoint. */
export class LogCleaner {
  private readonly lake: Lake;
  private readonly queue: MaintenanceQueue;
  private readonly cleanedAt = new WeakMap<Table, number>();

  constructor(lake: Lake) {
    this.lake = lake;
    this.queue = new MaintenanceQueue(lake, 'log clean-up', (table, signal) => this.clean(table, signal));
    lake.events.on('checkpoint', this.onCheckpoint);
  }

  close(): Promise<void> {
    this.lake.events.off('checkpoint', this.onCheckpoint);
    return this.queue.close();
  }

  private readonly onCheckpoint = (table: Table): void => this.queue.request(table);

  private async clean(table: Table, signal: AbortSignal): Promise<number> {
    const head = await table.log.requireHead();
    if (head.attachment?.upkeep === false) return 0;
    const { definition } = head.snapshot;
    const slack = Math.min(definition.property(PROPERTIES.logRetention) * SLACK, MAX_SLACK_MS);
    const started = Date.now();
    if (started < (this.cleanedAt.get(table) ?? 0) + slack) return 0;
    this.cleanedAt.set(table, started);
    const fault = definition.faultOf(PROPERTIES.logRetention) ?? definition.faultOf(PROPERTIES.logCleanup);
    if (fault) this.lake.logger.warn({ table: table.name }, `${fault} Until it is, the whole log is kept.`);
    const removed = await cleanUpLog(table.log, head, () => oldestHeld(this.lake, table, definition.id), signal);
    if (removed === 0) return (Date.now() - started) * REST_PER_WORK;
    this.lake.logger.debug({ table: table.name, removed }, 'cleaned up the log');
    // Removal must keep up with the writers, so the rest is shorter than after a round that removed nothing.
    return Date.now() - started;
  }
}

export async function oldestHeld(lake: Lake, table: Table, tableId: string): Promise<number> {
  return (await lake.holds.on(table.name, tableId)).reduce(
    (oldest, { version }) => Math.min(oldest, version),
    Infinity,
  );
}
