import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { jsonOf } from '../../api/exact-json.ts';
import type { Value } from '../../api/exact-json.ts';
import { Cell, Characters, codePoints, cut, MoreButton, textOf } from '../../components/cell.tsx';
import { formatCount } from '../../format.ts';

/** Longer texts are shown from just before their first difference. */
const LONG_TEXT = 60;
const MAX_SIDE_BY_SIDE = 30;
const CONTEXT = 16;
const MAX_PARTS = 8;

export interface Typed {
  readonly value: Value;
  readonly type: string;
}

/** A side is absent if that version has no such column, field or element. */
interface Change {
  readonly from?: Typed;
  readonly to?: Typed;
}

/** The old value beside the new. Of a nested value or a long text, it first shows only what differs. */
export function CellChange({ from, to }: Change): JSX.Element {
  const [isWhole, setWhole] = useState(false);
  const parts = from && to ? partsOf(from.value, to.value, '') : [];
  if (!parts[0]?.path) return <OldAndNew from={from} to={to} />;
  return (
    <div class="parts">
      {isWhole ? (
        <OldAndNew from={from} to={to} isWhole />
      ) : (
        parts.slice(0, MAX_PARTS).map(({ path, ...change }, at) => (
          <div key={at}>
            <code>{path}</code> <OldAndNew {...change} />
          </div>
        ))
      )}
      <div>
        {!isWhole && parts.length > MAX_PARTS && (
          <span class="muted">and {formatCount(parts.length - MAX_PARTS)} others</span>
        )}
        <MoreButton isWhole={isWhole} setWhole={setWhole} />
      </div>
    </div>
  );
}

/** The innermost places at which two values differ. Lists of unequal length are one place, as elements may have moved. */
function partsOf(from: Value | undefined, to: Value | undefined, path: string): (Change & { path: string })[] {
  if (from instanceof Map && to instanceof Map) {
    const step = (key: string): string => (/^\w+$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`);
    return [...new Set([...to.keys(), ...from.keys()])].flatMap((key) =>
      partsOf(from.get(key), to.get(key), path + step(key)),
    );
  }
  if (Array.isArray(from) && Array.isArray(to) && from.length === to.length)
    return from.flatMap((element, at) => partsOf(element, to[at], `${path}[${at}]`));
  if (from !== undefined && to !== undefined && jsonOf(from) === jsonOf(to)) return [];
  const typed = (value: Value | undefined): Typed | undefined =>
    value === undefined ? undefined : { value, type: 'variant' };
  return [{ path, from: typed(from), to: typed(to) }];
}

function OldAndNew({ from, to, isWhole: isForcedWhole }: Change & { isWhole?: boolean }): JSX.Element {
  const [isOpened, setOpened] = useState(false);
  const [old = '', now = ''] = [from, to].map((side) => (side?.value == null ? '' : textOf(side.value, side.type)));
  const isLong = old !== '' && now !== '' && Math.max(old.length, now.length) > LONG_TEXT;
  const span = differingSpan(old, now);
  const show = (side: Typed, text: string): JSX.Element =>
    isLong ? <Excerpt text={text} {...span} isWhole={isOpened || !!isForcedWhole} /> : <Cell {...side} />;
  const spelt = (text: string): string =>
    codePoints(cut(text, span.start, Math.min(span.start + 6, text.length - span.tail)));
  return (
    <span class={from && to && old.length + now.length > MAX_SIDE_BY_SIDE ? 'old-and-new stacked' : 'old-and-new'}>
      {from && <del>{show(from, old)}</del>}
      {from && to && <span class="arrow"> → </span>}
      {to && <ins>{show(to, now)}</ins>}
      {old !== now && appearanceOf(old) === appearanceOf(now) && (
        <small>
          {spelt(old) || 'nothing'} became {spelt(now) || 'nothing'}
        </small>
      )}
      {from?.value === null && to?.value === null && <small>One is no value, and the other JSON's null</small>}
      {isLong && !isForcedWhole && <MoreButton isWhole={isOpened} setWhole={setOpened} />}
    </span>
  );
}

/** Equal for texts that are drawn alike, such as é as one character and as two. */
function appearanceOf(text: string): string {
  return text.normalize().replaceAll(/\p{Default_Ignorable_Code_Point}/gu, '');
}

/** How much two texts have in common at their starts, and at their ends. */
function differingSpan(a: string, b: string): { start: number; tail: number } {
  const most = Math.min(a.length, b.length);
  let [start, tail] = [0, 0];
  while (start < most && a[start] === b[start]) start++;
  while (tail < most - start && a.at(-1 - tail) === b.at(-1 - tail)) tail++;
  return { start, tail };
}

function Excerpt(props: { text: string; start: number; tail: number; isWhole: boolean }): JSX.Element {
  const { text, start, tail, isWhole } = props;
  const end = text.length - tail;
  const [first, last] = isWhole ? [0, text.length] : [start - CONTEXT, Math.min(end + CONTEXT, start + 2 * LONG_TEXT)];
  return (
    <span class="value">
      {first > 0 && '…'}
      {cut(text, first, start)}
      <mark>
        <Characters text={cut(text, start, Math.min(end, last))} />
      </mark>
      {cut(text, end, last)}
      {last < text.length && '…'}
    </span>
  );
}
