import { randomUUID } from 'node:crypto';
import { dirname, join } from 'node:path';
import type { AddFile, CdcFile, DataFile, PartitionValues } from '../../delta/actions.ts';
import { CHANGE_TYPE } from '../../delta/definition.ts';
import type { TableDefinition } from '../../delta/definition.ts';
import { CHANGE_DATA_FOLDER, encodePath, partitionFolder } from '../../delta/paths.ts';
import { PROPERTIES } from '../../delta/properties.ts';
import { field } from '../../delta/schema.ts';
import type { Field, Schema } from '../../delta/schema.ts';
import { LakeError } from '../../errors.ts';
import { partitionText } from '../partition-values.ts';
import { renameFields } from '../scan/rename-fields.ts';
import type { Parameters, Session } from '../session.ts';
import { column, columnList, identifier, literal, working } from '../sql-text.ts';
import type { NewFiles } from './new-files.ts';
import { parquetOptions } from './parquet-options.ts';
import { describeContent } from './written-statistics.ts';
import type { CopiedFile } from './written-statistics.ts';

/** Folders with this prefix hold files while DuckDB writes them. They are inside the table, which may be its own mount. */
export const STAGING_PREFIX = '_staging-';

/** DuckDB keeps buffers for each partition of a COPY. */
const PARTITIONS_PER_COPY = 256;
/** Input is seldom smaller than the Parquet made from it, so up to this many times the target size, one file will do. */
const INPUT_PER_FILE = 2;
const PARTITION = working('partition');

export interface WriteOptions {
  /** A file of the partition that all the rows are known to be in. */
  readonly partitionOf?: DataFile;
  /** Roughly, or `Infinity` if unknown. Far beyond the table's target size, the rows go into several files. */
  readonly sizeInBytes?: number;
  /** One file keeps the rows' order exactly; several, roughly. */
  readonly isOneFile?: boolean;
  readonly parameters?: Parameters;
}

interface Written {
  readonly file: DataFile & { readonly size: number };
  readonly copied: CopiedFile;
}

/** The kind of file to write: where it goes, and the columns that it stores. */
interface Kind {
  readonly folder: string;
  readonly prefix: string;
  readonly fields: Schema;
}

/** Writes rows into a table's folder as Parquet. The rows must have the table's columns, and are not checked here. */
export class FileWriter {
  readonly session: Session;
  readonly definition: TableDefinition;
  readonly newFiles: NewFiles;

  constructor(session: Session, definition: TableDefinition, newFiles: NewFiles) {
    this.session = session;
    this.definition = definition;
    this.newFiles = newFiles;
  }

  get directory(): string {
    return this.newFiles.directory;
  }

  async writeData(sql: string, options: WriteOptions = {}): Promise<AddFile[]> {
    const fields = this.definition.dataFields.filter(({ type }) => type !== 'void');
    const written = await this.write(sql, { folder: '', prefix: 'part', fields }, options);
    const modificationTime = Date.now();
    return written.map(({ file, copied }) => ({
      ...file,
      modificationTime,
      dataChange: true,
      ...describeContent(this.definition, copied),
    }));
  }

  /** The rows also have `_change_type`. */
  async writeChanges(sql: string, options: WriteOptions = {}): Promise<CdcFile[]> {
    const fields = [...this.definition.dataFields.filter(({ type }) => type !== 'void'), field(CHANGE_TYPE, 'string')];
    const written = await this.write(sql, { folder: CHANGE_DATA_FOLDER, prefix: 'cdc', fields }, options);
    return written.map(({ file }) => ({ ...file, dataChange: false }));
  }

  private async write(sql: string, kind: Kind, options: WriteOptions): Promise<Written[]> {
    const { definition } = this;
    const { partitionOf, sizeInBytes = 0, isOneFile } = options;
    if (definition.partitionFields.length > 0 && !partitionOf) return this.writePartitions(sql, kind, options);

    const texts = definition.partitionFields.map((each) => definition.partitionValue(partitionOf as DataFile, each));
    const targetSize = definition.property(PROPERTIES.targetFileSize);
    if (!isOneFile && sizeInBytes > INPUT_PER_FILE * targetSize) {
      return this.staged(
        kind,
        () => texts,
        (folder) => this.copy(sql, kind, folder, { ...options, settings: `FILE_SIZE_BYTES ${targetSize}` }),
      );
    }
    const { path, file } = await this.place(kind, texts);
    const [copied] = await this.copy(sql, kind, path, options);
    if (copied?.count) return [{ file: { ...file, size: Number(copied.file_size_bytes) }, copied }];
    await this.newFiles.remove(path);
    return [];
  }

