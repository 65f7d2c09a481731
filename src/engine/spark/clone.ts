import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { formatActions, noActions, parseActions } from '../../delta/actions.ts';
import type { Actions, AddFile, DeletionVector, Metadata, Protocol } from '../../delta/actions.ts';
import { deletionVectorUri } from '../../delta/deletion-vectors.ts';
import { encodePath, outsideVolume, resolveLogPath } from '../../delta/paths.ts';
import { PROPERTIES } from '../../delta/properties.ts';
import { GENERATION_EXPRESSION } from '../../delta/protocol.ts';
import { isPrimitive, mapFields, mapType, structOf } from '../../delta/schema.ts';
import type { DataType, Schema } from '../../delta/schema.ts';
import { unlessMissing } from '../../storage/file-system.ts';
import type { TableLocation } from '../scan/scan.ts';
import { sparkName } from './sql/spark-text.ts';
import { unusableResult } from './workspace.ts';
import type { Workspace } from './workspace.ts';

/** The properties that shape the files. The others are about the log, or about what we check ourselves. */
const KEPT_PROPERTIES = new Set(
  [
    PROPERTIES.changeDataFeed,
    PROPERTIES.deletionVectors,
    PROPERTIES.columnMapping,
    PROPERTIES.maxColumnId,
    PROPERTIES.typeWidening,
    PROPERTIES.indexedColumnCount,
    PROPERTIES.indexedColumns,
    PROPERTIES.stringPrefixLength,
  ].map(({ key }) => key),
);

/** A Delta table of one version in a staging folder, whose log we write and Spark may commit to. */
export class StagedTable {
  readonly directory: string;
  /** Its name in Spark SQL. */
  readonly sql: string;
  private readonly workspace: Workspace;

  constructor(workspace: Workspace) {
    this.workspace = workspace;
    this.directory = workspace.newFolder();
    this.sql = `delta.${sparkName(`file:${workspace.pathOnSpark(this.directory)}`)}`;
  }

  async create(
    protocol: Protocol,
    table: Pick<Metadata, 'partitionColumns' | 'configuration'>,
    schema: Schema,
    adds: AddFile[],
  ): Promise<void> {
    const { fs } = this.workspace.session.volume;
    const metadata = {
      ...table,
      id: randomUUID(),
      format: { provider: 'parquet', options: {} },
      schemaString: JSON.stringify(structOf(withoutRules(schema))),
    };
    await fs.makeDirectories(join(this.directory, '_delta_log'));
    await fs.create(this.commitPath(0), [...formatActions({ ...noActions(), protocol, metadata, adds })].join('\n'));
  }

  /** What Spark has committed, if anything. */
  async sparkCommit(): Promise<Actions | undefined> {
    const { volume } = this.workspace.session;
    const bytes = await volume.read(this.commitPath(1));
    const commit = bytes && parseActions(bytes.toString().split('\n'), "of Spark's result");
    if (commit?.metadata || commit?.protocol) throw unusableResult("it changes the table's definition");
    if (await volume.stat(this.commitPath(2))) throw unusableResult('it is more than one commit');
    return commit;
  }

  private commitPath(version: 0 | 1 | 2): string {
    return join(this.directory, '_delta_log', `${String(version).padStart(20, '0')}.json`);
  }
}

export interface Clone {
  readonly table: StagedTable;
  /** The table's own files, by their paths as Spark sees them. */
  readonly originals: ReadonlyMap<string, AddFile>;
}

/** A shallow clone with just these files. It has no constraints: `rulesOf` is the one judge of those. */
export async function cloneTable(
  workspace: Workspace,
  { directory, definition }: TableLocation,
  files: readonly AddFile[],
  table = new StagedTable(workspace),
): Promise<Clone> {
  const { volume } = workspace.session;
  // Spark may read more than DuckDB is allowed to, so a link that leads off the volume is refused here.
  async function onSpark(uri: string): Promise<string> {
    const path = resolveLogPath(volume, directory, uri);
    if (!volume.contains((await unlessMissing(volume.fs.realPath(path))) ?? path)) throw outsideVolume();
    return workspace.pathOnSpark(path);
  }
  async function absolute(vector: DeletionVector): Promise<DeletionVector> {
    const uri = deletionVectorUri(vector);
    return uri === undefined
      ? vector
      : { ...vector, storageType: 'p', pathOrInlineDv: `file:${encodePath(await onSpark(uri))}` };
  }

  const originals = new Map<string, AddFile>();
  const adds: AddFile[] = [];
  for (const file of files) {
    const path = await onSpark(file.path);
    originals.set(path, file);
    const deletionVector = file.deletionVector ? await absolute(file.deletionVector) : undefined;
    adds.push({ ...file, path: `file:${encodePath(path)}`, deletionVector });
  }
  const { partitionColumns, configuration } = definition.metadata;
  const kept = Object.fromEntries(Object.entries(configuration).filter(([key]) => KEPT_PROPERTIES.has(key)));
  await table.create(definition.protocol, { partitionColumns, configuration: kept }, definition.schema, adds);
  return { table, originals };
}

function withoutRules(schema: Schema): Schema {
  const isKept = (key: string): boolean =>
    key === GENERATION_EXPRESSION || key === 'delta.typeChanges' || key.startsWith('delta.columnMapping.');
  const nullableInside = (type: DataType): DataType => {
    if (isPrimitive(type) || type.type === 'struct') return type;
    return type.type === 'array' ? { ...type, containsNull: true } : { ...type, valueContainsNull: true };
  };
  return mapFields(schema, (each) => ({
    ...each,
    type: mapType(each.type, nullableInside),
    nullable: true,
    metadata: Object.fromEntries(Object.entries(each.metadata).filter(([key]) => isKept(key))),
  }));
}
