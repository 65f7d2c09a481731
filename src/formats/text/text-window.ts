import { LakeError } from '../../errors.ts';

/** Thrown by a parser that has reached the end of the window, but not that of the text. */
export const INCOMPLETE = new Error('more text is needed');

const MAX_ROW_CHARACTERS = 64 * 2 ** 20;
const STRETCH_CHARACTERS = 64 * 1024;

/** A place in some text, of which more may follow unless it has `ended`. */
export interface Cursor {
  readonly text: string;
  readonly ended: boolean;
  position: number;
}

type Pieces = AsyncGenerator<string, void>;

/** The part of a long text that is in memory. */
export class TextWindow implements Cursor {
  text = '';
  ended = false;
  position = 0;
  private readonly pieces: Pieces;
  /** What `advance` has gathered so far. */
  private parts: string[] = [];

  private constructor(pieces: Pieces | ((window: TextWindow) => Pieces)) {
    this.pieces = typeof pieces === 'function' ? pieces(this) : pieces;
  }

  static async over<T>(
    pieces: Pieces | ((window: TextWindow) => Pieces),
    use: (window: TextWindow) => Promise<T>,
  ): Promise<T> {
    const window = new TextWindow(pieces);
    try {
      return await use(window);
    } finally {
      await window.pieces.return();
    }
  }

  /** For the source of the pieces: the text that it has given and that is not yet read. */
  get unread(): string {
    return this.parts.join('');
  }

  /** Drops what lies before the position and reads on, at least doubling the rest so that a long row is not parsed often. */
  async advance(): Promise<void> {
    const parts = (this.parts = [this.text.slice(this.position)]);
    const kept = this.text.length - this.position;
    if (kept > MAX_ROW_CHARACTERS) {
      const message = `One row is longer than ${MAX_ROW_CHARACTERS} characters. Check for a quote that is never closed.`;
      throw new LakeError('LIMIT_EXCEEDED', message);
    }
    for (let added = 0; added <= kept && !this.ended;) {
      const { value = '', done = false } = (await this.pieces.next()) as { value?: string; done?: boolean };
      this.ended = done;
      parts.push(value);
      added += value.length;
    }
    this.text = parts.join('');
    this.position = 0;
  }

  /** Runs a parser, again from the same place with more text as long as it needs that. */
  async take<T>(parse: () => T): Promise<T> {
    for (;;) {
      const start = this.position;
      try {
        return parse();
      } catch (error) {
        if (error !== INCOMPLETE) throw error;
        this.position = start;
        await this.advance();
      }
    }
  }

  /** Runs `step` until it says that it is done. `between` runs after each stretch of the text. */
  async repeat(step: () => boolean, between: () => Promise<void>): Promise<void> {
    for (let outcome = this.stretch(step); outcome !== 'done'; outcome = this.stretch(step)) {
      await between();
      if (outcome === 'incomplete') await this.advance();
    }
  }

  private stretch(step: () => boolean): 'done' | 'paused' | 'incomplete' {
    let start = this.position;
    try {
      for (const end = start + STRETCH_CHARACTERS; start < end; start = this.position) if (!step()) return 'done';
      return 'paused';
    } catch (error) {
      if (error !== INCOMPLETE) throw error;
      this.position = start;
      return 'incomplete';
    }
  }
}
