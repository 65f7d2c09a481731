import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { test } from 'node:test';
import fc from 'fast-check';
import { formatType } from '../../../src/delta/schema/type-syntax.ts';
import { LakeError } from '../../../src/errors.ts';
import { Body } from '../../../src/formats/body/body.ts';
import { openRows } from '../../../src/formats/sources/open-rows.ts';
import { DEFAULT_LIMITS } from '../../../src/limits.ts';
import { schemaOf, startFormats } from '../harness.ts';

// A body in memory is converted value by value. The same bytes in a file are matched by a pattern and converted by the
// engine. Both must give the same rows, types, warnings, learned spellings and refusals.

const { engine, scratch } = await startFormats();
const seed = Number(process.env.SEED ?? 20261224);
const numRuns = Number(process.env.RUNS ?? 120);

async function outcome(text, table, options, path) {
  const head = Buffer.from(text);
  if (path) await writeFile(path, head);
  const body = new Body({ size: head.length, head, path, isUtf8: true }, 'text/csv', {
    scratch,
    limits: DEFAULT_LIMITS,
  });
  try {
    const source = (await openRows(body)).source(options);
    return await engine.withSession((session) =>
      source.read(session, table, async ({ sql, schema }) => ({
        way: sql.includes('read_json') ? 'staged' : sql.includes(path) ? 'direct' : 'mended',
        types: schema.map(({ type }) => formatType(type)),
        rows: await session.values(
          `SELECT to_json(list_value(*COLUMNS(*)))::VARCHAR FROM (SELECT COLUMNS(*)::VARCHAR FROM (${sql}))`,
        ),
        // A column that is text already is not looked at again, so a late sign for a missing value in it goes unremarked.
        warnings: session.warnings.list?.filter(({ code }) => code !== 'STORED_AS_TEXT') ?? [],
        spellings: [...session.spellings],
      })),
    );
  } catch (error) {
    if (!(error instanceof LakeError) || 'kind' in error) throw error;
    return { refusal: error.message };
  } finally {
    await body.dispose();
  }
}

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const pad = (number) => String(number).padStart(2, '0');

/** A day that mostly exists. With `early` it is one of the first twelve, so that the order stays open. */
function timeParts(next, early) {
  const [M, H] = [1 + next(12), next(24)];
  const d = early === 'same' ? M : 1 + next(early ? 12 : next(2000) === 0 ? 31 : 28);
  const Y = [1950 + next(130), 2000, 2024][next(3)];
  const name = MONTHS[M - 1];
  const clock = { H, HH: pad(H), h: H % 12 || 12, mm: pad(next(60)), ss: pad(next(60)), a: H < 12 ? 'AM' : 'PM' };
  const rest = { f: String(next(1e6)).slice(next(4)) || '5', z: ['+02', '-0530', '+14:00'][next(3)] };
  return { Y, y: pad(Y % 100), M, MM: pad(M), b: name.slice(0, 3), B: name, d, dd: pad(d), ...clock, ...rest };
}

const TIME_SPELLINGS = [
  ['{MM}/{dd}/{Y}'],
  ['{d}/{M}/{y}'],
  ['{M}/{d}/{Y} {h}:{mm}:{ss} {a}'],
  ['{dd}.{MM}.{Y}'],
  ['{dd}.{MM}.{Y} {HH}:{mm}'],
  ['{dd}-{MM}-{Y}'],
  ['{Y}/{M}/{d}'],
  ['{Y}年{M}月{d}日'],
  ['{d}-{b}-{y}'],
  ['{B} {d}, {Y}'],
  ['{Y}-{MM}-{dd}'],
  ['{Y}-{MM}-{dd}T{HH}:{mm}:{ss}Z'],
  ['{Y}-{MM}-{dd} {HH}:{mm}:{ss}.{f} UTC'],
  ['{Y}-{MM}-{dd} {H}:{mm}:{ss},{f}{z}'],
  ['{Y}{MM}{dd}', 'yyyyMMdd'],
  ['{dd}{MM}{Y}', 'ddMMyyyy'],
  ['{Y}-{dd}-{MM}', 'yyyy-dd-MM'],
  ['{y}/{MM}/{dd}', 'yy/MM/dd'],
  ['{dd}{b}{Y}:{HH}:{mm}:{ss}', 'ddMMMyyyy:HH:mm:ss'],
];
const ODD_TIMES = ['29/02/2024', '02/29/2023', '31/12/1999', '12/31/99', '2020-01-02', '1.1.1599', '1/2/2020 0:00'];

const times = fc
  .record({
    spelling: fc.constantFrom(...TIME_SPELLINGS),
    early: fc.constantFrom(false, false, false, true, 'same'),
    type: fc.constantFrom('date', 'timestamp', 'timestamp', 'timestamp_ntz'),
    earlier: fc.constantFrom(undefined, undefined, 'dateOrder', 'dateFormat'),
  })
  .map(({ spelling: [template, dateFormat], early, type, earlier }) => ({
    type: /\{(H|h|HH)\}/.test(template) && type === 'date' ? 'timestamp' : type,
    dateFormat,
    earlier: earlier && { [earlier]: earlier === 'dateOrder' ? 'dayFirst' : (dateFormat ?? 'dd/MM/yyyy') },
    odd: ODD_TIMES,
    value(next) {
      const parts = timeParts(next, early);
      return template.replaceAll(/\{(\w+)\}/g, (_, name) => parts[name]);
    },
  }));

