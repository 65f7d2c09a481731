import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { after, before, describe, test } from 'node:test';
import { actionsIn, columns, logPath } from '../support/app.ts';
import { range } from '../support/random.ts';
import { DeltaRs } from './peers/delta-rs.ts';
import { useLake, withoutTimes } from './support/lake.ts';
import { sameRows } from './support/same-rows.ts';
import { runOnLake, sequence } from './support/sequences.ts';

const lake = useLake();
let rs;
before(async () => (rs = await DeltaRs.start()));
after(() => rs.stop());

async function agreeAtEachVersion(table) {
  for (const version of range(lake.version(table) + 1)) {
    sameRows(await rs.rows(lake.path(table), { version }), await lake.rows(table, { version }), `version ${version}`);
  }
}

async function agreeOnChanges(table) {
  sameRows(withoutTimes(await rs.changes(lake.path(table))), withoutTimes(await lake.changes(table)));
}

const LAYOUTS = {
  plain: {},
  partitioned: { partitionBy: ['part'] },
  vectors: { partitionBy: ['part'], properties: { 'delta.enableDeletionVectors': 'true' } },
  mapped_by_name: { partitionBy: ['part'], properties: { 'delta.columnMapping.mode': 'name' } },
  mapped_by_id: { properties: { 'delta.columnMapping.mode': 'id' } },
  v2_checkpoints: { properties: { 'delta.checkpointPolicy': 'v2' } },
  commit_timestamps: { properties: { 'delta.enableInCommitTimestamps': 'true' } },
  struct_statistics: {
    partitionBy: ['part'],
    properties: { 'delta.checkpoint.writeStatsAsStruct': 'true', 'delta.checkpoint.writeStatsAsJson': 'false' },
  },
};

Object.entries(LAYOUTS).forEach(([table, { partitionBy, properties }], seed) => {
  describe(`delta-rs reads our table (${table})`, () => {
    const design = { partitionBy, properties: { ...properties, 'delta.checkpointInterval': '7' } };
    before(() => runOnLake(lake, table, design, sequence(seed)));

    test('at each version', () => agreeAtEachVersion(table));

    if (table.startsWith('mapped')) {
      test('but not through the change feed, which it cannot read with column mapping', () =>
        assert.rejects(rs.changes(lake.path(table)), /Column mapping is not supported/));
    } else test('through the change feed', () => agreeOnChanges(table));

    test('from a checkpoint alone', async () => {
      const copy = `${table}_copy`;
      await lake.copyFromCheckpoint(table, 7, copy);
      sameRows(await rs.rows(lake.path(copy)), await lake.rows(table));
      for (let version = lake.version(table); version >= 7; version--) rmSync(logPath(lake.api.dataDir, copy, version));
      sameRows(await rs.rows(lake.path(copy)), await lake.rows(table, { version: 7 }));
    });

    test('and writes on to it', async () => {
      const row = { id: 99, part: 'north', qty: 1, note: 'rs', extra: 'x' };
      const expected = [...(await lake.rows(table)).filter(({ id }) => id % 2), row];
      await rs.python(
        `
        table = DeltaTable(path)
        table.delete("id % 2 = 0")
        write_deltalake(table, pa.Table.from_pylist([row]), mode="append")`,
        { path: lake.path(table), row },
      );
      sameRows(await lake.rows(table), expected);
    });
  });
});

for (const [table, partitionBy] of Object.entries({ theirs: null, theirs_partitioned: ['part'] })) {
  test(`we read a table of delta-rs, write on to it, and it goes on after us (${table})`, async () => {
    const path = lake.path(table);
    await rs.python(
      `
      def batch(ids):
          parts = ["north", "r/7 5%", None]
          return pa.table({"id": list(ids), "part": [parts[n % 3] for n in ids],
                           "qty": pa.array([n % 10 for n in ids], pa.int32()), "note": ["rs"] * len(ids)})
      write_deltalake(path, batch(range(9)), partition_by=partitionBy, configuration={"delta.enableChangeDataFeed": "true"})
      write_deltalake(path, batch(range(9, 20)), mode="append")
      table = DeltaTable(path)
      table.delete("id = 3")
      table.update(updates={"qty": "qty + 1"}, predicate="id > 15")
      table.create_checkpoint()
      table.merge(batch(range(18, 23)), "t.id = s.id", "s", "t").when_matched_update_all().when_not_matched_insert_all().execute()
      table.optimize.compact()`,
      { path, partitionBy },
    );
    assert.equal((await lake.rows(table)).length, 22);
    for (const [operation, body] of sequence(20).slice(2)) await lake.post(table, operation, body);
    const before = await lake.rows(table);
    await rs.python(
      `
      table = DeltaTable(path)
      table.delete("id % 2 = 0")
      table.update(updates={"note": "'last'"})
      table.create_checkpoint()`,
      { path },
    );
    const expected = before.filter(({ id }) => id % 2).map((row) => ({ ...row, note: 'last' }));
    sameRows(await lake.rows(table), expected);
    sameRows(await rs.arrowRows(path), expected);
    await agreeAtEachVersion(table);
    await agreeOnChanges(table);
  });
}

