import { setImmediate as nextTurn } from 'node:timers/promises';
import { txnSlot } from '../../delta/commit/idempotency.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import { isPrimitive } from '../../delta/schema/schema.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import type { FlatRow, RowSource } from '../../engine/row-source.ts';
import { FileWriter } from '../../engine/write/file-writer.ts';
import { NewFiles } from '../../engine/write/new-files.ts';
import { writeSmallFiles } from '../../engine/write/small-files.ts';
import type { SmallWrite } from '../../engine/write/small-files.ts';
import { writeFlatRows } from '../../engine/write/write-rows.ts';
import { hasCode } from '../../errors.ts';
import type { Lake, Table } from '../lake.ts';
import { shareOfWrite, writeMetrics, writeParameters } from '../commit/commit-metrics.ts';
import { checkCommitOptions, isRepeat, idempotencyRecordsFor } from '../commit/replay.ts';
import type { CommitOptions, CommitResult } from '../commit/replay.ts';
import { assertOptionsHold } from '../alter/table-design.ts';
import type { TableOptions } from '../alter/table-design.ts';
import type { WideningOptions } from '../alter/widen.ts';
import { hasFilledColumns } from '../../engine/write/defaults.ts';

interface Request {
  readonly source: RowSource;
  readonly options: CommitOptions & TableOptions & WideningOptions;
  /** `undefined` sends the request the ordinary way, alone, where it succeeds or gets its own error. */
  readonly resolve: (result: CommitResult | undefined) => void;
  readonly reject: (error: unknown) => void;
}

interface Member extends Request {
  readonly rows: readonly FlatRow[];
}

const MAX_ROWS_PER_BATCH = 50_000;
const TURNS_TO_ANSWER = 32;

/** The requests that wait for each table's next batch. A table has an entry while its batches are being written. */
const queues = new WeakMap<Table, Request[]>();

/** Groups small appends that wait together into one file and one commit. Gives `undefined` if this one must go alone. */
export function appendInBatch(
  lake: Lake,
  name: string,
  source: RowSource,
  options: CommitOptions & TableOptions & WideningOptions,
): Promise<CommitResult | undefined> | undefined {
  checkCommitOptions(options);
  if (!source.flatRows || options.dryRun || options.expectedVersion !== undefined || options.userMetadata !== undefined)
    return undefined;
  const table = lake.table(name);
  // The rows of such a table are seldom flat, and finding that out would cost each of them a parse and a turn here.
  if (table.log.lastSeen?.snapshot.definition.schema.some(({ type }) => !isPrimitive(type))) return undefined;
  return new Promise((resolve, reject) => {
    const request = { source, options, resolve, reject };
    if (!queues.get(table)?.push(request)) void drain(lake, table, [request]);
  });
}

async function drain(lake: Lake, table: Table, queue: Request[]): Promise<void> {
  queues.set(table, queue);
  while (queue.length > 0) {
    let batch: readonly Request[] | undefined;
    try {
      const [head] = await Promise.all([
        // A stale snapshot is safe: the commit finds any conflict, and the requests are then written one by one.
        table.log.lastSeen ?? table.log.head(),
        table.leases.wait(true, Date.now() + lake.limits.commitRetrySeconds * 1000),
      ]);
      const members = takeBatch(queue, head?.snapshot);
      batch = members;
      if (head && members.length > 0) await commitBatch(lake, table, head.snapshot, members);
    } catch (error) {
      for (const { reject } of batch ?? queue.splice(0)) reject(error);
    }
  }
  queues.delete(table);
}

/** Each request is checked alone, so that a bad one fails only itself. */
function takeBatch(queue: Request[], snapshot: Snapshot | undefined): Member[] {
  const members: Member[] = [];
  const slots = new Set<string>();
  let rowCount = 0;
  for (const request of queue.splice(0)) {
    const own = idempotencyRecordsFor(request.options, {}).map(({ appId }) => txnSlot(appId));
    if (rowCount >= MAX_ROWS_PER_BATCH || own.some((slot) => slots.has(slot))) {
      queue.push(request);
      continue;
    }
    const rows = snapshot && flatRowsOf(request, snapshot);
    if (!rows?.length) {
      request.resolve(undefined);
      continue;
    }
    for (const slot of own) slots.add(slot);
    rowCount += rows.length;
    members.push({ rows, ...request });
  }
  return members;
}

function flatRowsOf({ source, options }: Request, snapshot: Snapshot): FlatRow[] | undefined {
  const { definition } = snapshot;
  try {
    if (isRepeat(snapshot, options) || hasFilledColumns(definition.schema)) return undefined;
    assertOptionsHold(definition, options);
    const rows = source.flatRows?.(definition.schema);
    return options.mergeSchema && rows && mayRoundToFloat(rows, definition.schema) ? undefined : rows;
  } catch {
    return undefined;
  }
}

/** A float keeps six digits of any number. With more, `mergeSchema` may have to widen the column. */
function mayRoundToFloat(rows: readonly FlatRow[], schema: Schema): boolean {
  const isShort = (text: string | null = null): boolean => text === null || /^-?(?:\d\.?){1,6}$/.test(text);
  return schema.some(({ type }, at) => type === 'float' && !rows.every((row) => isShort(row[at])));
}

async function commitBatch(lake: Lake, table: Table, base: Snapshot, members: readonly Member[]): Promise<void> {
  const { definition } = base;
  const newFiles = new NewFiles(lake.store, table.directory);
  const rows = members.flatMap((member) => member.rows);
  try {
    definition.assertWritable();
    const withSession: SmallWrite['withSession'] = (use) => lake.engine.withSession(use, { lane: 'quick' });
    const { maxPartitions } = lake.limits;
    const adds =
      (await writeSmallFiles({ store: lake.store, definition, newFiles, maxPartitions, withSession }, rows)) ??
      (await withSession((session) => writeFlatRows(new FileWriter(session, definition, newFiles), rows)));
    const metrics = writeMetrics(adds);
    const metricsOf = (member: Member): CommitResult['metrics'] => shareOfWrite(metrics, member.rows.length);
    const outcome = await table.committer.commit({
      operation: 'WRITE',
      parameters: writeParameters('Append', definition),
      metrics,
      definition,
      adds,
      base,
      newFiles: newFiles.paths,
      requests: members.length,
      idempotencyRecords: members.flatMap((member) => idempotencyRecordsFor(member.options, metricsOf(member))),
    });
    if (outcome.kind === 'committed') {
      const { version } = outcome;
      void answer(members, (member) => ({ version, operation: 'WRITE', metrics: metricsOf(member) }));
      return;
    }
    lake.events.emit('conflict', table, outcome.conflict);
  } catch (error) {
    if (hasCode(error, 'COMMIT_STATE_UNKNOWN')) throw error;
  }
  // A conflict, a broken constraint or a fault: nothing is committed, and each request now finds out for itself.
  await newFiles.discard();
  for (const { resolve } of members) resolve(undefined);
}

/** Answers a few requests in each pass of the event loop, so that the next commit need not wait for all the answers. */
async function answer(members: readonly Member[], resultOf: (member: Member) => CommitResult): Promise<void> {
  const perTurn = Math.max(2, Math.ceil(members.length / TURNS_TO_ANSWER));
  for (const [index, member] of members.entries()) {
    if (index > 0 && index % perTurn === 0) await nextTurn();
    member.resolve(resultOf(member));
  }
}
