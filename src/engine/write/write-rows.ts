import type { AddFile } from '../../delta/log/actions.ts';
import { liveRowCount } from '../../delta/files/statistics.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { EngineError } from '../engine-errors.ts';
import { assertAllRead } from '../row-source.ts';
import type { FlatRow, SourceRows } from '../row-source.ts';
import { cast, identifier, working } from '../sql-text.ts';
import { conform } from './conform.ts';
import { enforcing, firstBreach } from './enforce-rules.ts';
import type { Rule } from './enforce-rules.ts';
import type { FileWriter } from './file-writer.ts';
import { rulesOf, rulesWhenGiven } from './rules.ts';
import { isIdentity } from '../../delta/schema/identity.ts';
import { withIdentityValues } from './identity-values.ts';

/** Checks incoming rows against the table, and any `extra` rules that call it `alias`, and writes them. */
export async function writeRows(
  writer: FileWriter,
  rows: SourceRows,
  extra: readonly Rule[] = [],
  alias = working('rows'),
): Promise<AddFile[]> {
  const { definition, session } = writer;
  const rules = [...rulesWhenGiven(definition, rows.schema), ...extra];
  const conformed = conform(definition, rows);
  const sql = definition.schema.some(isIdentity)
    ? await withIdentityValues(writer, (await session.materialize(conformed)).table)
    : conformed;
  const { sizeInBytes = Infinity } = rows;
  try {
    const adds = await writer.writeData(enforcing(rules, sql, definition.schema, alias), { sizeInBytes });
    assertAllRead(rows, countRows(adds));
    return adds;
  } catch (error) {
    const brokeRule = error instanceof EngineError && rules.some(({ code }) => code === error.code);
    throw (brokeRule && (await firstBreach(session, rules, sql, alias))) || error;
  }
}

/** Writes rows that JavaScript holds. They travel as one parameter, which costs less than a table to append to. */
export async function writeFlatRows(writer: FileWriter, rows: readonly FlatRow[]): Promise<AddFile[]> {
  const { definition } = writer;
  const { schema } = definition;
  const sql = flatRowsSql(schema);
  const checked = enforcing(rulesOf(definition), conform(definition, { sql, schema }), schema);
  const adds = await writer.writeData(checked, { parameters: [JSON.stringify(rows)] });
  // The rows may come from several requests. Failing here has each one written alone, so that a warning reaches the
  // right client.
  if (writer.session.warnings.list) throw new Error('flat rows cannot carry a warning');
  return adds;
}

/** The flat rows in the JSON of the parameter `$1`. */
export function flatRowsSql(schema: Schema): string {
  const row = working('flat');
  const values = schema.map(({ name, type }, index) => `${cast(`${row}[${index + 1}]`, type)} AS ${identifier(name)}`);
  return `SELECT ${values.join(', ')} FROM (SELECT unnest(from_json($1, '[["VARCHAR"]]')) AS ${row})`;
}

export function countRows(files: readonly AddFile[]): number {
  return files.reduce((sum, file) => sum + (liveRowCount(file) ?? 0), 0);
}
