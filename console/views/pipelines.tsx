import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useMayWrite } from '../api/access.ts';
import type { Pipeline } from '../api/answers.ts';
import type { Call } from '../api/client.ts';
import { useAnswer } from '../api/use-answer.ts';
import { Action } from '../components/action.tsx';
import { CurlBox } from '../components/curl-box.tsx';
import { LagText } from '../components/figures.tsx';
import { Empty, Loading, PageTitle, ProblemNote } from '../components/notes.tsx';
import { tableUrl } from '../router.ts';

const LIST = { path: '/pipelines' };
const EXAMPLE: Call = {
  method: 'PUT',
  path: '/pipelines/copy-stock',
  body: { source: 'stock', target: 'stock_copy', keys: ['sku'], trigger: 'continuous' },
};

interface CardProps {
  readonly pipeline: Pipeline;
  readonly onDone: () => void;
}

export function Pipelines(): JSX.Element {
  const { data, problem, reload } = useAnswer<{ pipelines: Pipeline[] }>(LIST, 2000);
  const isEmpty = data?.pipelines.length === 0;
  const mayWrite = useMayWrite();
  return (
    <>
      <PageTitle title="Pipelines" />
      <ProblemNote problem={problem} />
      {!data && !problem && <Loading />}
      {isEmpty && (
        <Empty title="No pipelines yet">
          <p>A pipeline keeps one table up to date from another, exactly once.</p>
        </Empty>
      )}
      {data?.pipelines.map((pipeline) => (
        <PipelineCard key={pipeline.name} pipeline={pipeline} onDone={reload} />
      ))}
      {isEmpty && mayWrite ? <CurlBox call={EXAMPLE} label="Make one with curl" /> : <CurlBox call={LIST} />}
    </>
  );
}

function PipelineCard({ pipeline, onDone }: CardProps): JSX.Element {
  const { name, source, target, status, sourceVersion, trigger, query, error } = pipeline;
  const mayWrite = useMayWrite();
  return (
    <section class="card follower" aria-label={name}>
      <h2>
        {name} <span class={`badge ${status}`}>{status}</span>
      </h2>
      <dl class="figures">
        <div>
          <dt>Tables</dt>
          <dd>
            <a href={tableUrl(source)}>{source}</a> to <a href={tableUrl(target)}>{target}</a>
          </dd>
        </div>
        <div>
          <dt>Applied</dt>
          <dd>{sourceVersion === null ? 'Nothing yet' : `Up to version ${sourceVersion}`}</dd>
        </div>
        <div>
          <dt>Lag</dt>
          <dd>
            <LagText {...pipeline} />
          </dd>
        </div>
        <div>
          <dt>Runs</dt>
          <dd>{trigger === 'continuous' ? 'After every commit' : 'On request'}</dd>
        </div>
      </dl>
      {query !== undefined && <pre class="query">{query}</pre>}
      <ProblemNote problem={error} />
      {mayWrite && <WaysOn pipeline={pipeline} onDone={onDone} />}
    </section>
  );
}

function WaysOn({ pipeline, onDone }: CardProps): JSX.Element {
  const { name, source, target, keys, trigger } = pipeline;
  const [edited, setEdited] = useState<string>();
  const query = edited ?? pipeline.query;
  const path = `/pipelines/${name}`;
  const run = (rebuild?: true): Call => ({ method: 'POST', path: `${path}/run`, query: { rebuild } });
  return (
    <div class="actions">
      <Action label="Run" title={`Run ${name} now?`} verb="Run" call={run()} onDone={onDone}>
        <p>
          It applies to {target} all that is new in {source}.
        </p>
      </Action>
      {query !== undefined && (
        <Action
          label="Change the query"
          title={`Change the query of ${name}`}
          verb="Save"
          call={{ method: 'PUT', path, body: { source, target, keys, trigger, query } }}
          onDone={onDone}
        >
          <textarea
            class="code"
            aria-label="Query"
            rows={5}
            spellcheck={false}
            value={query}
            onInput={({ currentTarget }) => setEdited(currentTarget.value)}
          />
          <p>It keeps its position. Only a rebuild computes the rows of {target} again.</p>
        </Action>
      )}
      <Action label="Rebuild" title={`Rebuild ${target}?`} verb="Rebuild" isDangerous call={run(true)} onDone={onDone}>
        <p>
          In one commit, the rows and columns of {target} are replaced by what a first run over {source} would give. Its
          history stays.
        </p>
      </Action>
      <Action
        label="Delete"
        title={`Delete the pipeline ${name}?`}
        verb="Delete"
        isDangerous
        call={{ method: 'DELETE', path }}
        onDone={onDone}
      >
        <p>The table {target} stays, and is no longer kept up to date.</p>
      </Action>
    </div>
  );
}
