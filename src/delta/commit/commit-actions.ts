import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { VERSION } from '../../version.ts';
import { noActions } from '../log/actions.ts';
import type { Actions, CommitInfo, Metadata } from '../log/actions.ts';
import { ENGINE_NAME } from '../log/commit-times.ts';
import { PROPERTIES } from '../metadata/properties.ts';
import { changesDefinition, isBlindAppend } from './transaction.ts';
import type { Metrics, Transaction } from './transaction.ts';
import type { Snapshot } from '../log/snapshot.ts';
import { clusteringDomain } from '../metadata/clustering.ts';
import { withRowIds } from './fresh-row-ids.ts';

/**
 * The field of `commitInfo` that holds the metrics of each request with an idempotency key, to answer a repeat with.
 */
export const REPLIES = 'lakeportReplies';
/** The field that holds those requests' warnings. */
export const WARNINGS = 'lakeportWarnings';

/** The actions for one transaction, or for several appends that share a commit, as the version after `previous`. */
export function commitActions(
  group: readonly [Transaction, ...Transaction[]],
  previous: Snapshot | undefined,
  time: number,
): Actions {
  const version = (previous?.version ?? -1) + 1;
  const [lead] = group;
  const actions: Actions = {
    ...noActions(),
    commitInfo: commitInfo(group, time),
    adds: group.flatMap(({ adds }) => adds ?? []),
    // Vacuum counts from this time, and readers may use the file right up to the commit.
    removes: (lead.removes ?? []).map((remove) => ({ ...remove, deletionTimestamp: time })),
    cdcs: [...(lead.cdcs ?? [])],
    domains: [...(lead.domains ?? [])],
    txns: group
      .flatMap(({ idempotencyRecords }) => idempotencyRecords)
      .map((record) => ({ appId: record.appId, version: record.version ?? BigInt(version), lastUpdated: time })),
  };
  if (changesDefinition(lead)) {
    actions.metadata = metadataOf(lead, version, time);
    const { protocol, clustering } = lead.definition;
    if (!isDeepStrictEqual(protocol, lead.base?.definition.protocol)) actions.protocol = protocol;
    if (!isDeepStrictEqual(clustering, lead.base?.definition.clustering))
      actions.domains.push(clusteringDomain(clustering));
  }
  return lead.definition.assignsRowIds ? withRowIds(actions, previous, version) : actions;
}

function commitInfo(group: readonly [Transaction, ...Transaction[]], time: number): CommitInfo {
  const [lead] = group;
  const totals: Record<string, number> = {};
  for (const [name, count] of group.flatMap(({ metrics }) => Object.entries(metrics)))
    totals[name] = (totals[name] ?? 0) + count;
  const replies = group.flatMap(({ idempotencyRecords }) =>
    idempotencyRecords.flatMap(({ appId, metrics }): [string, Metrics][] => (metrics ? [[appId, metrics]] : [])),
  );
  const warned = group.flatMap(({ idempotencyRecords }) => idempotencyRecords.filter(({ warnings }) => warnings));
  return {
    inCommitTimestamp: lead.definition.hasInCommitTimestamps ? time : undefined,
    timestamp: time,
    operation: lead.operation,
    operationParameters: lead.parameters,
    readVersion: lead.base?.version,
    isolationLevel: lead.definition.property(PROPERTIES.isolationLevel),
    isBlindAppend: isBlindAppend(lead),
    // Spark reads only strings here.
    operationMetrics: Object.fromEntries(Object.entries(totals).map(([name, count]) => [name, String(count)])),
    userMetadata: lead.userMetadata,
    tags: lead.definition.rowTracking && { 'delta.rowTracking.preserved': 'true' },
    engineInfo: `${ENGINE_NAME}/${VERSION}`,
    txnId: randomUUID(),
    [REPLIES]: replies.length > 0 ? Object.fromEntries(replies) : undefined,
    [WARNINGS]: warned.length > 0 ? Object.fromEntries(warned.map((each) => [each.appId, each.warnings])) : undefined,
  };
}

/** The commit that turns in-commit timestamps on must record its own version and time in the properties. */
function metadataOf({ base, definition }: Transaction, version: number, time: number): Metadata {
  const { metadata } = definition;
  if (!base || base.definition.hasInCommitTimestamps || !definition.hasInCommitTimestamps) return metadata;
  const since = {
    [PROPERTIES.inCommitTimestampsSince.key]: String(version),
    [PROPERTIES.inCommitTimestampsSinceTime.key]: String(time),
  };
  return { ...metadata, configuration: { ...metadata.configuration, ...since } };
}