test('delta-rs and we append to one table at once, and every row is there once', async () => {
  const path = lake.path('shared');
  await lake.api.put('/tables/shared', { schema: columns({ writer: 'string', n: 'long' }) });
  let isPeerDone = false;
  const theirs = rs
    .python(
      `
      for n in range(40):
          write_deltalake(path, pa.table({"writer": ["rs"], "n": [n]}), mode="append",
                          commit_properties=CommitProperties(max_commit_retries=1000))`,
      { path },
    )
    .finally(() => (isPeerDone = true));
  const ours = range(3).map(async (client) => {
    const sent = [];
    while (!isPeerDone && sent.length < 300) {
      sent.push({ writer: `client ${client}`, n: sent.length });
      await lake.post('shared', 'append', sent.slice(-1));
    }
    return sent;
  });
  const [, ...sent] = await Promise.all([theirs, ...ours]);

  const expected = [...sent.flat(), ...range(40).map((n) => ({ writer: 'rs', n }))];
  sameRows(await lake.rows('shared'), expected);
  sameRows(await rs.rows(path), expected);
  const byUs = range(lake.version('shared') + 1).map((version) =>
    actionsIn(lake.api.dataDir, 'shared', version, 'commitInfo')[0].engineInfo.startsWith('Lakeport'),
  );
  const turns = byUs.filter((isOurs, version) => isOurs !== byUs[version - 1]).length;
  assert.ok(turns >= 6, `the writers took only ${turns} turns`);
});

test('each honours the transaction ids of the other, and delta-rs lists our history', async () => {
  const path = lake.path('txn');
  await lake.post('txn', 'append', { rows: [{ n: 1 }], txnAppId: 'ours', txnVersion: 12, userMetadata: 'first' });
  const seen = await rs.python(
    `
    from deltalake import Transaction
    write_deltalake(path, pa.table({"n": [2]}), mode="append",
                    commit_properties=CommitProperties(app_transactions=[Transaction("theirs", 5)]))
    table = DeltaTable(path)
    first = list(table.history())[-1]
    result = [table.transaction_version("ours"), first["operation"], first["userMetadata"]]`,
    { path },
  );
  assert.deepEqual(seen, [12, 'WRITE', 'first']);
  const again = await lake.post('txn', 'append', { rows: [{ n: 2 }], txnAppId: 'theirs', txnVersion: 5 });
  assert.equal(again.replayed, true);
});

test('delta-rs reads our table after new columns and constraints, optimize, restore and vacuum', async () => {
  await runOnLake(lake, 'kept', { partitionBy: ['part'] }, sequence(30));
  const { version: restored } = await lake.api.patch('/tables/kept', {
    addColumns: columns({ day: 'date' }),
    addConstraints: { known: 'id >= 0' },
  });
  const append = 'write_deltalake(path, pa.table({"id": [-1]}), mode="append", schema_mode="merge")';
  await assert.rejects(rs.python(append, { path: lake.path('kept') }), /Invalid data/);
  await lake.post('kept', 'optimize', { zorderBy: ['id'] });
  await lake.post('kept', 'delete', { where: 'id % 2 = 0' });
  await lake.post('kept', 'restore', { version: restored });
  await agreeAtEachVersion('kept');
  await agreeOnChanges('kept');
  assert.ok((await lake.post('kept', 'vacuum', { retainHours: 0, force: true })).numFiles > 0);
  sameRows(await rs.rows(lake.path('kept')), await lake.rows('kept'));
});

test('we read our table after delta-rs has compacted its log, restored it and vacuumed it', async () => {
  const versions = await runOnLake(lake, 'tended', {}, sequence(31));
  const expected = await lake.rows('tended', { version: versions.at(-3) });
  await rs.python(
    `
    table = DeltaTable(path)
    table.compact_logs(1, 4)
    table.restore(version)
    table.vacuum(retention_hours=0, dry_run=False, enforce_retention_duration=False)`,
    { path: lake.path('tended'), version: versions.at(-3) },
  );
  assert.ok(lake.logFiles('tended').some((name) => name.endsWith('.compacted.json')));
  sameRows(await lake.rows('tended'), expected);
});
