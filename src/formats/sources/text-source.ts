import { field, foldName } from '../../delta/schema/schema.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import type { Spellings } from '../../delta/schema/spellings.ts';
import type { CheckedRows, RowSource, SourceRows } from '../../engine/row-source.ts';
import type { Session } from '../../engine/session.ts';
import type { NeedsOf } from '../../engine/source-needs.ts';
import { Warnings } from '../../warnings.ts';
import type { Warning } from '../../warnings.ts';
import type { Body } from '../body/body.ts';
import { CsvRows } from '../csv/csv-rows.ts';
import { flatJsonRows } from '../json/flat-rows.ts';
import { JsonRows } from '../json/json-rows.ts';
import type { JsonLayout } from '../json/json-rows.ts';
import { checkLoneObject, withAdviceOnRows } from '../json/lone-object.ts';
import type { LoneObjectRules } from '../json/lone-object.ts';
import { checkRows, writtenRows } from '../text/checked-rows.ts';
import { readTextRows } from '../text/read-text-rows.ts';
import type { TextRows } from '../text/row-walk.ts';
import { GivenTypes } from '../values/given-types.ts';
import { NOT_A_LIST } from '../values/null-values.ts';
import { findingsOfColumn } from '../values/shape-findings.ts';
import { useInTableNumbers } from './converted-rows.ts';
import { LAYOUT_OPTIONS, refuseOptions, TEXT_OPTIONS } from './read-options.ts';
import type { ReadOptions, TextOptions } from './read-options.ts';

/** A body up to this size is checked in memory, and may share a write with others. */
export const MAX_CHECKED_BYTES = 64 * 1024;

export function csvSource(body: Body, options: ReadOptions): RowSource {
  refuseOptions(options, ['rowsAt', 'sheet'], 'CSV');
  const source = textSource(body, options, (known, given) => CsvRows.open(body, given, known));
  const written: RowSource['writtenRows'] = async (tableSchema) => {
    const rows = await CsvRows.open(body, { ...options, tableSchema }, tableSchema);
    const found = await writtenRows(rows);
    const { top, delimiter, padded, quotesAll, hasRowNames } = rows.layout;
    if (hasFindings(rows) || options.header === false || padded || hasRowNames) return undefined;
    const quoted = top.cells.map((cell) =>
      quotesAll || /["\s,;|]/.test(cell ?? '') ? `"${cell?.replaceAll('"', '""')}"` : cell,
    );
    // A header that is all in quotes could change what `""` means.
    if (!quotesAll && quoted.every((cell) => cell?.startsWith('"'))) return undefined;
    const header = `${quoted.join(delimiter)}\n`;
    const settled = { ...options, delimiter, header: true, skipRows: undefined, encoding: undefined };
    const sourceOf = (texts: readonly string[]): RowSource =>
      csvSource(body.withText(header + texts.join('')), settled);
    return { ...found, layout: header + found.layout, sourceOf };
  };
  return { ...source, writtenRows: source.checkedRows && written };
}

export function jsonSource(body: Body, layout: JsonLayout, options: ReadOptions, rules: LoneObjectRules): RowSource {
  refuseOptions(options, LAYOUT_OPTIONS, 'JSON');
  if (layout === 'envelope') refuseOptions(options, ['rowsAt'], 'an envelope, unless it is in the URL');
  const source = textSource(body, options, (known, given) => new JsonRows(body, layout, given, known));
  const read: RowSource['read'] = async (session, tableSchema, use, needsOf) => {
    const named = Object.keys(options.types ?? {}).map((name) => field(name, 'void'));
    const doubt = await checkLoneObject(body, [...(options.schema ?? tableSchema ?? []), ...named], rules);
    if (doubt) session.warnings.add(doubt);
    return source.read(session, tableSchema, use, needsOf).catch((error: unknown) => {
      throw withAdviceOnRows(error, doubt);
    });
  };
  const written: RowSource['writtenRows'] = async (tableSchema) => {
    if (layout === 'objects' && (await checkLoneObject(body, tableSchema, rules))) return undefined;
    const rows = new JsonRows(body, layout, { ...options, tableSchema }, tableSchema);
    const found = await writtenRows(rows);
    const settled = { ...options, rowsAt: undefined, encoding: undefined };
    const sourceOf = (texts: readonly string[]): RowSource =>
      jsonSource(body.withText(texts.join('\n')), 'lines', settled, {});
    return hasFindings(rows) ? undefined : { ...found, sourceOf };
  };
  const isPlain = !options.schema && !options.types && TEXT_OPTIONS.every((name) => options[name] === undefined);
  return {
    read: layout === 'objects' ? read : source.read,
    checkedRows: source.checkedRows,
    writtenRows: source.checkedRows && written,
    flatRows: isPlain ? (schema) => flatJsonRows(body, layout, schema) : undefined,
  };
}

/** A reading of a body that may have findings about its layout, beside those about its values. */
type Reading<Row> = TextRows<Row> & { warnings?(): Warning[]; spellings?(): Spellings };

/** The source for a format whose values are text. `open` reads it by the columns that are known. */
export function textSource<Row>(
  body: Body,
  options: ReadOptions,
  open: (known: Schema, options: TextOptions) => Reading<Row> | Promise<Reading<Row>>,
): RowSource {
  const { schema, nullValue } = options;
  const checkedRows = async (tableSchema: Schema): Promise<CheckedRows | undefined> => {
    const rows = await open(tableSchema, { ...options, tableSchema });
    const checked = await checkRows(rows, tableSchema);
    return hasFindings(rows) ? undefined : checked;
  };
  return {
    checkedRows: body.size <= MAX_CHECKED_BYTES && !schema && !options.types ? checkedRows : undefined,
    async read<T>(
      session: Session,
      tableSchema: Schema | undefined,
      use: (rows: SourceRows) => Promise<T>,
      needsOf?: NeedsOf,
    ) {
      const types = new GivenTypes(options);
      types.assertTableAgrees(tableSchema);
      const readWith = async (given: TextOptions): Promise<T> => {
        const rows = await open(schema ?? tableSchema ?? [], given);
        return readTextRows(rows, { session, body, tableSchema, typed: schema !== undefined, needsOf }, (read) => {
          types.assertAllMatch(rows.columns.namedFields(), tableSchema);
          report(session, rows);
          return read.typed && !needsOf ? useInTableNumbers(session, read, tableSchema, use) : use(read);
        });
      };
      return readWith({ ...options, tableSchema }).catch((error: unknown) => {
        if (error !== NOT_A_LIST) throw error;
        return readWith({ ...options, tableSchema, nullValue: [nullValue ?? []].flat() });
      });
    },
  };
}

function hasFindings<Row>(rows: Reading<Row>): boolean {
  const findings = { warnings: new Warnings(), spellings: new Map() };
  report(findings, rows);
  return findings.warnings.list !== undefined || findings.spellings.size > 0;
}

/** Passes on what the reading guessed, for the answer, and how its columns were spelled, for the table. */
function report<Row>({ warnings, spellings }: Pick<Session, 'warnings' | 'spellings'>, rows: Reading<Row>): void {
  const { all, survey } = rows.columns;
  const columns = all.map(({ shape }) => findingsOfColumn(shape));
  for (const warning of rows.warnings?.() ?? []) warnings.add(warning);
  for (const [path, spelling] of rows.spellings?.() ?? []) spellings.set(path, spelling);
  for (const findings of [...columns, ...survey.readers]) {
    for (const warning of findings.warnings()) warnings.add(warning);
    for (const { path, learned } of findings.scalars()) if (learned) spellings.set(foldName(path), learned);
  }
}
