import { join } from 'node:path';
import { LOG_FOLDER } from '../../delta/log/log-files.ts';
import { tableNotFound } from '../../delta/log/table-log.ts';
import type { Head } from '../../delta/log/table-log.ts';
import type { Session } from '../../engine/session.ts';
import { LakeError, listNames } from '../../errors.ts';
import { NAME_PATTERN } from '../../storage/names.ts';
import { mayUse, requireTable } from '../access/scoped-lake.ts';
import type { Lake } from '../lake.ts';

interface Seen {
  readonly head: Head | undefined;
  isQueried: boolean;
}

/** All the queries of a session see a table as the first of them did. */
const seenBySession = new WeakMap<Session, Map<string, Seen>>();

/** Makes the queries inside a write see its table at the version that the write builds on. */
export function pinHead(session: Session, name: string, head: Head | undefined): void {
  seenIn(session).set(name, { head, isQueried: false });
}

/** Whether a query of this session has read the table. */
export function hasQueried(session: Session, name: string): boolean {
  return seenIn(session).get(name)?.isQueried ?? false;
}

export async function headForQuery(session: Session, name: string, newest: () => Promise<Head>): Promise<Head> {
  const { head } = seenIn(session).get(name) ?? { head: await newest() };
  if (!head) throw tableNotFound(name);
  seenIn(session).set(name, { head, isQueried: true });
  return head;
}

/** The name on disk: as it is written or, if unquoted and there is no such table, the one that differs only in case. */
export async function nameOnDisk(lake: Lake, { name, isQuoted }: { name: string; isQuoted: boolean }): Promise<string> {
  // The name must be the caller's as it is written. Otherwise the answer would show whether such a table exists.
  requireTable(lake, name);
  const { store } = lake;
  const isTable = (folder: string): Promise<boolean> => store.folders.exists(join(store.root, folder, LOG_FOLDER));
  // A remote table that we have read before is not worth a round trip to ask again.
  const isKnown = store.isRemote(store.root) && NAME_PATTERN.test(name) && lake.table(name).log.lastSeen;
  if (isQuoted || isKnown || (await isTable(name))) return name;
  const candidates: string[] = [];
  for (const entry of await store.list(store.root)) {
    const isAlike = entry.name.toLowerCase() === name.toLowerCase() && mayUse(lake, entry.name);
    if (isAlike && (await isTable(entry.name))) candidates.push(entry.name);
  }
  if (candidates.length < 2) return candidates[0] ?? name;
  throw new LakeError(
    'INVALID_SQL',
    `${name} could be any of ${listNames(candidates.sort())}. Write it in its own case.`,
  );
}

function seenIn(session: Session): Map<string, Seen> {
  const seen = seenBySession.get(session) ?? new Map<string, Seen>();
  seenBySession.set(session, seen);
  return seen;
}
