import type { JSX } from 'preact';
import type { History, HistoryEntry, Table } from '../../api/answers.ts';
import { fetchJson, tablePath, urlOf } from '../../api/client.ts';
import { useLoaded } from '../../api/use-answer.ts';
import { CurlBox } from '../../components/curl-box.tsx';
import { RowCounts, Time } from '../../components/figures.tsx';
import { StepButton, TableBox } from '../../components/grid.tsx';
import { Empty, Loading, ProblemNote } from '../../components/notes.tsx';
import { useForm } from '../../components/use-form.ts';
import { commitUrl, hereWith, navigate, tableUrl, wholeParameter } from '../../router.ts';
import { CompareForm } from '../diff/compare-form.tsx';
import { HistoryChart } from './history-chart.tsx';
import { useNetCounts } from './net-counts.ts';
import { detailOf, nameOf } from './operations.ts';

const PAGE = 50;

export function HistoryView({ table }: { table: Table }): JSX.Element {
  const { name } = table;
  const before = wholeParameter('before');
  const call = { path: tablePath(name, '/history'), query: { limit: PAGE, beforeVersion: before, rowCounts: true } };
  const top = Math.min(table.version, (before ?? Infinity) - 1);
  const load = async (signal: AbortSignal, previous?: History): Promise<History> =>
    previous && (previous.history[0]?.version ?? top) >= top ? previous : fetchJson<History>(call, signal);
  const { data, problem } = useLoaded(urlOf(call), load, 500);
  const entries = useNetCounts(name, data?.history ?? []);
  const [newest, oldest] = [entries[0]?.version, entries.at(-1)?.version];
  const showUpTo = (version: number): void =>
    navigate(hereWith({ before: version < table.version ? version + 1 : undefined }));
  const goForm = useForm((form) => showUpTo(Number(form.get('version'))), location.search);
  return (
    <>
      <ProblemNote problem={problem} />
      {!data && !problem && <Loading />}
      {data && entries.length === 0 && (
        <Empty title="The log has no versions this old">
          <a href={tableUrl(name, 'history')}>See the newest</a>
        </Empty>
      )}
      {newest !== undefined && oldest !== undefined && (
        <>
          <HistoryChart entries={entries} open={(version) => navigate(commitUrl(name, version))} />
          <div class="below">
            <CompareForm table={name} from={Math.max(0, newest - 1)} to={newest} />
            {before === undefined && <span class="badge live">Live</span>}
          </div>
          <TableBox label="Versions" kind="list timeline">
            <thead>
              <tr>
                <th scope="col">Version</th>
                <th scope="col">Operation</th>
                <th scope="col">Rows</th>
                <th scope="col" class="number">
                  Time
                </th>
              </tr>
            </thead>
            <tbody>
              {entries.map((entry) => (
                <Version key={entry.version} table={name} entry={entry} />
              ))}
            </tbody>
          </TableBox>
          {table.version >= PAGE || before !== undefined ? (
            <form class="pager" {...goForm}>
              <span>
                Versions {oldest} to {newest}
              </span>
              <div class="actions">
                <StepButton label="Newer" isOn={top < table.version} step={() => showUpTo(top + PAGE)} />
                <StepButton
                  label="Older"
                  isOn={oldest > 0 && entries.length === PAGE}
                  step={() => showUpTo(oldest - 1)}
                />
              </div>
              <div class="actions">
                <input name="version" type="number" min={0} required aria-label="Go to version" placeholder="Version" />
                <button>Go</button>
              </div>
            </form>
          ) : null}
        </>
      )}
      <CurlBox call={call} />
    </>
  );
}

function Version({ table, entry }: { table: string; entry: HistoryEntry }): JSX.Element {
  const { version, rowCounts, timestamp } = entry;
  return (
    <tr>
      <td>
        <a href={tableUrl(table, undefined, { version })} aria-label={`Rows of version ${version}`} title="Its rows">
          {version}
        </a>
      </td>
      <td>
        <a class="name" href={commitUrl(table, version)}>
          {nameOf(entry)}
        </a>{' '}
        <span class="detail">{detailOf(entry)}</span>
      </td>
      <td>
        {rowCounts?.exact === false && (
          <span
            class="muted"
            title="Files were replaced whole, so rows that stayed count twice. The difference is exact."
          >
            At most{' '}
          </span>
        )}
        {rowCounts ? <RowCounts counts={rowCounts} /> : <span class="muted">Not recorded</span>}
      </td>
      <td class="number muted">
        <Time iso={timestamp} />
      </td>
    </tr>
  );
}
