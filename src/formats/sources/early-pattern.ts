import type { Schema } from '../../delta/schema/schema.ts';
import type { Body } from '../body/body.ts';
import { CsvRows } from '../csv/csv-rows.ts';
import { JsonRows } from '../json/json-rows.ts';
import type { EarlyPattern } from '../text/arrival-check.ts';
import { isUtf8Text } from '../text/decode.ts';
import { RowSurvey } from '../text/row-survey.ts';
import type { TextRows } from '../text/row-walk.ts';
import type { ReadOptions } from './read-options.ts';
import { recognise } from './recognise.ts';

/** The pattern that a reader will have come to after the first `lines` of a body of CSV or NDJSON. */
export async function earlyPattern(
  lines: Body,
  options: ReadOptions,
  tableSchema: Schema | undefined,
): Promise<EarlyPattern | undefined> {
  if (!lines.isUtf8 || !isUtf8Text(lines) || lines.mediaType.startsWith('multipart/')) return undefined;
  const [format, given, known] = [recognise(lines), { ...options, tableSchema }, tableSchema ?? []];
  if (format === 'csv') return patternAfter(await CsvRows.open(lines, given, known), '');
  const isLines = format === 'lines' || format === 'object';
  return isLines ? patternAfter(new JsonRows(lines, 'lines', given, known), '\\r?\\n') : undefined;
}

async function patternAfter<Row>(rows: TextRows<Row>, lineEnd: string): Promise<EarlyPattern | undefined> {
  const survey = new RowSurvey(rows, () => Promise.resolve(), true);
  await rows.walk(survey);
  return survey.pattern && { source: survey.pattern.source, lineEnd };
}
