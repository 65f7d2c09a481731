import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { columns, eventually, newDataDir, pick } from '../../support/app.ts';
import { startProcess } from '../../support/process.ts';
import { range, seeded } from '../../support/random.ts';

test('concurrent increments by merge through two processes lose none', async (t) => {
  const dataDir = newDataDir();
  const replicas = await Promise.all([startProcess(dataDir), startProcess(dataDir)]);
  t.after(() => Promise.all(replicas.map((replica) => replica.kill())));
  await replicas[0].put('/tables/counters', { schema: columns({ id: 'long', n: 'long' }), primaryKey: ['id'] });
  const clauses = {
    whenMatched: [{ action: 'update', set: { n: 'target.n + source.n' } }],
    whenNotMatched: [{ action: 'insert' }],
  };
  const increment = (call) =>
    replicas[call % 2].post('/tables/counters/merge', { rows: [{ id: call % 3, n: 1 }], ...clauses });
  const answers = await Promise.all(range(60).map(increment));
  assert.equal(new Set(answers.map(({ version }) => version)).size, 60);
  for (const replica of replicas)
    assert.deepEqual(pick(await replica.rows('counters', { orderBy: 'id' }), 'n').flat(), [20, 20, 20]);
});

test('appends through two processes under kill -9, retried by their clients, are each there once', async (t) => {
  const random = seeded(3);
  const dataDir = newDataDir();
  const replicas = await Promise.all([startProcess(dataDir), startProcess(dataDir)]);
  t.after(() => Promise.all(replicas.map((replica) => replica.kill())));
  await replicas[0].put('/tables/events', { schema: columns({ writer: 'long', n: 'long' }) });

  const sent = range(6).map(() => 0);
  let [isDone, retries] = [false, 0];
  // Half go by key and half by transaction id; some as JSON, which is batched, and some as CSV, which is not.
  const send = (writer, n, attempt) => {
    const [options, headers] =
      writer % 2 ? [`?txnAppId=w${writer}&txnVersion=${n}`, {}] : ['', { 'idempotency-key': `${writer}/${n}` }];
    return replicas[(writer + n + attempt) % 2].call(
      'POST',
      `/tables/events/append${options}`,
      writer < 4 ? [{ writer, n }] : `writer,n\n${writer},${n}\n`,
      headers,
    );
  };
  const writers = sent.map(async (_, writer) => {
    for (let attempt = 0; (!isDone || attempt > 0) && sent[writer] < 20_000;) {
      const answer = await send(writer, sent[writer], attempt).catch(() => undefined);
      if (answer) {
        assert.equal(answer.status, 200, answer.text);
        [sent[writer], attempt] = [sent[writer] + 1, 0];
      } else {
        assert.ok(++attempt < 1000, 'no replica answers');
        retries++;
      }
    }
  });
  for (const victim of [0, 1, 0, 1]) {
    const before = [...sent];
    await eventually(() => sent.every((count, writer) => count > before[writer] + 2));
    await sleep(random.below(20));
    await replicas[victim].kill();
    replicas[victim] = await startProcess(dataDir);
  }
  isDone = true;
  await Promise.all(writers);
  assert.ok(retries > 0);
  const expected = sent.flatMap((count, writer) => range(count).map((n) => [writer, n]));
  assert.deepEqual(pick(await replicas[0].rows('events', { orderBy: 'writer, n' }), 'writer', 'n'), expected);
});
