import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { HistoryEntry } from '../../api/answers.ts';
import { KINDS, RowCounts } from '../../components/figures.tsx';
import { nameOf } from './operations.ts';

const HEIGHT = 170;
/** The axis has room for this many versions at least, so that a short history does not get huge bars. */
const MIN_SLOTS = 12;
/** Of the room that a version has. */
const BAR_WIDTH = 0.26;
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact' });

/** The scale is logarithmic, or a first load would flatten every later change. One row is one step high. */
const heightOf = (rows: number): number => (rows > 0 ? 1 + Math.log10(rows) : 0);

interface Props {
  /** Newest first. */
  readonly entries: readonly HistoryEntry[];
  readonly open: (version: number) => void;
}

export function HistoryChart({ entries, open }: Props): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  const [pointed, setPointed] = useState<number>();
  const inOrder = entries.toReversed();
  const versions = inOrder.map(({ version }) => version);
  const heights = KINDS.map(({ count }) => inOrder.map(({ rowCounts }) => heightOf(rowCounts?.[count] ?? 0) || null));

  useEffect(() => {
    const element = box.current as HTMLElement;
    const plot = new uPlot(optionsFor(element, versions, heights, setPointed), [versions, ...heights], element);
    const resizes = new ResizeObserver(() => plot.setSize({ width: element.clientWidth, height: HEIGHT }));
    resizes.observe(element);
    const scheme = matchMedia('(prefers-color-scheme: dark)');
    const redraw = (): void => plot.redraw();
    scheme.addEventListener('change', redraw);
    return () => {
      scheme.removeEventListener('change', redraw);
      resizes.disconnect();
      plot.destroy();
    };
  }, [JSON.stringify([versions, heights])]);

  const entry = entries.find(({ version }) => version === pointed);
  return (
    <figure class="card chart">
      <figcaption>
        <h2>Rows changed by each version</h2>
        {entry ? (
          <span>
            Version {entry.version}, {nameOf(entry)}: {entry.rowCounts?.exact === false && 'at most '}
            {entry.rowCounts && <RowCounts counts={entry.rowCounts} />}
          </span>
        ) : (
          <span class="legend">
            {KINDS.map(({ type, word }) => (
              <span key={type} class={type}>
                {word}
              </span>
            ))}
            <span class="muted">log scale</span>
          </span>
        )}
      </figcaption>
      <div
        ref={box}
        role="img"
        aria-label="A bar chart of rows inserted, updated and deleted. The table of versions has the same figures."
        class={entry && 'pointing'}
        onClick={() => entry && open(entry.version)}
      />
    </figure>
  );
}

function optionsFor(
  element: HTMLElement,
  versions: number[],
  heights: (number | null)[][],
  point: (version?: number) => void,
): uPlot.Options {
  const colour = (name: string) => (): string => getComputedStyle(element).getPropertyValue(`--${name}`);
  const [first = 0, last = 0] = [versions[0], versions.at(-1)];
  const axis = {
    stroke: colour('muted'),
    font: `12px ${getComputedStyle(element).fontFamily}`,
    ticks: { show: false },
  };
  // A version's bars stand together around its number, with no gap for a kind that it lacks.
  const offsetOf = (place: number, at: number): number => {
    const barsBefore = (end: number): number => heights.slice(0, end).filter((kind) => kind[at]).length;
    return (barsBefore(place) - barsBefore(KINDS.length) / 2) * BAR_WIDTH;
  };
  const bars = (place: number): uPlot.Series.PathBuilder | undefined =>
    uPlot.paths.bars?.({
      disp: {
        x0: { unit: 1, values: () => versions.map((version, at) => version + offsetOf(place, at)) },
        size: { unit: 1, values: () => [BAR_WIDTH] },
      },
    });
  return {
    width: element.clientWidth,
    height: HEIGHT,
    padding: [10, 12, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false } },
    hooks: {
      setCursor: [
        (plot) =>
          point((plot.cursor.left ?? -1) < 0 ? undefined : Math.round(plot.posToVal(plot.cursor.left ?? 0, 'x'))),
      ],
    },
    scales: {
      x: { time: false, range: () => [first - 0.5, Math.max(last, first + MIN_SLOTS - 1) + 0.5] },
      y: { range: (_plot, _min, max) => [0, Math.max(2, Math.ceil(max))] },
    },
    axes: [
      {
        ...axis,
        size: 28,
        space: 20 + 9 * String(last).length,
        grid: { show: false },
        incrs: [1, 2, 5, 10, 20, 50],
        values: (_plot, splits) => splits.map((version) => (version > last ? '' : String(version + 0))),
      },
      {
        ...axis,
        size: 46,
        space: 18,
        grid: { stroke: colour('line'), width: 1 },
        incrs: [1, 2, 3],
        values: (_plot, splits) => splits.map((height) => COMPACT.format(height > 0 ? 10 ** (height - 1) : 0)),
      },
    ],
    series: [
      {},
      ...KINDS.map(({ type }, place) => ({
        fill: colour(`${type}-solid`),
        width: 0,
        paths: bars(place),
        points: { show: false },
      })),
    ],
  };
}
