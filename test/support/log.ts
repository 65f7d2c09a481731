import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { logPath } from './app.ts';

let instance;

/** A DuckDB of the test's own, for making and inspecting files behind the service's back. */
export async function duckdb(sql) {
  const connection = await (await (instance ??= DuckDBInstance.create(':memory:'))).connect();
  try {
    await connection.run("SET TimeZone = 'UTC'");
    return (await connection.runAndReadAll(sql)).getRowObjectsJson();
  } finally {
    connection.closeSync();
  }
}

/** Writes a commit as another engine would. */
export function writeCommit(dataDir, table, version, actions) {
  mkdirSync(join(dataDir, table, '_delta_log'), { recursive: true });
  writeFileSync(logPath(dataDir, table, version), actions.map((action) => `${JSON.stringify(action)}\n`).join(''));
}

/** Changes the actions of a commit that is already there. */
export function editCommit(dataDir, table, version, edit) {
  const lines = readFileSync(logPath(dataDir, table, version), 'utf8')
    .trim()
    .split('\n');
  const actions = lines.map((line) => JSON.parse(line));
  actions.forEach(edit);
  writeCommit(dataDir, table, version, actions);
}

/** The first actions of a table. `types` maps names to types, or to whole fields. */
export function definitionActions(types, { partitionColumns = [], configuration = {}, protocol = {} } = {}) {
  const fields = Object.entries(types).map(([name, type]) => ({
    name,
    nullable: true,
    metadata: {},
    ...(type.metadata ? type : { type }),
  }));
  const schemaString = JSON.stringify({ type: 'struct', fields });
  return [
    { protocol: { minReaderVersion: 1, minWriterVersion: 2, ...protocol } },
    {
      metaData: {
        id: crypto.randomUUID(),
        format: { provider: 'parquet', options: {} },
        schemaString,
        partitionColumns,
        configuration,
      },
    },
  ];
}

/** Writes a query's rows into a table's folder, and gives the `add` for them. */
export async function addFile(dataDir, table, name, sql, extra = {}, copyOptions = '') {
  const path = join(dataDir, table, name);
  mkdirSync(dirname(path), { recursive: true });
  await duckdb(`COPY (${sql}) TO '${path}' (FORMAT parquet ${copyOptions})`);
  const size = readFileSync(path).length;
  return { add: { path: encodeURI(name), partitionValues: {}, size, modificationTime: 1, dataChange: true, ...extra } };
}
