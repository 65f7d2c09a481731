import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { sqlType } from '../../src/engine/sql-text.ts';
import { ERROR_STATUS, LakeError } from '../../src/errors.ts';
import { openRows } from '../../src/formats/sources/open-rows.ts';
import { exactText } from '../../src/formats/values/exact-text.ts';
import { numberPattern, timePattern } from '../../src/formats/values/canonical-patterns.ts';
import { schemaOf, startFormats } from './harness.ts';

// Rows reach a table by three ways: as plain values, staged, or read by the engine itself. All must agree.

const { read, receive, withRows, write } = await startFormats();
const seed = 20260131;

const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`));
const number = fc.oneof(
  fc.bigInt(-(2n ** 63n) - 2n, 2n ** 63n + 2n).map(String),
  fc
    .constantFrom(127, 32767, 2147483647)
    .chain((edge) => fc.integer({ min: -2, max: 2 }).map((off) => String((edge + off) * (off % 2 || 1)))),
  fc.integer({ min: -200, max: 200 }).map(String),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  fc.tuple(fc.integer(), digits(22)).map(([whole, fraction]) => `${whole}.${fraction}`),
  fc.tuple(fc.constantFrom('0.', '-0.', '0.0000000', '12.'), digits(7)).map((parts) => parts.join('')),
  fc.constantFrom('-0', '-0.0', '1E2', '1e-2', '100e-2', '0e99'),
);
const two = (max) => fc.integer({ min: 0, max }).map((value) => String(value).padStart(2, '0'));
const day = fc.oneof(
  fc
    .tuple(two(99), two(99), two(13), two(32))
    .map(([century, year, month, date]) => `${century}${year}-${month}-${date}`),
  fc.tuple(two(99), two(99)).map(([century, year]) => `${century}${year}-02-29`),
);
const time = fc
  .tuple(
    day,
    fc.constantFrom('T', ' '),
    two(24),
    two(60),
    two(60),
    fc.option(digits(10)),
    fc.constantFrom('', 'Z', '+05:30', '-08', '+0100'),
  )
  .map(
    ([date, mark, hour, minute, second, fraction, zone]) =>
      `${date}${mark}${hour}:${minute}:${second}${fraction ? `.${fraction}` : ''}${zone}`,
  );
const text = fc.string({
  unit: fc.oneof(fc.constantFrom(...'",\n\r \\\'#;a'), fc.string({ unit: 'binary', minLength: 1, maxLength: 1 })),
});

const NUMBERS = [
  'byte',
  'short',
  'integer',
  'long',
  'float',
  'double',
  'decimal(5,2)',
  'decimal(18,9)',
  'decimal(38,18)',
  'decimal(38,0)',
];
const TIMES = ['date', 'timestamp', 'timestamp_ntz'];
const valuesFor = (type) => (NUMBERS.includes(type) ? number : TIMES.includes(type) ? fc.oneof(day, time) : text);
const asJson = (type, value) => (NUMBERS.includes(type) ? value : JSON.stringify(value));
const texts = (session, sql) => session.values(`SELECT CAST(v AS VARCHAR) FROM (${sql})`);

for (const type of [...NUMBERS, ...TIMES, 'string']) {
  test(`the engine reads a plain ${type} as the value that is staged for it`, async () => {
    const table = `id:long,v:${type}`;
    const samples = fc.sample(valuesFor(type), { seed, numRuns: 1500 });
    for (const format of ['ndjson', 'csv']) {
      const pattern = numberPattern(type, format === 'ndjson') ?? timePattern(type) ?? '[^\\0]*';
      const plain = samples.filter((value) => new RegExp(`^(?:${pattern}),$`).test(`${value},`));
      assert.ok(plain.length > 20);
      const cell = (value) => (type === 'string' ? `"${value.replaceAll('"', '""')}"` : value);
      const lines = plain
        .map((value) => (format === 'csv' ? `1,${cell(value)}\n` : `{"id":1,"v":${asJson(type, value)}}\n`))
        .join('');
      const head = format === 'csv' ? 'id,v\n' : '';
      const padding = (format === 'csv' ? '100000000000000000,\n' : '{"id":100000000000}\n').repeat(14_000);
      const large = await read(head + lines + padding, { table });
      const small = await read(head + lines, { table });
      assert.deepEqual([large.direct, small.direct], [true, false]);
      assert.deepEqual(large.lines.slice(0, plain.length), small.lines);
    }
  });

  test(`plain rows of ${type} are the values that reading gives`, async () => {
    const table = `v:${type}`;
    const accepted = [];
    for (const value of fc.sample(valuesFor(type), { seed, numRuns: 400 })) {
      const row = `{"V":${asJson(type, value)}}`;
      const { source } = await openRows(await receive(`[${row}]`));
      const plain = source({}).flatRows(schemaOf(table));
      if (plain) accepted.push({ row, plain: plain[0] });
    }
    assert.ok(accepted.length > 20);
    await withRows(`[${accepted.map(({ row }) => row).join()}]`, { table }, async (session, { sql }) => {
      const loaded = await session.load(
        't VARCHAR',
        accepted.map(({ plain }) => plain),
      );
      assert.deepEqual(
        await texts(session, `SELECT CAST(t AS ${sqlType(type)}) AS v FROM ${loaded}`),
        await texts(session, sql),
      );
    });
  });
}

