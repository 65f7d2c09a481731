import { isDeepStrictEqual } from 'node:util';
import { txnSlot } from '../../delta/commit/idempotency.ts';
import type { Change, Metrics } from '../../delta/commit/transaction.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { hasCode } from '../../errors.ts';
import { assertOptionsHold } from '../alter/table-design.ts';
import type { TableOptions } from '../alter/table-design.ts';
import type { WideningOptions } from '../alter/widen.ts';
import { checkCommitOptions, idempotencyRecordsFor, isRepeat } from '../commit/replay.ts';
import type { CommitResult } from '../commit/replay.ts';
import { existing, transact } from '../commit/transact.ts';
import type { Attempt } from '../commit/transact.ts';
import { requireRole } from '../context.ts';
import type { Context } from '../context.ts';
import type { Table } from '../lake.ts';
import type { RejectsOptions } from '../rejects/transact-rows.ts';
import { RequestGroups } from '../request-groups.ts';
import type { Waiting } from '../request-groups.ts';
import { differsOnlyInProgress } from '../../delta/commit/conflicts.ts';

export type SharingOptions = TableOptions & RejectsOptions & WideningOptions & { readonly operationName?: string };

/** How the small writes of one kind share a plan, their files and a commit. */
export interface SharedWrite<Part> {
  /** Only writes with the same kind share. */
  readonly kind: string;
  readonly operation: { readonly name: string; readonly isConcurrent?: boolean };
  /** Plans the write of all the parts. `shares` has each one's metrics. */
  readonly plan: (attempt: Attempt, parts: readonly Part[]) => Promise<SharedChange>;
}

export interface SharedChange {
  readonly change: Omit<Change, 'operation'>;
  readonly shares: readonly Metrics[];
}

/** Requests can be written together if their `layout` is the same and none of their `claims` is. */
export interface Fit {
  readonly layout: string;
  readonly claims: readonly string[];
}

export interface SharingRequest<Part> {
  readonly context: Context;
  readonly options: SharingOptions;
  /** Makes the write by itself, where it succeeds or gets its own error. */
  readonly alone: () => Promise<CommitResult>;
  /** Gives the request's part in a write to this table. It goes alone if this is absent, throws or gives nothing. */
  readonly partFor: ((table: TableDefinition) => Promise<(Fit & { part: Part }) | undefined>) | undefined;
}

interface Request extends SharingRequest<unknown> {
  /** Kept for a request that has to wait for a later group. */
  checked?: Fit & { readonly table: TableDefinition; readonly part: unknown };
}

type Member = Waiting<Request, CommitResult>;
type AnyWrite = SharedWrite<never>;

const MAX_REQUESTS_PER_WRITE = 1024;

const writes = new RequestGroups<Request, CommitResult>(MAX_REQUESTS_PER_WRITE);

/** For each table and `txnAppId`, the end of the last write that is waiting or under way here. */
const lastOfApps = new WeakMap<Table, Map<string, Promise<unknown>>>();

/** The requests of a group cannot be told apart from here on, so its halves are tried in turn. */
export class MustSplit extends Error {}

/** Makes a write together with the others of its kind that are waiting for the table, or else `alone`. */
export function writeShared<Part>(
  name: string,
  write: SharedWrite<Part>,
  request: SharingRequest<Part>,
): Promise<CommitResult> {
  const { context, options, alone } = request;
  const { expectedVersion, userMetadata, rejectsTo, operationName, idempotencyRecords } = options;
  const hasOwnCommit =
    (expectedVersion ?? userMetadata ?? rejectsTo ?? operationName ?? idempotencyRecords) !== undefined;
  requireRole(context, 'write', 'change a table');
  checkCommitOptions(options);
  const table = context.lake.table(name);
  const mayShare = request.partFor && !context.job && !options.dryRun && !hasOwnCommit;
  const start = mayShare ? (): Promise<CommitResult> => join(table, write, request) : alone;
  const { txnAppId } = options;
  const isInLine = txnAppId !== undefined && (mayShare || lastOfApps.get(table)?.has(txnAppId));
  return isInLine ? afterEarlierOfApp(table, txnAppId, start) : start();
}

/** A write that overtook a waiting one with a lower `txnVersion` would make that one a repeat, and its rows would be lost. */
function afterEarlierOfApp(table: Table, appId: string, start: () => Promise<CommitResult>): Promise<CommitResult> {
  const lasts = lastOfApps.get(table) ?? new Map<string, Promise<unknown>>();
  lastOfApps.set(table, lasts);
  const result = lasts.get(appId)?.then(start) ?? start();
  const end: Promise<unknown> = Promise.allSettled([result]).then(
    () => lasts.get(appId) === end && lasts.delete(appId),
  );
  lasts.set(appId, end);
  return result;
}

