import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { columns, pick } from '../support/app.ts';
import { DeltaRs } from './peers/delta-rs.ts';
import { useLake, withoutTimes } from './support/lake.ts';
import { sameRows } from './support/same-rows.ts';
import {
  boundaryConditions,
  columnOf,
  ODD_NAMES,
  ODD_TEXTS,
  PARTITION_VALUES,
  sample,
  VALUES,
} from './support/samples.ts';

const lake = useLake();
let rs;
before(async () => (rs = await DeltaRs.start()));
after(() => rs.stop());

/** delta-rs reads our table with both its readers and through the feed; we read, and write on to, its copy of the rows. */
async function bothWays(table, { schema, rows }, partitionBy?) {
  await lake.post(table, 'append', { schema, rows, partitionBy });
  const ours = await lake.rows(table);
  assert.equal(ours.length, rows.length);
  const parquet = (await lake.api.get(`/tables/${table}/rows?format=parquet`)).toString('base64');
  sameRows(await rs.rows(lake.path(table)), ours);
  sameRows(await rs.arrowRows(lake.path(table)), ours);
  await lake.post(table, 'update', { set: { id: 'id + 100' } });
  sameRows(withoutTimes(await rs.changes(lake.path(table))), withoutTimes(await lake.changes(table)));

  const copy = `${table}_theirs`;
  await rs.python('write_deltalake(path, from_parquet(parquet), partition_by=partitionBy)', {
    path: lake.path(copy),
    parquet,
    partitionBy: partitionBy ?? null,
  });
  sameRows(await lake.rows(copy), ours);
  await lake.post(copy, 'update', { set: { id: 'id + 100' } });
  sameRows(await rs.rows(lake.path(copy)), await lake.rows(table));
}

test('every type, nested ones too, keeps its extreme values both ways', () => bothWays('types', sample()));

test('odd column names survive both ways', () => {
  const schema = columns({ id: 'long', ...Object.fromEntries(ODD_NAMES.map((name) => [name, 'string'])) });
  const rows = [{ id: 1, ...Object.fromEntries(ODD_NAMES.map((name) => [name, name])) }];
  return bothWays('names', { schema, rows }, ['Unit Cost', 'größe']);
});

test('odd partition values survive both ways', () =>
  bothWays('texts', sample({ string: ODD_TEXTS }), [columnOf('string')]));

for (const [type, values] of Object.entries(PARTITION_VALUES).filter(([each]) => each !== 'binary')) {
  test(`partition values of type ${type} survive both ways`, () =>
    bothWays(columnOf(type), sample({ [type]: values }), [columnOf(type)]));
}

test('delta-rs reads our binary partition values, and we read its own as it does: as the text of escapes', async () => {
  const { schema, rows } = sample({ binary: PARTITION_VALUES.binary });
  await lake.post('binary', 'append', { schema, rows, partitionBy: [columnOf('binary')] });
  sameRows(await rs.rows(lake.path('binary')), rows);

  const path = lake.path('binary_theirs');
  await rs.python('write_deltalake(path, pa.table({"id": [1], "b": [b"a"]}), partition_by=["b"])', { path });
  sameRows(await rs.rows(path), [{ id: 1, b: btoa('\\u0061') }]);
  sameRows(await lake.rows('binary_theirs'), await rs.rows(path));
});

test('delta-rs reads a NOT NULL field in a struct through DataFusion, but not through the change feed', async () => {
  const type = { type: 'struct', fields: [{ name: 'a', type: 'long', nullable: false, metadata: {} }] };
  const rows = [{ s: { a: 1 } }, { s: null }];
  await lake.post('nested_not_null', 'append', { schema: [{ name: 's', type }], rows });
  sameRows(await rs.rows(lake.path('nested_not_null')), rows);
  await assert.rejects(rs.changes(lake.path('nested_not_null')), /Cannot cast nullable struct field/);
});

const DATAFUSION_TYPES = { long: 'bigint', short: 'smallint', byte: 'tinyint' };

