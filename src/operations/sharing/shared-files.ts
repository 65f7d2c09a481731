import { isDeepStrictEqual } from 'node:util';
import { resolveLogPath } from '../../delta/files/file-paths.ts';
import { liveRowCount } from '../../delta/files/statistics.ts';
import type { AddFile, DataFile } from '../../delta/log/actions.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import type { Head } from '../../delta/log/table-log.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { changesData } from '../../engine/changes/change-files.ts';
import type { CommitInContext } from '../../engine/changes/change-files.ts';
import { filesForHints } from '../../engine/hints/hinted-files.ts';
import { readHints } from '../../engine/hints/predicate-hints.ts';
import type { PredicateHints } from '../../engine/hints/predicate-hints.ts';
import { invalidRequest, LakeError } from '../../errors.ts';
import { mayUse } from '../access/scoped-lake.ts';
import type { Context } from '../context.ts';
import type { Table } from '../lake.ts';
import { nameOnDisk } from '../query/session-tables.ts';
import { assertFeedNamesFree, isReadableAs, resolveRange } from '../read/changes.ts';
import type { RangeOptions } from '../read/changes.ts';
import { commitsBetween } from '../read/commit-range.ts';
import { listTables } from '../read/describe.ts';
import { assertFilesRemain, assertSnapshotFilesRemain, snapshotAsOf, versionFromTime } from '../read/time-travel.ts';
import type { AsOf } from '../read/time-travel.ts';
import { parseTime } from '../read/timestamp-options.ts';

/** A file of a snapshot, or one that a commit added, removed or wrote its changes to. */
export interface SharedFile {
  readonly kind: 'file' | 'add' | 'remove' | 'cdc';
  readonly file: DataFile & { readonly size?: number; readonly stats?: string };
  readonly version: number;
  readonly timestamp: number | undefined;
}

export interface SharedDefinition {
  readonly kind: 'definition';
  readonly definition: TableDefinition;
  readonly version: number;
}

/** What one answer holds, in any format. */
export interface SharedFiles {
  readonly table: string;
  /** The snapshot's version, or the first of a range. */
  readonly version: number;
  readonly start: SharedDefinition;
  /** The files, with later definitions among them if the client follows those. */
  readonly entries: readonly (SharedFile | SharedDefinition)[];
  /** Present if the files are those of one version. */
  readonly snapshot?: Snapshot;
}

export interface SharedQuery extends AsOf, PredicateHints {
  readonly limitHint?: number;
  readonly startingVersion?: number;
  readonly endingVersion?: number;
  /** From an earlier answer, whose URLs are about to expire. */
  readonly refreshToken?: string;
}

/** The newest version or, with a time, the first one made at or after it. */
export function sharedVersion(context: Context, name: string, startingTimestamp?: string): Promise<number> {
  return withTable(context, name, async (_table, head) => {
    const newest = head.snapshot.version;
    if (startingTimestamp === undefined) return newest;
    const version = await versionFromTime(head, parseTime(startingTimestamp, 'startingTimestamp'));
    if (version <= newest) return version;
    throw invalidRequest(`No version has been made since ${startingTimestamp}. The newest is ${newest}.`);
  });
}

export function sharedMetadata(context: Context, name: string, asOf: AsOf): Promise<SharedFiles> {
  return withTable(context, name, async (table, head) => ofSnapshot(table, await snapshotAsOf(table, head, asOf), []));
}

/** The files of one version or, with `startingVersion`, those that the commits from there added and removed. */
export function queryShared(context: Context, name: string, query: SharedQuery): Promise<SharedFiles> {
  const { version, timestamp, startingVersion, endingVersion } = query;
  if ([version, timestamp, startingVersion].filter((each) => each !== undefined).length > 1)
    throw invalidRequest('Give only one of version, timestamp and startingVersion.');
  return withTable(context, name, async (table, head) => {
    if (startingVersion !== undefined)
      return ofRange(context, table, head, { startingVersion, endingVersion }, { isFeed: false, hasHistory: true });
    const snapshot = await snapshotAsOf(table, head, query.refreshToken ? refreshed(head, query.refreshToken) : query);
    const files = await wantedFiles(context, snapshot, query);
    await assertSnapshotFilesRemain(table, head, snapshot, files);
    const origin = { version: snapshot.version, timestamp: await head.times.find(snapshot.version) };
    return ofSnapshot(
      table,
      snapshot,
      files.map((file) => ({ kind: 'file', file, ...origin })),
    );
  });
}

/** The files of the change data feed. */
export function sharedChanges(
  context: Context,
  name: string,
  options: RangeOptions & { readonly includeHistoricalMetadata?: boolean },
): Promise<SharedFiles> {
  if ((options.startingVersion === undefined) === (options.startingTimestamp === undefined))
    throw invalidRequest('Say where the changes start, with either startingVersion or startingTimestamp.');
  const mode = { isFeed: true, hasHistory: options.includeHistoricalMetadata ?? false };
  return withTable(context, name, (table, head) => ofRange(context, table, head, options, mode));
}

/** With this a client gets new URLs for the same files, although the table has moved on. */
export function refreshTokenOf({ version, definition }: Snapshot): string {
  return `${version}.${definition.id}`;
}

function refreshed({ snapshot }: Head, token: string): AsOf {
  const [, version, id] = /^(\d{1,15})\.(.*)$/.exec(token) ?? [];
  if (id !== snapshot.definition.id) throw invalidRequest('The refreshToken is not of this table. Query it anew.');
  return { version: Number(version) };
}

