import { join, relative } from 'node:path';
import { LakeError } from '../../errors.ts';
import { parseAttached } from '../../storage/attached/attached-paths.ts';
import type { Staging } from '../../storage/data-files.ts';
import type { Store } from '../../storage/store.ts';
import type { Session } from '../session.ts';
import type { SparkSettings } from './address.ts';
import type { SparkConnection } from './connection.ts';

/**
 * Every setting that affects the meaning of our SQL or the form of the files. They override the server's own defaults.
 */
const SESSION_SETTINGS = {
  'spark.sql.session.timeZone': 'UTC',
  'spark.sql.ansi.enabled': 'true',
  'spark.sql.connect.enrichError.enabled': 'true',
  'spark.sql.caseSensitive': 'false',
  'spark.sql.variable.substitute': 'false',
  'spark.sql.parser.escapedStringLiterals': 'false',
  'spark.sql.decimalOperations.allowPrecisionLoss': 'false',
  'spark.sql.files.ignoreMissingFiles': 'false',
  'spark.sql.files.ignoreCorruptFiles': 'false',
  'spark.sql.parquet.outputTimestampType': 'TIMESTAMP_MICROS',
  'spark.sql.parquet.datetimeRebaseModeInRead': 'CORRECTED',
  'spark.sql.parquet.datetimeRebaseModeInWrite': 'CORRECTED',
  'spark.sql.parquet.int96RebaseModeInRead': 'CORRECTED',
  'spark.databricks.delta.history.metricsEnabled': 'true',
  'spark.databricks.delta.stats.collect': 'true',
  'spark.databricks.delta.schema.autoMerge.enabled': 'false',
  // The source is a file that never changes, so Spark need not keep a copy.
  'spark.databricks.delta.merge.materializeSource': 'none',
  'spark.databricks.delta.autoCompact.enabled': 'false',
  'spark.databricks.delta.writeChecksumFile.enabled': 'false',
};

export interface SparkUse extends SparkSettings {
  readonly onProgress?: (tasksDone: number, tasks: number) => void;
}

/** What one piece of work has on Spark: a session, and a staging folder, which is the only place where Spark writes. */
export class Workspace {
  readonly session: Session;
  readonly staging: Staging;
  private readonly spark: SparkUse;
  private connection: SparkConnection | undefined;
  private folders = 0;

  private constructor(spark: SparkUse, session: Session, staging: Staging) {
    this.spark = spark;
    this.session = session;
    this.staging = staging;
  }

  /** Runs `use` with a staging folder inside `parent`, and removes that folder afterwards. */
  static async use<T>(
    spark: SparkUse,
    session: Session,
    parent: string,
    use: (workspace: Workspace) => Promise<T>,
  ): Promise<T> {
    assertOnVolume(session.store, parent);
    const workspace = new Workspace(spark, session, session.store.dataFiles.staging(parent));
    try {
      return await use(workspace);
    } finally {
      await workspace.connection?.close();
      await workspace.staging.discard();
    }
  }

  /** An unused path in the staging folder. The caller creates it. */
  newFolder(): string {
    return join(this.staging.directory, `f${this.folders++}`);
  }

  /** A path on the volume, as Spark sees it. */
  pathOnSpark(path: string): string {
    const { root } = this.session.store;
    return join(this.spark.dataDir ?? root, relative(root, path));
  }

  async run(sql: string, settings: Readonly<Record<string, string>> = {}): Promise<void> {
    const { signal, limits } = this.session;
    // gRPC is loaded only by a process that uses Spark.
    this.connection ??= new (await import('./connection.ts')).SparkConnection(this.spark.address);
    await this.connection.configure({ ...SESSION_SETTINGS, ...settings }, signal);
    await this.connection.run(sql, { signal, seconds: limits.maxQuerySeconds, onProgress: this.spark.onProgress });
  }
}

export function unusableResult(why: string): LakeError {
  const advice = 'Check that Spark has the same volume at LAKEPORT_SPARK_DATA_DIR.';
  return new LakeError('SPARK_UNAVAILABLE', `Spark's result cannot be used: ${why}. Nothing was written. ${advice}`);
}

/** Spark shares only the volume with us. */
export function assertOnVolume(store: Store, directory: string): void {
  if (!store.isRemote(store.root) && !parseAttached(directory)) return;
  const message = 'engine=spark does not work on an object store, or on an attached table. Use engine=embedded.';
  throw new LakeError('UNSUPPORTED_ON_SPARK', message);
}
