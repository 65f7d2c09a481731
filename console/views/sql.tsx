import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { useMayWrite } from '../api/access.ts';
import type { Problem, TableList } from '../api/answers.ts';
import { problemOf } from '../api/client.ts';
import { isQuery, MAX_ROWS, runStatement, sqlCall } from '../api/run-statement.ts';
import type { Outcome } from '../api/run-statement.ts';
import { useAnswer } from '../api/use-answer.ts';
import { CurlBox } from '../components/curl-box.tsx';
import { Downloads } from '../components/download.tsx';
import { RowCounts } from '../components/figures.tsx';
import { Grid } from '../components/grid.tsx';
import { Loading, PageTitle, ProblemNote, Warnings } from '../components/notes.tsx';
import { counted, formatCount, sqlName } from '../format.ts';
import { commitUrl, hereWith, navigate, parameter } from '../router.ts';

/** A run that has neither an outcome nor a problem is still going on. */
interface Run {
  readonly sql: string;
  readonly outcome?: Outcome;
  readonly problem?: Problem;
}

export function Sql(): JSX.Element {
  const inUrl = parameter('q') ?? '';
  const [text, setText] = useState(inUrl);
  const [run, setRun] = useState<Run>();
  const box = useRef<HTMLTextAreaElement>(null);
  const controller = useRef<AbortController>(undefined);
  const isRunning = run !== undefined && !run.outcome && !run.problem;

  async function start(sql: string): Promise<void> {
    controller.current?.abort();
    const { signal } = (controller.current = new AbortController());
    setRun({ sql });
    try {
      // A write is never broken off, since nobody would learn whether it was made.
      const outcome = await runStatement(sql, isQuery(sql) ? signal : undefined);
      if (!signal.aborted) setRun({ sql, outcome });
    } catch (error) {
      if (signal.aborted) return;
      const problem = problemOf(error);
      setRun({ sql, problem });
      if (problem.position === undefined || box.current?.value !== sql) return;
      box.current.focus();
      const caret = faultIn(sql, problem.position).start;
      box.current.setSelectionRange(caret, caret);
    }
  }
  function stop(): void {
    controller.current?.abort();
    setRun(undefined);
  }
  function submit(event: Event): void {
    event.preventDefault();
    if (text.trim() === '' || (isRunning && !isQuery(run.sql))) return;
    void start(text);
    navigate(hereWith({ q: text }));
  }
  // Opening a link runs a query, but never a statement that could change a table.
  useEffect(() => {
    if (inUrl === run?.sql) return;
    setText(inUrl);
    if (isQuery(inUrl)) void start(inUrl);
    else stop();
  }, [inUrl]);
  useEffect(() => () => controller.current?.abort(), []);

  const first = useAnswer<TableList>({ path: '/tables' }).data?.tables[0];
  const example = first ? `SELECT * FROM ${sqlName(first.name)} LIMIT 100` : 'SELECT 6 * 7 AS answer';
  const kinds = useMayWrite() ? 'A query, or a statement such as UPDATE, DELETE or MERGE.' : 'A query.';
  return (
    <>
      <PageTitle title="SQL" />
      <form class="stack" onSubmit={submit}>
        <textarea
          ref={box}
          class="code"
          aria-label="SQL"
          rows={Math.min(20, Math.max(5, text.split('\n').length + 1))}
          spellcheck={false}
          placeholder={example}
          value={text}
          onInput={({ currentTarget }) => setText(currentTarget.value)}
          onKeyDown={(event) => event.key === 'Enter' && (event.ctrlKey || event.metaKey) && submit(event)}
        />
        <div class="actions">
          <button class="primary">Run</button>
          {isRunning && isQuery(run.sql) && (
            <button type="button" onClick={stop}>
              Stop
            </button>
          )}
          <span class="hint">
            {kinds} <kbd>Ctrl</kbd> + <kbd>Enter</kbd> runs it.
          </span>
        </div>
      </form>
      {isRunning && <Loading label="Running…" />}
      <ProblemNote problem={run?.problem}>
        {run?.problem?.position !== undefined && <Fault sql={run.sql} position={run.problem.position} />}
      </ProblemNote>
      {run?.outcome && <Result sql={run.sql} outcome={run.outcome} />}
      <CurlBox call={sqlCall(text.trim() ? text : example)} />
    </>
  );
}

function Result({ sql, outcome }: { sql: string; outcome: Outcome }): JSX.Element {
  if (outcome.kind === 'rows') {
    const { rows, isCut } = outcome;
    return (
      <>
        <Grid {...rows} />
        <div class="below">
          <span class="muted" role="status">
            {isCut
              ? `The first ${formatCount(MAX_ROWS)} rows. A download has them all.`
              : counted(rows.rows.length, 'row')}
          </span>
          {/* A download runs the text again. */}
          {isQuery(sql) && <Downloads call={sqlCall(sql)} name="query" />}
        </div>
      </>
    );
  }
  const { answer, table } = outcome;
  const { version, operation, metrics = {}, warnings } = answer;
  const counts = {
    inserted:
      metrics.numTargetRowsInserted ??
      (operation === 'WRITE' && !metrics.numRemovedFiles ? metrics.numOutputRows : 0) ??
      0,
    updated: metrics.numTargetRowsUpdated ?? metrics.numUpdatedRows ?? 0,
    deleted: metrics.numTargetRowsDeleted ?? metrics.numDeletedRows ?? 0,
  };
  return (
    <>
      <div class="note success" role="status">
        {table !== undefined && version !== undefined ? (
          <p>
            {operation} made version {version} of {table}. <a href={commitUrl(table, version)}>See what changed</a>
          </p>
        ) : (
          <p>Done{operation && version !== undefined && `. The table is at version ${version}`}.</p>
        )}
        {Object.values(counts).some(Boolean) && <RowCounts counts={counts} />}
      </div>
      {!operation && Object.keys(answer).length > 0 && <pre class="card">{JSON.stringify(answer, null, 2)}</pre>}
      <Warnings warnings={warnings} />
    </>
  );
}

/** The service counts characters from 1, where JavaScript counts UTF-16 units from 0. */
function faultIn(sql: string, position: number): { start: number; word: string } {
  const start = Array.from(sql)
    .slice(0, position - 1)
    .join('').length;
  return { start, word: /^(?:[\p{L}\p{N}_]+|"[^"\n]*"|'[^'\n]*'|.?)/u.exec(sql.slice(start))?.[0] ?? '' };
}

function Fault({ sql, position }: { sql: string; position: number }): JSX.Element {
  const { start, word } = faultIn(sql, position);
  return (
    <pre class="fault">
      {sql.slice(0, start).split('\n').at(-1)}
      <mark>{word || ' '}</mark>
      {sql.slice(start + word.length).split('\n')[0]}
    </pre>
  );
}
