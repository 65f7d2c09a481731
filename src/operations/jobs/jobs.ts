import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { IDEMPOTENCY_KEY_LIFETIME_MS } from '../../delta/commit/idempotency.ts';
import { hasCode, LakeError } from '../../errors.ts';
import { scopeOf } from '../access/scoped-lake.ts';
import { covers, EVERY_TABLE } from '../access/table-scope.ts';
import { requireRole } from '../context.ts';
import type { Context } from '../context.ts';
import type { Lake } from '../lake.ts';
import { JOB_ID, JobFolder } from './job-folder.ts';
import type { JobError, JobFiles } from './job-folder.ts';
import { findCommit, settle } from './settle.ts';
import type { Progress } from './job-observer.ts';

/** A finished job is kept for as long as the `txn` action that identifies its commit. */
export const JOB_LIFETIME_MS = IDEMPOTENCY_KEY_LIFETIME_MS;
/** A job whose last heartbeat is older than this counts as dead. Nothing else can show that across machines. */
export const SILENT_AFTER_MS = 15_000;
/** In place of an id, the newest job that the caller may see. */
export const LATEST = 'latest';

const POLL_MS = 100;
const CANCEL_WAIT_MS = 10_000;

export const JOB_STATES = ['running', 'cancelling', 'succeeded', 'failed', 'cancelled'] as const;

export interface Job {
  readonly id: string;
  readonly operation: string;
  readonly table?: string;
  readonly state: (typeof JOB_STATES)[number];
  readonly progress?: Progress;
  readonly createdAt: string;
  readonly endedAt?: string;
  readonly expiresAt?: string;
  readonly result?: unknown;
  readonly error?: JobError;
}

/** Waits up to `waitMs` for the job to end. `isWanted` cuts that short. */
export async function getJob(context: Context, id: string, waitMs = 0, isWanted = (): boolean => true): Promise<Job> {
  const deadline = Date.now() + waitMs;
  let job = id === LATEST ? (await listJobs(context, 1))[0] : await describe(context, id);
  while (job && !job.endedAt && Date.now() < deadline && isWanted() && !context.signal?.aborted) {
    await sleep(POLL_MS);
    job = await describe(context, job.id);
  }
  if (job) return job;
  const hours = JOB_LIFETIME_MS / 3_600_000;
  throw new LakeError('JOB_NOT_FOUND', `There is no job ${id}. Jobs are kept for ${hours} hours after they end.`);
}

/** Newest first, and only those that the caller may see. */
export async function listJobs(context: Context, limit: number): Promise<Job[]> {
  const jobs: Job[] = [];
  for (const { id } of await JobFolder.list(context.lake.store)) {
    if (jobs.length === limit) break;
    const job = await describe(context, id).catch((error: unknown) => {
      if (!hasCode(error, 'FORBIDDEN', 'INVALID_REQUEST')) throw error;
    });
    if (job) jobs.push(job);
  }
  return jobs;
}

/** A job that has ended, or whose commit is under way, is left as it is. The answer tells which. */
export async function cancelJob(context: Context, id: string): Promise<Job> {
  const job = await getJob(context, id);
  if (job.endedAt) return job;
  await new JobFolder(context.lake.store, job.id).put('stop', { reason: 'cancelled' });
  return getJob(context, job.id, CANCEL_WAIT_MS);
}

/** The rows of a query that has succeeded, with their headers. */
export async function rowsOfJob(
  { lake }: Context,
  job: Job,
): Promise<{ headers: Readonly<Record<string, string>>; stream: Readable } | undefined> {
  const folder = new JobFolder(lake.store, job.id);
  const headers = (await folder.read('end'))?.rows;
  return headers && { headers, stream: lake.store.dataFiles.readStream(folder.rowsPath) };
}

export async function removeExpiredJobs(lake: Lake): Promise<void> {
  for (const folder of await JobFolder.list(lake.store)) {
    if (!isExpired(folder.createdAt)) continue;
    const last = (await folder.read('end')) ?? (await folder.read('heartbeat'));
    if (!last || isExpired(last.at)) await lake.store.folders.discard(folder.directory);
  }
}

function isExpired(endedAt: number): boolean {
  return Date.now() > endedAt + JOB_LIFETIME_MS;
}

async function describe(context: Context, id: string): Promise<Job | undefined> {
  const folder = new JobFolder(context.lake.store, id);
  const start = JOB_ID.test(id) ? await folder.read('start') : undefined;
  if (!start) return undefined;
  requireRole(context, start.role, 'see or cancel this job');
  // A job's answer may hold rows of any table that its token had.
  if (!covers(scopeOf(context.lake) ?? EVERY_TABLE, start.scope ?? EVERY_TABLE))
    throw new LakeError('FORBIDDEN', 'This job was started with a token for tables that this one is not for.');
  const about = { id, operation: start.operation, table: start.table, createdAt: new Date(start.at).toISOString() };

  const now = Date.now();
  const { at, progress } = (await folder.read('heartbeat')) ?? { at: start.at, progress: { stage: 'waiting' } };
  let end = await (start.hasSteps ? folder.read('end') : recordedEnd(context.lake, folder));
  if (isExpired(end?.at ?? at)) return undefined;
  if (!end && now - at > SILENT_AFTER_MS) end = await settle(context.lake, folder, start, at);
  if (!end) return { ...about, state: (await folder.read('stop')) ? 'cancelling' : 'running', progress };
  const { result, error } = end;
  return {
    ...about,
    state: !error ? 'succeeded' : error.code === 'CANCELLED' ? 'cancelled' : 'failed',
    endedAt: new Date(end.at).toISOString(),
    expiresAt: new Date(end.at + JOB_LIFETIME_MS).toISOString(),
    result,
    error,
  };
}

/** The job's recorded end. A failure is overruled if the table's log shows that the job committed all the same. */
async function recordedEnd(lake: Lake, folder: JobFolder): Promise<JobFiles['end'] | undefined> {
  const end = await folder.read('end');
  const intent = end?.error && (await folder.read('intent'));
  const committed = intent && (await findCommit(lake, folder.id, intent));
  return end && committed?.result ? { ...committed, at: end.at } : end;
}
