import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { formatActions, noActions, parseActions } from '../../delta/log/actions.ts';
import type { Actions, AddFile, DeletionVector } from '../../delta/log/actions.ts';
import { deletionVectorUri } from '../../delta/files/deletion-vectors.ts';
import { commitFileName, LOG_FOLDER } from '../../delta/log/log-files.ts';
import { encodePath, outsideVolume, resolveLogPath } from '../../delta/files/file-paths.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import { GENERATION_EXPRESSION } from '../../delta/metadata/protocol.ts';
import { isPrimitive, mapFields, mapType, structOf } from '../../delta/schema/schema.ts';
import type { DataType, Schema } from '../../delta/schema/schema.ts';
import { contains } from '../../storage/store.ts';
import type { TableLocation } from '../scan/scan.ts';
import { sparkName } from './printer/spark-text.ts';
import { assertOnVolume, unusableResult } from './workspace.ts';
import type { Workspace } from './workspace.ts';
import { hasVariants } from '../variant/variant-sql.ts';
import { unsupported } from './spark-errors.ts';

/** The properties that decide how Spark writes files. The others concern the log, or checks that we make ourselves. */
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

/**
 * A shallow clone of a table in a staging folder. Spark works on this, so that it never commits to the real table. We
 * write the clone's first version, and Spark may commit a second.
 */
export class Clone {
  readonly directory: string;
  /** Its name in Spark SQL. */
  readonly sql: string;
  /** The table's own files, by their paths as Spark sees them. */
  readonly originals = new Map<string, AddFile>();
  private readonly workspace: Workspace;

  constructor(workspace: Workspace) {
    this.workspace = workspace;
    this.directory = workspace.newFolder();
    this.sql = `delta.${sparkName(`file:${workspace.pathOnSpark(this.directory)}`)}`;
  }

  /**
   * Writes the clone's first version, with only these files. It has no constraints, since we check Spark's rows against
   * those afterwards, with the same code and messages as on the embedded engine.
   */
  async fill({ directory, definition }: TableLocation, files: readonly AddFile[]): Promise<void> {
    if (hasVariants(definition.schema)) throw unsupported('a table with a variant');
    const adds: AddFile[] = [];
    for (const file of files) {
      const path = await this.pathOnSpark(directory, file.path);
      this.originals.set(path, file);
      const deletionVector = file.deletionVector ? await this.absolute(directory, file.deletionVector) : undefined;
      adds.push({ ...file, path: `file:${encodePath(path)}`, deletionVector });
    }
    const { partitionColumns, configuration } = definition.metadata;
    const metadata = {
      id: randomUUID(),
      format: { provider: 'parquet', options: {} },
      schemaString: JSON.stringify(structOf(withoutRules(definition.schema))),
      partitionColumns,
      configuration: Object.fromEntries(Object.entries(configuration).filter(([key]) => KEPT_PROPERTIES.has(key))),
    };
    const lines = formatActions({ ...noActions(), protocol: definition.protocol, metadata, adds });
    const { staging } = this.workspace;
    await staging.makeFolder(join(this.directory, LOG_FOLDER));
    await staging.write(this.commitPath(0), [...lines].join('\n'));
  }

  /** What Spark has committed, if anything. */
  async sparkCommit(): Promise<Actions | undefined> {
    const { store } = this.workspace.session;
    const bytes = await store.get(this.commitPath(1));
    const commit = bytes && parseActions(bytes.toString().split('\n'), "of Spark's result");
    if (commit?.metadata || commit?.protocol) throw unusableResult("it changes the table's definition");
    if (await store.stat(this.commitPath(2))) throw unusableResult('it is more than one commit');
    return commit;
  }

  /** Spark may read more than DuckDB is allowed to, so a link that leads off the volume is refused here. */
  private async pathOnSpark(table: string, uri: string): Promise<string> {
    const { store } = this.workspace.session;
    assertOnVolume(store, table);
    const path = resolveLogPath(store, table, uri);
    if (!contains(store, (await store.dataFiles.canonicalPath(path)) ?? path)) throw outsideVolume();
    return this.workspace.pathOnSpark(path);
  }

  private async absolute(table: string, vector: DeletionVector): Promise<DeletionVector> {
    const uri = deletionVectorUri(vector);
    if (uri === undefined) return vector;
    return { ...vector, storageType: 'p', pathOrInlineDv: `file:${encodePath(await this.pathOnSpark(table, uri))}` };
  }

  private commitPath(version: number): string {
    return join(this.directory, LOG_FOLDER, commitFileName(version));
  }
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
