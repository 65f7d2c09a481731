import { spawn } from 'node:child_process';
import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { PEERS_DIRECTORY } from './environment.ts';

interface Answer {
  readonly result?: unknown;
  readonly error?: { readonly condition: string; readonly message: string };
}

/** A command that the peer refused. */
export class PeerError extends Error {
  /** The peer's name for the error, such as `DIVIDE_BY_ZERO`. */
  readonly condition: string;

  constructor(condition: string, message: string) {
    super(message);
    this.name = 'PeerError';
    this.condition = condition;
  }
}

/** A Python process that runs commands in order. Share it, and `stop` it. */
export class Worker {
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly answers: AsyncIterator<string>;
  private readonly ended: Promise<unknown>;
  private lastOutput = '';

  protected constructor(python: string, script: string, flags: readonly string[] = [], env: NodeJS.ProcessEnv = {}) {
    this.child = spawn(python, [join(PEERS_DIRECTORY, script), ...flags], { env: { ...process.env, ...env } });
    this.answers = createInterface({ input: this.child.stdout })[Symbol.asyncIterator]();
    this.ended = new Promise((resolve) => this.child.on('exit', resolve).on('error', resolve));
    this.child.stderr.on('data', (chunk) => (this.lastOutput = `${this.lastOutput}${chunk}`.slice(-4000)));
    // A dead worker is reported by the command that gets no answer.
    this.child.stdin.on('error', () => undefined);
  }

  /** Runs code that sees the script's names and `variables`, and gives its `result`. */
  async python<Result = unknown>(code: string, variables: Record<string, unknown> = {}): Promise<Result> {
    this.child.stdin.write(`${JSON.stringify({ python: dedent(code), variables })}\n`);
    const line = await this.answers.next();
    if (line.done) throw new Error(`The peer has ended. Its last output:\n${this.lastOutput}`);
    const { result, error } = JSON.parse(line.value) as Answer;
    if (error) throw new PeerError(error.condition, error.message);
    return result as Result;
  }

  async stop(): Promise<void> {
    this.child.stdin.end();
    await this.ended;
  }
}

function dedent(code: string): string {
  const indent = /^ *(?=\S)/m.exec(code)?.[0] ?? '';
  return code.replaceAll(new RegExp(`^${indent}`, 'gm'), '');
}
