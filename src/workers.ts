import { removeExpiredJobs } from './operations/jobs/jobs.ts';
import type { Lake } from './operations/lake.ts';
import { Checkpointer } from './operations/maintenance/checkpointer.ts';
import { CommitAudit } from './operations/maintenance/commit-audit.ts';
import { Compactor } from './operations/maintenance/compactor.ts';
import { LogCleaner } from './operations/maintenance/log-cleaner.ts';
import type { Settings } from './settings.ts';
import type { Streaming } from './streaming/follow-context.ts';
import { Supervisor } from './streaming/pipelines/supervisor.ts';

/** Work that goes on with no request behind it. `close` waits for what is under way. */
export interface Worker {
  close(): Promise<void>;
}

const JOB_SWEEP_MS = 10 * 60_000;
const DAY_MS = 86_400_000;

/** Starts every background worker. Close them after the app, whose last commits may need a checkpoint, and before the lake. */
export function startWorkers(lake: Lake, streaming: Streaming, settings: Settings): Worker {
  const checkpointer = new Checkpointer(lake);
  const audit = new CommitAudit(lake);
  const maintenance = settings.backgroundUpkeep ? [new Compactor(lake), new LogCleaner(lake)] : [];
  const supervisor = new Supervisor(lake, streaming);
  const jobSweep = repeat(JOB_SWEEP_MS, () =>
    removeExpiredJobs(lake).catch((err: unknown) => lake.logger.warn({ err }, 'old jobs were not removed')),
  );
  const { dataFiles, root } = lake.store;
  const uploadSweep = repeat(DAY_MS, () =>
    dataFiles
      .abortUploads(root, Date.now() - DAY_MS)
      .catch((err: unknown) => lake.logger.warn({ err }, 'abandoned uploads were not removed')),
  );
  return {
    // Pipelines and compaction make commits, so they stop before the workers that react to commits.
    async close() {
      await Promise.all([jobSweep.close(), uploadSweep.close()]);
      await supervisor.close();
      await Promise.all(maintenance.map((worker) => worker.close()));
      await audit.close();
      await checkpointer.close();
    },
  };
}

/** Runs `work` now, and then at every interval. It must not reject. */
function repeat(milliseconds: number, work: () => Promise<void>): Worker {
  let latest = work();
  const timer = setInterval(() => void (latest = work()), milliseconds).unref();
  return {
    close() {
      clearInterval(timer);
      return latest;
    },
  };
}
