import type { Schema } from '../../../src/delta/schema/schema.ts';
import { ensureSpark } from './environment.ts';
import { Worker } from './worker.ts';

export interface SparkResult<Row> {
  readonly schema: Schema;
  /** Values as in Lakeport's JSON, except that timestamps have no `Z` and integers beyond 2^53 are strings. */
  readonly rows: Row[];
}

/** One local Spark with Delta, which Python code sees as `spark`. It takes seconds to start. */
export class Spark extends Worker {
  /** It is tuned for the tiny tables of tests, unless `forLargeTables`. `settings` are those that Spark reads as it starts. */
  static async start({ forLargeTables = false, settings = {}, env = {} } = {}): Promise<Spark> {
    const spark = new Spark(await ensureSpark(), 'spark_worker.py', forLargeTables ? ['--large'] : [], {
      ...env,
      SPARK_SETTINGS: JSON.stringify(settings),
    });
    await spark.python('');
    return spark;
  }

  /** Runs one statement. A table is named by its path: ``delta.`/path` ``. */
  sql<Row = Record<string, unknown>>(sql: string): Promise<SparkResult<Row>> {
    return this.python(
      `
      frame = spark.sql(sql)
      result = {"schema": frame.schema.jsonValue()["fields"], "rows": frame.collect()}`,
      { sql },
    );
  }
}
