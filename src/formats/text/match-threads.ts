import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { MessagePort } from 'node:worker_threads';

/** Whole lines of UTF-8, and a pattern for one row with its line end. */
export interface MatchTask {
  readonly pattern: string;
  readonly maxRowLength: number;
  readonly bytes: Uint8Array;
}

export interface MatchResult {
  /** The number of rows, if the bytes are nothing but rows that match. */
  readonly rows: number | undefined;
  /** The task's memory, to be used again. */
  readonly buffer?: ArrayBuffer;
}

interface Thread {
  readonly worker: Worker;
  /** A worker answers in order. */
  readonly waiting: ((result: MatchResult) => void)[];
  idle?: NodeJS.Timeout;
}

const MAX_THREADS = Math.min(4, availableParallelism());
const IDLE_MS = 30_000;

const threads = new Set<Thread>();

/** Matches rows on another thread, which takes over the task's memory. A thread that fails has matched nothing. */
export function matchOnThread(task: MatchTask): Promise<MatchResult> {
  const [quietest] = [...threads].sort((a, b) => a.waiting.length - b.waiting.length);
  const thread = quietest && (quietest.waiting.length === 0 || threads.size >= MAX_THREADS) ? quietest : start();
  return new Promise((resolve) => {
    clearTimeout(thread.idle);
    thread.waiting.push(resolve);
    thread.worker.ref();
    thread.worker.postMessage(task, [task.bytes.buffer as ArrayBuffer]);
  });
}

function start(): Thread {
  // The code goes as text, so that a thread needs no loader when the service runs from its TypeScript.
  const code = `(${String(serve)})(require('node:worker_threads').parentPort, require('node:buffer').isAscii)`;
  const worker = new Worker(code, { eval: true, execArgv: [] });
  const thread: Thread = { worker, waiting: [] };
  const end = (): void => {
    threads.delete(thread);
    for (const resolve of thread.waiting.splice(0)) resolve({ rows: undefined });
    void worker.terminate();
  };
  worker.on('error', end).on('exit', end);
  worker.on('message', (result: MatchResult) => {
    thread.waiting.shift()?.(result);
    if (thread.waiting.length > 0) return;
    worker.unref();
    thread.idle = setTimeout(end, IDLE_MS).unref();
  });
  threads.add(thread);
  return thread;
}

/** Runs on the other thread, where no name of this module exists. */
function serve(port: MessagePort, isAscii: (bytes: Uint8Array) => boolean): void {
  let [source, row] = ['', /$^/y];
  port.on('message', ({ pattern, maxRowLength, bytes }: MatchTask) => {
    if (pattern !== source) [source, row] = [pattern, new RegExp(pattern, 'y')];
    const text = Buffer.from(bytes.buffer, 0, bytes.length).toString(isAscii(bytes) ? 'latin1' : 'utf8');
    let [at, rows] = [0, 0];
    for (row.lastIndex = 0; at < text.length && row.test(text) && row.lastIndex - at <= maxRowLength; rows++)
      at = row.lastIndex;
    port.postMessage({ rows: at === text.length ? rows : undefined, buffer: bytes.buffer }, [
      bytes.buffer as ArrayBuffer,
    ]);
  });
}
