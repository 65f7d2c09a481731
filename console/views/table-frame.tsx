import type { JSX } from 'preact';
import { useMayWrite } from '../api/access.ts';
import type { Table } from '../api/answers.ts';
import { useNewestTable } from '../api/use-table.ts';
import { Time } from '../components/figures.tsx';
import { Empty, Loading, ProblemNote, useTitle } from '../components/notes.tsx';
import { counted, formatBytes, sqlName } from '../format.ts';
import { searchOf, tableUrl } from '../router.ts';
import { TableConsumers } from './consumers.tsx';
import { Difference } from './diff/difference.tsx';
import { HistoryView } from './history/history.tsx';
import { LoadedNote } from './load/loaded-note.tsx';
import { RowsView } from './rows/rows.tsx';

const TABS = [
  { view: undefined, label: 'Rows', View: RowsView },
  { view: 'history', label: 'History', View: HistoryView },
  { view: 'diff', label: 'Difference', View: Difference },
  { view: 'consumers', label: 'Consumers', View: TableConsumers },
] as const;

/** A table's heading and tabs. It watches for commits, and gives its views the newest description. */
export function TableFrame({ name, view }: { name: string; view: string | undefined }): JSX.Element {
  const tab = TABS.find((each) => each.view === view);
  useTitle(`${name} · ${tab?.label ?? 'No such page'}`);
  const { data: table, problem } = useNewestTable(name);
  const mayWrite = useMayWrite(table);
  return (
    <>
      <div class="page-title">
        <div>
          <h1>{name}</h1>
          {table && <Facts table={table} />}
        </div>
        {table && (
          <div class="actions">
            <a class="button" href={`/ui/sql${searchOf({ q: `SELECT * FROM ${sqlName(name)} LIMIT 100` })}`}>
              Query
            </a>
            {mayWrite && (
              <a class="button" href={`/ui/load${searchOf({ table: name })}`}>
                Load a file
              </a>
            )}
          </div>
        )}
      </div>
      <ProblemNote problem={problem} />
      {!table && !problem && <Loading />}
      {table && (
        <>
          <nav class="tabs" aria-label="Views of the table">
            {TABS.map((each) => (
              <a key={each.label} href={tableUrl(name, each.view)} aria-current={each === tab && 'page'}>
                {each.label}
              </a>
            ))}
          </nav>
          <LoadedNote />
          {tab ? <tab.View table={table} /> : <Empty title="A table has no such page" />}
        </>
      )}
    </>
  );
}

function Facts({ table: { numRows, sizeInBytes, version, timestamp, writable } }: { table: Table }): JSX.Element {
  return (
    <p class="facts">
      {numRows !== undefined && <span>{counted(numRows, 'row')}</span>}
      <span>{formatBytes(sizeInBytes)}</span>
      {writable === false && <span>Read-only</span>}
      <span>
        Version {version}
        {timestamp && ', written '}
        {timestamp && <Time iso={timestamp} isRelative />}
      </span>
    </p>
  );
}
