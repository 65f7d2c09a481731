import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Counts, Lag } from '../api/answers.ts';
import { counted, formatCount, formatDuration } from '../format.ts';

const CLOCK = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'medium' });

/** In the browser's time zone. The exact time in UTC is its tooltip. */
export function Time({ iso, isRelative }: { iso: string; isRelative?: boolean }): JSX.Element {
  const [, setNow] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 30_000);
    return () => clearInterval(timer);
  }, []);
  const time = Date.parse(iso);
  const seconds = (Date.now() - time) / 1000;
  const relative = seconds < 60 ? 'just now' : `${formatDuration(seconds)} ago`;
  return (
    <time dateTime={iso} title={iso}>
      {Number.isNaN(time) ? iso : isRelative ? relative : CLOCK.format(time)}
    </time>
  );
}

/** One vocabulary, sign and colour for each kind of change, in every view. */
export const KINDS = [
  { type: 'insert', count: 'inserted', word: 'added', sign: '+' },
  { type: 'update', count: 'updated', word: 'updated', sign: '±' },
  { type: 'delete', count: 'deleted', word: 'removed', sign: '−' },
] as const;

export function RowCounts({ counts }: { counts: Counts }): JSX.Element {
  const kinds = KINDS.filter(({ count }) => counts[count] > 0);
  return (
    <span class="row-counts">
      {kinds.length === 0 && <span class="muted">No rows changed</span>}
      {kinds.map(({ type, count, word }) => (
        <span key={type} class={type}>
          {formatCount(counts[count])} {word}{' '}
        </span>
      ))}
    </span>
  );
}

export function LagText({ lag, lagSeconds = 0 }: Lag): JSX.Element {
  if (lag === undefined) return <span class="muted">Unknown</span>;
  if (lag === 0) return <span>Caught up</span>;
  return (
    <span>
      {counted(lag, 'version')} behind {lagSeconds >= 1 && <span class="muted">for {formatDuration(lagSeconds)}</span>}
    </span>
  );
}