const numbers = fc
  .record({
    marks: fc.constantFrom(['.', ''], ['.', ','], [',', ''], [',', '.'], [',', '\u00a0'], ['.', "'"], [',', ' ']),
    digits: fc.constantFrom(2, 4, 6, 9, 15),
    fraction: fc.constantFrom('none', 'zeros', 2, 2, 3),
    isFloating: fc.boolean(),
  })
  .map(({ marks: [point, mark], digits, fraction, isFloating }) => ({
    type: isFloating
      ? digits < 6
        ? 'float'
        : 'double'
      : fraction > 0
        ? `decimal(${digits + 3},3)`
        : digits > 9
          ? 'long'
          : 'integer',
    odd: ['1,234', '1.234', '1.5', '1,5', '007', '-0', '+3', '(12)', '1e3', ' 4 ', 'NaN', '9223372036854775807', '-'],
    value(next) {
      const whole = String(BigInt(Array.from({ length: 1 + next(digits) }, () => next(10)).join('')));
      const after =
        fraction === 'zeros' ? '0' : fraction === 'none' ? '' : String(1000 + next(1000)).slice(-Number(fraction));
      return `${next(4) ? '' : '-'}${whole.replaceAll(/\B(?=(\d{3})+$)/g, mark)}${after && point + after}`;
    },
  }));

const others = fc.constantFrom(
  { type: 'boolean', odd: ['t', 'F', 'tRUE'], value: (next) => ['true', 'FALSE'][next(2)] },
  {
    type: 'string',
    odd: ['\x01x', ' NA ', 'a\0b', ' lead', '"', 'a\r\nb', 'Total'],
    value: (next) => ['word', 'a, b; c', 'é😀', 'say "so"', 'trail ', '-999', 'two\nlines'][next(7)],
  },
);

const files = fc.record({
  columns: fc.array(fc.oneof(times, numbers, others), { minLength: 1, maxLength: 3 }),
  delimiter: fc.constantFrom(',', ',', ';', '\t', '|'),
  end: fc.constantFrom('\n', '\r\n'),
  style: fc.constantFrom('plain', 'plain', 'quoted', 'padded', 'titled'),
  missing: fc.constantFrom('', 'NA', '-999'),
  nullValue: fc.constantFrom(undefined, undefined, undefined, '', '-999', 'NA,-999'),
  decimalSeparator: fc.constantFrom(undefined, undefined, undefined, '.', ','),
  oddRows: fc.constantFrom(0, 0, 1, 2),
  hasTable: fc.boolean(),
  random: fc.integer({ min: 1, max: 2 ** 31 - 2 }),
});

function textOf({ columns, delimiter, end, style, missing, oddRows, random }) {
  let state = random;
  const next = (below) => (state = (state * 48271) % (2 ** 31 - 1)) % below;
  const rows = Array.from({ length: 300 }, (_, id) => [
    String(id),
    ...columns.map(({ value }) => (next(20) === 0 ? missing : value(next))),
  ]);
  for (let count = 0; count < oddRows; count++) {
    const at = next(columns.length);
    rows[100 + next(200)][at + 1] = columns[at].odd[next(columns[at].odd.length)];
  }
  const cell = (text) =>
    style === 'quoted' || text.includes(delimiter) || /["\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  const lines = [['id', ...columns.map((_, at) => `c${at}`)], ...rows].map((cells) =>
    cells.map(cell).join(style === 'padded' ? `${delimiter} ` : delimiter),
  );
  return [...(style === 'titled' ? ['Monthly report', ''] : []), ...lines, ''].join(end);
}

test('the engine converts a large CSV file as each of its values would be converted alone', async () => {
  const ways = { direct: 0, mended: 0, staged: 0 };
  for (const file of fc.sample(files, { seed, numRuns })) {
    const { columns, nullValue, decimalSeparator, hasTable } = file;
    const fields = schemaOf(['id:long', ...columns.map(({ type }, at) => `c${at}:${type}`)].join());
    const table = hasTable
      ? fields.map((each, at) => ({ ...each, metadata: metadataOf(columns[at - 1]?.earlier) }))
      : undefined;
    const given = columns.find((each) => each.dateFormat && !(hasTable && each.earlier?.dateFormat));
    const options = { nullValue, decimalSeparator, dateFormat: given?.dateFormat };
    const text = textOf(file);
    const { way, ...inBulk } = await outcome(text, table, options, scratch.newPath('body'));
    const { way: _, ...oneByOne } = await outcome(text, table, options);
    assert.deepEqual(inBulk, oneByOne, `${JSON.stringify({ ...file, options, way })}\n${text.slice(0, 400)}`);
    if (way) ways[way]++;
  }
  assert.ok(ways.direct > numRuns / 5 && ways.mended > numRuns / 8 && ways.staged < numRuns / 10, JSON.stringify(ways));
});

function metadataOf(spelling = {}) {
  return Object.fromEntries(Object.entries(spelling).map(([name, value]) => [`lakeport.${name}`, value]));
}