function join(table: Table, write: AnyWrite, request: Request): Promise<CommitResult> {
  return writes.join(table, write.kind, request, async (group) => {
    const snapshot = group.length > 1 ? (await table.log.head())?.snapshot : undefined;
    const { members, deferred } = snapshot
      ? await choose(group, snapshot)
      : { members: group.slice(0, 1), deferred: group.slice(1) };
    await writeTogether(table.name, write, members);
    return deferred;
  });
}

/** Picks the requests for one commit. One that must wait still makes its claims, so that no later one overtakes it. */
async function choose(group: readonly Member[], snapshot: Snapshot): Promise<Record<'members' | 'deferred', Member[]>> {
  const [members, deferred]: [Member[], Member[]] = [[], []];
  const claimed = new Set<string>();
  for (const member of group) {
    const { request } = member;
    if (request.checked?.table !== snapshot.definition) request.checked = await check(request, snapshot);
    if (!request.checked) {
      member.resolve(request.alone());
      continue;
    }
    const { layout, claims } = request.checked;
    const all = [...claims, ...idempotencyRecordsFor(request.options, {}).map(({ appId }) => `txn ${txnSlot(appId)}`)];
    const isAlike = layout === (members[0]?.request.checked?.layout ?? layout);
    (isAlike && !all.some((claim) => claimed.has(claim)) ? members : deferred).push(member);
    for (const claim of all) claimed.add(claim);
  }
  return { members, deferred };
}

async function check({ partFor, options }: Request, snapshot: Snapshot): Promise<Request['checked']> {
  const table = snapshot.definition;
  try {
    if (isRepeat(snapshot, options)) return undefined;
    assertOptionsHold(table, options);
    const fit = await partFor?.(table);
    return fit && { table, ...fit };
  } catch {
    return undefined;
  }
}

async function writeTogether(name: string, write: AnyWrite, members: readonly Member[]): Promise<void> {
  if (members.length <= 1) {
    for (const { request, resolve, reject } of members) await request.alone().then(resolve, reject);
    return;
  }
  try {
    const results = await commitTogether(
      name,
      write,
      members.map(({ request }) => request),
    );
    members.forEach(({ resolve }, index) => resolve(results[index] as CommitResult));
  } catch (error) {
    if (
      error instanceof MustSplit ||
      hasCode(error, 'CONSTRAINT_VIOLATED', 'INVALID_VALUE', 'INVALID_SQL', 'SCHEMA_MISMATCH')
    ) {
      const half = members.length >> 1;
      for (const part of [members.slice(0, half), members.slice(half)]) await writeTogether(name, write, part);
    } else if (hasCode(error, 'COMMIT_STATE_UNKNOWN')) {
      for (const { reject } of members) reject(error);
    } else {
      for (const { request, resolve } of members) resolve(request.alone());
    }
  }
}

async function commitTogether(name: string, write: AnyWrite, requests: readonly Request[]): Promise<CommitResult[]> {
  const checked = requests.flatMap((request) => request.checked ?? []);
  const { table } = checked[0] as (typeof checked)[number];
  let metrics: readonly Metrics[] = [];
  const { lake, role } = (requests[0] as Request).context;
  const { version, operation } = await transact(
    { lake, role },
    name,
    {},
    {
      ...write.operation,
      async plan(attempt) {
        const snapshot = existing(attempt);
        if (!isSameTable(snapshot.definition, table))
          throw new Error('the rows were checked against another definition of the table');
        if (
          requests.some(
            ({ context, options }) => (context.isCancelled ?? context.signal?.aborted) || isRepeat(snapshot, options),
          )
        )
          throw new MustSplit();
        const { change, shares } = await write.plan(
          attempt,
          checked.map(({ part }) => part as never),
        );
        // A warning must reach the client whose rows it is about.
        if (attempt.session.warnings.list) throw new MustSplit();
        metrics = shares;
        const idempotencyRecords = requests.flatMap(({ options }, index) =>
          idempotencyRecordsFor(options, shares[index] as Metrics),
        );
        return { ...change, idempotencyRecords, requests: requests.length };
      },
    },
  );
  return metrics.map((own) => ({ version, operation, metrics: own }));
}

/** No check of a request depends on what writes keep changing, such as the order that `apply` remembers. */
function isSameTable({ metadata }: TableDefinition, checked: TableDefinition): boolean {
  return isDeepStrictEqual(metadata, checked.metadata) || differsOnlyInProgress(metadata, checked.metadata);
}
