import { join } from 'node:path';
import { duckdb } from './log.ts';
import { actionsIn } from './app.ts';

/**
 * Each row's `[row id, commit version]` by its column `id`, worked out from the log and the files as the protocol
 * says. The table must have no deletion vectors.
 */
export async function rowIds(api, table) {
  const { version: newest, properties } = await api.get(`/tables/${table}`);
  const live = new Map();
  for (let version = 0; version <= newest; version++) {
    for (const { path } of actionsIn(api.dataDir, table, version, 'remove')) live.delete(path);
    for (const add of actionsIn(api.dataDir, table, version, 'add')) live.set(add.path, add);
  }
  const found = {};
  for (const { path, baseRowId, defaultRowCommitVersion } of live.values()) {
    const rows = await duckdb(
      `FROM read_parquet('${join(api.dataDir, table, decodeURI(path))}', hive_partitioning = false)`,
    );
    rows.forEach((row, at) => {
      const stored = (name) => row[properties[`delta.rowTracking.materialized${name}ColumnName`]];
      found[row.id] = [
        Number(stored('RowId') ?? baseRowId + at),
        Number(stored('RowCommitVersion') ?? defaultRowCommitVersion),
      ];
    });
  }
  return found;
}
