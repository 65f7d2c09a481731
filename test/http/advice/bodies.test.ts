import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { columns, query, useApp } from '../../support/app.ts';
import { range } from '../../support/random.ts';
import { call, create, followAdvice, holds, post, sql } from './follow.ts';

const api = useApp({ maxColumns: 10, maxBodyBytes: 5000 });

const append = (body, options = '', headers?) => post(`/append?${options}`, body, headers);
const latin = (text) => iconv.encode(text, 'windows-1252');
const type = (name) => ({ 'content-type': name });

/** The same body is accepted with each option that `says` captures. */
const withOption = (body, says, { given = [], options = '', rows } = {}) => ({
  given,
  refused: append(body, options),
  says,
  ways: (...advised) => advised.map((option) => [append(body, option), ...(rows ? [holds(rows)] : [])]),
});

/** A value that a column refuses, and the values or options that are advised instead. */
const inColumn = (columnType, value, says, ...ways) => ({
  given: [create({ id: 'long', v: columnType })],
  refused: append([{ id: 1, v: value }]),
  says,
  ways: ways.map(([v, options]) => [append([{ id: 1, v }], options)]),
});

const ENCODING = /as with (encoding=\S+) in the URL/;
/** In the code page for Polish, this word's bytes are as plausible, so it is not guessed. */
const FOREST = { rows: [{ name: 'forêt' }] };
const WIDE = Object.fromEntries(range(11).map((n) => [`k${n}`, n]));
const TOTALS = 'sku,qty,price\na,1,2\nb,2,3\nc,3,4\nTotal,6,9\n';
const UNITS = 'mass,length\nkg,m\n1,2\n3,4\n';