function dataFusionValue(text, type) {
  if (type === 'timestamp') return `arrow_cast(${text}, 'Timestamp(Microsecond, Some("UTC"))')`;
  if (type === 'timestamp_ntz') return `arrow_cast(${text}, 'Timestamp(Microsecond, None)')`;
  return `CAST(${text} AS ${DATAFUSION_TYPES[type] ?? type})`;
}

const ourValue = (text, type) =>
  `CAST(${text} AS ${{ ...DATAFUSION_TYPES, timestamp_ntz: 'timestamp' }[type] ?? type})`;

/** The ids that a condition selects from rows that no statistics can hide. */
async function unpruned(rows) {
  const { schema } = sample();
  const properties = { 'delta.dataSkippingNumIndexedCols': '0' };
  await lake.post('unpruned', 'overwrite', { schema, rows, properties });
  const ids = [];
  for (const where of boundaryConditions(ourValue)) ids.push(await idsIn('unpruned', where));
  return ids;
}

const idsIn = async (table, where) =>
  pick(await lake.rows(table, { where, columns: 'id' }), 'id')
    .flat()
    .sort();

test("neither engine loses a row by skipping files on the other's statistics", async () => {
  const { schema, rows } = sample();
  const expected = await unpruned(rows);
  for (const group of [[0], [1, 3], [2], [4]]) {
    await lake.post('pruned', 'append', { schema, rows: group.map((id) => rows[id]) });
    const parquet = await lake.api.get(`/tables/pruned/rows?format=parquet&where=id IN (${group})`);
    await rs.python('write_deltalake(path, from_parquet(parquet), mode="append")', {
      path: lake.path('pruned_theirs'),
      parquet: parquet.toString('base64'),
    });
  }
  const theirs = await rs.python(
    'result = [sorted(row["id"] for row in select(path, where)) for where in conditions]',
    {
      path: lake.path('pruned'),
      conditions: boundaryConditions(dataFusionValue),
    },
  );
  const wrong = [];
  for (const [index, where] of boundaryConditions(ourValue).entries()) {
    const found = { 'delta-rs': theirs[index], Lakeport: await idsIn('pruned_theirs', where) };
    for (const [engine, ids] of Object.entries(found)) {
      if (String(ids) !== String(expected[index])) wrong.push(`${engine}, ${where}: ${ids}, not ${expected[index]}`);
    }
  }
  assert.deepEqual(wrong, []);
});

test("delta-rs's pyarrow reader selects the same rows with our statistics as without", async () => {
  // Each table is small, since one value that cannot be bounded takes away all of its file's bounds.
  const samples = [...Object.entries(VALUES), ['string', ['a'.repeat(300), 'b', 'c', 'é'.repeat(300)]]];
  const paths = [];
  for (const [type, values] of samples.filter(([each]) => !each.includes('<'))) {
    const table = `hinted_${paths.length}`;
    const { schema, rows } = sample({ [type]: values });
    for (const group of [[0], [1, 3], [2, 4]]) {
      await lake.post(table, 'append', { schema, rows: group.map((id) => rows[id]) });
    }
    paths.push(lake.path(table));
  }
  const wrong = await rs.python(
    `
    import pyarrow.compute as pc
    result = []
    for path in paths:
        dataset = DeltaTable(path).to_pyarrow_dataset()
        whole = dataset.to_table()
        field = pc.field(whole.column_names[1])
        # Given NaN itself to compare with, pyarrow contradicts itself on any table.
        values = [value for value in whole[1].drop_null() if value.as_py() == value.as_py()]
        comparisons = [each for value in values for each in (field == value, field >= value, field <= value)]
        for condition in [field.is_null(), field.is_valid(), *comparisons]:
            pruned, expected = (sorted(table["id"].to_pylist()) for table in (dataset.to_table(filter=condition), whole.filter(condition)))
            if pruned != expected:
                result.append(f"{condition}: {pruned}, not {expected}")`,
    { paths },
  );
  assert.deepEqual(wrong, []);
});
