import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { field } from '../../../src/delta/schema/schema.ts';
import { stagedSource } from '../../../src/engine/input/staged-rows.ts';
import { merge } from '../../../src/operations/write/merge.ts';
import { columns, pick, sameRows, startApp, useApp } from '../../support/app.ts';
import { sendTogether, versionsOf } from '../../support/together.ts';
import { range } from '../../support/random.ts';

const api = useApp();
const CSV = { 'content-type': 'text/csv' };
const NESTED = { id: 'long', v: 'string', n: 'decimal(20,2)', at: 'struct<x:long,y:long>', tags: 'map<string,date>' };

const together = (...given) => sendTogether(api, ...given);

describe('appends that wait together', () => {
  test('share a commit whatever their format, and a bad one fails only itself', async () => {
    const options = { partitionBy: ['v'], constraints: { small: 'id < 100' } };
    await api.put('/tables/events', { schema: columns(NESTED), ...options });
    const good = range(24).map((id) =>
      id % 2
        ? [`id,v,n\n${id},p${id % 3},12345678901234567.89\n`, CSV]
        : [[{ id, v: `p${id % 3}`, at: { y: id }, tags: { a: '2026-01-02' } }], { 'idempotency-key': `k${id}` }],
    );
    const bad = [
      [[{ id: 100, at: {} }]],
      [[{ id: 1, at: { x: 0.5 } }]],
      [[{ id: 1, at: { z: 1 } }]],
      ['id\n1,2\n', CSV],
    ];
    const warned = ['id,v\n024,p0\n', CSV];
    const answers = await together('events', 'append', [...good, warned, good[2], ...bad]);

    assert.deepEqual(
      answers.slice(26).map(({ body }) => body.code),
      ['CONSTRAINT_VIOLATED', 'INVALID_VALUE', 'SCHEMA_MISMATCH', 'MALFORMED_INPUT'],
    );
    const stored = answers.slice(0, 26);
    assert.deepEqual(
      stored.map(({ body }) => [body.metrics.numOutputRows, !!body.warnings]),
      range(26).map((at) => [1, at === 24]),
    );
    assert.equal(answers[25].body.version, answers[2].body.version);
    assert.ok(versionsOf(stored) <= 12, `${versionsOf(stored)} commits`);
    const rows = await api.rows('events', { orderBy: 'id' });
    assert.deepEqual(
      rows.map(({ id }) => id),
      range(25),
    );
    assert.deepEqual(rows.slice(4, 6), [
      { id: 4, v: 'p1', n: null, at: { x: null, y: 4 }, tags: { a: '2026-01-02' } },
      { id: 5, v: 'p2', n: '12345678901234567.89', at: null, tags: null },
    ]);
  });

  test('compute a generated column for the rows that leave it out', async () => {
    await api.post('/sql', 'CREATE TABLE twice (id BIGINT, more BIGINT GENERATED ALWAYS AS (id * 2))');
    const requests = range(8).map((id) => [id % 2 ? `id\n${id}\n` : `id,more\n${id},${id * 2}\n`, CSV]);
    await together('twice', 'append', requests);
    sameRows(
      await api.rows('twice'),
      range(8).map((id) => ({ id, more: id * 2 })),
    );
  });
});