followAdvice(api, {
  'CSV in a code page': withOption(latin('name\nforêt\n'), ENCODING, FOREST),
  'a JSON array in a code page': withOption(latin('[{"name": "forêt"}]'), ENCODING, FOREST),
  'an envelope in a code page': withOption(latin('{"rows": [{"name": "forêt"}]}'), ENCODING, FOREST),
  'NDJSON in a code page': withOption(latin('{"name": "forêt"}\n{"name": "x"}\n'), ENCODING),
  'a compressed body in a code page': withOption(gzipSync(latin('name\nforêt\n')), ENCODING, FOREST),
  'a query in a code page': withOption(latin(`{"query": "SELECT 'forêt' AS name"}`), ENCODING, FOREST),
  'bytes that windows-1252 does not have': withOption(iconv.encode('name\n東京、大阪\n', 'shift_jis'), ENCODING, {
    options: 'encoding=windows-1252',
    rows: [{ name: '東京、大阪' }],
  }),
  'UTF-8 that is called windows-1252': withOption('name\nÁ\n', ENCODING, {
    options: 'encoding=windows-1252',
    rows: [{ name: 'Á' }],
  }),
  'a code page after the byte-order mark of UTF-8': {
    refused: append(Buffer.concat([Buffer.from('\ufeff'), latin('name\nforêt\n')]), 'encoding=windows-1252'),
    says: /outranks any encoding that you name\. Save it all again as UTF-8\.$/,
    ways: [[append('\ufeffname\nforêt\n'), holds(FOREST.rows)]],
  },
  'SQL in a code page': {
    refused: sql(latin("SELECT 'café' AS name")),
    says: /the header "Content-Type: (.*?)"/,
    ways: (header) => [[call('POST', '/sql', latin("SELECT 'café' AS name"), type(header))]],
  },
  'options in a code page': {
    given: [append(FOREST.rows)],
    refused: post('/delete', latin(`{"where": "name = 'forêt'"}`)),
    says: /the header "Content-Type: (.*?)"/,
    ways: (header) => [[post('/delete', latin(`{"where": "name = 'forêt'"}`), type(header)), holds([])]],
  },
  'an unknown encoding': {
    refused: append('name\nx\n', 'encoding=ansi'),
    says: /Examples: (.*)\.$/,
    ways: (names) => names.split(', ').map((name) => [append(iconv.encode('name\nx\n', name), `encoding=${name}`)]),
  },

  'no header': withOption('1,2\n3,4\n', /Add (header=false) if .* (header=true) if/),
  'units below the header': {
    refused: append(UNITS),
    says: /Remove it, use skipRows if it is the real header, or add header=true/,
    ways: [[append(UNITS.replace('kg,m\n', ''))], [append(UNITS, 'skipRows=1')], [append(UNITS, 'header=true')]],
  },
  'a row of totals': withOption(TOTALS, /row of totals\. Remove it, or add (header=true)/),
  'a repeated header': withOption('a,b\nx,y\na,b\nz,w\n', /repeats the header.* add (header=true)/),
  'a column without a name': withOption('a,,c\nx,y,z\n', /add (header=true) to call it _c1/),
  'a title above other delimiters': withOption('Report\na;b\nc;d\n', /If the first line is a title, add (skipRows=1)/),
  'two likely delimiters': {
    refused: append('a;b|c\nx;y|z\n'),
    says: /could be "(.)" or "(.)"\. Name it with the delimiter option/,
    ways: (...marks) => marks.map((delimiter) => [post(`/append${query({ delimiter })}`, 'a;b|c\nx;y|z\n')]),
  },
  'a delimiter inside a value': {
    refused: append('a,b\nx,y\nx,y,z\n'),
    says: /Put quotes around a value that has the delimiter in it/,
    ways: [[append('a,b\nx,y\nx,"y,z"\n')]],
  },
  'a quote inside quotes': {
    refused: append('a,b\n"5" nail",y\n'),
    says: /A quote inside quotes is written twice/,
    ways: [[append('a,b\n"5"" nail",y\n'), holds([{ a: '5" nail', b: 'y' }])]],
  },
  'CSV without its line ends': {
    refused: append('a,bx,y'),
    says: /use --data-binary/,
    ways: [[append('a,b\nx,y\n')]],
  },

  'CSV that has only one line': {
    refused: append('1,2', 'header=false', type('application/x-www-form-urlencoded')),
    says: /If it is meant as one line, add its line end/,
    ways: [[append('1,2\n', 'header=false', type('application/x-www-form-urlencoded'))]],
  },

  'a date in either order': withOption('id,day\n1,05/06/2024\n', /with (dateFormat=\S+) or (dateFormat=\S+)\.$/),
  'a date with a short year': withOption('id,day\n1,5/6/24\n', /with (dateFormat=\S+) or (dateFormat=\S+)\.$/, {
    given: [create({ id: 'long', day: 'date' })],
  }),
  'a time whose date is in either order': withOption(
    'id,at\n1,05/06/2024 7:08 PM\n2,05/07/2024 10:08:09\n',
    /with (dateFormat=\S+) or (dateFormat=\S+)\.$/,
    { given: [create({ id: 'long', at: 'timestamp' })] },
  ),
  'a number with either separator': withOption(
    'id;v\n1;1,234\n',
    /with (decimalSeparator=\.) or (decimalSeparator=,)$/,
  ),
  'a dateFormat that is not understood': {
    refused: append('id,day\n1,31/01/2026\n', 'dateFormat=%25d'),
    says: /Write it like (\S+), /,
    ways: (format) => [
      [append('id,day\n1,31/01/2026\n', `dateFormat=${format}`), holds([{ id: 1, day: '2026-01-31' }])],
    ],
  },
  'a marker for a missing value': inColumn('long', '?', /name it with the nullValue option/, ['?', 'nullValue=?']),
  'an empty string for a number': inColumn('long', '', /name it with the nullValue option/, ['', 'nullValue=']),
  'not base64': inColumn('binary', 'a b', /Write binary values in base64/, ['YSBi']),
  'not a boolean': inColumn('boolean', 'maybe', /Write true or false/, ['true'], [false]),
  'not a date': inColumn(
    'date',
    '31_01_2026',
    /like 2026-01-31, or .* dateFormat/,
    ['2026-01-31'],
    ['31_01_2026', 'dateFormat=dd_MM_yyyy'],
  ),
  'not a time': inColumn('timestamp', 'noon', /like 2026-01-31T08:00:00Z/, ['2026-01-31T08:00:00Z']),
  'an offset for a local time': inColumn('timestamp_ntz', '2026-01-31T08:00:00+01:00', /with no offset/, [
    '2026-01-31T08:00:00',
  ]),
  'a decimal comma': inColumn('double', '1,5', /set decimalSeparator/, ['1,5', 'decimalSeparator=,']),
  'a fraction for a whole number, with the separator named': {
    given: [create({ v: 'long' })],
    refused: append([{ v: '1,5' }], 'decimalSeparator=,'),
    says: /Correct the value\. .* changeTypes .* rejectsTo/,
    ways: [[append([{ v: '1,0' }], 'decimalSeparator=,'), holds([{ v: 1 }])]],
  },
  ...Object.fromEntries(
    Object.entries({ table: [], column: [create({ a: 'long' })] }).map(([what, given]) => [
      `a value that misfits the type asked for a new ${what}`,
      {
        given,
        refused: append([{ v: 'x' }], 'mergeSchema=true&types={"v":"long"}'),
        says: /another type in the types or schema option, or/,
        ways: [[append([{ v: 'x' }], 'mergeSchema=true&types={"v":"string"}')]],
      },
    ]),
  ),
  'digits that a double would lose': {
    refused: append('[{"v": 0.5}, {"v": 12345678901234567}]'),
    says: /schema option: a decimal, a string, or double/,
    ways: ['decimal(20,1)', 'string', 'double'].map((v) => [
      post(`/append${query({ schema: columns({ v }) })}`, '[{"v": 0.5}, {"v": 12345678901234567}]'),
    ]),
  },
  'a column that the schema option lacks': {
    refused: append({ rows: [{ a: 1, b: 2 }], schema: columns({ a: 'long' }) }),
    says: /has no column "b"\. Add it there/,
    ways: [[append({ rows: [{ a: 1, b: 2 }], schema: columns({ a: 'long', b: 'long' }) })]],
  },
  'too many keys': {
    refused: append([{ tags: WIDE }]),
    says: /give a map type in the schema option/,
    ways: [[append({ rows: [{ tags: WIDE }], schema: columns({ tags: 'map<string,long>' }) })]],
  },
  'rows without columns': {
    refused: append([{}]),
    says: /Give them some, or add a schema/,
    ways: [[append([{ a: 1 }])], [append({ rows: [{}], schema: columns({ a: 'long' }) })]],
  },

  'an empty body': {
    given: [create({ id: 'long' })],
    refused: append(''),
    says: /(\[\])/,
    ways: (none) => [[append(none)]],
  },
  'a lone object for an overwrite': {
    refused: post('/overwrite', { items: [{ id: 1 }] }),
    says: /goes in an array.* add (rowsAt=items) to the URL/,
    ways: (path) => [
      [post('/overwrite', [{ items: [{ id: 1 }] }])],
      [post(`/overwrite?${path}`, { items: [{ id: 1 }] }), holds([{ id: 1 }])],
    ],
  },
  'a document for a table of its rows': withOption({ page: 1, data: [{ id: 1 }] }, /pass (rowsAt=data)\.$/, {
    given: [create({ id: 'long' })],
    rows: [{ id: 1 }],
  }),
  'a document that looks like an envelope': {
    refused: append({ total_rows: 1, rows: [{ id: 1 }] }),
    says: /put it in an array; if it holds the rows, add rowsAt to the URL/,
    ways: [
      [append([{ total_rows: 1, rows: [{ id: 1 }] }])],
      [append({ total_rows: 1, rows: [{ id: 1 }] }, 'rowsAt=rows'), holds([{ id: 1 }])],
    ],
  },
  'rows that are no array': {
    refused: append({ rows: 1 }),
    says: /such as (.*)\.$/,
    ways: (example) => [[append(example)]],
  },
  'CSV that is called JSON': {
    refused: append('a,b\nx,y\n', '', type('application/json')),
    says: /such as (.*); CSV is (\S+)\.$/,
    ways: (example, csv) => [[append(example, '', type('application/json'))], [append('a,b\nx,y\n', '', type(csv))]],
  },
  'an option of another format': {
    refused: append([{ id: 1 }], 'delimiter=;'),
    says: /Leave it out/,
    ways: [[append([{ id: 1 }])]],
  },
  'another compression': {
    refused: append('a\nx\n', '', { 'content-encoding': 'br' }),
    says: /Use gzip, zstd or none/,
    ways: [[append(gzipSync('a\nx\n'), '', { 'content-encoding': 'gzip' })], [append('a\nx\n')]],
  },
  'an overwrite that is too large': {
    given: [append([{ v: 'old' }])],
    refused: post('/overwrite', [{ v: 'a'.repeat(3000) }, { v: 'b'.repeat(3000) }]),
    says: /Send it in parts; of an overwrite, append all but the first/,
    ways: [
      [
        post('/overwrite', [{ v: 'a'.repeat(3000) }]),
        append([{ v: 'b'.repeat(3000) }]),
        holds([{ v: 'a'.repeat(3000) }, { v: 'b'.repeat(3000) }]),
      ],
    ],
  },
});
