import { randomUUID } from 'node:crypto';
import type { Session } from '../../engine/session.ts';
import type { Markers } from '../../storage/store.ts';

/** Someone still needs a version of a table, and all that happened after it. */
export interface RetentionHold {
  /** `work` is a running read or write. A `follower` is a consumer or a pipeline. */
  readonly kind: 'work' | 'follower';
  /** For a message, such as `consumer billing`. */
  readonly holder: string;
  /** The table that a pipeline writes. Its name is only for those who may use that table. */
  readonly target?: string;
  /** -1 holds everything. */
  readonly version: number;
  /**
   * The last of the commits after `version` that change no rows. The holder needs those commits' log files, but no data
   * files that they removed.
   */
  readonly idleThrough?: number;
  /** When the work began. Files made since then may be about to be committed. */
  readonly startedAt?: number;
}

/** Finds the followers of the table with this name and id. */
export type RetentionHoldFinder = (tableName: string, tableId: string) => Promise<RetentionHold[]>;

/** What vacuum and log clean-up must spare, on any replica. */
export class RetentionHolds {
  private readonly markers: Markers;
  private readonly finders: RetentionHoldFinder[] = [];

  constructor(markers: Markers) {
    this.markers = markers;
  }

  addFinder(finder: RetentionHoldFinder): void {
    this.finders.push(finder);
  }

  /** Holds a version until the session ends. The hold is a marker, so it lapses if this process dies. */
  async keep(session: Session, tableName: string, version: number): Promise<void> {
    const name = [tableName, version, Date.now(), randomUUID(), 'hold'].join('.');
    session.atEnd(() => this.markers.remove(name));
    await this.markers.add(name);
  }

  async on(tableName: string, tableId: string): Promise<RetentionHold[]> {
    const holds: RetentionHold[] = [];
    for (const name of await this.markers.list()) {
      const [table, version, startedAt, , extension] = name.split('.');
      if (table !== tableName || extension !== 'hold') continue;
      holds.push({
        kind: 'work',
        holder: 'a running read or write',
        version: Number(version),
        startedAt: Number(startedAt),
      });
    }
    for (const finder of this.finders) holds.push(...(await finder(tableName, tableId)));
    return holds;
  }

  /** The same holds, each with the oldest version whose data files it needs. */
  async onFiles(tableName: string, tableId: string): Promise<RetentionHold[]> {
    return (await this.on(tableName, tableId)).map((hold) => ({ ...hold, version: hold.idleThrough ?? hold.version }));
  }
}
