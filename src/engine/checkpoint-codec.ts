import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { setImmediate as yieldToOthers } from 'node:timers/promises';
import { DuckDBStructType } from '@duckdb/node-api';
import type { DuckDBType } from '@duckdb/node-api';
import type { CheckpointCodec } from '../delta/checkpoint.ts';
import type { TableDefinition } from '../delta/definition.ts';
import { PROPERTIES } from '../delta/properties.ts';
import { hasFeature } from '../delta/protocol.ts';
import { hasCode, LakeError } from '../errors.ts';
import { parsedColumns, statisticsJson } from './checkpoint-statistics.ts';
import type { Engine } from './engine.ts';
import type { Session } from './session.ts';
import { identifier, literal, pathLiteral, structField } from './sql-text.ts';

const STRINGS = 'MAP(VARCHAR, VARCHAR)';
const VECTOR =
  'STRUCT(storageType VARCHAR, pathOrInlineDv VARCHAR, "offset" INTEGER, sizeInBytes INTEGER, cardinality BIGINT)';

/** The columns of a checkpoint, as the protocol lays them out. */
const COLUMNS: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  txn: { appId: 'VARCHAR', version: 'BIGINT', lastUpdated: 'BIGINT' },
  add: {
    path: 'VARCHAR',
    partitionValues: STRINGS,
    size: 'BIGINT',
    modificationTime: 'BIGINT',
    dataChange: 'BOOLEAN',
    stats: 'VARCHAR',
    tags: STRINGS,
    deletionVector: VECTOR,
  },
  remove: {
    path: 'VARCHAR',
    deletionTimestamp: 'BIGINT',
    dataChange: 'BOOLEAN',
    extendedFileMetadata: 'BOOLEAN',
    partitionValues: STRINGS,
    size: 'BIGINT',
    deletionVector: VECTOR,
  },
  metaData: {
    id: 'VARCHAR',
    name: 'VARCHAR',
    description: 'VARCHAR',
    format: `STRUCT(provider VARCHAR, options ${STRINGS})`,
    schemaString: 'VARCHAR',
    partitionColumns: 'VARCHAR[]',
    configuration: STRINGS,
    createdTime: 'BIGINT',
  },
  protocol: {
    minReaderVersion: 'INTEGER',
    minWriterVersion: 'INTEGER',
    readerFeatures: 'VARCHAR[]',
    writerFeatures: 'VARCHAR[]',
  },
  domainMetadata: { domain: 'VARCHAR', configuration: 'VARCHAR', removed: 'BOOLEAN' },
  sidecar: { path: 'VARCHAR', sizeInBytes: 'BIGINT', modificationTime: 'BIGINT', tags: STRINGS },
  checkpointMetadata: { version: 'BIGINT', tags: STRINGS },
};
const V2_ONLY = ['sidecar', 'checkpointMetadata'];
const LINES_PER_STEP = 2000;

export function checkpointCodec(engine: Engine): CheckpointCodec {
  return {
    async *read(path) {
      const lines = await engine.withSession((session) => readLines(session, path), { lane: 'quick' });
      for (let start = 0; start < lines.length; start += LINES_PER_STEP) {
        yield lines.slice(start, start + LINES_PER_STEP);
        await yieldToOthers();
      }
    },
    write: (path, lines, definition) => engine.withSession((session) => writeLines(session, path, lines, definition)),
  };
}

async function readLines(session: Session, path: string): Promise<string[]> {
  const from = `read_parquet(${pathLiteral(path)}, hive_partitioning = false)`;
  try {
    const cases = (await session.describe(`FROM ${from}`)).flatMap(({ name, type }) => {
      const members = Object.hasOwn(COLUMNS, name) && type instanceof DuckDBStructType ? membersOf(name, type) : [];
      // By its first member, since some writers fill absent actions with nulls or empty strings.
      const isPresent = `CAST(${members[0]?.[1]} AS VARCHAR) <> ''`;
      const action = members.map(([member, value]) => `${literal(member)}: ${value}`).join(', ');
      return members.length > 0 ? [`WHEN ${isPresent} THEN to_json({${literal(name)}: {${action}}})::VARCHAR`] : [];
    });
    return cases.length > 0
      ? await session.values<string>(`SELECT CASE ${cases.join(' ')} ELSE '' END FROM ${from}`)
      : [];
  } catch (error) {
    if (!hasCode(error, 'INVALID_VALUE', 'INVALID_SQL', 'VERSION_EXPIRED', 'INTERNAL_ERROR')) throw error;
    throw new LakeError(
      'TABLE_CORRUPT',
      `A checkpoint of the table cannot be read: ${error.message}`,
      {},
      { cause: error },
    );
  }
}

function membersOf(action: string, type: DuckDBStructType): [name: string, value: string][] {
  const value = (member: string): string => structField(identifier(action), member);
  const typeOf = (member: string): DuckDBType | undefined => type.entryTypes[type.entryNames.indexOf(member)];
  const members = new Map(
    Object.keys(COLUMNS[action] ?? {})
      .filter(typeOf)
      .map((member) => [member, value(member)]),
  );
  const parsed = action === 'add' && typeOf('stats_parsed');
  if (parsed)
    members.set(
      'stats',
      `coalesce(${members.get('stats') ?? 'NULL'}, ${statisticsJson(value('stats_parsed'), parsed)})`,
    );
  if (members.has('deletionVector')) {
    members.set(
      'deletionVector',
      `if(${structField(value('deletionVector'), 'storageType')} <> '', ${value('deletionVector')}, NULL)`,
    );
  }
  return [...members];
}

async function writeLines(
  session: Session,
  path: string,
  lines: Iterable<string>,
  definition: TableDefinition,
): Promise<void> {
  const spool = session.newScratchPath('ndjson');
  await pipeline(inSteps(lines), createWriteStream(spool));

  const actions = Object.entries(COLUMNS).filter(
    ([name]) => !V2_ONLY.includes(name) || hasFeature(definition.protocol, 'v2Checkpoint'),
  );
  const types = actions.map(([name, members]) => {
    const struct = Object.entries(members).map(([member, type]) => `${identifier(member)} ${type}`);
    return `${literal(name)}: ${literal(`STRUCT(${struct.join(', ')})`)}`;
  });
  const members = Object.keys(COLUMNS.add ?? {})
    .filter((member) => member !== 'stats' || definition.property(PROPERTIES.statsAsJson))
    .map((member) => `${literal(member)}: ${member === 'dataChange' ? 'false' : structField('"add"', member)}`);
  if (definition.property(PROPERTIES.statsAsStruct)) members.push(...parsedColumns('"add"', definition));
  await session.run(
    `COPY (SELECT * REPLACE (CASE WHEN "add" IS NOT NULL THEN {${members.join(', ')}} END AS "add")
           FROM read_json(${pathLiteral(spool)}, format = 'newline_delimited', columns = {${types.join(', ')}}, hive_partitioning = false))
     TO ${literal(path)} (FORMAT parquet, WRITE_BLOOM_FILTER false)`,
  );
}

function* inSteps(lines: Iterable<string>): Generator<string> {
  let step: string[] = [];
  for (const line of lines) {
    if (step.push(line) < LINES_PER_STEP) continue;
    yield `${step.join('\n')}\n`;
    step = [];
  }
  yield step.join('\n');
}
