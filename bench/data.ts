import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import type { DuckDBConnection } from '@duckdb/node-api';
import { literal } from '../src/engine/sql-text.ts';

export type FileFormat = 'ndjson' | 'csv' | 'parquet';

export const COPY_OPTIONS: Readonly<Record<FileFormat, string>> = {
  ndjson: 'FORMAT json',
  csv: 'FORMAT csv',
  parquet: 'FORMAT parquet',
};

/** Seeded input files, and the bare DuckDB that makes them and serves as a yardstick. */
export class Data {
  readonly folder: string;
  private readonly connection: DuckDBConnection;

  private constructor(folder: string, connection: DuckDBConnection) {
    this.folder = folder;
    this.connection = connection;
  }

  static async open(folder: string): Promise<Data> {
    const instance = await DuckDBInstance.create(':memory:', {
      memory_limit: '4GB',
      temp_directory: join(folder, 'spill'),
    });
    return new Data(folder, await instance.connect());
  }

  async query(sql: string): Promise<string[]> {
    return ((await this.connection.runAndReadAll(sql)).getRows()[0] ?? []).map(String);
  }

  /** A file of five columns with a row for each `id` that the query `ids` gives. Values follow from the id and the seed. */
  async file(name: string, format: FileFormat, ids: string, seed = 0): Promise<string> {
    const path = join(this.folder, `${name}.${format}`);
    const rows = `
      SELECT id::BIGINT AS id, 'customer-' || hash(id, ${seed}, 1) % 1000000 AS name, (hash(id, ${seed}, 2) % 1000)::BIGINT AS qty,
             (hash(id, ${seed}, 3) % 100000) / 100 AS price, DATE '2020-01-01' + (hash(id, ${seed}, 4) % 2000)::INTEGER AS day
      FROM (${ids}) AS ids(id)`;
    if (!existsSync(path)) await this.query(`COPY (${rows}) TO ${literal(path)} (${COPY_OPTIONS[format]})`);
    return path;
  }

  /** Rows with the ids from 0, in order. */
  ordered(count: number, format: FileFormat = 'parquet'): Promise<string> {
    return this.file(`ordered-${count}`, format, `FROM range(${count})`);
  }

  /** Distinct keys spread over a table of `rows`. About one in eleven lies beyond it, and so is an insert. */
  scattered(count: number, rows: number, seed: number): Promise<string> {
    const stride = Math.floor((rows * 1.1) / count);
    const ids = `SELECT range * ${stride} + (hash(range, ${seed}) % ${stride})::BIGINT FROM range(${count}) ORDER BY hash(range)`;
    return this.file(`scattered-${count}-${rows}-${seed}`, 'parquet', ids, seed);
  }
}
