import type { ComponentChildren, JSX } from 'preact';
import type { Column, Rows } from '../api/answers.ts';
import { formatCount, isNumeric } from '../format.ts';
import { Cell, Characters } from './cell.tsx';

interface FrameProps {
  readonly label: string;
  readonly kind: string;
  readonly isBusy?: boolean;
  readonly children: ComponentChildren;
}

/** A table in a box that scrolls, by keyboard too. */
export function TableBox({ label, kind, isBusy, children }: FrameProps): JSX.Element {
  return (
    <div class={`table-box ${kind}`} role="group" aria-label={`${label}, scrollable`} tabIndex={0} aria-busy={isBusy}>
      <table aria-label={label}>{children}</table>
    </div>
  );
}

export interface Sorting {
  readonly column: string | undefined;
  readonly isDescending: boolean;
  readonly sortBy: (column: Column) => void;
}

interface GridProps extends Rows {
  readonly isBusy?: boolean;
  readonly sorting?: Sorting;
}

export function Grid({ schema, rows, isBusy, sorting }: GridProps): JSX.Element {
  const orderOf = ({ name }: Column): 'ascending' | 'descending' | undefined =>
    sorting?.column === name ? (sorting.isDescending ? 'descending' : 'ascending') : undefined;
  return (
    <TableBox label="Rows" kind="grid" isBusy={isBusy}>
      <thead>
        <tr>
          {schema.map((column) => (
            <th
              key={column.name}
              scope="col"
              class={alignmentOf(column)}
              aria-sort={orderOf(column)}
              title={column.type}
            >
              {sorting ? (
                <button class="sort" onClick={() => sorting.sortBy(column)}>
                  <Characters text={column.name} />
                </button>
              ) : (
                <Characters text={column.name} />
              )}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row, at) => (
          <tr key={at}>
            {schema.map((column) => (
              <td key={column.name} class={alignmentOf(column)}>
                <Cell value={row.get(column.name) ?? null} type={column.type} />
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </TableBox>
  );
}

export function alignmentOf({ type }: Column): string | undefined {
  return isNumeric(type) ? 'number' : undefined;
}

interface PagerProps {
  readonly noun: string;
  readonly offset: number;
  readonly size: number;
  readonly shown: number;
  readonly total: number | undefined;
  readonly hasMore?: boolean;
  readonly go: (offset: number | undefined) => void;
}

export function Pager({ noun, offset, size, shown, total, hasMore, go }: PagerProps): JSX.Element {
  const range =
    shown > 0 ? `${noun} ${formatCount(offset + 1)}–${formatCount(offset + shown)}` : `No ${noun.toLowerCase()}`;
  const hasNext = hasMore ?? offset + shown < (total ?? 0);
  return (
    <div class="pager">
      <span role="status">{total ? `${range} of ${formatCount(total)}` : range}</span>
      {(offset > 0 || hasNext) && (
        <div class="actions">
          <StepButton label="Previous" isOn={offset > 0} step={() => go(Math.max(0, offset - size) || undefined)} />
          <StepButton label="Next" isOn={hasNext} step={() => go(offset + size)} />
        </div>
      )}
    </div>
  );
}

/** It is never `disabled`, which would take the focus from someone who has paged to the end. */
export function StepButton({ label, isOn, step }: { label: string; isOn: boolean; step: () => void }): JSX.Element {
  return (
    <button type="button" aria-disabled={!isOn} onClick={() => isOn && step()}>
      {label}
    </button>
  );
}
