import type { DuckDBAppender, DuckDBConnection, DuckDBResultReader, DuckDBType, DuckDBValue } from '@duckdb/node-api';
import { LakeError } from '../errors.ts';
import type { Limits } from '../limits.ts';
import type { Schema } from '../delta/schema/schema.ts';
import type { Spelling } from '../delta/schema/spellings.ts';
import type { OpenFiles } from '../storage/data-files.ts';
import type { Scratch } from '../storage/scratch.ts';
import { isMissing } from '../storage/storage-errors.ts';
import type { Store } from '../storage/store.ts';
import { Warnings } from '../warnings.ts';
import { explainEngineError, fileGone } from './engine-errors.ts';
import { working } from './sql-text.ts';
import type { RejectedRows } from './rejects/rejected-rows.ts';

/** A query whose columns have exactly the names and types of `schema`. */
export interface Relation {
  readonly sql: string;
  readonly schema: Schema;
  /** The size of what it reads, where that is known. It decides how the rows are laid out in files. */
  readonly sizeInBytes?: number;
}

export interface SessionSetting {
  readonly store: Store;
  readonly scratch: Scratch;
  readonly limits: Limits;
  /** Runs a query when a thread is free for it. */
  readonly admit: <T>(query: () => Promise<T>) => Promise<T>;
  readonly signal: AbortSignal | undefined;
}

export type Parameters = DuckDBValue[] | Record<string, DuckDBValue>;

/** One operation's DuckDB connection. It runs one query at a time, and its temporary tables end with it. */
export class Session {
  readonly store: Store;
  readonly scratch: Scratch;
  readonly limits: Limits;
  readonly signal: AbortSignal | undefined;
  /** A write's answer carries these. */
  readonly warnings = new Warnings();
  /** Set for a write with `rejectsTo`. */
  rejected: RejectedRows | undefined;
  /** A write's commit records these with the table, by the dotted paths of their fields in lower case. */
  readonly spellings = new Map<string, Spelling>();
  /** If the session's work fails, each of these may throw the cause, such as the drop of a table that it read. */
  readonly diagnoses: (() => Promise<void>)[] = [];
  private readonly connection: DuckDBConnection;
  private readonly admit: SessionSetting['admit'];
  private readonly cleanUps: (() => Promise<void>)[] = [];
  private readonly opened: OpenFiles[] = [];
  private names = 0;

  constructor(connection: DuckDBConnection, setting: SessionSetting) {
    this.connection = connection;
    this.store = setting.store;
    this.scratch = setting.scratch;
    this.limits = setting.limits;
    this.signal = setting.signal;
    this.admit = setting.admit;
  }

  /** Runs a statement, and gives the number of rows that it changed. */
  async run(sql: string, parameters?: Parameters): Promise<number> {
    return (await this.execute(() => this.connection.run(sql, parameters))).rowsChanged;
  }

  /** A small result as JavaScript values. BIGINT comes as `bigint`, and a MAP as a list of `{key, value}`. */
  async all<Row>(sql: string, parameters?: Parameters): Promise<Row[]> {
    return (await this.read(sql, parameters)).getRowObjectsJS() as Row[];
  }

  /** The first column of a result. */
  async values<Value>(sql: string, parameters?: Parameters): Promise<Value[]> {
    return ((await this.read(sql, parameters)).getColumnsJS()[0] ?? []) as Value[];
  }

  /** The first column of the first row. */
  async value<Value>(sql: string, parameters?: Parameters): Promise<Value | undefined> {
    return (await this.values<Value>(sql, parameters))[0];
  }

  /** A query's columns, without running it. */
  describe(sql: string): Promise<{ name: string; type: DuckDBType }[]> {
    return this.execute(async () => {
      const statement = await this.connection.prepare(sql);
      try {
        return Array.from({ length: statement.columnCount }, (_, index) => ({
          name: statement.columnName(index),
          type: statement.columnType(index),
        }));
      } finally {
        statement.destroySync();
      }
    });
  }

