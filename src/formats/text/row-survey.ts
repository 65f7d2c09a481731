import type { RowVisitor, TextRows } from './row-walk.ts';

const MAX_PATTERN_LENGTH = 400_000;

/** The first walk of a body. It shows the rows to the columns, and builds the pattern by which most need not be parsed. */
export class RowSurvey<Row> implements RowVisitor<Row> {
  count = 0;
  pattern: RegExp | undefined;
  readonly pause: () => Promise<void>;
  private source: string | undefined;
  private readonly rows: TextRows<Row>;
  private readonly usesPattern: boolean;
  private parsedCount = 0;
  private nextRenewal = 64;
  /** So many of the first rows have not been matched against the pattern as it is now. */
  private unchecked = 0;
  /** Whether a row is known not to match it. */
  private hasMisfit = false;

  /** A small body is parsed sooner than a pattern is compiled. */
  constructor(rows: TextRows<Row>, pause: () => Promise<void>, usesPattern: boolean) {
    this.rows = rows;
    this.pause = pause;
    this.usesPattern = usesPattern;
  }

  parsed(row: Row, number: number): void {
    this.rows.observe(row, number);
    [this.unchecked, this.hasMisfit] = [number, true];
    if (++this.parsedCount < this.nextRenewal) return;
    this.nextRenewal += Math.min(this.parsedCount, 4096);
    this.renewPattern();
  }

  /** Call it after the walk. */
  settle(): void {
    this.rows.settle(this.count);
    if (this.renewPattern()) this.unchecked = this.count;
  }

  /** Whether every row matches the final pattern. */
  async allMatch(): Promise<boolean> {
    if (this.hasMisfit) return false;
    let matches = true;
    const visitor: RowVisitor<Row> = {
      count: 0,
      pattern: this.pattern,
      parsed() {
        matches = false;
        visitor.done = true;
      },
      pause: () => {
        visitor.done ||= visitor.count >= this.unchecked;
        return this.pause();
      },
    };
    await this.rows.walk(visitor);
    return matches;
  }

  private renewPattern(): boolean {
    const source = this.usesPattern ? this.rows.pattern() : undefined;
    if (source === this.source) return false;
    [this.source, this.hasMisfit] = [source, false];
    this.pattern = source && source.length <= MAX_PATTERN_LENGTH ? new RegExp(source, 'y') : undefined;
    return true;
  }
}
