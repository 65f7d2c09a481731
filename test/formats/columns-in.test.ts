import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import {
  columnFromArray,
  duration,
  int64,
  list,
  struct,
  tableFromColumns,
  tableToIPC,
  timeSecond,
  TimeUnit,
} from '@uwdata/flechette';
import { pick, scratchFolder, useApp } from '../support/app.ts';
import { duckdb } from '../support/log.ts';

const api = useApp();
const CSV = { 'content-type': 'text/csv' };

const namesIn = async (table) => pick((await api.get(`/tables/${table}`)).schema, 'name').flat();
const arrow = (value, type) => tableToIPC(tableFromColumns({ took: columnFromArray([value], type) }), {});

/** Parquet as Arrow's writers leave it, with their own schema in the footer. */
async function parquet(select, schema) {
  const path = join(scratchFolder(), 'rows.parquet');
  const stored = Buffer.from(schema).toString('base64');
  await duckdb(`COPY (SELECT ${select} AS took) TO '${path}' (KV_METADATA {'ARROW:schema': '${stored}'})`);
  return readFileSync(path);
}

test("a duration's unit is named in a warning, for Arrow and for the Parquet that Arrow writes", async () => {
  for (const [select, stream, column] of [
    ['90::BIGINT', arrow(90n, duration(TimeUnit.MICROSECOND)), 'took'],
    ['[90::BIGINT]', arrow([90n], list(duration(TimeUnit.MICROSECOND))), 'took'],
    ['{net: 90::BIGINT}', arrow({ net: 90n }, struct({ net: duration(TimeUnit.MICROSECOND) })), 'took.net'],
  ]) {
    const schema = stream.subarray(0, 8 + Buffer.from(stream).readInt32LE(4));
    for (const body of [stream, await parquet(select, schema)]) {
      const { warnings } = await api.post('/tables/spans/overwrite?overwriteSchema=true', body);
      assert.deepEqual(pick(warnings, 'code', 'column'), [['DURATION_UNIT', column]]);
      assert.match(warnings[0].detail, /duration.* microseconds/);
      assert.match(JSON.stringify(await api.rows('spans')), /\b90\b/);
    }
  }
});

test('Parquet gets no warning when its Arrow schema has no duration, or is damaged', async () => {
  for (const schema of [arrow(90n, int64()), 'no schema at all'])
    assert.equal((await api.post('/tables/counts/append', await parquet('90::BIGINT', schema))).warnings, undefined);
  assert.deepEqual(await api.rows('counts'), [{ took: 90 }, { took: 90 }]);
});

test('an Arrow value that no type has does not get the advice to use rejectsTo', async () => {
  const body = arrow(90_000, timeSecond());
  const { detail } = await api.refuses('INVALID_VALUE', 'POST', '/tables/late/append', body);
  assert.match(detail, /^In row 1, column "took": .* rejectsTo cannot set such a row aside\.$/);
});

test('a column without a name keeps its place', async () => {
  await api.post('/tables/first/append', ',a,b\n,x,1\n1,y,2\n', CSV);
  assert.deepEqual(await namesIn('first'), ['_c0', 'a', 'b']);
  await api.post('/tables/middle/append?header=true', 'a,,,b\nx,,2,y\nx,1,2,y\n', CSV);
  assert.deepEqual(await namesIn('middle'), ['a', '_c1', '_c2', 'b']);
  assert.deepEqual((await api.rows('middle'))[1], { a: 'x', _c1: 1, _c2: 2, b: 'y' });
});

test('names that are numbers keep their places, in every format', async () => {
  const object = '{"b":1,"2024":2,"s":{"z":3,"1":4},"0":5}';
  await api.post('/tables/json/append', `{"rows": [${object}]}`);
  for (const format of ['ndjson', 'parquet', 'arrow']) {
    const body = await api.get(`/tables/json/rows?format=${format}`);
    await api.post(`/tables/${format}/append`, format === 'ndjson' ? `[${body}]` : body);
    assert.equal(String(await api.get(`/tables/${format}/rows?format=ndjson`)).trim(), object);
  }
  await api.post('/tables/csv/append?header=true', 'b,2024,0\n1,2,3\n', CSV);
  assert.deepEqual(await namesIn('csv'), ['b', '2024', '0']);
});
