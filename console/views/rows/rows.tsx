import type { JSX } from 'preact';
import type { Column, Table } from '../../api/answers.ts';
import { fetchRows, tablePath, urlOf } from '../../api/client.ts';
import { useAnswer, useLoaded } from '../../api/use-answer.ts';
import { useTableAt } from '../../api/use-table.ts';
import { CurlBox } from '../../components/curl-box.tsx';
import { Downloads } from '../../components/download.tsx';
import { Grid, Pager } from '../../components/grid.tsx';
import { Loading, ProblemNote } from '../../components/notes.tsx';
import { useForm } from '../../components/use-form.ts';
import { isNumeric, sqlName, sqlText } from '../../format.ts';
import { hereWith, navigate, parameter, tableUrl, wholeParameter } from '../../router.ts';
import { SchemaPanel } from './schema-panel.tsx';

const PAGE = 100;

export function RowsView({ table }: { table: Table }): JSX.Element {
  const { name } = table;
  const [where, sort, isDescending] = [parameter('where'), parameter('sort'), parameter('order') === 'desc'];
  const [version, offset] = [wholeParameter('version'), wholeParameter('offset')];
  const orderBy = sort === undefined ? undefined : sqlName(sort) + (isDescending ? ' DESC' : '');
  const read = { path: tablePath(name, '/rows'), query: { version, where, orderBy } };
  const call = { ...read, query: { ...read.query, limit: PAGE, offset } };
  const { data, problem, isLoading, reload } = useLoaded(urlOf(call), (signal) => fetchRows(call, signal));

  const shownVersion = data?.version ?? version ?? table.version;
  const described = useTableAt(name, shownVersion);
  const shown = described.data?.version === shownVersion ? described.data : undefined;
  const total = useTotal(data && !isLoading ? shown : undefined, where);

  function sortBy(column: Column): void {
    const isSorted = column.name === sort;
    const order = isSorted && !isDescending ? 'desc' : undefined;
    navigate(hereWith({ sort: isSorted && isDescending ? undefined : column.name, order, offset: undefined }));
  }
  function apply(form: FormData): void {
    const given = (field: string): string | undefined => (form.get(field) as string).trim() || undefined;
    navigate(hereWith({ where: given('where'), version: given('version'), offset: undefined }));
    reload();
  }
  const filterForm = useForm(apply, JSON.stringify([version, where]));
  const schema = (shown ?? table).schema;
  return (
    <>
      <form class="toolbar" {...filterForm}>
        <label class="field wide">
          Filter
          <input
            name="where"
            class="code"
            defaultValue={where ?? ''}
            placeholder={exampleFilter(schema)}
            spellcheck={false}
          />
        </label>
        <label class="field">
          Version
          <input name="version" type="number" min={0} defaultValue={String(version ?? '')} placeholder="newest" />
        </label>
        <button>Apply</button>
      </form>
      {data && shownVersion < table.version && (
        <p class="note info">
          These are the rows of version {shownVersion}.{' '}
          <a href={hereWith({ version: undefined })} onClick={reload}>
            Show the newest, version {table.version}
          </a>
          , or{' '}
          <a href={tableUrl(name, 'diff', { from: shownVersion, to: table.version })}>see what has changed since</a>.
        </p>
      )}
      <div class="with-aside">
        <div class="stack">
          <ProblemNote problem={problem}>
            {where && problem?.code.startsWith('INVALID_') && (
              <p>
                A filter is a SQL condition.{' '}
                <a href={hereWith({ where: searchFor(where, schema) })}>Search every column for this text instead</a>
              </p>
            )}
            {sort !== undefined && <a href={hereWith({ sort: undefined, order: undefined })}>Undo the sorting</a>}
          </ProblemNote>
          {!data && isLoading && <Loading />}
          {data && (
            <>
              <Grid {...data} isBusy={isLoading} sorting={{ column: sort, isDescending, sortBy }} />
              <div class="below">
                <Pager
                  noun="Rows"
                  offset={offset ?? 0}
                  size={PAGE}
                  shown={data.rows.length}
                  total={total}
                  hasMore={total === undefined ? data.rows.length === PAGE : undefined}
                  // Further pages are of the same version, or a commit between two could repeat or skip rows.
                  go={(next) => navigate(hereWith({ offset: next, version: shownVersion }))}
                />
                <Downloads
                  call={{ ...read, query: { ...read.query, version: shownVersion } }}
                  name={`${name}-v${shownVersion}`}
                />
              </div>
            </>
          )}
        </div>
        {described.data && <SchemaPanel table={described.data} />}
      </div>
      <CurlBox call={call} />
    </>
  );
}

/** The number of rows that meet the filter. The description has it, unless there is a filter or a file lacks statistics. */
function useTotal(table: Table | undefined, where: string | undefined): number | undefined {
  const known = where === undefined ? table?.numRows : undefined;
  const from = table && known === undefined && `${sqlName(table.name)} VERSION AS OF ${table.version}`;
  const body = `SELECT count(*) AS count FROM ${from} WHERE (${where ?? 'true'}\n)`;
  const { data, isLoading } = useAnswer<{ rows: { count: number }[] }>(
    from ? { method: 'POST', path: '/sql', body } : undefined,
  );
  return known ?? (isLoading ? undefined : data?.rows[0]?.count);
}

function exampleFilter(schema: readonly Column[]): string {
  const column = schema.findLast(({ type }) => isNumeric(type)) ?? schema[0];
  const name = /^[a-z_]\w*$/i.test(column?.name ?? '') ? column?.name : sqlName(column?.name ?? '');
  return `A SQL condition, such as ${name} ${column && isNumeric(column.type) ? '> 10' : 'IS NOT NULL'}`;
}

function searchFor(text: string, schema: readonly Column[]): string {
  const columns = schema.map(({ name }) => sqlName(name)).join(', ');
  return `contains(lower(concat_ws(' ', ${columns})), ${sqlText(text.toLowerCase())})`;
}
