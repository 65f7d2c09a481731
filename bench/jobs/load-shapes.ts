// Bulk loads of files as people have them, each beside the load of a clean CSV file with the same values.
import assert from 'node:assert/strict';
import { literal } from '../../src/engine/sql-text.ts';
import { call, download, upload } from '../client.ts';
import { medians } from '../report.ts';
import type { Bench } from '../report.ts';
import { startLakeport, using } from '../servers.ts';
import type { Server } from '../servers.ts';

/** Each has the columns that it selects from the clean rows, and the options with which DuckDB writes them. */
const FILES = {
  'clean CSV': ['*', 'FORMAT csv'],
  'CSV with NA': ['* REPLACE (if(id % 20 = 7, NULL, price) AS price)', "FORMAT csv, NULLSTR 'NA'"],
  'quoted CSV with US dates': ['*', "FORMAT csv, FORCE_QUOTE *, DATEFORMAT '%m/%d/%Y'"],
  'CSV with semicolons and decimal commas': [
    "* REPLACE (replace(price::VARCHAR, '.', ',') AS price)",
    "FORMAT csv, DELIMITER ';', DATEFORMAT '%d.%m.%Y'",
  ],
  'CSV below a title': [
    '*',
    "FORMAT csv, PREFIX E'Daily report\\n\\nid,name,qty,price,day\\n', SUFFIX E'\\n', HEADER false",
  ],
  'a JSON array': ['*', 'FORMAT json, ARRAY true'],
  'nested NDJSON': ['id, qty, day, {name: name, prices: [price, qty]} AS customer', 'FORMAT json'],
} as const;

export async function loadShapes({ data, folder, report, runs, scaled }: Bench): Promise<void> {
  const clean = await data.ordered(scaled(1_000_000));
  const expected = await data.query(`SELECT count(*), sum(id), sum(qty), max(day) FROM ${literal(clean)}`);
  await using(startLakeport(folder('ours')), async (ours) => {
    const paths = new Map<string, string>();
    for (const [name, [columns, options]] of Object.entries(FILES)) {
      const path = `${folder('input')}/${paths.size}`;
      await data.query(`COPY (SELECT ${columns} FROM ${literal(clean)}) TO ${literal(path)} (${options})`);
      paths.set(name, path);
    }
    paths.set('Arrow', `${folder('input')}/arrow`);
    await upload(ours, '/v1/tables/clean/append', clean);
    await download(ours, '/v1/tables/clean/rows?format=arrow', `${folder('input')}/arrow`);

    const loadOf = (path: string) => async (): Promise<number> => {
      const { ms } = await upload(ours, '/v1/tables/t/append', path);
      assert.deepEqual(await typedSummary(ours), expected);
      await call(ours, 'DELETE', '/v1/tables/t');
      return ms;
    };
    const ms = await medians(runs, Object.fromEntries([...paths].map(([name, path]) => [name, loadOf(path)])));
    for (const [name, time] of Object.entries(ms)) {
      report.figure(name, time, 'ms');
      if (name !== 'clean CSV') report.figure(`clean CSV / ${name}`, (ms['clean CSV'] ?? NaN) / time, '×', ['≥', 0.4]);
    }
  });
}

/** The last day is in ISO's spelling only if the column was read as dates. */
async function typedSummary(ours: Server): Promise<string[]> {
  const sql = 'SELECT count(*) AS n, sum(id) AS ids, sum(qty) AS quantities, max(day) AS day FROM t';
  const { rows } = await call<{ rows: object[] }>(ours, 'POST', '/v1/sql', { sql });
  return Object.values(rows[0] ?? {}).map(String);
}
