import assert from 'node:assert/strict';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { field } from '../../src/delta/schema.ts';
import { columnList } from '../../src/engine/sql-text.ts';
import { bucketExpression } from '../../src/engine/stored/bucket.ts';
import { compileStoredExpression } from '../../src/engine/stored/compile.ts';
import { KEY_WITH_SMALLEST_HASH } from '../stored/murmur3.ts';
import { openSample } from '../stored/sample-table.ts';
import { Spark } from './peers/spark.ts';

const directory = await mkdtemp(join(tmpdir(), 'lakeport-buckets-'));
const [spark, sample] = [await Spark.start(), await openSample()];
after(async () => {
  await Promise.all([spark.stop(), sample.close()]);
  await rm(directory, { recursive: true });
});

const CREATE = `
from delta.tables import DeltaTable
(DeltaTable.create(spark).location(path).addColumn("id", "int").addColumn("name", "string")
    .addColumn("delta_partition", "int", generatedAlwaysAs=expression).partitionedBy("delta_partition").execute())
`;

test('Spark takes the bucket expression as a generated partition column, and fills in our buckets', async () => {
  const schema = [field('id', 'integer'), field('name', 'string')];
  const expression = bucketExpression(['id', 'name'], 10);
  const rows = `VALUES (${KEY_WITH_SMALLEST_HASH}, NULL), (-1, ''), (1, 'Port Elm'), (2, '日本語'), (NULL, NULL)`;

  await spark.python(CREATE, { path: directory, expression });
  await spark.sql(`INSERT INTO delta.\`${directory}\` (id, name) ${rows}`);
  const theirs = await spark.sql(`SELECT id, delta_partition FROM delta.\`${directory}\` ORDER BY id NULLS LAST`);

  const bucket = compileStoredExpression(expression, schema).sql;
  const query = `SELECT id, ${bucket} AS delta_partition FROM (${rows}) AS t(${columnList(schema)}) ORDER BY id`;
  assert.deepEqual(await sample.engine.withSession((session) => session.all(query)), theirs.rows);
});
