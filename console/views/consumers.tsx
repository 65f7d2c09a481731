import type { JSX } from 'preact';
import type { Consumer, Problem, Table, TableList } from '../api/answers.ts';
import { ApiError, fetchJson, tablePath } from '../api/client.ts';
import type { Call } from '../api/client.ts';
import { useLoaded } from '../api/use-answer.ts';
import type { Loaded } from '../api/use-answer.ts';
import { Action } from '../components/action.tsx';
import { CurlBox } from '../components/curl-box.tsx';
import { LagText } from '../components/figures.tsx';
import { Empty, Loading, PageTitle, ProblemNote } from '../components/notes.tsx';
import { commitUrl, tableUrl } from '../router.ts';

const REFRESH_MS = 3000;

/** The options with which a consumer that takes only appends can pass a commit that changes rows. */
const OPTIONS = [
  {
    option: 'readChangeFeed',
    label: 'Read the change feed',
    effect:
      'It will get every insert, update and delete as a row with _change_type. Its program must expect such rows.',
  },
  {
    option: 'skipChangeCommits',
    label: 'Skip commits that change rows',
    effect:
      'It will pass over every commit that updates, deletes or overwrites, with any rows that such a commit inserts.',
  },
  {
    option: 'ignoreChanges',
    label: 'Take rewritten rows again',
    effect: 'It will get all the rows of rewritten files again, changed or not, and no deletes.',
  },
  { option: 'ignoreDeletes', label: 'Ignore deletes', effect: 'It will pass over commits that only remove files.' },
];

interface Listing {
  readonly table: string;
  readonly consumers: readonly Consumer[];
  readonly problem?: Problem;
}

function listCall(table: string): Call {
  return { path: tablePath(table, '/consumers'), query: { diagnose: true } };
}

/** A table that cannot be read does not hide the others' consumers. */
async function listingOf(table: string, signal: AbortSignal): Promise<Listing> {
  try {
    return { table, ...(await fetchJson<Pick<Listing, 'consumers'>>(listCall(table), signal)) };
  } catch (error) {
    if (error instanceof ApiError && !signal.aborted) return { table, consumers: [], problem: error.problem };
    throw error;
  }
}

export function AllConsumers(): JSX.Element {
  const load = async (signal: AbortSignal): Promise<Listing[]> => {
    const listings: Listing[] = [];
    for (const { name } of (await fetchJson<TableList>({ path: '/tables' }, signal)).tables)
      listings.push(await listingOf(name, signal));
    return listings;
  };
  const loaded = useLoaded('consumers', load, REFRESH_MS);
  return (
    <>
      <PageTitle title="Consumers" />
      <Consumers {...loaded} />
    </>
  );
}

export function TableConsumers({ table: { name } }: { table: Table }): JSX.Element {
  return <Consumers {...useLoaded(name, async (signal) => [await listingOf(name, signal)], REFRESH_MS)} />;
}

function Consumers({ data, problem, reload }: Loaded<Listing[]>): JSX.Element {
  if (!data) return problem ? <ProblemNote problem={problem} /> : <Loading />;
  const consumers = data.flatMap((listing) => listing.consumers);
  const table = consumers[0]?.table ?? data[0]?.table ?? 'stock';
  return (
    <>
      {data.map((listing) => (
        <ProblemNote key={listing.table} problem={listing.problem} title={listing.table} />
      ))}
      {consumers.map((consumer) => (
        <ConsumerCard key={`${consumer.table}/${consumer.name}`} consumer={consumer} onDone={reload} />
      ))}
      {consumers.length > 0 ? (
        <CurlBox call={listCall(table)} />
      ) : (
        <>
          <Empty title="No consumers yet">
            <p>
              A consumer is a program's position in a table. The service keeps it, so that the program misses no row.
            </p>
          </Empty>
          <CurlBox call={{ method: 'PUT', path: tablePath(table, '/consumers/report') }} label="Make one with curl" />
        </>
      )}
    </>
  );
}

function ConsumerCard({ consumer, onDone }: { consumer: Consumer; onDone: () => void }): JSX.Element {
  const { name, table, options, position, tableVersion, error } = consumer;
  const path = tablePath(table, `/consumers/${name}`);
  const seek = (body: object): Call => ({ method: 'POST', path: `${path}/seek`, body });
  const refused = error?.code.includes('_IGNORE_') ? error.version : undefined;
  const ways = OPTIONS.filter(
    ({ option }) => option !== 'ignoreDeletes' || error?.code === 'DELTA_SOURCE_IGNORE_DELETE',
  );
  const chosen = Object.entries(options).flatMap(([option, value]) =>
    value === true ? option : value ? `${option} ${value}` : [],
  );
  return (
    <section class="card follower" aria-label={`${name} on ${table}`}>
      <h2>
        {name} {error && <span class="badge stopped">stopped</span>}
      </h2>
      <dl class="figures">
        <div>
          <dt>Table</dt>
          <dd>
            <a href={tableUrl(table)}>{table}</a>, at version {tableVersion}
          </dd>
        </div>
        <div>
          <dt>Reads next</dt>
          <dd>{position.snapshot ? `All rows of version ${position.version}` : `Version ${position.version}`}</dd>
        </div>
        <div>
          <dt>Lag</dt>
          <dd>
            <LagText {...consumer} />
          </dd>
        </div>
        <div>
          <dt>Options</dt>
          <dd>{chosen.join(', ') || 'Appends only'}</dd>
        </div>
      </dl>
      {error && refused !== undefined ? (
        <div class="note problem">
          <p>
            <a href={commitUrl(table, refused)}>Version {refused}</a> changes or deletes rows, and this consumer takes
            only appends. Choose how it goes on.
          </p>
          <details>
            <summary>What its program is told</summary>
            <p>
              <code>{error.code}</code> {error.detail}
            </p>
          </details>
        </div>
      ) : (
        <ProblemNote problem={error} />
      )}
      <div class="actions">
        {refused !== undefined && (
          <>
            {ways.map(({ option, label, effect }) => (
              <Action
                key={option}
                label={label}
                title={`Set ${option} for ${name}?`}
                verb="Set it"
                call={{ method: 'PUT', path, body: { ...options, [option]: true } }}
                onDone={onDone}
              >
                <p>{effect}</p>
              </Action>
            ))}
            <Action
              label={`Skip version ${refused}`}
              title={`Move ${name} past version ${refused}?`}
              verb="Skip it"
              call={seek({ startingVersion: refused + 1 })}
              onDone={onDone}
            >
              <p>It will never get that version's changes.</p>
            </Action>
          </>
        )}
        <Action label="Start again" title={`Start ${name} again?`} verb="Start again" call={seek({})} onDone={onDone}>
          <p>
            It will get all the rows that the table has now, those that it has seen too, and then each later commit.
          </p>
        </Action>
        <Action
          label="Delete"
          title={`Delete the consumer ${name}?`}
          verb="Delete"
          isDangerous
          call={{ method: 'DELETE', path }}
          onDone={onDone}
        >
          <p>Its position is lost, and vacuum no longer keeps what it has yet to read.</p>
        </Action>
      </div>
    </section>
  );
}
