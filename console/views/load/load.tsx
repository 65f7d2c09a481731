import type { JSX } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { reaches, useAccess, useMayWrite } from '../../api/access.ts';
import type { Access } from '../../api/access.ts';
import type { Column, Commit, Problem, Table } from '../../api/answers.ts';
import { problemOf, tablePath, upload, urlOf } from '../../api/client.ts';
import type { Call } from '../../api/client.ts';
import { useAnswer, useLoaded } from '../../api/use-answer.ts';
import { CurlBox } from '../../components/curl-box.tsx';
import { Empty, PageTitle, ProblemNote, Warnings } from '../../components/notes.tsx';
import { counted, formatBytes } from '../../format.ts';
import { commitUrl, hereWith, navigate, parameter, tableUrl } from '../../router.ts';
import { ColumnChoices } from './column-choices.tsx';
import { FileButton, FilePicker, useDroppedFile } from './dropped-file.tsx';
import { isTableName, keysOf, loadCall, modeOf, NO_CHOICES, rejectsTableOf, tableNameFor } from './load-plan.ts';
import type { Choices, Mode } from './load-plan.ts';
import { rememberLoad } from './loaded-note.tsx';
import { ModeChoices, ReadingChoices } from './write-choices.tsx';

export function Load(): JSX.Element {
  const file = useDroppedFile();
  const table = parameter('table');
  const mayWrite = useMayWrite();
  // A new file starts with no choices, even if it has the old one's name.
  const fileId = useMemo(randomId, [file]);
  const example: Call = {
    method: 'POST',
    path: tablePath(table || 'stock', '/append'),
    body: new File([], 'rows.csv'),
  };
  return (
    <>
      <PageTitle title="Load a file" />
      {!mayWrite ? (
        <Empty title="This token may only read" />
      ) : file ? (
        <LoadForm key={fileId} file={file} name={table ?? tableNameFor(file)} />
      ) : (
        <>
          <FilePicker title={table ? `Drop a file here to load it into ${table}` : 'Drop a file here'} />
          <CurlBox call={example} />
        </>
      )}
    </>
  );
}

