import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, LakeError } from '../../errors.ts';
import type { Lake } from '../../operations/lake.ts';
import type { Streaming } from '../follow-context.ts';
import { allPipelines } from './registry.ts';
import type { Pipeline } from './registry.ts';
import { isPermanent, runPipeline } from './run.ts';

/** How soon a pipeline that another replica has made or changed is seen. */
const [REGISTRY_POLL_MS, REMOTE_REGISTRY_POLL_MS] = [1000, 10_000];
/** An idle pipeline still runs this often, so that it notices a target that was dropped. */
const IDLE_RUN_MS = 30_000;
const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 60_000;

interface Worker {
  readonly definition: string;
  readonly controller: AbortController;
  /**
   * Whether the pipeline was stopped when last seen. If it is then mended, a new worker starts without waiting for the
   * retry delay.
   */
  hasFailure: boolean;
}

/** Runs the continuous pipelines. Every replica does, and the target's log lets only one of them apply each range. */
export class Supervisor {
  private readonly lake: Lake;
  private readonly streaming: Streaming;
  private readonly workers = new Map<string, Worker>();
  private readonly working = new Set<Promise<void>>();
  private readonly timer: NodeJS.Timeout;
  private looking: Promise<void> = Promise.resolve();
  private looks = 0;
  private isClosed = false;

  constructor(lake: Lake, streaming: Streaming) {
    this.lake = lake;
    this.streaming = streaming;
    const interval = lake.store.isRemote(lake.store.root) ? REMOTE_REGISTRY_POLL_MS : REGISTRY_POLL_MS;
    this.timer = setInterval(() => this.looks === 0 && this.look(), interval).unref();
    streaming.events.on('pipeline', (name) => {
      this.dismiss(name);
      this.look();
    });
    this.look();
  }

  /** A run that is cut short commits nothing, and is made again at the next start. */
  async close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.timer);
    for (const name of this.workers.keys()) this.dismiss(name);
    await Promise.all([this.looking, ...this.working]);
  }

  private look(): void {
    this.looks++;
    this.looking = this.looking
      .then(() => this.reconcile())
      .catch((err: unknown) => this.lake.logger.warn({ err }, 'the pipelines could not be read'))
      .finally(() => this.looks--);
  }

  private async reconcile(): Promise<void> {
    const wanted = (await allPipelines(this.lake)).filter(({ trigger }) => trigger === 'continuous');
    if (this.isClosed) return;
    for (const name of this.workers.keys()) if (!wanted.some((each) => each.name === name)) this.dismiss(name);
    for (const pipeline of wanted) {
      const { name, source, target, keys, query } = pipeline;
      const [definition, hasFailure] = [JSON.stringify([source, target, keys, query]), !!pipeline.failure];
      const worker = this.workers.get(name);
      if (worker?.definition === definition && (hasFailure || !worker.hasFailure)) {
        worker.hasFailure = hasFailure;
        continue;
      }
      this.dismiss(name);
      const controller = new AbortController();
      this.workers.set(name, { definition, controller, hasFailure });
      const work = this.follow(pipeline, controller.signal).finally(() => this.working.delete(work));
      this.working.add(work);
    }
  }

  private dismiss(name: string): void {
    this.workers.get(name)?.controller.abort(new LakeError('CANCELLED', 'The pipeline has changed or is stopping.'));
    this.workers.delete(name);
  }

  private async follow({ name, source, sourceId }: Pipeline, signal: AbortSignal): Promise<void> {
    const { lake, streaming } = this;
    let hasExisted = sourceId !== undefined;
    for (let delay = FIRST_RETRY_MS; !signal.aborted;) {
      try {
        const seen = await lake.table(source).log.head();
        // A source that another pipeline has yet to create is simply waited for.
        if ((hasExisted ||= !!seen)) await runPipeline({ lake, role: 'write', signal, streaming }, name);
        delay = FIRST_RETRY_MS;
        await streaming.watcher.wait(source, seen, IDLE_RUN_MS, [signal]);
      } catch (err) {
        if (signal.aborted) return;
        if (!hasCode(err, 'PIPELINE_NOT_FOUND'))
          lake.logger[isPermanent(err) ? 'warn' : 'error']({ err, pipeline: name }, 'a pipeline run failed');
        await sleep(delay, undefined, { signal }).catch(() => undefined);
        delay = Math.min(2 * delay, LAST_RETRY_MS);
      }
    }
  }
}