describe('upserts that wait together', () => {
  const create = async (table, options = {}) => {
    await api.put(`/tables/${table}`, { schema: columns(NESTED), primaryKey: ['id'], ...options });
    const rows = [0, 1, 2, 3, 4, 5, 5].map((id) => ({ id, v: 'old', n: 1, at: { x: 1, y: 1 } }));
    await api.post(`/tables/${table}/append`, rows);
  };
  const counts = ({ body: { metrics } }) => [
    metrics.numSourceRows,
    metrics.numTargetRowsInserted,
    metrics.numTargetRowsUpdated,
  ];

  for (const hasVectors of [false, true]) {
    test(`share a commit, and each counts its own rows${hasVectors ? ', with deletion vectors' : ''}`, async () => {
      const table = `state_${hasVectors}`;
      await create(table, {
        constraints: { some: "v <> 'bad'" },
        properties: { 'delta.enableDeletionVectors': hasVectors },
      });
      const row = (id, v = 'new') => ({ id, v });
      const keyed = [[row(11)], { 'idempotency-key': 'k' }];
      const requests = [
        [[row(20)]],
        [[row(0)]],
        [[row(10), row(1), row(12)]],
        [[row(5)]],
        ['id,v\n2,new\n', CSV],
        keyed,
        [[row(null)]],
      ];
      const answers = await together(table, 'merge', requests);
      assert.deepEqual(answers.map(counts), [
        [1, 1, 0],
        [1, 0, 1],
        [3, 2, 1],
        [1, 0, 2],
        [1, 0, 1],
        [1, 1, 0],
        [1, 1, 0],
      ]);
      assert.equal(versionsOf(answers), 2);
      assert.deepEqual(await api.post(`/tables/${table}/merge`, ...keyed), { ...answers[5].body, replayed: true });

      const mixed = await together(table, 'merge', [
        [[row(21)]],
        [[row(3)]],
        [[row(4, 'bad')]],
        [[row(13), row(13)]],
        [[row(14)]],
      ]);
      assert.deepEqual(
        mixed.map(({ status }) => status < 400),
        [true, true, false, false, true],
      );
      const kept = (id) => [id, id === 4 ? 'old' : 'new', '1.00'];
      const added = [10, 11, 12, 14, 20, 21, null].map((id) => [id, 'new', null]);
      sameRows(pick(await api.rows(table), 'id', 'v', 'n'), [...[0, 1, 2, 3, 4, 5, 5].map(kept), ...added]);
    });
  }

  test('keep what each row leaves out', async () => {
    await create('parts');
    const rows = [
      { id: 9 },
      { id: 0, v: 'new' },
      { id: 1, n: 2 },
      { id: 2, at: { x: 2 } },
      { id: 3, at: { x: 2, y: null } },
      { id: 4, at: null },
    ];
    await together(
      'parts',
      'merge',
      rows.map((row) => [[row]]),
    );
    assert.deepEqual(pick(await api.rows('parts', { where: 'id < 5', orderBy: 'id' }), 'v', 'n', 'at'), [
      ['new', '1.00', { x: 1, y: 1 }],
      ['old', '2.00', { x: 1, y: 1 }],
      ['old', '1.00', { x: 2, y: 1 }],
      ['old', '1.00', { x: 2, y: null }],
      ['old', '1.00', null],
    ]);
  });

  test('put two of one key in successive commits, however the key is spelt', async () => {
    await api.put('/tables/hot', { schema: columns({ id: 'decimal(5,2)', v: 'long' }), primaryKey: ['id'] });
    const answers = await together(
      'hot',
      'merge',
      ['7', '1', '1', '1.0', '1.00', '2'].map((id, v) => [`[{"id": ${id}, "v": ${v}}]`]),
    );
    const changes = await api.changes('hot', { startingVersion: 0 });
    const written = changes.filter(({ _change_type: type }) => type !== 'update_preimage');
    sameRows(
      pick(written, 'v', '_commit_version'),
      answers.map(({ body }, v) => [v, body.version]),
    );
    assert.equal(versionsOf(answers.slice(1, 5)), 4);
  });

  test('keep the order of their txnVersions, also beside one that cannot share', async () => {
    await api.put('/tables/ordered', { schema: columns({ id: 'long' }), primaryKey: ['id'] });
    const context = { lake: api.app.lake, role: 'write' };
    const upsert = (id) => {
      const lines = [JSON.stringify({ id })];
      const checkedRows = async (schema) => ({ columns: schema, lines, isComplete: id !== 3 });
      const source = { ...stagedSource(lines, [field('id', 'long')]), ...(id !== 5 && { checkedRows }) };
      return merge(context, 'ordered', source, { txnAppId: 'feed', txnVersion: id });
    };
    await Promise.all(range(7).map(upsert));
    sameRows(
      pick(await api.rows('ordered'), 'id'),
      range(7).map((id) => [id]),
    );
  });

  test('lose nothing when two replicas and a change of schema compete', async () => {
    await api.put('/tables/raced', { schema: columns({ id: 'long', v: 'long' }), primaryKey: ['id'] });
    const other = await startApp({ dataDir: api.dataDir });
    const write = async (id) => {
      for (const v of range(3)) {
        const { metrics } = await (id % 2 ? other : api).post('/tables/raced/merge', [{ id, v }], {
          'idempotency-key': `${id} ${v}`,
        });
        assert.deepEqual([metrics.numTargetRowsInserted, metrics.numTargetRowsUpdated], v === 0 ? [1, 0] : [0, 1]);
        if (id === 0 && v === 0) await api.post('/sql', 'ALTER TABLE raced ADD COLUMN note STRING');
      }
    };
    await Promise.all(range(12).map(write)).finally(() => other.close());
    sameRows(
      pick(await api.rows('raced'), 'id', 'v'),
      range(12).map((id) => [id, 2]),
    );
    assert.equal((await api.changes('raced', { startingVersion: 0 })).length, 12 * 5);
  });
});
