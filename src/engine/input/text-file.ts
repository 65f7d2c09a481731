import { localFiles } from '../../storage/scratch.ts';
import type { Session } from '../session.ts';

const PIECE_CHARACTERS = 48 * 1024;
const WRITE_BYTES = 2 ** 20;

/** A scratch file of the session that is written in small steps. The next steps go on while the disk takes the last. */
export class TextFile {
  private readonly path: string;
  private readonly signal: AbortSignal | undefined;
  private text = '';
  private pieces: Buffer[] = [];
  private size = 0;
  private writing: Promise<void> = Promise.resolve();

  constructor(session: Session, extension: string) {
    const path = (this.path = session.scratch.newPath(extension));
    this.signal = session.signal;
    session.atEnd(() => Promise.allSettled([this.writing]).then(() => session.scratch.discard(path)));
  }

  add(text: string): void {
    this.text += text;
    if (this.text.length > PIECE_CHARACTERS) this.encode();
  }

  /** Call it now and then, so that little is held in memory. */
  async flush(): Promise<void> {
    this.signal?.throwIfAborted();
    if (this.size >= WRITE_BYTES) await this.write();
  }

  /** Gives the path of the whole file. */
  async end(): Promise<string> {
    await this.write();
    await this.writing;
    return this.path;
  }

  private encode(): void {
    const piece = Buffer.from(this.text);
    this.pieces.push(piece);
    [this.text, this.size] = ['', this.size + piece.length];
  }

  private async write(): Promise<void> {
    await this.writing;
    this.encode();
    this.writing = localFiles.append(this.path, Buffer.concat(this.pieces));
    // A failure is reported by the next write, or by `end`.
    this.writing.catch(() => undefined);
    [this.pieces, this.size] = [[], 0];
  }
}
