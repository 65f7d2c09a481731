// Each writer takes its turns at `append`, `merge` and `compact`. It has a partition of its own, where the row with id 0
// counts its merges. `mark` goes into the commit, so that the log shows whether that is still there.
import { query } from '../../support/app.ts';

export const TABLE = 'raced';

/** It compacts the others' partitions too while `compactsAll` says so. */
export function lakeportWriter(api, name, compactsAll) {
  const post = (operation, mark, body) =>
    api.post(`/tables/${TABLE}/${operation}${query({ userMetadata: mark })}`, body);
  return {
    name,
    append: (id, mark) => post('append', mark, [{ writer: name, id, merges: 0 }]),
    merge: (_, mark) =>
      post('merge', mark, {
        rows: [{ writer: name, id: 0 }],
        keys: ['writer', 'id'],
        whenMatched: [{ action: 'update', set: { merges: 'target.merges + 1' } }],
      }),
    compact: () => api.post(`/tables/${TABLE}/optimize`, compactsAll() ? {} : { where: `writer = '${name}'` }),
  };
}

export function sparkWriter(spark, path) {
  const table = `delta.\`${path}\``;
  const run = (sql, mark = '') =>
    spark.python(
      `
      spark.conf.set("spark.databricks.delta.commitInfo.userMetadata", mark)
      spark.sql(sql).collect()`,
      { sql, mark },
    );
  return {
    name: 'spark',
    append: (id, mark) => run(`INSERT INTO ${table} VALUES ('spark', ${id}, 0)`, mark),
    merge: (_, mark) =>
      run(
        `MERGE INTO ${table} t USING (SELECT 0 AS id) s ON t.writer = 'spark' AND t.id = s.id
         WHEN MATCHED THEN UPDATE SET merges = t.merges + 1`,
        mark,
      ),
    compact: () => run(`OPTIMIZE ${table} WHERE writer = 'spark'`),
  };
}

export function deltaRsWriter(deltaRs, path) {
  const run = (code, id, mark) =>
    deltaRs.python(
      [
        'row = pa.table({"writer": ["rs"], "id": [id], "merges": [0]})',
        'properties = CommitProperties(custom_metadata={"userMetadata": mark})',
        code,
      ].join('\n'),
      { path, id, mark },
    );
  return {
    name: 'rs',
    append: (id, mark) => run('write_deltalake(path, row, mode="append", commit_properties=properties)', id, mark),
    merge: (_, mark) =>
      run(
        `DeltaTable(path).merge(row, "t.writer = 'rs' AND t.id = s.id", "s", "t", commit_properties=properties)` +
          '.when_matched_update({"merges": "t.merges + 1"}).execute()',
        0,
        mark,
      ),
    compact: () => run('DeltaTable(path).optimize.compact([("writer", "=", "rs")])', 0, ''),
  };
}