test('plain rows are not offered for anything that needs a decision', async () => {
  const schema = schemaOf('id:long not null,name:string');
  const plain = async (body) => (await openRows(await receive(body))).source({}).flatRows(schema);
  assert.deepEqual(await plain('{"userMetadata":"x","rows":[{"ID":1},{"name":"a","id":"2"}]}'), [
    ['1', null],
    ['2', 'a'],
  ]);
  const bodies = [
    '[]',
    '[{}]',
    '[{"id":null}]',
    '[{"id":1,"new":1}]',
    '[{"id":1,"ID":2}]',
    '[{"id":1.5}]',
    '[{"id":1}]]',
    '[1]',
  ];
  for (const body of bodies) assert.equal(await plain(body), undefined, body);
});

test('a decimal is accepted just when its digits fit, by integer arithmetic', () =>
  fc.assert(
    fc.property(fc.bigInt(-(10n ** 9n), 10n ** 9n), fc.integer({ min: -8, max: 4 }), (units, exponent) => {
      const scaled = units * 10n ** BigInt(exponent + 8);
      const hundredths = scaled / 10n ** 6n;
      const fits = scaled % 10n ** 6n === 0n && hundredths < 10n ** 7n && hundredths > -(10n ** 7n);
      const stored = exactText('decimal(7,2)')(`${units}e${exponent}`);
      assert.equal(stored && Math.round(Number(stored) * 100), fits ? Number(hundredths) : undefined);
    }),
    { seed, numRuns: 5000 },
  ));

test('rows that straddle the pieces of a large body are read as JSON.parse reads them', async () => {
  const row = fc.record({ s: text, n: fc.integer(), list: fc.array(fc.record({ b: fc.boolean(), t: text })) });
  const rows = JSON.parse(JSON.stringify(fc.sample(row, { seed, numRuns: 6000 })));
  for (const body of [
    JSON.stringify(rows),
    JSON.stringify({ rows }, null, '\t'),
    rows.map((each) => JSON.stringify(each)).join('\r\n'),
  ]) {
    assert.deepEqual((await read(body)).rows, rows);
  }
});

test('maps in a large body are read by the engine, and a repeated key is still refused', async () => {
  const table = 'id:long,m:map<string,string>,n:map<string,decimal(5,2)>';
  const rows = Array.from({ length: 6000 }, (_, id) => ({ id, m: { a: '}"a":', [`é${id}`]: null, '': 'a' }, n: {} }));
  rows[7].n = { x: '1.25', y: '-3.00' };
  const lines = rows.map((row) => JSON.stringify(row));
  const { rows: stored, direct } = await read(lines.join('\n'), { table });
  assert.deepEqual([stored, direct], [rows, true]);
  for (const repeated of ['{"a":"}","b":"\\"","a":"2"}', '{"a":"1", "\\u0061" : "2"}']) {
    const body = lines.with(5000, `{"id":1,"m":${repeated},"n":{}}`).join('\n');
    await assert.rejects(read(body, { table }), /has the key "a" twice/);
  }
});