  /** Evaluates a query once, into a temporary table that spills to disk. */
  async materialize(sql: string, parameters?: Parameters): Promise<{ table: string; count: number }> {
    const table = this.newName();
    const count = await this.value<bigint>(`CREATE TEMP TABLE ${table} AS ${sql}`, parameters);
    return { table, count: Number(count) };
  }

  /** Makes a temporary table from rows that JavaScript holds. `columns` is SQL, such as `id INTEGER, name VARCHAR`. */
  load(columns: string, rows: Iterable<readonly (string | number | boolean | null)[]>): Promise<string> {
    return this.append(columns, (appender) => {
      for (const row of rows) {
        for (const value of row) {
          if (value === null) appender.appendNull();
          else if (typeof value === 'string') appender.appendVarchar(value);
          else if (typeof value === 'number') appender.appendDouble(value);
          else appender.appendBoolean(value);
        }
        appender.endRow();
      }
    });
  }

  /** Makes a temporary table, and has `fill` append its rows. */
  async append(columns: string, fill: (appender: DuckDBAppender) => void | Promise<void>): Promise<string> {
    const table = this.newName();
    await this.run(`CREATE TEMP TABLE ${table} (${columns})`);
    const appender = await this.connection.createAppender(table, 'main', 'temp');
    try {
      await fill(appender);
    } finally {
      appender.closeSync();
    }
    return table;
  }

  newName(): string {
    return working(`t${this.names++}`);
  }

  /** A scratch path whose file is removed when the session ends. */
  newScratchPath(extension: string): string {
    const path = this.scratch.newPath(extension);
    this.atEnd(() => this.scratch.discard(path));
    return path;
  }

  /** The local paths at which DuckDB can read these files of the store, until the session ends. */
  async openFiles(paths: readonly string[]): Promise<readonly string[]> {
    const open = await this.store.dataFiles.open(paths).catch((error: unknown) => {
      throw isMissing(error) ? fileGone(error as NodeJS.ErrnoException, this.store.root) : error;
    });
    this.opened.push(open);
    return open.paths;
  }

  /** Runs `work`, and then closes the files that it has opened, so that the cache can drop them. */
  async closingFiles<T>(work: () => Promise<T>): Promise<T> {
    const earlier = this.opened.length;
    try {
      return await work();
    } finally {
      await Promise.all(this.opened.splice(earlier).map((files) => files.close()));
    }
  }

  atEnd(cleanUp: () => Promise<void>): void {
    this.cleanUps.push(cleanUp);
  }

  async close(): Promise<void> {
    this.connection.closeSync();
    await Promise.all([...this.cleanUps.map((cleanUp) => cleanUp()), ...this.opened.map((files) => files.close())]);
  }

  private read(sql: string, parameters?: Parameters): Promise<DuckDBResultReader> {
    return this.execute(() => this.connection.runAndReadAll(sql, parameters));
  }

  private execute<T>(query: () => Promise<T>): Promise<T> {
    return this.admit(async () => {
      this.signal?.throwIfAborted();
      let interrupting: NodeJS.Timeout | undefined;
      // An interrupt that comes before the query has started is forgotten, so it is repeated.
      const interrupt = (): void => {
        this.connection.interrupt();
        interrupting ??= setInterval(() => this.connection.interrupt(), 20);
      };
      const deadline = setTimeout(interrupt, this.limits.maxQuerySeconds * 1000);
      this.signal?.addEventListener('abort', interrupt);
      try {
        return await query();
      } catch (error) {
        this.signal?.throwIfAborted();
        if (!interrupting) throw explainEngineError(error as Error, this.store.root);
        const limit = `${this.limits.maxQuerySeconds} seconds (LAKEPORT_MAX_QUERY_SECONDS)`;
        throw new LakeError('LIMIT_EXCEEDED', `The query ran for longer than ${limit}, and was stopped.`);
      } finally {
        clearTimeout(deadline);
        clearInterval(interrupting);
        this.signal?.removeEventListener('abort', interrupt);
      }
    });
  }
}
