import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { IdempotencyRecord, Transaction } from '../../delta/commit/transaction.ts';
import type { LakeError } from '../../errors.ts';
import { localFiles } from '../../storage/scratch.ts';
import { scopeOf } from '../access/scoped-lake.ts';
import type { Context } from '../context.ts';
import type { Lake } from '../lake.ts';
import { JobFolder } from './job-folder.ts';
import type { JobFiles, JobSubject, Outcome } from './job-folder.ts';
import type { Job } from './jobs.ts';
import { jobAppId, stoppedError } from './settle.ts';
import type { JobObserver, Progress } from './job-observer.ts';

const HEARTBEAT_MS = 500;

/** A job in the process that does its work. */
export class RunningJob implements JobObserver {
  private readonly lake: Lake;
  private readonly folder: JobFolder;
  private readonly subject: JobSubject;
  private readonly abort: (reason: LakeError) => void;
  private progress: Progress = { stage: 'waiting' };
  private timer: NodeJS.Timeout | undefined;
  private beating: Promise<void> | undefined;

  private constructor(lake: Lake, folder: JobFolder, subject: JobSubject, abort: RunningJob['abort']) {
    this.lake = lake;
    this.folder = folder;
    this.subject = subject;
    this.abort = abort;
  }

  /** Once this returns, every replica knows the job. `abort` is called when any of them wants it stopped. */
  static async start({ lake, role }: Context, subject: JobSubject, abort: RunningJob['abort']): Promise<RunningJob> {
    const job = new RunningJob(lake, await JobFolder.create(lake.store), subject, abort);
    await job.folder.put('start', { ...subject, role, scope: scopeOf(lake), at: job.folder.createdAt });
    job.timer = setInterval(() => void (job.beating ??= job.beat()), HEARTBEAT_MS);
    return job;
  }

  get id(): string {
    return this.folder.id;
  }

  get view(): Job {
    const { id, subject, progress } = this;
    const createdAt = new Date(this.folder.createdAt).toISOString();
    return { id, operation: subject.operation, table: subject.table, state: 'running', progress, createdAt };
  }

  report(progress: Progress): void {
    this.progress = progress.stage === 'committing' ? { engine: this.progress.engine, ...progress } : progress;
  }

  /**
   * We write the intent and then look for a stop; whoever stops a job writes that and then looks for an intent.
   * So a job that is found stopped with no intent can never commit.
   */
  async beforeCommit(table: string, { definition, base, operation, metrics }: Transaction): Promise<IdempotencyRecord> {
    this.report({ stage: 'committing' });
    await this.folder.put('intent', { table, tableId: definition.id, isNew: !base, operation });
    const stop = await this.folder.read('stop');
    if (stop) throw stoppedError(stop.reason, this.subject);
    return { appId: jobAppId(this.id), metrics };
  }

  stop(reason: JobFiles['stop']['reason']): void {
    this.abort(stoppedError(reason, this.subject));
  }

  async keepRows(rows: Readable): Promise<void> {
    await this.lake.store.dataFiles.publishIfAbsent(this.folder.rowsPath, (path) =>
      pipeline(rows, localFiles.writeStream(path)),
    );
  }

  /** If the store fails here, the heartbeat still stops, so other replicas work out the outcome as after a crash. */
  async end(outcome: Outcome): Promise<void> {
    try {
      await this.folder.put('end', { ...outcome, at: Date.now() });
    } finally {
      clearInterval(this.timer);
      await this.beating;
    }
  }

  private async beat(): Promise<void> {
    try {
      const stop = await this.folder.read('stop');
      if (stop) this.stop(stop.reason);
      await this.folder.put('heartbeat', { progress: this.progress, at: Date.now() });
    } catch (error) {
      this.lake.logger.warn({ err: error, job: this.id }, "a job's heartbeat could not be written");
    } finally {
      this.beating = undefined;
    }
  }
}
