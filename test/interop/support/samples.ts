import { columns } from '../../support/app.ts';

/** For each type, values at its edges, in ascending order. */
export const VALUES = {
  string: [' lead', 'a"b\\c\n', 'x'.repeat(40), `${'😀'.repeat(40)}z`],
  long: [-(2n ** 63n), 9007199254740993n, 777777777777777777n, 2n ** 63n - 1n],
  integer: [-(2 ** 31), 0, 7, 2 ** 31 - 1],
  short: [-32768, 0, 7, 32767],
  byte: [-128, 0, 7, 127],
  float: ['-Infinity', 0.1, 16777216, 'NaN'],
  double: [-1.5e300, 1e-7, 'Infinity', 'NaN'],
  'decimal(5,2)': ['-999.99', '-0.01', '0.00', '12.30'],
  'decimal(18,9)': ['-999999999.999999999', '0.000000001', '1.100000000', '123456789.123456789'],
  'decimal(38,10)': [
    '-9999999999999999999999999999.9999999999',
    '0.0000000001',
    '1.0000000000',
    '1234567890123456789012345678.0123456789',
  ],
  boolean: [false, false, true, true],
  binary: ['', 'AAEC', 'YWJj', '//79'],
  date: ['0001-01-01', '1500-03-01', '1969-12-31', '9999-12-31'],
  timestamp: [
    '1500-03-01T01:02:03.000004',
    '1969-12-31T23:59:59.999999',
    '2026-01-31T08:00:00.000750',
    '9999-12-31T23:59:59.999999',
  ],
  timestamp_ntz: [
    '1500-03-01T01:02:03.000004',
    '1969-12-31T23:59:59.999999',
    '2026-01-31T08:00:00.000750',
    '9999-12-31T23:59:59.999999',
  ],
  'array<long>': [[], [null], [1, null, 3], [4]],
  'map<string,integer>': [{}, { a: null }, { a: 1, 'b c': 2 }, { '': 0 }],
  'struct<a:long,b:struct<c:string>>': [
    { a: null, b: null },
    { a: 1, b: { c: null } },
    { a: 2, b: { c: 'x' } },
    { a: 3, b: null },
  ],
  'array<struct<at:timestamp,tags:map<string,array<decimal(5,2)>>>>': [
    [],
    [null],
    [{ at: null, tags: null }],
    [{ at: '2026-01-31T08:00:00.000001', tags: { k: ['1.50', null] } }],
  ],
  'array<array<string>>': [[[]], [null], [['a'], [], [null]], [['b', 'c']]],
};

export const columnOf = (type) => `c_${type.replaceAll(/\W+/g, '_').slice(0, 20)}`;

/** A table's schema and rows from lists of values by type: an `id`, a column a type, and a last row of nulls. */
export function sample(values = VALUES) {
  const types = Object.keys(values);
  const length = Math.max(...types.map((type) => values[type].length)) + 1;
  const row = (id) => Object.fromEntries(types.map((type) => [columnOf(type), values[type][id] ?? null]));
  return {
    schema: columns({ id: 'long', ...Object.fromEntries(types.map((type) => [columnOf(type), type])) }),
    rows: Array.from({ length }, (_, id) => ({ id, ...row(id) })),
  };
}

export const ODD_NAMES = ['Unit Cost', 'geo.lat', 'a"b', 'shipDate', 'größe', 'x,y;{z}(=)', 'filename', 'select'];

export const ODD_TEXTS = [
  'r/7 5%',
  '../x',
  'kx',
  'KX',
  'NULL',
  'a=b',
  'a+b c',
  '%2F',
  'é😀',
  'q?#[1]*',
  "it's: \\",
  ' ',
];

export const PARTITION_VALUES = {
  string: ['plain', 'Port Elm', 'x'],
  long: [-(2n ** 63n), 0, 9007199254740993n],
  byte: [-128, 0, 127],
  float: [0.1, 1e10, 'NaN'],
  double: [-1.5e100, 1e-7, 'Infinity'],
  'decimal(12,8)': ['12.30000000', '0.00000001', '-0.50000000'],
  boolean: [false, true, true],
  binary: ['YWJj', 'YSBi', 'eg=='],
  date: ['1500-03-01', '1969-12-31', '9999-12-31'],
  timestamp: ['1969-12-31T23:59:59.999999', '2026-01-31T08:00:00.000000', '2026-01-31T08:00:00.000750'],
  timestamp_ntz: ['1969-12-31T23:59:59.999999', '2026-01-31T08:00:00.000000', '2026-01-31T08:00:00.000750'],
};

/** Conditions that compare each column having bounds with each of its values, in SQL that all three engines read alike. */
export function boundaryConditions(quoteType) {
  return Object.entries(VALUES)
    .filter(([type]) => !/<|binary/.test(type))
    .flatMap(([type, values]) =>
      values
        .filter((value) => !String(value).includes('\\'))
        .flatMap((value) =>
          ['=', '>=', '<='].map((sign) => `${columnOf(type)} ${sign} ${quoteType(`'${value}'`, type)}`),
        )
        .concat(`${columnOf(type)} IS NULL`),
    );
}
