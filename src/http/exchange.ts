import { LakeError } from '../errors.ts';
import type { Limits } from '../limits.ts';
import type { JobObserver } from '../operations/jobs/job-observer.ts';

/** The numbers of requests and of open streams that the service has admitted. */
export interface Load {
  requests: number;
  streams: number;
}

/**
 * What one request occupies, from its first byte until its answer is sent or its client is gone: a place in the
 * service's load, an abort signal and a spooled body.
 */
export class Exchange {
  job: JobObserver | undefined;
  private readonly load: Load;
  private readonly limits: Limits;
  private counted: keyof Load | undefined;
  private controller: AbortController | undefined;
  private cleanUp: (() => Promise<void>) | undefined;
  private hasEnded = false;

  constructor(load: Load, limits: Limits) {
    this.load = load;
    this.limits = limits;
  }

  /** Aborts when the exchange ends. It is made on first use, because most small appends never need one. */
  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.hasEnded) this.abort();
    return this.controller.signal;
  }

  get isAborted(): boolean {
    return this.hasEnded || this.controller?.signal.aborted === true;
  }

  admit(): void {
    this.count('requests', this.limits.maxQueuedRequests, 'requests in progress (LAKEPORT_MAX_QUEUED_REQUESTS)');
  }

  /** Counts the request as an open stream from now on, so that one which mostly waits does not keep others out. */
  becomeStream(): void {
    this.count('streams', this.limits.maxOpenStreams, 'open streams (LAKEPORT_MAX_OPEN_STREAMS)');
  }

  /** Sets the one clean-up that runs when the exchange ends. */
  atEnd(cleanUp: () => Promise<void>): void {
    if (this.hasEnded) void cleanUp();
    else this.cleanUp = cleanUp;
  }

  /** Moves the place in the load and the clean-up to a new exchange, for a job that goes on after the answer. */
  handOver(): Exchange {
    const next = new Exchange(this.load, this.limits);
    next.counted = this.counted;
    next.cleanUp = this.cleanUp;
    this.counted = this.cleanUp = undefined;
    return next;
  }

  abort(reason?: LakeError): void {
    this.controller?.abort(reason ?? new LakeError('CANCELLED', 'The client has gone.'));
  }

  end(): void {
    this.hasEnded = true;
    this.release();
    this.abort();
    void this.cleanUp?.();
  }

  private count(kind: keyof Load, max: number, what: string): void {
    if (this.hasEnded || this.counted === kind) return;
    if (this.load[kind] >= max) throw new LakeError('OVERLOADED', `The service has ${max} ${what}. Try again shortly.`);
    this.release();
    this.load[(this.counted = kind)]++;
  }

  private release(): void {
    if (this.counted) this.load[this.counted]--;
    this.counted = undefined;
  }
}
