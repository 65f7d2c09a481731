import { join } from 'node:path';
import type { AddFile, CdcFile, DataFile, PartitionValues } from '../../delta/log/actions.ts';
import { CHANGE_TYPE } from '../../delta/metadata/table-definition.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { CHANGE_DATA_FOLDER, encodePath, partitionFolder } from '../../delta/files/file-paths.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import { field } from '../../delta/schema/schema.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import { renameFields } from '../scan/rename-fields.ts';
import type { Parameters, Session } from '../session.ts';
import { column, identifier, literal } from '../sql-text.ts';
import { newFileName } from '../data-file-names.ts';
import type { NewFiles } from './new-files.ts';
import { warnOfNullStructs } from './null-structs.ts';
import { labelNullColumns } from './null-type.ts';
import { parquetOptions } from './parquet-options.ts';
import { PARTITION, PartitionedRows } from './partitioned-rows.ts';
import type { Partition } from './partitioned-rows.ts';
import { columnsWithoutVoid, hasVoid, withoutVoid } from './void.ts';
import { describeContents } from './written-statistics.ts';
import type { CopiedFile } from './written-statistics.ts';
import { trackingColumns } from '../scan/row-ids.ts';
import { asInFiles, joinVariants, splitVariants } from '../variant/variant-columns.ts';
import { hasVariants } from '../variant/variant-sql.ts';
import { editFooter } from '../parquet-footer.ts';
import type { Thrift } from '../parquet-footer.ts';

/** Up to this many, a COPY for each is quicker than one for all, keeps the rows' order and minds the file size. */
const FEW_PARTITIONS = 8;
/** DuckDB keeps buffers for each partition of a COPY. */
const PARTITIONS_PER_COPY = 256;
/** Input is seldom smaller than the Parquet made from it, so up to this many times the target size, one file will do. */
const INPUT_PER_FILE = 2;

