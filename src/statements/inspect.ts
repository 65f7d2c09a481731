import { field } from '../delta/schema/schema.ts';
import { parseType } from '../delta/schema/type-syntax.ts';
import type { Relation, Session } from '../engine/session.ts';
import { relationOfObjects } from '../engine/relations.ts';
import type { Context } from '../operations/context.ts';
import { describeTable, listTables } from '../operations/read/describe.ts';
import { tableHistory } from '../operations/read/history.ts';
import { nameOnDisk } from '../operations/query/session-tables.ts';
import { formatTime } from '../operations/read/timestamp-options.ts';
import type { Inspection } from './statements.ts';

/** Rows that JavaScript holds, with each column's type. */
export interface Listing {
  readonly types: Readonly<Record<string, string>>;
  readonly rows: readonly object[];
  readonly version?: number;
}

const TEXT_MAP = 'map<string,string>';

const HISTORY = {
  version: 'long',
  timestamp: 'timestamp',
  operation: 'string',
  operationParameters: TEXT_MAP,
  readVersion: 'long',
  isolationLevel: 'string',
  isBlindAppend: 'boolean',
  operationMetrics: TEXT_MAP,
  userMetadata: 'string',
  engineInfo: 'string',
};

/** Spark's columns but for `location`, which is a server path. */
const DETAIL = {
  format: 'string',
  id: 'string',
  name: 'string',
  description: 'string',
  createdAt: 'timestamp',
  lastModified: 'timestamp',
  partitionColumns: 'array<string>',
  numFiles: 'long',
  sizeInBytes: 'long',
  properties: TEXT_MAP,
  minReaderVersion: 'integer',
  minWriterVersion: 'integer',
  tableFeatures: 'array<string>',
  version: 'long',
  numRows: 'long',
  primaryKey: 'array<string>',
  clusteringColumns: 'array<string>',
};

/** Answers DESCRIBE and SHOW, under Spark's column names. */
export async function inspect(context: Context, statement: Inspection): Promise<Listing> {
  if (statement.kind === 'showTables')
    return { types: { name: 'string', version: 'long' }, rows: await listTables(context) };
  const name = await nameOnDisk(context.lake, statement.table);
  if (statement.kind === 'history') return { types: HISTORY, rows: await tableHistory(context, name, statement) };

  const { snapshot } = await context.lake.table(name).log.requireHead();
  const { version, definition } = snapshot;
  const table = await describeTable(context, name, { version });
  if (statement.kind === 'properties') {
    const rows = Object.entries(table.properties).map(([key, value]) => ({ key, value }));
    return { types: { key: 'string', value: 'string' }, rows, version };
  }
  if (statement.kind === 'columns') {
    const rows = table.schema.map(({ name: col_name, type: data_type, nullable }, index) => {
      return { col_name, data_type, comment: definition.schema[index]?.metadata.comment, nullable };
    });
    return {
      types: { col_name: 'string', data_type: 'string', comment: 'string', nullable: 'boolean' },
      rows,
      version,
    };
  }
  const { createdTime, description } = definition.metadata;
  const { readerFeatures, writerFeatures } = table.protocol;
  const detail = {
    ...table,
    ...table.protocol,
    format: 'delta',
    description,
    createdAt: createdTime ? formatTime(Number(createdTime)) : undefined,
    lastModified: table.timestamp,
    partitionColumns: table.partitionBy,
    clusteringColumns: table.clusterBy ?? [],
    tableFeatures: [...new Set([...(readerFeatures ?? []), ...(writerFeatures ?? [])])].sort(),
  };
  return { types: DETAIL, rows: [detail], version };
}

/** A value that does not fit its column, as in another writer's history, becomes null. */
export function relationOf(session: Session, { types, rows }: Listing): Promise<Relation> {
  const schema = Object.entries(types).map(([name, type]) => field(name, parseType(type)));
  return relationOfObjects(session, schema, rows);
}
