import { randomUUID } from 'node:crypto';
import { readsWholeTable } from '../../delta/commit/transaction.ts';
import { removalOf, totalSize } from '../../delta/log/actions.ts';
import type { DomainMetadata } from '../../delta/log/actions.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import { designOf, newRowIdColumns } from '../../delta/metadata/define-table.ts';
import { checkProperties, PROPERTIES } from '../../delta/metadata/properties.ts';
import { assertWritableProtocol, requiredProtocol, writerFeatures } from '../../delta/metadata/protocol.ts';
import { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { columnId, mappedName } from '../../delta/schema/column-mapping.ts';
import { allFields } from '../../delta/schema/schema.ts';
import type { TableName } from '../../engine/query/guarded-query.ts';
import { copyFiles } from '../../engine/write/copy-files.ts';
import { invalidRequest, LakeError } from '../../errors.ts';
import { cloneOrder } from '../apply/clone-order.ts';
import type { CommitOptions, CommitResult } from '../commit/replay.ts';
import { transact } from '../commit/transact.ts';
import type { Context } from '../context.ts';
import { tableScanner } from '../query/table-scans.ts';
import type { AsOf } from '../read/time-travel.ts';
import { setProperties, TIMESTAMP_ORIGIN, without } from './alter-properties.ts';
import { define } from './table-design.ts';
import type { TableOptions } from './table-design.ts';
import { assertNotPartitionedAndClustered, CLUSTERING_DOMAIN } from '../../delta/metadata/clustering.ts';
import { ROW_TRACKING_DOMAIN } from '../../delta/commit/fresh-row-ids.ts';

export interface CloneOptions extends CommitOptions {
  readonly source: TableName;
  readonly asOf?: AsOf;
  /** Whether a table of that name gets the clone as its next version. Otherwise it is an error. */
  readonly replaces?: boolean;
  /** These take the place of the source's. */
  readonly properties?: TableOptions['properties'];
}

/** Makes a table with the definition of another at one version, and its own copies of that version's files. */
export function cloneTable(context: Context, name: string, options: CloneOptions): Promise<CommitResult> {
  return transact(context, name, options, {
    name: 'CLONE',
    plan: async ({ snapshot: target, session, writer }) => {
      if (target && !options.replaces) {
        const message = `The table "${name}" exists. Use CREATE OR REPLACE TABLE, or another name.`;
        throw new LakeError('DELTA_TABLE_ALREADY_EXISTS', message, { table: name });
      }
      // It is found as a query would find it, which also keeps a vacuum from its files.
      const scan = await tableScanner(context, session)({ ...options.source, asOf: options.asOf }, () =>
        Promise.resolve((files) => Promise.resolve([...files])),
      );
      const source = scan.snapshot as Snapshot;
      const copied = clonedDefinition(source.definition, target?.definition);
      const design = setProperties(designOf(copied), checkProperties(options.properties ?? {}));
      const definition = options.properties ? define(design, copied, session.limits) : copied;
      const copies = await copyFiles(writer(definition), source, source.files);
      // In a table with a past of its own, the source's row ids have meant other rows.
      const adds = target
        ? copies
        : copies.map((copy, at) => ({ ...copy, baseRowId: source.files[at]?.baseRowId ?? undefined }));
      const removed = target?.files ?? [];
      return {
        definition: await cloneOrder(writer(definition), source.directory, (target?.version ?? -1) + 1),
        adds,
        removes: removed.map((file) => removalOf(file)),
        domains: clonedDomains(source, target),
        read: readsWholeTable(target),
        parameters: { source: scan.table?.name ?? '', sourceVersion: String(source.version), isShallow: 'false' },
        metrics: {
          sourceNumOfFiles: adds.length,
          sourceTableSize: totalSize(adds),
          numCopiedFiles: adds.length,
          copiedFilesSize: totalSize(adds),
          numRemovedFiles: removed.length,
          removedFilesSize: totalSize(removed),
        },
      };
    },
  });
}

/** The source's definition, but for what describes one table's log: the id, and how far the protocol has been raised. */
function clonedDefinition(source: TableDefinition, target: TableDefinition | undefined): TableDefinition {
  const features = writerFeatures(source.protocol);
  assertWritableProtocol(source.protocol, 'clone', 'Copy its rows with CREATE TABLE and AS SELECT.');
  const { name: _, ...metadata } = source.metadata;
  const configuration = {
    ...without(metadata.configuration, [...TIMESTAMP_ORIGIN, PROPERTIES.checkpointProtection.key]),
  };
  // Under a new name, a hidden column of the copied files is not read. Their commit versions are of the source's log.
  for (const [key, name] of Object.entries(newRowIdColumns()))
    if (key in configuration && (target || key === PROPERTIES.rowVersionColumn.key)) configuration[key] = name;
  if (!target) {
    const own = { ...metadata, configuration, id: randomUUID(), createdTime: Date.now() };
    return new TableDefinition(source.protocol, own, source.clustering);
  }

  assertIdsAgree(source, target);
  for (const key of [...(source.hasInCommitTimestamps ? TIMESTAMP_ORIGIN : []), PROPERTIES.checkpointProtection.key]) {
    const value = target.metadata.configuration[key];
    if (value !== undefined) configuration[key] = value;
  }
  const maxColumnId = target.property(PROPERTIES.maxColumnId);
  if (maxColumnId > source.property(PROPERTIES.maxColumnId))
    configuration[PROPERTIES.maxColumnId.key] = String(maxColumnId);
  const asked = Object.fromEntries(features.map((feature) => [`delta.feature.${feature}`, 'supported']));
  const { id, name, createdTime } = target.metadata;
  const protocol = requiredProtocol(target.protocol, source.schema, asked);
  const cloned = new TableDefinition(
    protocol,
    { ...metadata, configuration, id, name, createdTime },
    source.clustering ?? [],
  );
  assertNotPartitionedAndClustered(cloned);
  return cloned;
}

/** Where files are read by column id, an id that came to mean another column would misstate the rows before the clone. */
function assertIdsAgree(source: TableDefinition, target: TableDefinition): void {
  if (target.mapping !== 'id') return;
  const names = new Map(allFields(target.schema).map((field) => [columnId(field), mappedName(field)]));
  if (
    allFields(source.schema).every((field) => (names.get(columnId(field)) ?? mappedName(field)) === mappedName(field))
  )
    return;
  throw invalidRequest(
    'The table maps its columns by id, and the source has other columns under those ids. Drop it first.',
  );
}

/** The commit itself writes the domains of clustering and row tracking. */
function clonedDomains(source: Snapshot, target: Snapshot | undefined): DomainMetadata[] {
  const isCopied = ({ domain }: DomainMetadata): boolean =>
    source.domainMetadata.some((each) => each.domain === domain);
  const dropped = (target?.domainMetadata ?? []).filter((each) => !isCopied(each));
  return [...source.domainMetadata, ...dropped.map((each) => ({ ...each, removed: true }))].filter(
    ({ domain }) => domain !== CLUSTERING_DOMAIN && domain !== ROW_TRACKING_DOMAIN,
  );
}
