import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { columns, sameRows, scratchFolder, startApp } from '../../support/app.ts';
import { interceptedFileSystem, systemError } from '../../support/file-systems.ts';
import { range } from '../../support/random.ts';

const seed = Number(process.env.SEED ?? 20261224);
const [CLIENTS, STEPS] = [24, 8];
const KINDS = ['append', 'merge', 'update', 'apply', 'delete', 'broken'];

/** The request of one step on a client's own key, the status and metrics that it must get, and the row afterwards. */
function stepOf(kind, id, step, row) {
  const next = { id, shop: `s${id % 2}`, qty: step };
  const upserted = { numTargetRowsInserted: row ? 0 : 1, numTargetRowsUpdated: row ? 1 : 0 };
  const where = `id = ${id}`;
  if (kind === 'append' && !row)
    return ['append', `id,shop,qty\n${id},s${id % 2},${step}\n`, { numOutputRows: 1 }, next];
  if (kind === 'append' || kind === 'merge') return ['merge', [next], upserted, next];
  if (kind === 'apply') return ['apply?sequenceBy=seq', [{ ...next, seq: step }], upserted, next];
  if (kind === 'delete') return ['delete', { where }, { numDeletedRows: row ? 1 : 0 }, undefined];
  if (kind === 'broken') return ['update', { where, set: { qty: `qty - ${1000 + id}` } }, row ? 'refused' : {}, row];
  const counts = { numUpdatedRows: row ? 1 : 0 };
  return ['update', { where, set: { qty: `qty + ${id}` } }, counts, row && { ...row, qty: row.qty + id }];
}

test('small writes that share commits agree with a model, on two replicas whose disk fails now and then', async (t) => {
  const [control, dataDir] = [interceptedFileSystem(), scratchFolder()];
  const replicas = [];
  for (const _ of range(2))
    replicas.push(await startApp({ dataDir, logLevel: 'silent' }, { fileSystem: control.fileSystem }));
  t.after(() => Promise.all(replicas.map((each) => each.close())));
  const [api] = replicas;
  const schema = columns({ id: 'long', shop: 'string', qty: 'long' });
  await api.put('/tables/t', { schema, primaryKey: ['id'], partitionBy: ['shop'], constraints: { some: 'qty >= 0' } });
  const rows = new Map([[-1, { id: -1, shop: 's0', qty: 0 }]]);
  await api.post('/tables/t/apply?sequenceBy=seq', [{ ...rows.get(-1), seq: 0 }]);

  const dice = fc.sample(fc.nat(59), { seed, numRuns: 997, unbiased: true });
  let [calls, faults] = [0, 0];
  control.intercept = (method, _args, proceed) => {
    if (!['create', 'link', 'sync'].includes(method) || dice[calls++ % dice.length] > 1) return proceed();
    faults++;
    // Half of the failing calls take effect all the same.
    return (faults % 2 ? proceed() : Promise.resolve()).then(() => Promise.reject(systemError('EIO', method)));
  };
  const versions = [];
  // Clients go through the kinds in step with each other, so that most requests have others to share with.
  const kinds = fc.sample(fc.shuffledSubarray(KINDS, { minLength: KINDS.length }), { seed, numRuns: 2 }).flat();
  await Promise.all(
    range(CLIENTS).map(async (id) => {
      for (const [step, planned] of ['append', ...kinds].slice(0, STEPS).entries()) {
        const kind = planned === 'broken' && id % 8 > 0 ? 'update' : planned;
        const [route, body, expected, row] = stepOf(kind, id, step, rows.get(id));
        const headers = { 'idempotency-key': `${id}-${step}` };
        let [answer, tries] = [undefined, 0];
        do answer = await replicas[id % 4 === 0 ? 1 : 0].call('POST', `/tables/t/${route}`, body, headers);
        while (answer.status >= 500 && ++tries < 30);
        assert.equal(answer.body.code, expected === 'refused' ? 'CONSTRAINT_VIOLATED' : undefined, answer.text);
        if (expected !== 'refused') assert.deepEqual({ ...answer.body.metrics, ...expected }, answer.body.metrics);
        versions.push(answer.body.version);
        rows.set(id, row);
      }
    }),
  );
  control.intercept = undefined;
  for (const replica of replicas) sameRows(await replica.rows('t'), [...rows.values()].filter(Boolean));
  assert.ok(
    faults > 3 && new Set(versions).size < versions.length * 0.8,
    `${faults} faults, ${new Set(versions).size} versions`,
  );
});
