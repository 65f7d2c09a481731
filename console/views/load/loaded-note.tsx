import type { JSX } from 'preact';
import type { Commit } from '../../api/answers.ts';
import { counted } from '../../format.ts';
import { tableUrl } from '../../router.ts';

interface Loaded {
  /** The view to which the load led. */
  readonly url: string;
  readonly file: string;
  readonly commit: Commit;
  readonly isChanged: boolean;
  readonly rejectsTable: string;
}

let last: Loaded | undefined;

export function rememberLoad(loaded: Loaded): void {
  last = loaded;
}

/** Says how a load ended, until the reader moves on. */
export function LoadedNote(): JSX.Element | null {
  if (last?.url !== location.pathname + location.search) last = undefined;
  if (!last) return null;
  const { file, commit, isChanged, rejectsTable } = last;
  const rejected = commit.metrics.numRejectedRows ?? 0;
  return (
    <p class="note success" role="status">
      {isChanged
        ? `Loaded ${file} as version ${commit.version}.`
        : `${file} changed nothing, so there is no new version.`}{' '}
      {rejected > 0 && <a href={tableUrl(rejectsTable)}>See the {counted(rejected, 'row')} set aside</a>}
    </p>
  );
}