async function withTable<T>(context: Context, name: string, use: (table: Table, head: Head) => Promise<T>): Promise<T> {
  const table = context.lake.table(await storedName(context, name));
  const head = await table.log.head();
  if (!head) throw new LakeError('DELTA_TABLE_NOT_FOUND', `There is no table "${name}" in the share.`, { table: name });
  return use(table, head).catch((error: unknown) => table.log.explain(head, error));
}

/** The protocol's names have no case, so one that is not the token's as it is written may still mean one of its tables. */
async function storedName(context: Context, name: string): Promise<string> {
  const { lake } = context;
  if (mayUse(lake, name)) return nameOnDisk(lake, { name, isQuoted: false });
  const alike = await listTables(context, (other) => other.toLowerCase() === name.toLowerCase());
  return (alike.length === 1 && alike[0]?.name) || name;
}

function ofSnapshot(table: Table, snapshot: Snapshot, entries: readonly SharedFile[]): SharedFiles {
  const { version, definition } = snapshot;
  return { table: table.name, version, start: { kind: 'definition', definition, version }, entries, snapshot };
}

async function wantedFiles(
  { lake, signal }: Context,
  snapshot: Snapshot,
  query: SharedQuery,
): Promise<readonly AddFile[]> {
  const hints = readHints(query);
  const { files, isExact } =
    hints.length === 0
      ? { files: snapshot.files, isExact: true }
      : await lake.engine.withSession((session) => filesForHints(session, snapshot, hints), { signal });
  // If the client will filter further, a count of rows cannot tell when it has enough.
  if (query.limitHint === undefined || !isExact) return files;
  let wanted = query.limitHint;
  return files.filter((file) => {
    const isNeeded = wanted > 0;
    wanted -= liveRowCount(file) ?? 0;
    return isNeeded;
  });
}

async function ofRange(
  { signal }: Context,
  table: Table,
  head: Head,
  options: RangeOptions,
  { isFeed, hasHistory }: { isFeed: boolean; hasHistory: boolean },
): Promise<SharedFiles> {
  const { first, last } = await resolveRange(head, options);
  const version = Math.min(first, last);
  const definition = await table.log.definitionAt(head, hasHistory ? version : last);
  const entries: (SharedFile | SharedDefinition)[] = [];
  let announced = definition;
  for await (const each of commitsBetween(table, head, first, last)) {
    signal?.throwIfAborted();
    const { commit, timestamp } = each;
    if (hasHistory && commit.version > first && (commit.metadata ?? commit.protocol))
      entries.push({ kind: 'definition', definition: (announced = each.definition), version: commit.version });
    if (isFeed) assertFeedReadable(each, announced);
    for (const file of await filesOf(table, each, isFeed))
      entries.push({ ...file, version: commit.version, timestamp });
  }
  // A stream does not read the files that were removed, so those may be gone.
  await assertFilesRemain(
    table,
    entries.flatMap((entry) => (entry.kind !== 'definition' && (isFeed || entry.kind === 'add') ? entry : [])),
  );
  const start = { kind: 'definition', definition, version: hasHistory ? version : last } as const;
  return { table: table.name, version, start, entries };
}

async function filesOf(
  { log, directory }: Table,
  { commit, removes }: CommitInContext,
  isFeed: boolean,
): Promise<Pick<SharedFile, 'kind' | 'file'>[]> {
  if (isFeed && commit.cdcs.length > 0) return commit.cdcs.map((file) => ({ kind: 'cdc', file }));
  if (isFeed && !changesData(commit)) return [];
  const files: Pick<SharedFile, 'kind' | 'file'>[] = [];
  const { store } = log.reader;
  for (const file of removes) {
    // Early writers left the size out of a `remove`, and a client needs it to find the footer.
    const size = file.size ?? (await store.stat(resolveLogPath(store, directory, file.path)))?.size ?? 0;
    files.push({ kind: 'remove', file: { ...file, size } });
  }
  for (const file of commit.adds) if (file.dataChange) files.push({ kind: 'add', file });
  return files;
}

/** The client reads the commit's files as they are, in the columns of `announced`. */
function assertFeedReadable(each: CommitInContext, announced: TableDefinition): void {
  const { commit, definition, previous, removes } = each;
  const { version } = commit;
  if (!definition.hasChangeFeed) {
    const message = `At version ${version} the table did not record its changes, which takes ${PROPERTIES.changeDataFeed.key}=true. Start from a version that did.`;
    throw new LakeError('INVALID_REQUEST', message, { version });
  }
  assertFeedNamesFree(definition);
  const partitionsOf = (of: TableDefinition): string[] => of.partitionFields.map((field) => of.physicalName(field));
  const fits = (written: TableDefinition): boolean =>
    written === announced ||
    (isReadableAs(announced, written, (from, to) => from === to) &&
      isDeepStrictEqual(partitionsOf(announced), partitionsOf(written)));
  if (!changesData(commit)) return;
  const advice = !fits(definition)
    ? 'End the range before the columns changed, and read the rest as another.'
    : removes.length > 0 && commit.cdcs.length === 0 && !fits(previous)
      ? `Read the table at version ${version}, and its changes from version ${version + 1}.`
      : undefined;
  if (advice === undefined) return;
  const message = `Version ${version} changes rows that have other columns, types or partitions than the table has later. ${advice}`;
  throw new LakeError('SCHEMA_MISMATCH', message, { version });
}
