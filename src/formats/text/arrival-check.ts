import { matchOnThread } from './match-threads.ts';
import type { MatchResult } from './match-threads.ts';
import { MAX_PLAIN_ROW_LENGTH } from './row-walk.ts';

/** The pattern that a body's first rows lead to. `lineEnd` matches what follows a row, if the pattern does not. */
export interface EarlyPattern {
  readonly source: string;
  readonly lineEnd: string;
}

/** Whole lines of a body, by their bytes. */
export interface Run {
  readonly start: number;
  readonly end: number;
  /** The number of rows, if the lines are nothing but rows that match the pattern. */
  readonly rows: Promise<number | undefined>;
}

/** Node decodes a little over a megabyte quickest. */
const RUN_BYTES = 1280 * 1024;
/** Beyond this the threads are behind the network, and further runs are left to the reader. */
const MAX_RUNS_WAITING = 48;
const MAX_FAILURES_IN_A_ROW = 4;
const LINE_FEED = 10;
const NOTHING: MatchResult = { rows: undefined };

/**
 * Matches a body's rows against a pattern on other threads, while the body is still arriving. It decides nothing: a
 * reader that has come to the same pattern just need not match those rows again.
 */
export class ArrivalCheck {
  readonly pattern: Promise<EarlyPattern | undefined>;
  readonly runs: Run[] = [];
  private readonly spare: ArrayBuffer[] = [];
  private buffer = new Uint8Array(RUN_BYTES);
  private filled = 0;
  private start: number;
  private waiting = 0;
  private failures = 0;
  private hasStopped = false;

  /** `patternOf` is given the whole lines of the first bytes. */
  constructor(head: Buffer, patternOf: (lines: Buffer) => Promise<EarlyPattern | undefined>) {
    this.start = head.lastIndexOf(LINE_FEED) + 1;
    // The reader meets the same fault, and explains it.
    this.pattern = patternOf(head.subarray(0, this.start)).catch(() => undefined);
    void this.pattern.then((pattern) => (this.hasStopped ||= !pattern));
    this.take(head.subarray(this.start));
  }

  take(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length && !this.hasStopped;) {
      const part = chunk.subarray(at, at + RUN_BYTES - this.filled);
      this.buffer.set(part, this.filled);
      [at, this.filled] = [at + part.length, this.filled + part.length];
      if (this.filled === RUN_BYTES) this.cutRun();
    }
  }

  end(): void {
    if (this.runs.length > 0 && !this.hasStopped) this.cutRun();
  }

  private cutRun(): void {
    const full = this.buffer.subarray(0, this.filled);
    const length = full.lastIndexOf(LINE_FEED) + 1;
    if (length === 0) return void (this.hasStopped = true);
    this.buffer = new Uint8Array(this.spare.pop() ?? new ArrayBuffer(RUN_BYTES));
    this.buffer.set(full.subarray(length));
    this.filled -= length;
    const rows = this.waiting < MAX_RUNS_WAITING ? this.match(full.subarray(0, length)) : Promise.resolve(undefined);
    this.runs.push({ start: this.start, end: (this.start += length), rows });
  }

  private async match(bytes: Uint8Array): Promise<number | undefined> {
    this.waiting++;
    const early = await this.pattern;
    const pattern = early && `(?:${early.source})${early.lineEnd}`;
    const { rows, buffer } = pattern
      ? await matchOnThread({ pattern, maxRowLength: MAX_PLAIN_ROW_LENGTH, bytes }).catch(() => NOTHING)
      : NOTHING;
    this.waiting--;
    if (buffer && this.spare.length < 4) this.spare.push(buffer);
    this.failures = rows === undefined ? this.failures + 1 : 0;
    this.hasStopped ||= this.failures >= MAX_FAILURES_IN_A_ROW;
    return rows;
  }
}
