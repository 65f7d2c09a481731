import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { useMayWrite } from '../../api/access.ts';
import type { Diff, History, Table } from '../../api/answers.ts';
import { send, tablePath, urlOf } from '../../api/client.ts';
import type { Call } from '../../api/client.ts';
import { rowsIn } from '../../api/exact-json.ts';
import type { Row } from '../../api/exact-json.ts';
import { useAnswer, useLoaded } from '../../api/use-answer.ts';
import { CurlBox } from '../../components/curl-box.tsx';
import { KINDS, Time } from '../../components/figures.tsx';
import { Pager } from '../../components/grid.tsx';
import { Empty, Loading, ProblemNote } from '../../components/notes.tsx';
import { formatCount } from '../../format.ts';
import { commitUrl, hereWith, navigate, parameter, tableUrl, wholeParameter } from '../../router.ts';
import { detailOf, nameOf } from '../history/operations.ts';
import { ChangedRows } from './changed-rows.tsx';
import { CompareForm } from './compare-form.tsx';
import { DefinitionChanges } from './definition-changes.tsx';
import { Matching } from './matching.tsx';
import { Restore } from './restore.tsx';

const PAGE = 100;

interface Ends {
  readonly table: Table;
  readonly from: number;
  readonly to: number;
}

export function Difference({ table }: { table: Table }): JSX.Element {
  const to = wholeParameter('to') ?? table.version;
  const from = wholeParameter('from') ?? Math.max(-1, to - 1);
  // The URL names both versions, so that a shared one shows the same thing after later commits.
  useEffect(() => navigate(hereWith({ from, to }), { replace: true }), [location.search]);
  const mayWrite = useMayWrite(table);
  const { name } = table;
  return (
    <>
      <div class="below">
        <CompareForm table={name} from={from} to={to} kept={{ keys: parameter('keys') }} />
        <nav class="actions" aria-label="Other differences">
          <a href={hereWith({ from: to, to: from, type: undefined, offset: undefined, keys: undefined })}>Swap</a>
          {to > 0 && <a href={commitUrl(name, to - 1)}>Earlier</a>}
          {to < table.version && <a href={commitUrl(name, to + 1)}>Later</a>}
        </nav>
      </div>
      <div class="ends">
        <End key={`from ${from}`} table={table} version={from} side="From" mayWrite={mayWrite} />
        <End key={`to ${to}`} table={table} version={to} side="To" mayWrite={mayWrite} />
      </div>
      {/* The key drops the answer for other versions at once, so that it never stands under these. */}
      <Changes key={`${from} ${to} ${parameter('columns')}`} table={table} from={from} to={to} />
    </>
  );
}

function End(props: { table: Table; version: number; side: string; mayWrite: boolean }): JSX.Element {
  const { table, version, side, mayWrite } = props;
  const call = { path: tablePath(table.name, '/history'), query: { beforeVersion: version + 1, limit: 1 } };
  const entry = useAnswer<History>(version < 0 ? undefined : call).data?.history.find(
    (each) => each.version === version,
  );
  return (
    <section class="card end" aria-label={side}>
      <div>
        <h2>
          <span class="muted">{side}</span>{' '}
          {version < 0 ? 'nothing' : <a href={tableUrl(table.name, undefined, { version })}>version {version}</a>}{' '}
          {version === table.version && <span class="badge accent">newest</span>}
        </h2>
        <p class="facts">
          {version < 0 && <span>Before the table was made</span>}
          {entry && (
            <>
              <span>
                {nameOf(entry)} {detailOf(entry)}
              </span>
              <Time iso={entry.timestamp} />
            </>
          )}
        </p>
      </div>
      {mayWrite && version >= 0 && version < table.version && <Restore table={table.name} version={version} />}
    </section>
  );
}

function Changes({ table: { name }, from, to }: Ends): JSX.Element {
  const [keys, offset] = [parameter('keys'), wholeParameter('offset')];
  const kind = KINDS.find(({ type }) => type === parameter('type'));
  const isCommonOnly = parameter('columns') === 'common';
  const matching = keys === undefined ? { inferKeys: true } : { keys };
  const call = {
    path: tablePath(name, '/diff'),
    query: { from, to, ...matching, commonColumns: isCommonOnly || undefined, types: kind?.type, offset },
  };
  const { data: diff, problem, isLoading } = useLoaded(urlOf(call), (signal) => fetchDiff(call, signal));
  const all = KINDS.reduce((sum, { count }) => sum + (diff?.counts[count] ?? 0), 0);
  return (
    <>
      <ProblemNote problem={problem} title="These versions cannot be compared">
        {(keys !== undefined || isCommonOnly) && (
          <a href={tableUrl(name, 'diff', { from, to })}>Compare them the usual way</a>
        )}
      </ProblemNote>
      {!diff && isLoading && <Loading label="Comparing…" />}
      {diff && (
        <>
          {from >= 0 && to >= 0 && <DefinitionChanges table={name} diff={diff} isCommonOnly={isCommonOnly} />}
          {all === 0 ? (
            <Empty title="No rows differ">
              <p>
                {from < 0 && to >= 0
                  ? `Version ${to} has no rows. Its columns are ${diff.columns.map((pair) => pair.to?.name).join(', ')}.`
                  : `Both versions have the same rows${isCommonOnly ? ', in the columns that they share' : ''}.`}
              </p>
            </Empty>
          ) : (
            <>
              <div class="below">
                <nav class="kinds" aria-label="Kinds of change">
                  <a href={hereWith({ type: undefined, offset: undefined })} aria-current={!kind}>
                    All
                  </a>
                  {KINDS.map((each) => (
                    <a
                      key={each.type}
                      class={diff.counts[each.count] > 0 ? each.type : 'muted'}
                      href={hereWith({ type: each.type, offset: undefined })}
                      aria-current={each === kind}
                    >
                      {formatCount(diff.counts[each.count])} {each.word}
                    </a>
                  ))}
                </nav>
                {(diff.counts.updated > 0 || keys !== undefined || diff.counts.inserted * diff.counts.deleted > 0) && (
                  <Matching diff={diff} />
                )}
              </div>
              {diff.rows.length > 0 && <ChangedRows diff={diff} isCommonOnly={isCommonOnly} isBusy={isLoading} />}
              <Pager
                noun="Changes"
                offset={offset ?? 0}
                size={PAGE}
                shown={diff.rows.length}
                total={kind ? diff.counts[kind.count] : all}
                go={(next) => navigate(hereWith({ offset: next }))}
              />
            </>
          )}
        </>
      )}
      <CurlBox call={call} />
    </>
  );
}

async function fetchDiff(call: Call, signal: AbortSignal): Promise<Diff> {
  const json = await (await send(call, signal)).text();
  const [diff, exact] = [JSON.parse(json) as Diff, rowsIn(json)];
  const side = (at: number, name: string): Row | undefined => exact[at]?.get(name) as Row | undefined;
  return { ...diff, rows: diff.rows.map((row, at) => ({ ...row, from: side(at, 'from'), to: side(at, 'to') })) };
}
