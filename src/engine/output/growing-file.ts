import { localFiles } from '../../storage/scratch.ts';
import type { RangeReader } from '../../storage/scratch.ts';
import type { Session } from '../session.ts';
import { literal } from '../sql-text.ts';

const CHUNK_BYTES = 256 * 1024;
/** Until this much is written, a failure can still be answered with its status. */
const FIRST_BYTES = 64 * 1024;
const POLL_MS = 10;

/** A scratch file that can be read while the engine is still copying a query's rows into it. */
export class GrowingFile {
  /** Resolves when the engine is done, whether or not it has failed. */
  readonly written: Promise<void>;
  private readonly session: Session;
  private readonly path: string;
  private file: RangeReader | undefined;
  private isRunning = true;
  private failure: { error: unknown } | undefined;
  private wake: (() => void) | undefined;

  private constructor(session: Session, query: string, options: string) {
    this.session = session;
    this.path = session.scratch.newPath('answer');
    this.written = session
      .run(`COPY (${query}) TO ${literal(this.path)} (${options}, USE_TMP_FILE false)`)
      .catch((error: unknown) => (this.failure = { error }))
      .then(() => {
        this.isRunning = false;
        this.wake?.();
      });
  }

  /** Resolves when the first bytes are there. The caller must then `release` the file. */
  static async start(session: Session, query: string, options: string): Promise<GrowingFile> {
    const copy = new GrowingFile(session, query, options);
    try {
      do await copy.progress();
      while (copy.isRunning && (await localFiles.size(copy.path)) < FIRST_BYTES);
      if (copy.failure) throw copy.failure.error;
      // The engine must be the one to create the file. It would truncate an existing one, and ext4 flushes a truncated
      // file to disk when it is closed, which is slow.
      copy.file = await localFiles.openRanges(copy.path);
      return copy;
    } catch (error) {
      await copy.release();
      throw error;
    }
  }

  async *chunks(): AsyncGenerator<Buffer> {
    for (let position = 0, size = FIRST_BYTES; ;) {
      const isWhole = !this.isRunning;
      const buffer = Buffer.allocUnsafe(size);
      const bytesRead = await (this.file as RangeReader).read(buffer, position);
      if (this.failure) throw this.failure.error;
      position += bytesRead;
      if (bytesRead === size) size = CHUNK_BYTES;
      if (bytesRead > 0) yield buffer.subarray(0, bytesRead);
      else if (isWhole) return;
      else await this.progress();
    }
  }

  async release(): Promise<void> {
    await this.written;
    await Promise.resolve(this.file?.close()).finally(() => this.session.scratch.discard(this.path));
  }

  private progress(): Promise<void> {
    if (!this.isRunning) return Promise.resolve();
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, POLL_MS);
      this.wake = () => resolve(clearTimeout(timer));
    });
  }
}
