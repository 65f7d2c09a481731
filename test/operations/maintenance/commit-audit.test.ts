import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { actionsIn, eventually, logPath, startApp } from '../../support/app.ts';

test('an overwritten commit is reported once, and reads then go by the log', async (t) => {
  const log = [];
  const api = await startApp({ workers: true }, { logStream: { write: (line) => log.push(JSON.parse(line)) } });
  t.after(() => api.close());
  const replace = (table, version, text) => {
    const path = logPath(api.dataDir, table, version);
    writeFileSync(`${path}.new`, text);
    renameSync(`${path}.new`, path);
  };
  const bySpark = (table, version, id) =>
    [
      { commitInfo: { engineInfo: 'Apache-Spark/4' } },
      ...actionsIn(api.dataDir, table, version, 'protocol').map((protocol) => ({ protocol })),
      ...actionsIn(api.dataDir, table, version, 'metaData').map((metaData) => ({ metaData: { ...metaData, id } })),
    ]
      .map((action) => JSON.stringify(action))
      .join('\n');

  // Neither a file that was copied back, nor a table that another engine made after a drop, is a loss.
  for (const table of ['copied', 'copied', 'remade']) await api.post(`/tables/${table}/append`, [{ id: 0 }]);
  replace('copied', 1, readFileSync(logPath(api.dataDir, 'copied', 1)));
  const theirs = bySpark('remade', 0, 'theirs');
  await api.delete('/tables/remade');
  mkdirSync(dirname(logPath(api.dataDir, 'remade', 0)), { recursive: true });
  replace('remade', 0, theirs);

  await api.post('/tables/first/append', [{ id: 0 }]);
  replace('first', 0, bySpark('first', 0, 'theirs'));
  for (const id of [0, 1, 2]) await api.post('/tables/t/append', [{ id }]);
  replace('t', 1, bySpark('t', 1));

  await eventually(() => log.some(({ table }) => table === 't'));
  assert.deepEqual(await api.rows('t'), [{ id: 0 }, { id: 2 }]);
  assert.match(
    await (await fetch(`${api.url}/metrics`)).text(),
    /^lakeport_commits_overwritten_total\{table="t"\} 1$/m,
  );
  await api.post('/tables/t/restore', { version: 0 });
  assert.deepEqual(await api.rows('t'), [{ id: 0 }]);

  await api.post('/tables/last/append', [{ id: 0 }]);
  replace('last', 0, bySpark('last', 0, 'theirs'));
  await api.close();
  assert.deepEqual(
    log.map(({ level, code, table, version, overwrittenBy }) => [level, code, table, version, overwrittenBy]),
    [
      ['first', 0],
      ['t', 1],
      ['last', 0],
    ].map((lost) => [50, 'COMMIT_OVERWRITTEN', ...lost, 'Apache-Spark/4']),
  );
});
