import type { JSX } from 'preact';
import type { Column, ColumnPair, Diff, RowChange } from '../../api/answers.ts';
import type { Row } from '../../api/exact-json.ts';
import { Cell, Characters } from '../../components/cell.tsx';
import { KINDS } from '../../components/figures.tsx';
import { alignmentOf, TableBox } from '../../components/grid.tsx';
import { formatCount } from '../../format.ts';
import { CellChange } from './cell-change.tsx';
import type { Typed } from './cell-change.tsx';

/** With more columns than this, a changed one could be out of sight. */
const FEW_COLUMNS = 6;

interface Props {
  readonly diff: Diff;
  readonly isCommonOnly: boolean;
  readonly isBusy: boolean;
}

export function ChangedRows({ diff, isCommonOnly, isBusy }: Props): JSX.Element {
  const isKey = ({ to }: ColumnPair): boolean => to !== undefined && diff.keys.includes(to.name);
  const rank = (pair: ColumnPair): number => (isKey(pair) ? 0 : pair.updated > 0 ? 1 : 2);
  const compared = diff.columns.filter(({ from, to }) => !isCommonOnly || (from && to));
  const isCramped = compared.length > FEW_COLUMNS;
  const columns = isCramped && diff.counts.updated > 0 ? compared.toSorted((a, b) => rank(a) - rank(b)) : compared;
  return (
    <TableBox label="Changed rows" kind="grid diff" isBusy={isBusy}>
      <thead>
        <tr>
          <th scope="col">Change</th>
          {columns.map((pair) => (
            <th
              key={diff.columns.indexOf(pair)}
              scope="col"
              class={alignmentOf(columnOf(pair))}
              title={columnOf(pair).type}
            >
              <Characters text={columnOf(pair).name} />
              <small>{remarksOn(pair, isKey(pair) && (diff.keysInferred ? 'guessed key' : 'key'))}</small>
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {diff.rows.map((row, at) => (
          <tr key={at} class={row.type}>
            <Kind type={row.type} />
            {columns.map((pair) => {
              const index = diff.columns.indexOf(pair);
              return (
                <DiffCell
                  key={index}
                  pair={pair}
                  row={row}
                  isKey={isKey(pair)}
                  isChanged={row.changed?.includes(index)}
                />
              );
            })}
          </tr>
        ))}
      </tbody>
    </TableBox>
  );
}

function columnOf({ from, to }: ColumnPair): Column {
  return (to ?? from) as Column;
}

function remarksOn({ from, to, updated }: ColumnPair, keyRemark: string | false): string {
  const remarks = [
    keyRemark,
    !from && 'new column',
    !to && 'dropped column',
    from && to && from.name !== to.name && `was ${from.name}`,
    updated > 0 && `${formatCount(updated)} changed`,
  ];
  return remarks.filter(Boolean).join(', ');
}

function Kind({ type }: Pick<RowChange, 'type'>): JSX.Element {
  const kind = KINDS.find((each) => each.type === type);
  return (
    <th scope="row" data-sign={kind?.sign}>
      <span>{kind?.word}</span>
    </th>
  );
}

function DiffCell({
  pair,
  row,
  isKey,
  isChanged,
}: {
  pair: ColumnPair;
  row: RowChange;
  isKey: boolean;
  isChanged?: boolean;
}): JSX.Element {
  const typed = (values: Row | undefined, column: Column | undefined): Typed | undefined =>
    values && column && { value: values.get(column.name) ?? null, type: column.type };
  const [from, to] = [typed(row.from, pair.from), typed(row.to, pair.to)];
  const shown = to ?? from;
  return (
    <td
      data-column={columnOf(pair).name}
      class={[alignmentOf(columnOf(pair)), isKey && 'key', isChanged && 'changed'].filter(Boolean).join(' ')}
    >
      {isChanged ? (
        <CellChange from={from} to={to} />
      ) : shown ? (
        <Cell {...shown} />
      ) : (
        <span
          class="absent"
          role="img"
          aria-label="not a column in this version"
          title="Not a column in this version"
        />
      )}
    </td>
  );
}
