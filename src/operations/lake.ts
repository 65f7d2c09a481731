import { EventEmitter } from 'node:events';
import { join } from 'node:path';
import pLimit from 'p-limit';
import type { LimitFunction } from 'p-limit';
import type { BaseLogger } from 'pino';
import { Committer } from '../delta/commit/committer.ts';
import type { Conflict } from '../delta/commit/conflicts.ts';
import type { Attachment } from '../delta/log/attachment.ts';
import { LogReader } from '../delta/log/log-reader.ts';
import { TableLog } from '../delta/log/table-log.ts';
import type { Transaction } from '../delta/commit/transaction.ts';
import { WriteLeases } from '../delta/commit/write-leases.ts';
import { checkpointCodec } from '../engine/checkpoints/codec.ts';
import { Engine } from '../engine/engine.ts';
import type { SparkSettings } from '../engine/spark-connect/address.ts';
import type { Limits } from '../limits.ts';
import { openStorage } from '../storage/open-storage.ts';
import type { Storage, StorageOptions } from '../storage/open-storage.ts';
import type { Scratch } from '../storage/scratch.ts';
import type { Store } from '../storage/store.ts';
import { RetentionHolds } from './maintenance/retention-holds.ts';
import { assertName } from '../storage/names.ts';

export interface LakeOptions extends StorageOptions {
  readonly dataDir: string;
  readonly limits: Limits;
  readonly engineMemory?: number;
  readonly logger: BaseLogger;
  readonly spark?: SparkSettings;
}

/** This process's handle on a table's name, whether or not a table has it. Two handles on one name are as safe as two replicas. */
export interface Table {
  readonly name: string;
  /** This and `attachment` are as of the last look at the log, so read them after the head. */
  readonly directory: string;
  readonly attachment: Attachment | undefined;
  readonly log: TableLog;
  readonly committer: Committer;
  readonly leases: WriteLeases;
  /** Writes that read the table go one at a time, as they would only conflict with each other. */
  readonly exclusive: LimitFunction;
}

/** What this process has done. Other replicas' commits show only on the volume. */
interface LakeEvents {
  commit: [table: Table, version: number, transactions: readonly Transaction[]];
  conflict: [table: Table, conflict: Conflict];
  checkpoint: [table: Table, version: number];
  /** Another engine has replaced one of those commits. */
  overwritten: [table: Table, version: number];
}

const MAX_TABLES_CACHED = 512;

/** A store and the engine that works on it. */
export class Lake {
  readonly storage: Storage;
  readonly store: Store;
  readonly scratch: Scratch;
  readonly engine: Engine;
  readonly spark: SparkSettings | undefined;
  readonly holds: RetentionHolds;
  readonly limits: Limits;
  readonly logger: BaseLogger;
  readonly events = new EventEmitter<LakeEvents>().setMaxListeners(0);
  private readonly tables = new Map<string, Table>();
  private lastUsed: Table | undefined;
  private probe: Promise<void> | undefined;

  private constructor(storage: Storage, engine: Engine, options: LakeOptions) {
    const { store, scratch } = storage;
    this.storage = storage;
    this.store = store;
    this.scratch = scratch;
    this.engine = engine;
    this.spark = options.spark;
    this.holds = new RetentionHolds(store.markers);
    this.limits = options.limits;
    this.logger = options.logger;
  }

  static async open(options: LakeOptions): Promise<Lake> {
    const storage = await openStorage(options.dataDir, options);
    const { store, scratch } = storage;
    try {
      await store.probe();
      const engine = await Engine.start({ store, scratch, limits: options.limits, memoryBytes: options.engineMemory });
      return new Lake(storage, engine, options);
    } catch (error) {
      await storage.close();
      throw error;
    }
  }

  table(name: string): Table {
    if (this.lastUsed?.name === name) return this.lastUsed;
    const table = (this.lastUsed = this.tables.get(name) ?? this.newTable(name));
    // A table in use moves to the end of the map, so the first entry is the least recently used.
    this.tables.delete(name);
    this.tables.set(name, table);
    if (this.tables.size > MAX_TABLES_CACHED) this.tables.delete(this.tables.keys().next().value as string);
    return table;
  }

  /** Fails unless the store can take a commit now. Callers at one time share one probe. */
  checkStore(): Promise<void> {
    return (this.probe ??= this.store.probe().finally(() => (this.probe = undefined)));
  }

  async close(): Promise<void> {
    await this.engine.close();
    await this.storage.close();
  }

  private newTable(name: string): Table {
    assertName(name, 'table');
    const reader = new LogReader(this.store, checkpointCodec(this.engine, this.scratch), join(this.store.root, name));
    const log = new TableLog(name, reader);
    const table: Table = {
      name,
      get directory() {
        return reader.directory;
      },
      get attachment() {
        return reader.attachment;
      },
      log,
      committer: new Committer(log, (version, transactions) =>
        this.events.emit('commit', table, version, transactions),
      ),
      leases: new WriteLeases(this.store, join(this.store.stateDirectory, 'turns', name)),
      exclusive: pLimit(1),
    };
    return table;
  }
}
