import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertWritableBySpark } from '../../../src/engine/spark-connect/merge-on-spark.ts';
import { useApp } from '../../support/app.ts';
import { snapshotOf } from '../../support/tables.ts';

const api = useApp();

test('a table whose rows Spark would number or fill in from a clone is refused by name', async () => {
  for (const [table, definition, message] of [
    ['tracked', "(a INT) TBLPROPERTIES ('delta.feature.rowTracking' = 'supported')", /row tracking/],
    ['clustered', '(a INT) CLUSTER BY (a)', /clustered/],
    ['counted', '(a BIGINT GENERATED ALWAYS AS IDENTITY)', /identity/],
    ['filled', '(a INT DEFAULT 1)', /defaults/],
    ['shapeless', '(a ARRAY<VARIANT>)', /variant/],
  ]) {
    await api.post('/sql', `CREATE TABLE ${table} ${definition}`);
    const snapshot = await snapshotOf(api, table);
    assert.throws(() => assertWritableBySpark(snapshot), { code: 'UNSUPPORTED_ON_SPARK', message });
  }
});
