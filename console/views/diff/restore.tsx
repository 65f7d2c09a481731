import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Commit, Diff, Table } from '../../api/answers.ts';
import { tablePath } from '../../api/client.ts';
import { useAnswer } from '../../api/use-answer.ts';
import { Confirm } from '../../components/action.tsx';
import { RowCounts } from '../../components/figures.tsx';
import { ProblemNote } from '../../components/notes.tsx';
import { commitUrl, navigate } from '../../router.ts';

interface Props {
  readonly table: string;
  readonly version: number;
}

export function Restore({ table, version }: Props): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button onClick={() => setOpen(true)}>Restore version {version}</button>
      {isOpen && <RestoreDialog table={table} version={version} onClose={() => setOpen(false)} />}
    </>
  );
}

/** Shows what the restore does to the newest version, and restores only if that is still the newest. */
function RestoreDialog({ table, version, onClose }: Props & { onClose: () => void }): JSX.Element {
  const described = useAnswer<Table>({ path: tablePath(table) });
  const newest = described.data?.version;
  const query = { from: newest, to: version, inferKeys: true, limit: 0 };
  const effect = useAnswer<Diff>(newest === undefined ? undefined : { path: tablePath(table, '/diff'), query });
  const diff = effect.isLoading ? undefined : effect.data;
  const body = { version, expectedVersion: newest };
  return (
    <Confirm<Commit>
      title={`Restore version ${version} of ${table}?`}
      verb="Restore"
      call={newest === undefined ? undefined : { method: 'POST', path: tablePath(table, '/restore'), body }}
      onDone={(commit) => navigate(commitUrl(table, commit.version))}
      onRefused={described.reload}
      onClose={onClose}
    >
      <p>
        This makes a new version with the rows, schema and properties of version {version}. The history stays, so you
        can undo it.
      </p>
      <ProblemNote problem={described.problem ?? effect.problem} />
      {!effect.problem && newest !== undefined && (
        <p class="note info" role="status">
          Compared with version {newest}, the newest: {diff ? <RowCounts counts={diff.counts} /> : 'counting rows…'}
          {diff?.columns.some(({ from, to }) => JSON.stringify(from) !== JSON.stringify(to)) &&
            ' The schema changes too.'}
        </p>
      )}
    </Confirm>
  );
}
