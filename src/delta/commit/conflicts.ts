import { isDeepStrictEqual } from 'node:util';
import { LakeError } from '../../errors.ts';
import type { ErrorCode } from '../../errors.ts';
import type { Commit, Metadata } from '../log/actions.ts';
import { txnSlot } from './idempotency.ts';
import { fileKey } from '../files/file-paths.ts';
import { PROPERTIES } from '../metadata/properties.ts';
import { ORDER_PROPERTY } from '../metadata/remembered-order.ts';
import { changesDefinition } from './transaction.ts';
import type { Transaction } from './transaction.ts';
import { changesClustering } from '../metadata/clustering.ts';
import { parseSchemaString } from '../schema/schema-string.ts';
import { withHighWaterMark } from '../schema/identity.ts';

/** Another writer has invalidated a transaction. Running the operation again on a new snapshot resolves it. */
export class Conflict extends LakeError {
  constructor(code: ErrorCode, version: number, what: string) {
    super(code, `Another writer ${what} in version ${version}.`, { version });
  }
}

/**
 * Under WriteSerializable a transaction may be ordered before a blind append that it did not see.
 * One that changes the definition may not: the appended rows would not have been held to it.
 */
export function conflictsWithAppends(transaction: Transaction): boolean {
  if (!transaction.read) return false;
  return (
    changesDefinition(transaction) || transaction.definition.property(PROPERTIES.isolationLevel) === 'Serializable'
  );
}

/** Applies Delta's conflict rules to the commits that came after the transaction's snapshot. */
export async function findConflict(
  transaction: Transaction,
  winners: readonly Commit[],
): Promise<Conflict | undefined> {
  const [first] = winners;
  if (!first) return undefined;
  if (transaction.mustBeNext) return new Conflict('DELTA_CONCURRENT_WRITE', first.version, 'committed first');

  const slots = new Set(transaction.idempotencyRecords.map(({ appId }) => txnSlot(appId)));
  for (const { version, protocol, metadata, txns, domains } of winners) {
    const isRedefined =
      metadata && (changesDefinition(transaction) || !differsOnlyInProgress(metadata, transaction.definition.metadata));
    const sharesDomain = domains.some(({ domain }) => transaction.domains?.some((own) => own.domain === domain));
    if (protocol || isRedefined || sharesDomain || changesClustering(domains)) {
      return new Conflict('DELTA_CONCURRENT_METADATA_CHANGE', version, "changed the table's definition");
    }
    if (txns.some(({ appId }) => slots.has(txnSlot(appId)))) {
      return new Conflict('DELTA_CONCURRENT_TRANSACTION', version, 'used the same transaction id');
    }
  }
  return removedFileConflict(transaction, winners) ?? (await addedFileConflict(transaction, winners));
}

/**
 * Every apply sets a property, and every insert moves an identity column's high water mark. Neither must fail the
 * writes that run beside them, such as compaction.
 */
export function differsOnlyInProgress(one: Metadata, other: Metadata): boolean {
  const progress = ({ schemaString, configuration }: Metadata): unknown => [
    schemaString,
    configuration[ORDER_PROPERTY],
  ];
  const essence = ({ id, schemaString, partitionColumns, configuration }: Metadata): unknown => [
    id,
    parseSchemaString(schemaString).map((each) => withHighWaterMark(each, undefined)),
    partitionColumns,
    { ...configuration, [ORDER_PROPERTY]: '' },
  ];
  return !isDeepStrictEqual(progress(one), progress(other)) && isDeepStrictEqual(essence(one), essence(other));
}

function removedFileConflict({ read, removes = [] }: Transaction, winners: readonly Commit[]): Conflict | undefined {
  const removedIn = new Map(
    winners.flatMap(({ version, removes }) => removes.map((file) => [fileKey(file), version] as const)),
  );
  if (removedIn.size === 0) return undefined;
  const checks = [
    ['DELTA_CONCURRENT_DELETE_DELETE', removes, 'removed a file that this write also removes'],
    ['DELTA_CONCURRENT_DELETE_READ', read?.files ?? [], 'removed a file that this write had read'],
  ] as const;
  for (const [code, files, what] of checks) {
    for (const file of files) {
      const version = removedIn.get(fileKey(file));
      if (version !== undefined) return new Conflict(code, version, what);
    }
  }
  return undefined;
}

async function addedFileConflict(transaction: Transaction, winners: readonly Commit[]): Promise<Conflict | undefined> {
  const relevant = conflictsWithAppends(transaction) ? winners : winners.filter((winner) => !wasBlindAppend(winner));
  const added = relevant.flatMap(({ adds }) => adds.filter((add) => add.dataChange));
  if (added.length === 0 || !(await transaction.read?.wouldRead(added))) return undefined;
  return new Conflict(
    'DELTA_CONCURRENT_APPEND',
    relevant.at(-1)?.version ?? 0,
    'added rows that this write should have seen',
  );
}

function wasBlindAppend({ commitInfo, removes }: Commit): boolean {
  if (removes.length > 0) return false;
  // delta-rs does not write the flag.
  return (
    commitInfo?.isBlindAppend ??
    (commitInfo?.operation === 'WRITE' && commitInfo.operationParameters?.mode === 'Append')
  );
}
