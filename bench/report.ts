import type { Spark } from '../test/interop/peers/spark.ts';
import type { Bar } from './chart.ts';
import type { Data } from './data.ts';

/** What a job has to work with. */
export interface Bench {
  readonly data: Data;
  /** A new empty folder, removed after the job. */
  readonly folder: (name: string) => string;
  /** Scales a size or a duration, for a quick trial of the benchmark itself. */
  readonly scaled: (amount: number) => number;
  readonly runs: number;
  readonly spark: Spark | undefined;
  readonly report: Report;
}

export type Job = (bench: Bench) => Promise<void>;

export type Target = readonly [relation: '≥' | '≤' | '>' | '<', bound: number];

/** Prints figures as they come, and remembers the targets missed. */
export class Report {
  readonly missed: string[] = [];
  readonly bars: Bar[] = [];
  private job = '';

  begin(job: string): void {
    this.job = job;
    console.log(`\n${job}`);
  }

  /** Keeps a comparison with delta-rs for the chart. */
  chart(label: string, ratio: number): void {
    this.bars.push({ label, ratio });
  }

  figure(label: string, value: number, unit: string, target?: Target): void {
    const shown =
      value >= 100 || Number.isInteger(value) ? Math.round(value).toLocaleString('en') : value.toPrecision(3);
    const isMet =
      !target ||
      { '≥': value >= target[1], '≤': value <= target[1], '>': value > target[1], '<': value < target[1] }[target[0]];
    if (!isMet) this.missed.push(`${this.job}: ${label}`);
    const verdict = target ? `${isMet ? 'met' : 'MISSED'} (${target.join(' ')})` : '';
    console.log(`  ${label.padEnd(58)}${shown.padStart(10)} ${unit.padEnd(4)}${verdict}`.trimEnd());
  }
}

export function percentile(values: readonly number[], fraction: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * fraction))] ?? NaN;
}

export function median(values: readonly number[]): number {
  return percentile(values, 0.5);
}

export async function timed(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/** Each contender's median, after one run that is not counted. They take turns, so that a noisy moment hits them alike. */
export async function medians<Name extends string>(
  runs: number,
  contenders: Readonly<Record<Name, (run: number) => Promise<number>>>,
): Promise<Record<Name, number>> {
  const names = Object.keys(contenders) as Name[];
  const times = names.map((): number[] => []);
  for (let run = 0; run <= runs; run++) {
    for (const [index, name] of names.entries()) times[index]?.push(await contenders[name](run));
  }
  return Object.fromEntries(names.map((name, index) => [name, median(times[index]?.slice(1) ?? [])])) as Record<
    Name,
    number
  >;
}
