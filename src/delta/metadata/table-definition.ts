import { LakeError } from '../../errors.ts';
import type { DataFile, Metadata, Protocol } from '../log/actions.ts';
import { mappedName } from '../schema/column-mapping.ts';
import { CONSTRAINT_PREFIX, PROPERTIES, propertyFault, readProperty } from './properties.ts';
import type { Property } from './properties.ts';
import { assertReadableProtocol, assertWritableProtocol, hasFeature, unreadable } from './protocol.ts';
import { field as newField, findField, mapFields, sameName } from '../schema/schema.ts';
import type { Field, Schema } from '../schema/schema.ts';
import { parseSchemaString } from '../schema/schema-string.ts';
import type { ColumnPath } from '../schema/column-paths.ts';

/** The columns that the change feed adds to a table's own. */
export const CHANGE_TYPE = '_change_type';
export const COMMIT_VERSION = '_commit_version';
export const COMMIT_TIMESTAMP = '_commit_timestamp';
export const CHANGE_COLUMNS = [CHANGE_TYPE, COMMIT_VERSION, COMMIT_TIMESTAMP];

/** The hidden columns in which data files keep the ids and commit versions of rows that were copied into them. */
export interface RowTracking {
  readonly id: Field;
  readonly version: Field;
}

/** What a table is, apart from its files: the protocol, metadata and clustering, read into usable form. */
export class TableDefinition {
  readonly protocol: Protocol;
  readonly metadata: Metadata;
  readonly schema: Schema;
  readonly partitionFields: Schema;
  /** The columns that are stored in the data files. */
  readonly dataFields: Schema;
  readonly mapping: 'none' | 'name' | 'id';
  /** The physical paths of the clustering columns. It is empty after CLUSTER BY NONE. */
  readonly clustering: readonly ColumnPath[] | undefined;

  /** Refuses a table that we could misread. */
  constructor(protocol: Protocol, metadata: Metadata, clustering?: readonly ColumnPath[]) {
    assertReadableProtocol(protocol);
    const provider = metadata.format?.provider ?? 'parquet';
    if (provider !== 'parquet') throw unreadable([`the file format ${provider}`]);
    this.protocol = protocol;
    this.metadata = metadata;
    this.clustering = hasFeature(protocol, 'clustering') ? clustering : undefined;
    this.schema = parseSchemaString(metadata.schemaString);
    const mayBeMapped = hasFeature(protocol, 'columnMapping');
    if (mayBeMapped && this.faultOf(PROPERTIES.columnMapping))
      throw unreadable([`the column mapping mode ${metadata.configuration[PROPERTIES.columnMapping.key]}`]);
    this.mapping = mayBeMapped ? this.property(PROPERTIES.columnMapping) : 'none';
    this.partitionFields = metadata.partitionColumns.map((name) => {
      const found = findField(this.schema, name);
      if (!found) throw new LakeError('TABLE_CORRUPT', `The partition column "${name}" is not in the table's schema.`);
      return found;
    });
    this.dataFields = this.schema.filter((field) => !this.partitionFields.includes(field));
  }

  get id(): string {
    return this.metadata.id;
  }

  get primaryKey(): readonly string[] {
    return this.property(PROPERTIES.primaryKey);
  }

  get hasChangeFeed(): boolean {
    return this.property(PROPERTIES.changeDataFeed) && hasFeature(this.protocol, 'changeDataFeed');
  }

  get writesDeletionVectors(): boolean {
    return this.property(PROPERTIES.deletionVectors) && hasFeature(this.protocol, 'deletionVectors');
  }

  get hasInCommitTimestamps(): boolean {
    return this.property(PROPERTIES.inCommitTimestamps) && hasFeature(this.protocol, 'inCommitTimestamp');
  }

  /** Whether new files get row ids. They do as soon as the protocol has the feature, before it is enabled. */
  get assignsRowIds(): boolean {
    return hasFeature(this.protocol, 'rowTracking') && !this.property(PROPERTIES.rowTrackingSuspended);
  }

  /** Present if rows are to keep their ids. */
  get rowTracking(): RowTracking | undefined {
    const [id, version] = [this.property(PROPERTIES.rowIdColumn), this.property(PROPERTIES.rowVersionColumn)];
    if (!id || !version || !this.property(PROPERTIES.rowTracking) || !this.assignsRowIds) return undefined;
    return { id: newField(id, 'long'), version: newField(version, 'long') };
  }

  /** CHECK constraints by name. The expressions are Spark SQL. */
  get constraints(): Record<string, string> {
    const entries = Object.entries(this.metadata.configuration).filter(([key]) => key.startsWith(CONSTRAINT_PREFIX));
    return Object.fromEntries(entries.map(([key, expression]) => [key.slice(CONSTRAINT_PREFIX.length), expression]));
  }

  property<Value>(property: Property<Value>): Value {
    return readProperty(this.metadata.configuration, property);
  }

  /** Says what is wrong with a property whose stored text is invalid. */
  faultOf(property: Property<unknown>): string | undefined {
    return propertyFault(this.metadata.configuration, property);
  }

  assertWritable(): void {
    assertWritableProtocol(this.protocol);
  }

  /** A field's name in data files, statistics and partition values. */
  physicalName(field: Field): string {
    return this.mapping === 'none' ? field.name : mappedName(field);
  }

  /** The same fields, at every depth, under their physical names. */
  physical(fields: Schema): Schema {
    return this.mapping === 'none' ? fields : mapFields(fields, (field) => ({ ...field, name: mappedName(field) }));
  }

  /** A file's value for a partition column, as text. The protocol reads an empty string as null. */
  partitionValue(file: DataFile, field: Field): string | null {
    const values = file.partitionValues ?? {};
    const name = this.physicalName(field);
    const key = Object.hasOwn(values, name) ? name : Object.keys(values).find((each) => sameName(each, name));
    return (key !== undefined && values[key]) || null;
  }

  /** Equal for files of one partition. */
  partitionKey(file: DataFile): string {
    return JSON.stringify(this.partitionFields.map((field) => this.partitionValue(file, field)));
  }
}