function LoadForm({ file, name }: { file: File; name: string }): JSX.Element {
  const [choices, setChoices] = useState(NO_CHOICES);
  const choose = (changes: Partial<Choices>): void => setChoices((old) => ({ ...old, ...changes }));
  const settledName = useSettled(name);
  const access = useAccess();
  const nameFault = faultOfName(name, access);
  const isNamed = !nameFault && name === settledName;
  const described = useAnswer<Table>(faultOfName(settledName, access) ? undefined : { path: tablePath(settledName) });
  const isNew = described.problem?.code === 'DELTA_TABLE_NOT_FOUND';
  const table = described.data;
  const [mode, keys] = [modeOf(choices, table), keysOf(choices, table)];
  const lacksKey = mode === 'merge' && keys.length === 0;
  const isReady = isNamed && !described.isLoading && (isNew || !!table) && !lacksKey;

  const call = loadCall(file, name, table, choices);
  const [sent, setSent] = useState(0);
  const dryRun = useLoaded(isReady ? urlOf(call) : undefined, (signal) => {
    setSent(0);
    return upload<Commit>({ ...call, query: { ...call.query, dryRun: true } }, { signal, onProgress: setSent });
  });
  const checked = isReady && !dryRun.isLoading ? dryRun.data : undefined;
  // After a refusal the columns stay, so that the type that caused it can be changed back.
  const schema = useRef<readonly Column[]>(undefined);
  schema.current = checked?.schema ?? schema.current;

  const [isWriting, setWriting] = useState(false);
  const [refusal, setRefusal] = useState<{ url: string; problem: Problem }>();
  // With the same key, pressing the button again after a lost answer cannot load the rows twice.
  const idempotencyKey = useMemo(randomId, [urlOf(call)]);
  async function write(): Promise<void> {
    if (!checked || isWriting) return;
    setWriting(true);
    setSent(0);
    try {
      const commit = await upload<Commit>(call, { idempotencyKey, onProgress: setSent });
      const isChanged = commit.version > checked.version;
      const url = table && isChanged ? commitUrl(name, commit.version) : tableUrl(name);
      rememberLoad({ url, file: file.name, commit, isChanged, rejectsTable: rejectsTableOf(name) });
      if (location.pathname === '/ui/load') navigate(url);
    } catch (error) {
      setRefusal({ url: urlOf(call), problem: problemOf(error) });
      setWriting(false);
    }
  }

  const problem =
    refusal?.url === urlOf(call) ? refusal.problem : (dryRun.problem ?? (isNew ? undefined : described.problem));
  const columns = schema.current ?? table?.schema;
  return (
    <>
      <fieldset class="load" disabled={isWriting}>
        <div class="stack">
          <section class="card stack" aria-label="File and table">
            <div class="below">
              <p>
                <strong class="file-name">{file.name}</strong> <span class="muted">{formatBytes(file.size)}</span>
              </p>
              <FileButton label="Choose another file" />
            </div>
            <label class="field">
              Table name
              <input
                value={name}
                aria-invalid={!!nameFault}
                aria-describedby="name-hint"
                spellcheck={false}
                onInput={({ currentTarget }) => navigate(hereWith({ table: currentTarget.value }), { replace: true })}
              />
            </label>
            <p id="name-hint" class={nameFault ? 'hint failure' : 'hint'}>
              {nameFault ??
                (table
                  ? `This table exists${table.numRows === undefined ? '' : `, with ${counted(table.numRows, 'row')}`}.`
                  : 'This will be a new table.')}
            </p>
            <ModeChoices name={name} mode={table && mode} choices={choices} choose={choose} />
            <ReadingChoices problem={problem} choices={choices} choose={choose} />
          </section>
          <ProblemNote
            problem={problem}
            retry={dryRun.problem && isUncertain(dryRun.problem) ? dryRun.reload : undefined}
            title={problem && isUncertain(problem) ? undefined : 'Refused, and nothing was stored'}
          />
          <Warnings warnings={checked?.warnings} />
          <div class="card stack">
            {isWriting || (isReady && dryRun.isLoading) ? (
              <Progress sent={sent} isWriting={isWriting} />
            ) : (
              <p role="status">
                {checked
                  ? outcomeOf(checked, table, mode)
                  : lacksKey
                    ? 'Choose the key columns by which rows match.'
                    : 'Not ready to load.'}
              </p>
            )}
            <button class="primary" disabled={!checked} onClick={() => void write()}>
              {table ? BUTTONS[mode] : 'Load as a new table'}
            </button>
          </div>
        </div>
        {columns && (
          <ColumnChoices
            columns={columns}
            fixed={mode === 'overwrite' && choices.changesSchema ? [] : (table?.schema ?? [])}
            keys={!table || mode === 'merge' ? keys : undefined}
            refused={problem?.column}
            types={choices.types}
            choose={choose}
          />
        )}
      </fieldset>
      <CurlBox call={call} />
    </>
  );
}

const BUTTONS: Readonly<Record<Mode, string>> = {
  append: 'Load and append',
  merge: 'Load and upsert',
  overwrite: 'Load and replace',
};

function faultOfName(name: string, access: Access): string | undefined {
  if (!isTableName(name)) return 'Use letters, digits, _ and -, and start with a letter or a digit.';
  return reaches(access, name) ? undefined : `This token is only for the tables ${access.tables.join(', ')}.`;
}

/** After a lost answer or a failure of the service, the rows may have been stored. */
function isUncertain({ status = 500 }: Problem): boolean {
  return status >= 500;
}

function Progress({ sent, isWriting }: { sent: number; isWriting: boolean }): JSX.Element {
  const work = isWriting ? 'Writing the rows…' : 'Checking every row…';
  return (
    <label class="field">
      {sent < 1 ? `Sending the file, ${Math.floor(sent * 100)}%` : work}
      {sent < 1 ? <progress key="sending" value={sent} /> : <progress key="working" />}
    </label>
  );
}

function outcomeOf({ metrics }: Commit, table: Table | undefined, mode: Mode): string {
  const rows = (name: string): string => counted(metrics[name] ?? 0, 'row');
  const outcomes = {
    append: `${rows('numOutputRows')} will be ${table ? 'added' : 'stored'}.`,
    merge: `${rows('numTargetRowsInserted')} will be added, and ${rows('numTargetRowsUpdated')} written over.`,
    overwrite: `${rows('numOutputRows')} will replace all that the table has.`,
  };
  return `Checked: ${outcomes[mode]}${metrics.numRejectedRows ? ` ${rows('numRejectedRows')} will be set aside.` : ''}`;
}

/** The value once it has stopped changing, so that typing a name does not send the file for each letter. */
function useSettled(value: string): string {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), 300);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}

/** `crypto.randomUUID` is only for HTTPS and localhost. */
function randomId(): string {
  return crypto.getRandomValues(new Uint32Array(4)).join('-');
}