export interface WriteOptions {
  /** A file of the partition that all the rows are known to be in. */
  readonly partitionOf?: DataFile;
  /** Roughly, or `Infinity` if unknown. Far beyond the table's target size, the rows go into several files. */
  readonly sizeInBytes?: number;
  /** One file keeps the rows' order exactly; several, roughly. */
  readonly isOneFile?: boolean;
  /** The query only reads temporary tables and has no parameters, so it is safe and cheap to repeat. */
  readonly isStaged?: boolean;
  readonly parameters?: Parameters;
  /** The rows also have the table's `trackingColumns`. */
  readonly keepsRowIds?: boolean;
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
    const { session, definition } = this;
    const fields = [...definition.dataFields, ...(options.keepsRowIds ? trackingColumns(definition) : [])];
    const written = await this.write(sql, { folder: '', prefix: 'part', fields }, options);
    const contents = await describeContents(session, this, written);
    const modificationTime = Date.now();
    const adds = written.map(({ file }, index) => ({
      ...file,
      modificationTime,
      dataChange: true,
      ...contents[index],
    }));
    await warnOfNullStructs(session, this, adds);
    return adds;
  }

  /** The rows also have `_change_type`. */
  async writeChanges(sql: string, options: WriteOptions = {}): Promise<CdcFile[]> {
    const fields = [...this.definition.dataFields, field(CHANGE_TYPE, 'string')];
    const written = await this.write(sql, { folder: CHANGE_DATA_FOLDER, prefix: 'cdc', fields }, options);
    return written.map(({ file }) => ({ ...file, dataChange: false }));
  }

  private write(sql: string, kind: Kind, options: WriteOptions): Promise<Written[]> {
    const { definition } = this;
    const { partitionOf } = options;
    if (definition.partitionFields.length > 0 && !partitionOf) return this.writePartitions(sql, kind, options);
    const texts = definition.partitionFields.map((each) => definition.partitionValue(partitionOf as DataFile, each));
    return this.writePartition(sql, kind, texts, options);
  }

  private async writePartition(sql: string, kind: Kind, texts: Partition, options: WriteOptions): Promise<Written[]> {
    const { definition } = this;
    const { sizeInBytes = 0, isOneFile } = options;
    const targetSize = definition.property(PROPERTIES.targetFileSize);
    if (!isOneFile && sizeInBytes > INPUT_PER_FILE * targetSize) {
      return this.staged(
        kind,
        () => texts,
        (folder) => this.copy(sql, kind, folder, { ...options, settings: `FILE_SIZE_BYTES ${targetSize}` }),
      );
    }
    const { path, local, file } = await this.place(kind, texts);
    const [copied] = await this.copy(sql, kind, local, options);
    if (copied?.count) return [{ file: { ...file, size: Number(copied.file_size_bytes) }, copied }];
    await this.newFiles.remove(path);
    return [];
  }

  private async writePartitions(sql: string, kind: Kind, options: WriteOptions): Promise<Written[]> {
    const { session, definition } = this;
    const rows = await PartitionedRows.of(session, definition, sql, kind.fields, options);
    const { partitions } = rows;
    const sizeInBytes = (options.sizeInBytes ?? 0) / partitions.length;
    const written: Written[] = [];
    if (partitions.length <= FEW_PARTITIONS) {
      for (const texts of partitions)
        written.push(...(await this.writePartition(rows.within(texts), kind, texts, { sizeInBytes })));
    } else {
      for (let start = 0; start < partitions.length; start += PARTITIONS_PER_COPY) {
        const some = partitions.slice(start, start + PARTITIONS_PER_COPY);
        // DuckDB's own folder names lose values, such as the string `NULL`, so it partitions by a number of ours.
        const numbered = await rows.numberedBy(some);
        const textsOf = (copied: CopiedFile): Partition => some[Number(copied.partition_keys?.[0]?.value)] as Partition;
        const settings = { settings: `PARTITION_BY (${PARTITION})`, also: PARTITION, sizeInBytes };
        written.push(...(await this.staged(kind, textsOf, (folder) => this.copy(numbered, kind, folder, settings))));
      }
    }
    await rows.drop();
    return written;
  }

  /** Lets `copy` fill a folder, then moves each file to its place. */
  private async staged(
    kind: Kind,
    textsOf: (copied: CopiedFile) => Partition,
    copy: (folder: string) => Promise<CopiedFile[]>,
  ): Promise<Written[]> {
    const { dataFiles } = this.session.store;
    const staging = dataFiles.staging(this.directory);
    await staging.makeFolder(staging.directory);
    try {
      const files = (await copy(staging.directory)).filter(({ count }) => count > 0);
      const written: Written[] = [];
      for (const copied of files.sort((a, b) => a.filename.localeCompare(b.filename, 'en', { numeric: true }))) {
        const { path, file } = await this.place(kind, textsOf(copied));
        await dataFiles.moveIn(copied.filename, path);
        written.push({ file: { ...file, size: Number(copied.file_size_bytes) }, copied });
      }
      return written;
    } finally {
      await staging.discard();
    }
  }

  private async place(kind: Kind, texts: Partition): Promise<{ path: string; local: string; file: DataFile }> {
    const { definition } = this;
    const values = definition.partitionFields.map(
      (each, index) => [definition.physicalName(each), texts[index] ?? null] as const,
    );
    const name = newFileName(kind.prefix, asInFiles(definition.physical(withoutVoid(kind.fields))));
    const relative = join(this.newFiles.subfolder, kind.folder, partitionFolder(values), name);
    const path = join(this.directory, relative);
    const local = await this.newFiles.place(path);
    const partitionValues: PartitionValues = Object.fromEntries(values);
    return { path, local, file: { path: encodePath(relative), partitionValues } };
  }

  private async copy(
    sql: string,
    { fields }: Kind,
    target: string,
    { settings, also, parameters, sizeInBytes = 0 }: WriteOptions & { settings?: string; also?: string },
  ): Promise<CopiedFile[]> {
    const kept = withoutVoid(fields);
    const physical = this.definition.physical(kept);
    const select = kept.map(({ name, type }, index) => {
      const stored = physical[index] as Field;
      return `${renameFields(column(name), type, stored.type)} AS ${identifier(stored.name)}`;
    });
    const selecting = (list: string[], from: string): string =>
      `SELECT ${[...list, ...(also ? [also] : [])].join(', ')} FROM (${from})`;
    const rows = fields.some(({ type }) => hasVoid(type)) ? selecting(columnsWithoutVoid(fields), sql) : sql;
    const options = [
      parquetOptions(this.definition, physical, sizeInBytes),
      'RETURN_STATS',
      ...(settings ? [settings] : []),
    ];
    const splits = hasVariants(physical);
    const query = splits ? selecting(splitVariants(physical), selecting(select, rows)) : selecting(select, rows);
    const files = await this.session.all<CopiedFile>(
      `COPY (${query}) TO ${literal(target)} (${options.join(', ')})`,
      parameters,
    );
    if (!splits && !physical.some(({ type }) => hasVoid(type))) return files;
    const edit = (footer: Thrift): void => {
      labelNullColumns(footer, physical);
      if (splits) joinVariants(footer, physical);
    };
    const labelled: CopiedFile[] = [];
    for (const file of files) {
      const growth = file.count > 0 ? await editFooter(file.filename, edit) : 0;
      labelled.push({ ...file, file_size_bytes: file.file_size_bytes + BigInt(growth) });
    }
    return labelled;
  }
}
