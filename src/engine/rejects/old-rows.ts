import type { AddFile } from '../../delta/log/actions.ts';
import { findField, namesOf } from '../../delta/schema/schema.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import type { RowSource } from '../row-source.ts';
import type { RowFilter } from '../scan/row-filter.ts';
import { scanFiles } from '../scan/scan.ts';
import { allOf, anyOf, column, identifier, working } from '../sql-text.ts';
import { asStored } from '../write/conform.ts';
import type { FileWriter } from '../write/file-writer.ts';
import { isRowFault } from './rejected-rows.ts';
import type { RejectedRows } from './rejected-rows.ts';
import { scanForCopy } from '../scan/row-ids.ts';

/** A temporary table of the rejected rows' keys, in the table's types. */
export interface RejectedKeys {
  readonly table: string;
  readonly keys: Schema;
}

/**
 * Reads the keys of the rejected rows, or gives `undefined` if one of them has no readable key. `tableSchema` must be the
 * one that the source was read with, since it decides which lines count as rows.
 */
export async function readRejectedKeys(
  { session, definition }: FileWriter,
  source: RowSource,
  rejected: RejectedRows,
  keys: Schema,
  tableSchema: Schema,
): Promise<RejectedKeys | undefined> {
  if (keys.length === 0) return undefined;
  const needs = { hasExpressions: false, choose: () => Promise.resolve({ columns: namesOf(keys), readings: [] }) };
  rejected.isInverted = true;
  try {
    return await source.read(
      session,
      tableSchema,
      async ({ sql, schema }) => {
        const values = keys.flatMap((key) => {
          const given = findField(schema, key.name);
          return given ? [`${asStored(definition, key, given)} AS ${identifier(key.name)}`] : [];
        });
        if (values.length < keys.length) return undefined;
        const { table } = await session.materialize(`SELECT DISTINCT ${values.join(', ')} FROM (${sql})`);
        const isNull = anyOf(keys.map(({ name }) => `${column(name)} IS NULL`));
        return (await session.value(`SELECT 1 FROM ${table} WHERE ${isNull} LIMIT 1`)) ? undefined : { table, keys };
      },
      needs,
    );
  } catch (error) {
    if (isRowFault(error)) return undefined;
    throw error;
  } finally {
    rejected.isInverted = false;
  }
}

/** The rows of `sql` that have one of these keys, or with `ANTI` those that have none. */
export function byKeys(sql: string, kind: 'SEMI' | 'ANTI', { table, keys }: RejectedKeys): string {
  const [left, right] = [working('left'), working('right')];
  const equal = allOf(keys.map(({ name }) => `${column(name, left)} = ${column(name, right)}`));
  return `FROM (${sql}) AS ${left} ${kind} JOIN ${table} AS ${right} ON ${equal}`;
}

/** Writes again those rows of `replaced` that meet `filter` and have a rejected row's key, unless a row in `adds` has it. */
export async function copyOldRows(
  writer: FileWriter,
  rejectedKeys: RejectedKeys,
  { replaced, adds, filter }: { replaced: readonly AddFile[]; adds: readonly AddFile[]; filter?: RowFilter },
): Promise<AddFile[]> {
  const { session } = writer;
  const [before, after] = [await scanForCopy(session, writer, replaced), await scanFiles(session, writer, adds)];
  const going = filter?.where
    ? `FROM (${before.sql}) AS ${identifier(filter.alias)} WHERE ${filter.where.sql}`
    : before.sql;
  const kept = byKeys(byKeys(going, 'SEMI', rejectedKeys), 'ANTI', { ...rejectedKeys, table: `(${after.sql})` });
  return writer.writeData(kept, { keepsRowIds: true });
}
