import { isDeepStrictEqual } from 'node:util';
import { removalOf, totalSize } from '../../delta/log/actions.ts';
import type { AddFile } from '../../delta/log/actions.ts';
import { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { deletionVectorUri } from '../../delta/files/deletion-vectors.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import { hasFeature, requiredProtocol, writerFeatures } from '../../delta/metadata/protocol.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import type { Head, TableLog } from '../../delta/log/table-log.ts';
import { readsWholeTable } from '../../delta/commit/transaction.ts';
import type { Change } from '../../delta/commit/transaction.ts';
import { invalidRequest } from '../../errors.ts';
import type { Context } from '../context.ts';
import type { CommitOptions, CommitResult } from '../commit/replay.ts';
import { assertFilesRemain, snapshotAsOf } from '../read/time-travel.ts';
import type { AsOf } from '../read/time-travel.ts';
import { existing, transact } from '../commit/transact.ts';
import type { Attempt } from '../commit/transact.ts';
import { TIMESTAMP_ORIGIN, without } from './alter-properties.ts';
import { awaitVacuums } from '../maintenance/running-vacuums.ts';
import { hasLostMarks, withMarksOf } from '../../delta/schema/identity.ts';
import { mappedName } from '../../delta/schema/column-mapping.ts';
import { formatSchemaString, parseSchemaString } from '../../delta/schema/schema-string.ts';
import { assertNotPartitionedAndClustered } from '../../delta/metadata/clustering.ts';

export type RestoreOptions = AsOf & CommitOptions;

/** Makes a new version that has the files, schema and properties of an old one. */
export async function restore(context: Context, name: string, options: RestoreOptions): Promise<CommitResult> {
  if (options.version === undefined && options.timestamp === undefined)
    throw invalidRequest('Give the version or the timestamp to restore.');
  return transact(context, name, options, {
    name: 'RESTORE',
    plan: (attempt) => planRestore(context, attempt, options),
  });
}

async function planRestore(
  context: Context,
  attempt: Attempt,
  options: RestoreOptions,
): Promise<Omit<Change, 'operation'>> {
  const { table, session } = attempt;
  const current = existing(attempt);
  const target = await snapshotAsOf(table, attempt.head as Head, options);
  const schema = await restoredSchema(table.log, current, target);
  const definition = restoredDefinition(current.definition, target.definition, schema);
  definition.assertWritable();
  const adds = target.files.filter((file) => !current.find(file)).map((file) => ({ ...file, dataChange: true }));
  const removes = current.files.filter((file) => !target.find(file)).map((file) => removalOf(file));

  await context.lake.holds.keep(session, table.name, target.version);
  await awaitVacuums(context, table.name);
  await assertFilesRemain(table, filesBehind(target, adds));
  return {
    definition,
    adds,
    removes,
    read: readsWholeTable(current),
    parameters: { version: String(target.version), ...(options.timestamp ? { timestamp: options.timestamp } : {}) },
    metrics: {
      numRestoredFiles: adds.length,
      restoredFilesSize: totalSize(adds),
      numRemovedFiles: removes.length,
      removedFilesSize: totalSize(removes),
      numOfFilesAfterRestore: target.files.length,
      tableSizeAfterRestore: totalSize(target.files),
    },
  };
}

/** The data files and deletion vector files that must still exist for `adds` to be restored. */
function filesBehind({ version }: Snapshot, adds: readonly AddFile[]): { version: number; file: AddFile }[] {
  return adds.flatMap((file) => {
    const vector = file.deletionVector && deletionVectorUri(file.deletionVector);
    return [file.path, ...(vector ? [vector] : [])].map((path) => ({ version, file: { ...file, path } }));
  });
}

/** The old schema, with identity columns that count on from the last number given out since. */
async function restoredSchema(log: TableLog, current: Snapshot, target: Snapshot): Promise<Schema> {
  const [old, newest] = [target.definition.schema, current.definition.schema];
  let schema = withMarksOf(old, newest, mappedName);
  if (!hasLostMarks(old, newest, mappedName)) return schema;
  for (let version = target.version + 1; version < current.version; version++) {
    const metadata = (await log.reader.commit(version))?.metadata;
    if (metadata) schema = withMarksOf(schema, parseSchemaString(metadata.schemaString), mappedName);
  }
  return schema;
}

/** The old definition, except for what describes the whole log, which a restore does not rewind. */
function restoredDefinition(current: TableDefinition, old: TableDefinition, schema: Schema): TableDefinition {
  const configuration = { ...without(old.metadata.configuration, TIMESTAMP_ORIGIN) };
  for (const key of old.hasInCommitTimestamps && current.hasInCommitTimestamps ? TIMESTAMP_ORIGIN : []) {
    const value = current.metadata.configuration[key];
    if (value !== undefined) configuration[key] = value;
  }
  const maxColumnId = current.property(PROPERTIES.maxColumnId);
  if (maxColumnId > old.property(PROPERTIES.maxColumnId))
    configuration[PROPERTIES.maxColumnId.key] = String(maxColumnId);
  const protection = current.metadata.configuration[PROPERTIES.checkpointProtection.key];
  if (protection !== undefined) configuration[PROPERTIES.checkpointProtection.key] = protection;

  // Another engine may have dropped a feature since, which the old files need again.
  const dropped = writerFeatures(old.protocol).filter((feature) => !hasFeature(current.protocol, feature));
  const asked = Object.fromEntries(dropped.map((feature) => [`delta.feature.${feature}`, 'supported']));
  const protocol = dropped.length > 0 ? requiredProtocol(current.protocol, old.schema, asked) : current.protocol;
  const schemaString = isDeepStrictEqual(schema, old.schema) ? old.metadata.schemaString : formatSchemaString(schema);
  const metadata = { ...old.metadata, id: current.id, schemaString, configuration };
  const restored = new TableDefinition(protocol, metadata, old.clustering ?? []);
  assertNotPartitionedAndClustered(restored);
  const isSame = isDeepStrictEqual([metadata, restored.clustering ?? []], [current.metadata, current.clustering ?? []]);
  return protocol === current.protocol && isSame ? current : restored;
}