test('a large CSV file keeps every row, in any layout that the engine reads itself', async () => {
  const layouts = fc.record({
    delimiter: fc.constantFrom(',', ';', '\t', '|'),
    end: fc.constantFrom('\n', '\r\n'),
    mark: fc.constantFrom('', '\ufeff'),
    header: fc.boolean(),
    trailing: fc.boolean(),
    last: fc.constantFrom(0, 1, 3),
    note: fc.constantFrom('#plain\\', '', '"a\nb"', '"a\r\n1,b"', '"a\rb"', '""""'),
  });
  const count = 3000;
  let directCount = 0;
  for (const layout of fc.sample(layouts, { seed, numRuns: 30 })) {
    const { delimiter, end, mark, header, trailing, last, note } = layout;
    const line = (...cells) => [...cells, ...(trailing ? [''] : [])].join(delimiter);
    const lines = Array.from(
      { length: count },
      (_, id) => line(id % 2 ? note : 'x', 'p'.repeat(90), id) + (id === 99 ? end : ''),
    );
    const body = mark + [...(header ? [line('note', 'pad', 'id')] : []), ...lines].join(end) + end.repeat(last);
    const { rows, direct } = await read(body, { header, table: 'note:string,pad:string,id:long' });
    const stored = note.startsWith('"') ? note.slice(1, -1).replace('""', '"') : note || null;
    const expected = Array.from({ length: count }, (_, id) => [id % 2 ? stored : 'x', id]);
    assert.deepEqual(
      rows.map((row) => [row.note, row.id]),
      expected,
      JSON.stringify(layout),
    );
    directCount += Number(direct);
  }
  assert.ok(directCount > 20);
});

const SEEDS = {
  json: '{"a":1,"rows":[{"id":1,"s":{"x":[1.5,null],"m":{"k":"\\u00e9"}},"d":"2024-01-31"},{"id":-2e1,"b":true}]}',
  ndjson: '{"id":1,"s":{"x":[]}}\n{"id":2,"d":"2024-01-31T00:00:00Z"}\n',
  csv: 'sep=;\r\nTitle;;\r\n\r\nid;s;d\r\n1;"{""x"":[1]}";31/01/2024\r\n"1.234,5";;1 Feb 24 1:00 PM\r\n',
};
const edit = fc.tuple(
  fc.nat(),
  fc.integer({ min: 0, max: 3 }),
  fc.oneof(fc.constantFrom(...Buffer.from('{}[]",;:\\\r\n-.0e \0\xff', 'latin1')), fc.nat(255)),
);

for (const format of [...Object.keys(SEEDS), 'parquet', 'arrow']) {
  test(`damaged ${format} is read or refused, and never causes a server error`, async () => {
    const sql = `SELECT i AS id, {x: [1.5], m: MAP {'k': 'é'}} AS s, DATE '2024-01-31' AS d FROM range(3) AS r(i)`;
    const original = SEEDS[format] ? Buffer.from(SEEDS[format]) : await write(sql, format);
    const tables = fc.constantFrom(undefined, 'id:long,s:struct<x:array<float>,m:map<string,string>>,d:date');
    await fc.assert(
      fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), tables, async (edits, table) => {
        const bytes = [...original];
        for (const [at, cut, byte] of edits) bytes.splice(at % bytes.length, SEEDS[format] ? cut : 1, byte);
        try {
          await withRows(Buffer.from(bytes), { table }, (session, rows) => session.materialize(rows.sql));
        } catch (error) {
          assert.ok(error instanceof LakeError && !('kind' in error) && ERROR_STATUS[error.code] < 499, error);
          assert.doesNotMatch(error.message, /_lakeport|lakeport-formats/);
        }
      }),
      { seed, numRuns: 300 },
    );
  });
}
