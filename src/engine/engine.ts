import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import pLimit from 'p-limit';
import type { LimitFunction } from 'p-limit';
import { hasCode } from '../errors.ts';
import type { Limits } from '../limits.ts';
import type { Scratch } from '../storage/scratch.ts';
import type { Store } from '../storage/store.ts';
import { Session } from './session.ts';
import { literal } from './sql-text.ts';
import { registerVariantFunctions } from './variant/variant-functions.ts';

export interface EngineOptions {
  readonly store: Store;
  readonly scratch: Scratch;
  readonly limits: Limits;
  /** Past this many bytes the engine spills to disk. DuckDB's default is 80% of the machine's memory. */
  readonly memoryBytes?: number;
}

export interface SessionOptions {
  /** Aborting it interrupts the session's query. */
  readonly signal?: AbortSignal;
  /** `quick` is for our own short queries, which must not wait behind users' long ones. */
  readonly lane?: 'quick' | 'bulk';
}

/** The embedded DuckDB, confined to the folders that hold the store's data files. */
export class Engine {
  private readonly instance: DuckDBInstance;
  private readonly options: EngineOptions;
  private readonly lanes: Readonly<Record<'quick' | 'bulk', LimitFunction>>;
  private readonly open = new Set<Promise<unknown>>();

  private constructor(instance: DuckDBInstance, options: EngineOptions) {
    this.instance = instance;
    this.options = options;
    // A query occupies one of libuv's threads, and file calls need those too, so some always stay free.
    const threads = Number(process.env.UV_THREADPOOL_SIZE) || 4;
    const share = (fraction: number): LimitFunction => pLimit(Math.max(1, Math.floor(threads * fraction)));
    this.lanes = { bulk: share(1 / 2), quick: share(1 / 4) };
  }

  static async start(options: EngineOptions): Promise<Engine> {
    const instance = await DuckDBInstance.create(':memory:', {
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      allow_community_extensions: 'false',
      // It goes by path and time, and a table that is dropped and made again has the same paths.
      enable_external_file_cache: 'false',
      // Nothing lives in this database between operations, so one query's crash need not end the others.
      disable_database_invalidation: 'true',
      temp_directory: join(options.scratch.directory, 'spill'),
      ...(options.memoryBytes ? { memory_limit: `${options.memoryBytes}B` } : {}),
    });
    const connection = await instance.connect();
    registerVariantFunctions(connection);
    connection.closeSync();
    const engine = new Engine(instance, options);
    const folders = options.store.dataFiles.localFolders.map((folder) => literal(join(folder, '/')));
    await engine.withSession((session) =>
      session.run(`
        SET GLOBAL TimeZone = 'UTC';
        SET GLOBAL Calendar = 'gregorian';
        SET GLOBAL allowed_directories = [${folders.join(', ')}];
        SET GLOBAL enable_external_access = false;
        SET GLOBAL lock_configuration = true`),
    );
    return engine;
  }

  /** Queries that are running, and queries that wait for a thread. */
  get load(): { running: number; waiting: number } {
    const { quick, bulk } = this.lanes;
    return { running: quick.activeCount + bulk.activeCount, waiting: quick.pendingCount + bulk.pendingCount };
  }

  async withSession<T>(use: (session: Session) => Promise<T>, options: SessionOptions = {}): Promise<T> {
    const work = this.runSession(use, options);
    this.open.add(work);
    try {
      return await work;
    } finally {
      this.open.delete(work);
    }
  }

  async close(): Promise<void> {
    while (this.open.size > 0) await Promise.allSettled(this.open);
    this.instance.closeSync();
  }

  private async runSession<T>(use: (session: Session) => Promise<T>, options: SessionOptions): Promise<T> {
    const admit = this.lanes[options.lane ?? 'bulk'];
    const session = new Session(await this.instance.connect(), { ...this.options, admit, signal: options.signal });
    try {
      return await use(session);
    } catch (error) {
      if (!hasCode(error, 'COMMIT_STATE_UNKNOWN')) for (const diagnose of session.diagnoses) await diagnose();
      throw error;
    } finally {
      await session.close();
    }
  }
}
