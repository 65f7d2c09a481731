import type { JSX } from 'preact';
import { useMayWrite } from '../api/access.ts';
import type { Table, TableList } from '../api/answers.ts';
import { fetchJson, tablePath } from '../api/client.ts';
import { useAnswer, useLoaded } from '../api/use-answer.ts';
import { CurlBox } from '../components/curl-box.tsx';
import { Time } from '../components/figures.tsx';
import { Pager, TableBox } from '../components/grid.tsx';
import { Empty, Loading, PageTitle, ProblemNote } from '../components/notes.tsx';
import { formatBytes, formatCount } from '../format.ts';
import { hereWith, navigate, parameter, tableUrl, wholeParameter } from '../router.ts';
import { FilePicker } from './load/dropped-file.tsx';

const PAGE = 50;
const LIST = { path: '/tables' };

export function Tables(): JSX.Element {
  const { data, problem } = useAnswer<TableList>(LIST, 5000);
  const mayWrite = useMayWrite();
  const [search, offset] = [parameter('name') ?? '', wholeParameter('offset') ?? 0];
  const all = data?.tables ?? [];
  const found = all.filter(({ name }) => name.toLowerCase().includes(search.toLowerCase()));
  const shown = found.slice(offset, offset + PAGE);
  return (
    <>
      <PageTitle title="Tables">
        {(all.length > 10 || search) && (
          <input
            type="search"
            aria-label="Find a table"
            placeholder="Find a table"
            value={search}
            onInput={({ currentTarget }) =>
              navigate(hereWith({ name: currentTarget.value || undefined, offset: undefined }), { replace: true })
            }
          />
        )}
        {mayWrite && all.length > 0 && (
          <a class="button primary" href="/ui/load">
            Load a file
          </a>
        )}
      </PageTitle>
      <ProblemNote problem={problem} />
      {!data && !problem && <Loading />}
      {data && all.length === 0 && <FirstTable mayWrite={mayWrite} />}
      {all.length > 0 && (
        <>
          <TableBox label="Tables" kind="list">
            <thead>
              <tr>
                <th scope="col">Name</th>
                <th scope="col" class="number">
                  Rows
                </th>
                <th scope="col" class="number">
                  Size
                </th>
                <th scope="col" class="number roomy">
                  Version
                </th>
                <th scope="col" class="number">
                  Last write
                </th>
              </tr>
            </thead>
            <tbody>
              {shown.map((table) => (
                <TableLine key={table.name} {...table} />
              ))}
            </tbody>
          </TableBox>
          {(found.length > PAGE || shown.length === 0) && (
            <Pager
              noun="Tables"
              offset={offset}
              size={PAGE}
              shown={shown.length}
              total={found.length}
              go={(next) => navigate(hereWith({ offset: next }))}
            />
          )}
          <CurlBox call={LIST} />
        </>
      )}
    </>
  );
}

function TableLine({ name, version }: TableList['tables'][number]): JSX.Element {
  const { data, problem } = useLoaded(String(version), (signal) => fetchJson<Table>({ path: tablePath(name) }, signal));
  return (
    <tr>
      <td>
        <a class="name" href={tableUrl(name)}>
          {name}
        </a>
      </td>
      {problem ? (
        <td colSpan={4} class="failure">
          {problem.detail}
        </td>
      ) : (
        <>
          <td class="number">{data && (data.numRows === undefined ? 'Unknown' : formatCount(data.numRows))}</td>
          <td class="number">{data && formatBytes(data.sizeInBytes)}</td>
          <td class="number roomy">{data?.version}</td>
          <td class="number muted">{data?.timestamp && <Time iso={data.timestamp} isRelative />}</td>
        </>
      )}
    </tr>
  );
}

function FirstTable({ mayWrite }: { mayWrite: boolean }): JSX.Element {
  if (!mayWrite)
    return (
      <Empty title="No tables yet">
        <p>There is none that this token may read. It takes a token with the write role to make one.</p>
      </Empty>
    );
  const call = {
    method: 'POST',
    path: '/tables/stock/append',
    query: { primaryKey: 'sku' },
    body: [{ sku: 'bolt', qty: 100 }],
  } as const;
  return (
    <>
      <FilePicker title="No tables yet. Drop a file here to make the first." />
      <CurlBox call={call} label="Or send rows with curl. The first write makes the table." />
    </>
  );
}