  /** DuckDB's own folder names lose values, such as the string `NULL`, so it partitions by a number of ours. */
  private async writePartitions(
    sql: string,
    kind: Kind,
    { parameters, sizeInBytes = 0 }: WriteOptions,
  ): Promise<Written[]> {
    const { session, definition } = this;
    const key = `[${definition.partitionFields.map((each) => partitionText(column(each.name), each)).join(', ')}]`;
    const KEY = working('key');
    const rows = await session.materialize(
      `SELECT ${columnList(kind.fields)}, to_json(${key})::VARCHAR AS ${KEY} FROM (${sql})`,
      parameters,
    );
    const most = session.limits.maxPartitions;
    const keys = await session.values<string>(`SELECT DISTINCT ${KEY} FROM ${rows.table} ORDER BY 1 LIMIT ${most + 1}`);
    if (keys.length > most) {
      throw new LakeError(
        'LIMIT_EXCEEDED',
        `One write may fill ${most} partitions (LAKEPORT_MAX_PARTITIONS). Send the rows in parts.`,
      );
    }
    const written: Written[] = [];
    for (let start = 0; start < keys.length; start += PARTITIONS_PER_COPY) {
      const some = keys.slice(start, start + PARTITIONS_PER_COPY);
      const numbers = await session.load(
        `${KEY} VARCHAR, ${PARTITION} INTEGER`,
        some.map((text, index) => [text, index]),
      );
      const numbered = `SELECT * FROM ${rows.table} JOIN ${numbers} USING (${KEY})`;
      const textsOf = (copied: CopiedFile): (string | null)[] =>
        JSON.parse(some[partitionNumber(copied)] as string) as (string | null)[];
      const settings = `PARTITION_BY (${PARTITION})`;
      written.push(
        ...(await this.staged(kind, textsOf, (folder) =>
          this.copy(numbered, kind, folder, { settings, also: PARTITION, sizeInBytes: sizeInBytes / keys.length }),
        )),
      );
    }
    await session.run(`DROP TABLE ${rows.table}`);
    return written;
  }

  /** Lets `copy` fill a folder, then moves each file to its place. */
  private async staged(
    kind: Kind,
    textsOf: (copied: CopiedFile) => readonly (string | null)[],
    copy: (folder: string) => Promise<CopiedFile[]>,
  ): Promise<Written[]> {
    const { volume } = this.session;
    const folder = join(this.directory, STAGING_PREFIX + randomUUID());
    await volume.fs.makeDirectories(folder);
    try {
      const files = (await copy(folder)).filter(({ count }) => count > 0);
      const written: Written[] = [];
      for (const copied of files.sort((a, b) => a.filename.localeCompare(b.filename, 'en', { numeric: true }))) {
        const { path, file } = await this.place(kind, textsOf(copied));
        await volume.fs.rename(copied.filename, path);
        written.push({ file: { ...file, size: Number(copied.file_size_bytes) }, copied });
      }
      return written;
    } finally {
      await volume.discardTree(folder);
    }
  }

  private async place(kind: Kind, texts: readonly (string | null)[]): Promise<{ path: string; file: DataFile }> {
    const { definition } = this;
    const values = definition.partitionFields.map(
      (each, index) => [definition.physicalName(each), texts[index] ?? null] as const,
    );
    const relative = join(kind.folder, partitionFolder(values), `${kind.prefix}-${randomUUID()}.parquet`);
    const path = join(this.directory, relative);
    this.newFiles.add(path);
    await this.session.volume.fs.makeDirectories(dirname(path));
    const partitionValues: PartitionValues = Object.fromEntries(values);
    return { path, file: { path: encodePath(relative), partitionValues } };
  }

  private copy(
    sql: string,
    { fields }: Kind,
    target: string,
    { settings, also, parameters, sizeInBytes = 0 }: WriteOptions & { settings?: string; also?: string },
  ): Promise<CopiedFile[]> {
    const physical = this.definition.physical(fields);
    const select = fields.map(({ name, type }, index) => {
      const stored = physical[index] as Field;
      return `${renameFields(column(name), type, stored.type)} AS ${identifier(stored.name)}`;
    });
    const options = [
      parquetOptions(this.definition, physical, sizeInBytes),
      'RETURN_STATS',
      ...(settings ? [settings] : []),
    ];
    return this.session.all<CopiedFile>(
      `COPY (SELECT ${[...select, ...(also ? [also] : [])].join(', ')} FROM (${sql})) TO ${literal(target)} (${options.join(', ')})`,
      parameters,
    );
  }
}

function partitionNumber({ partition_keys }: CopiedFile): number {
  return Number(partition_keys?.[0]?.value);
}
