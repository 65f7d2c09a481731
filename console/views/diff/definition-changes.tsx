import type { JSX } from 'preact';
import type { Column, ColumnPair, Diff, Table } from '../../api/answers.ts';
import { useTableAt } from '../../api/use-table.ts';
import { ProblemNote } from '../../components/notes.tsx';
import { hereWith, navigate } from '../../router.ts';

/** These are shown under other names, or are bookkeeping that changes with the columns. */
const SHOWN_ELSEWHERE = /^(?:delta\.constraints\.|delta\.columnMapping\.maxColumnId$|lakeport\.primaryKey$)/;

interface Line {
  readonly what: string;
  readonly from?: string;
  readonly to?: string;
}

interface Props {
  readonly table: string;
  readonly diff: Diff;
  readonly isCommonOnly: boolean;
}

/** What differs apart from the rows: columns, key, partitioning, constraints and properties. */
export function DefinitionChanges({ table, diff, isCommonOnly }: Props): JSX.Element {
  const from = useTableAt(table, diff.from);
  const to = useTableAt(table, diff.to);
  const lines = [
    ...diff.columns.map(columnLine),
    ...(from.data && to.data ? [...orderLines(diff, from.data), ...settingLines(from.data, to.data)] : []),
  ].filter((line) => line.from !== line.to);
  const isShared = ({ from: old, to: now }: ColumnPair): boolean => !!old && !!now;
  return (
    <>
      <ProblemNote problem={from.problem ?? to.problem} title="The properties could not be compared" />
      {lines.length > 0 && (
        <section class="card definition" aria-label="Schema changes">
          <div class="below">
            <h2>Schema and settings</h2>
            {diff.columns.some(isShared) && !diff.columns.every(isShared) && (
              <label class="check muted">
                <input
                  type="checkbox"
                  checked={isCommonOnly}
                  onChange={() =>
                    navigate(hereWith({ columns: isCommonOnly ? undefined : 'common', offset: undefined }))
                  }
                />
                Compare rows without the added and dropped columns
              </label>
            )}
          </div>
          <dl>
            {lines.map(({ what, from: old, to: now }, at) => (
              <div key={at}>
                <dt>{what}</dt>
                <dd>
                  {old !== undefined && <del>{old}</del>}
                  {old !== undefined && now !== undefined && <span class="arrow"> → </span>}
                  {now !== undefined && <ins>{now}</ins>}
                </dd>
              </div>
            ))}
          </dl>
        </section>
      )}
    </>
  );
}

function columnLine({ from, to }: ColumnPair): Line {
  const spelt = (column?: Column): string | undefined =>
    column && `${column.name}: ${column.type}${column.nullable ? '' : ' not null'}`;
  const verb = !from ? 'added' : !to ? 'dropped' : from.name === to.name ? 'changed' : 'renamed';
  return { what: `Column ${verb}`, from: spelt(from), to: spelt(to) };
}

function orderLines({ columns }: Diff, from: Table): Line[] {
  const now = columns.flatMap((pair) => (pair.from && pair.to ? [pair.from.name] : []));
  const before = from.schema.map(({ name }) => name).filter((name) => now.includes(name));
  return [{ what: 'Column order', from: before.join(', '), to: now.join(', ') }];
}

function settingLines(from: Table, to: Table): Line[] {
  const names = (what: string, key: 'primaryKey' | 'partitionBy' | 'clusterBy'): Line => ({
    what,
    from: from[key]?.join(', ') || undefined,
    to: to[key]?.join(', ') || undefined,
  });
  const entries = (what: string, key: 'constraints' | 'properties'): Line[] => {
    const [old, now] = [from, to].map((table) => new Map(Object.entries(table[key])));
    const spelt = (name: string, value?: string): string | undefined =>
      value === undefined ? undefined : `${name}: ${value}`;
    return Object.keys({ ...from[key], ...to[key] })
      .filter((name) => !SHOWN_ELSEWHERE.test(name))
      .map((name) => ({ what, from: spelt(name, old?.get(name)), to: spelt(name, now?.get(name)) }));
  };
  return [
    names('Primary key', 'primaryKey'),
    names('Partitioning', 'partitionBy'),
    names('Clustering', 'clusterBy'),
    ...entries('Constraint', 'constraints'),
    ...entries('Property', 'properties'),
  ];
}
