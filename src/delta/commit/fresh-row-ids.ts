// Row tracking gives each new file a range of ids. That happens as the commit is written, and again if it loses its
// version, so writes never conflict over ids.
import { LakeError } from '../../errors.ts';
import { physicalRowCount } from '../files/statistics.ts';
import type { Actions, AddFile, DomainMetadata } from '../log/actions.ts';
import type { Snapshot } from '../log/snapshot.ts';

export const ROW_TRACKING_DOMAIN = 'delta.rowTracking';

/** The actions with ids for the files that have none, as the commit `version` after `previous`. */
export function withRowIds(actions: Actions, previous: Snapshot | undefined, version: number): Actions {
  const recorded = highWaterMark(previous);
  // A clone's files bring their ids with them.
  let highest = actions.adds.reduce(
    (mark, add) => (add.baseRowId == null ? mark : Math.max(mark, add.baseRowId + (physicalRowCount(add) ?? 1) - 1)),
    recorded,
  );
  const adds = actions.adds.map((add) => {
    const baseRowId = add.baseRowId ?? highest + 1;
    if (add.baseRowId == null) highest += rowCount(add);
    return { ...add, baseRowId, defaultRowCommitVersion: add.defaultRowCommitVersion ?? version };
  });
  const domain: DomainMetadata = {
    domain: ROW_TRACKING_DOMAIN,
    configuration: JSON.stringify({ rowIdHighWaterMark: highest }),
    removed: false,
  };
  return { ...actions, adds, domains: highest > recorded ? [...actions.domains, domain] : actions.domains };
}

function highWaterMark(snapshot: Snapshot | undefined): number {
  const found = snapshot?.domainMetadata.find(({ domain }) => domain === ROW_TRACKING_DOMAIN);
  if (!found) return -1;
  const mark = Number(/"rowIdHighWaterMark"\s*:\s*(-?\d+)/.exec(found.configuration)?.[1]);
  if (Number.isSafeInteger(mark)) return mark;
  throw new LakeError(
    'TABLE_CORRUPT',
    `The highest row id, in the log's domain ${ROW_TRACKING_DOMAIN}, cannot be read.`,
  );
}

function rowCount(add: AddFile): number {
  const count = physicalRowCount(add);
  if (count === undefined) throw new Error(`row ids need the number of rows in ${add.path}`);
  return count;
}
