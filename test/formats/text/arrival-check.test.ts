import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { receiveBody } from '../../../src/formats/body/body.ts';
import { earlyPattern } from '../../../src/formats/sources/early-pattern.ts';
import { openRows } from '../../../src/formats/sources/open-rows.ts';
import { DEFAULT_LIMITS } from '../../../src/limits.ts';
import { range } from '../../support/random.ts';
import { startFormats } from '../harness.ts';

const { engine, scratch } = await startFormats();
const COUNT = 25_000;
const PAD = 'é'.repeat(100);

/** Reads a body that arrives in pieces. Gives its rows' sums or its refusal, and how many rows were matched on arrival. */
async function read(text, isChecked) {
  const bytes = Buffer.from(text);
  const pieces = range(Math.ceil(bytes.length / 65_521)).map((at) => bytes.subarray(at * 65_521, (at + 1) * 65_521));
  const patternOf = isChecked ? (lines) => earlyPattern(lines, {}, undefined) : undefined;
  const body = await receiveBody(Readable.from(pieces), {}, { scratch, limits: DEFAULT_LIMITS }, patternOf);
  const counts = await Promise.all(body.arrival?.runs.map(({ rows }) => rows) ?? []);
  const source = (await openRows(body)).source({});
  const outcome = await engine
    .withSession((session) =>
      source.read(session, undefined, async ({ sql, schema, rowCount }) => ({
        rowCount,
        types: schema.map(({ type }) => type),
        sums: await session.all(`SELECT count(*), sum(hash(t)) FROM (${sql}) AS t`),
        warnings: session.warnings.list,
      })),
    )
    .catch((error) => error.message);
  await body.dispose();
  return { outcome, matched: counts.reduce((sum, count) => sum + (count ?? 0), 0) };
}

async function assertSame(text, matchedAtLeast) {
  const [checked, unchecked] = [await read(text, true), await read(text, false)];
  assert.deepEqual(checked.outcome, unchecked.outcome);
  assert.ok(checked.matched >= matchedAtLeast, `${checked.matched} rows were matched on arrival`);
  return checked.outcome;
}

const csv = (lines) => `id,note,n\r\n${lines.join('\r\n')}\r\n`;
const csvLines = range(COUNT).map((id) => `${id},${PAD},${id % 7}`);
const jsonLines = range(COUNT).map((id) => JSON.stringify({ id, note: PAD, n: id % 7 }));

test('rows that matched on arrival are counted once', async () => {
  for (const text of [csv(csvLines), jsonLines.join('\n'), `${jsonLines.join('\r\n')}\r\n`])
    assert.equal((await assertSame(text, COUNT * 0.9)).rowCount, COUNT);
});

test('a late row can still change a type, and a refusal has its row number', async () => {
  const widened = await assertSame(csv(csvLines.with(20_000, '1,x,0.5')), COUNT / 2);
  assert.deepEqual(widened.types, ['long', 'string', 'double']);
  assert.match(await assertSame(csv(csvLines.with(20_000, '1,x,2,3')), COUNT / 2), /^In row 20001\b/);
  assert.match(await assertSame(jsonLines.with(20_000, '{"id":}').join('\n'), COUNT / 2), /^In row 20001\b/);
});

test('lines inside a quoted cell are not taken for rows, however well they match', async () => {
  const text = csv([...csvLines.slice(0, 3000), `1,"${csvLines.slice(3000).join('\r\n')}",2`]);
  assert.equal((await assertSame(text, COUNT / 3)).rowCount, 3001);
});
