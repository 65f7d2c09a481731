import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { AccessContext } from './api/access.ts';
import type { Access } from './api/access.ts';
import { fetchJson } from './api/client.ts';
import { currentToken, setToken, TOKEN_EVENT } from './api/token.ts';
import { useLoaded } from './api/use-answer.ts';
import { Empty, PageTitle, ProblemNote } from './components/notes.tsx';
import { useLocation } from './router.ts';
import { AllConsumers } from './views/consumers.tsx';
import { Jobs } from './views/jobs.tsx';
import { DropAnywhere } from './views/load/dropped-file.tsx';
import { Load } from './views/load/load.tsx';
import { Pipelines } from './views/pipelines.tsx';
import { SignIn } from './views/sign-in.tsx';
import { Sql } from './views/sql.tsx';
import { TableFrame } from './views/table-frame.tsx';
import { Tables } from './views/tables.tsx';

const SECTIONS = [
  { path: '', label: 'Tables', View: Tables },
  { path: 'load', label: 'Load', View: Load },
  { path: 'sql', label: 'SQL', View: Sql },
  { path: 'consumers', label: 'Consumers', View: AllConsumers },
  { path: 'pipelines', label: 'Pipelines', View: Pipelines },
  { path: 'jobs', label: 'Jobs', View: Jobs },
];

export function App(): JSX.Element {
  useLocation();
  const {
    data: access,
    problem,
    reload,
  } = useLoaded('access', (signal) => fetchJson<Access>({ path: '/access' }, signal));
  useEffect(() => {
    addEventListener(TOKEN_EVENT, reload);
    return () => removeEventListener(TOKEN_EVENT, reload);
  }, []);

  // A screen reader and the keyboard start at the top of a new view, as they would on a new page.
  const main = useRef<HTMLElement>(null);
  const shownPath = useRef(location.pathname);
  useEffect(() => {
    if (shownPath.current === location.pathname) return;
    shownPath.current = location.pathname;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  });

  const [first = '', table, view] = location.pathname.split('/').slice(2).filter(Boolean);
  const section = SECTIONS.find(({ path }) => path === (first === 'tables' ? '' : first));
  const View = section?.View ?? NotFound;
  const mayWrite = access !== undefined && access.role !== 'read';
  return (
    <>
      <a class="skip" href="#main">
        Skip to the content
      </a>
      <header class="top">
        <a class="brand" href="/ui">
          Lakeport
        </a>
        {access && (
          <nav aria-label="Sections">
            {SECTIONS.filter(({ View: each }) => mayWrite || each !== Load).map((each) => (
              <a key={each.path} href={`/ui${each.path && `/${each.path}`}`} aria-current={each === section && 'page'}>
                {each.label}
              </a>
            ))}
          </nav>
        )}
        <div class="account">
          <a href="/docs">API</a>
          {access?.tokenRequired && (
            <>
              <span class="badge" title={`On ${access.tables.join(', ')}`}>
                {access.role} token
              </span>
              <button class="quiet" onClick={() => setToken(undefined)}>
                Sign out
              </button>
            </>
          )}
        </div>
      </header>
      <main id="main" ref={main} tabIndex={-1}>
        {problem?.code === 'UNAUTHENTICATED' ? <SignIn /> : <ProblemNote problem={problem} retry={reload} />}
        {access && (
          <AccessContext.Provider key={currentToken()} value={access}>
            {first === 'tables' && table ? <TableFrame key={table} name={table} view={view} /> : <View />}
            {mayWrite && <DropAnywhere table={first === 'tables' ? table : undefined} />}
          </AccessContext.Provider>
        )}
      </main>
    </>
  );
}

function NotFound(): JSX.Element {
  return (
    <>
      <PageTitle title="No such page" />
      <Empty title="The console has nothing at this address">
        <a href="/ui">See the tables</a>
      </Empty>
    </>
  );
}
