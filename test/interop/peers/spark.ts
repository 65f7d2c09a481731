import { spawn } from 'node:child_process';
import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Schema } from '../../../src/delta/schema.ts';
import { ensureSpark, PEERS_DIRECTORY } from './environment.ts';

export interface SparkResult<Row> {
  readonly schema: Schema;
  /** Values as in Lakeport's JSON, except that timestamps have no `Z` and integers beyond 2^53 are strings. */
  readonly rows: Row[];
}

interface Answer {
  readonly result?: unknown;
  readonly error?: { readonly condition: string; readonly message: string };
}

/** A command that Spark refused. */
export class SparkError extends Error {
  /** Spark's name for the error, such as `DIVIDE_BY_ZERO`. */
  readonly condition: string;

  constructor(condition: string, message: string) {
    super(message);
    this.name = 'SparkError';
    this.condition = condition;
  }
}

/** One local Spark with Delta. It takes seconds to start, so share it, and `stop` it. Commands run in order. */
export class Spark {
  private readonly worker: ChildProcessWithoutNullStreams;
  private readonly answers: AsyncIterator<string>;
  private readonly ended: Promise<unknown>;
  private lastOutput = '';

  private constructor(python: string, flags: readonly string[]) {
    this.worker = spawn(python, [join(PEERS_DIRECTORY, 'spark_worker.py'), ...flags]);
    this.answers = createInterface({ input: this.worker.stdout })[Symbol.asyncIterator]();
    this.ended = new Promise((resolve) => this.worker.on('exit', resolve).on('error', resolve));
    this.worker.stderr.on('data', (chunk) => (this.lastOutput = `${this.lastOutput}${chunk}`.slice(-4000)));
    // A dead worker is reported by the command that gets no answer.
    this.worker.stdin.on('error', () => undefined);
  }

  /** It is tuned for the tiny tables of tests, unless `forLargeTables`. */
  static async start({ forLargeTables = false } = {}): Promise<Spark> {
    const spark = new Spark(await ensureSpark(), forLargeTables ? ['--large'] : []);
    await spark.python('');
    return spark;
  }

  /** Runs one statement. A table is named by its path: ``delta.`/path` ``. */
  sql<Row = Record<string, unknown>>(sql: string): Promise<SparkResult<Row>> {
    return this.send({ sql });
  }

  /** For what SQL cannot do, such as streams: runs code that sees `spark` and `variables`, and gives its `result`. */
  python<Result = unknown>(code: string, variables: Record<string, unknown> = {}): Promise<Result> {
    return this.send({ python: code, variables });
  }

  async stop(): Promise<void> {
    this.worker.stdin.end();
    await this.ended;
  }

  private async send<Result>(command: object): Promise<Result> {
    this.worker.stdin.write(`${JSON.stringify(command)}\n`);
    const line = await this.answers.next();
    if (line.done) throw new Error(`Spark has ended. Its last output:\n${this.lastOutput}`);
    const { result, error } = JSON.parse(line.value) as Answer;
    if (error) throw new SparkError(error.condition, error.message);
    return result as Result;
  }
}
