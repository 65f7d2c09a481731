import { arrayOf, field } from '../../delta/schema/schema.ts';
import { FILE, ROW, scanFiles } from '../scan/scan.ts';
import type { ScanFile } from '../scan/scan.ts';
import type { Relation, Session } from '../session.ts';
import { anyOf, cast } from '../sql-text.ts';
import { fieldsOn } from './column-pairs.ts';
import type { Both, FieldPair, Side } from './column-pairs.ts';
import { formsOf } from './differing-files.ts';
import type { Comparison } from './differing-files.ts';

export const DIFFERENCE_TYPES = ['insert', 'update', 'delete'] as const;
export type DifferenceType = (typeof DIFFERENCE_TYPES)[number];

/**
 * A difference names its rows by place: the file's index in its side's list, times 2^32, plus the row's position.
 * `changed` has the indexes of an update's columns that differ.
 */
const SCHEMA = [
  field('type', 'string'),
  field('from_place', 'long'),
  field('to_place', 'long'),
  field('changed', arrayOf('integer')),
];
const SORTED_COLUMNS = 8;
const PLACE = `(${FILE} << 32) + ${ROW}`;
const NO_COLUMNS = cast('[]', arrayOf('integer'));

/**
 * What must be done to the rows of `from` to get those of `to`, always in the same order. Equal rows cancel out, as
 * often as both sides have them. Of the rest, an old and a new row are an update if no other has their key.
 */
export async function rowDifferences(
  session: Session,
  comparison: Comparison,
  files: Both<readonly ScanFile[]>,
  keys: readonly FieldPair[],
): Promise<Relation> {
  const { snapshots, columns } = comparison;
  const scan = async (side: Side): Promise<string> =>
    (await scanFiles(session, snapshots[side], files[side], { schema: fieldsOn(side, columns), positions: true })).sql;
  const named = (query: string): Relation => ({
    sql: `FROM (${query}) AS differences(type, from_place, to_place, changed)`,
    schema: SCHEMA,
  });
  const none = cast('NULL', 'long');
  if (files.from.length === 0)
    return named(`SELECT 'insert', ${none}, ${PLACE}, ${NO_COLUMNS} FROM (${await scan('to')})`);
  if (files.to.length === 0)
    return named(`SELECT 'delete', ${PLACE}, ${none}, ${NO_COLUMNS} FROM (${await scan('from')})`);

  const names = formsOf(comparison, 'to').map((forms, at) => forms.map((_, part) => `f${at}_${part}`));
  const namesOf = (pairs: readonly FieldPair[]): string[] =>
    pairs.flatMap((pair) => names[columns.indexOf(pair)] ?? []);
  const rowsOn = async (side: Side, sign: number): Promise<string> =>
    `SELECT ${formsOf(comparison, side).flat().join(', ')}, ${sign}, ${PLACE} FROM (${await scan(side)})`;
  const all = names.flat().join(', ');
  const surplus = `
    SELECT ${all}, sum(sign)::BIGINT AS balance,
           if(sum(sign) < 0, min(place) FILTER (sign < 0), NULL) AS from_place,
           if(sum(sign) > 0, min(place) FILTER (sign > 0), NULL) AS to_place
    FROM (${await rowsOn('from', -1)} UNION ALL ${await rowsOn('to', 1)}) AS sides(${all}, sign, place)
    GROUP BY ${all} HAVING sum(sign) <> 0`;
  const pairs = `
    SELECT min(from_place) AS from_place, min(to_place) AS to_place FROM surplus
    ${keys.length > 0 ? `GROUP BY ${namesOf(keys).join(', ')}` : ''}
    HAVING ${keys.length > 0} AND count(*) = 2 AND min(balance) = -1 AND max(balance) = 1`;
  // Without a key, the order of the leading columns puts a row's old and new forms side by side in most tables.
  const order = namesOf(keys.length > 0 ? keys : columns.slice(0, SORTED_COLUMNS));
  const changed = names.map(
    (forms, at) => `if(${anyOf(forms.map((name) => `a.${name} IS DISTINCT FROM b.${name}`))}, ${at}, NULL)`,
  );
  return named(`
    WITH surplus AS MATERIALIZED (${surplus}), pairs AS MATERIALIZED (${pairs})
    SELECT type, from_place, to_place, changed FROM (
      SELECT 'update' AS type, a.from_place, b.to_place, ${order.map((name) => `b.${name}`).join(', ')},
             list_filter([${changed.join(', ')}], lambda n: n IS NOT NULL) AS changed, 0 AS copy
      FROM pairs JOIN surplus AS a ON a.from_place = pairs.from_place JOIN surplus AS b ON b.to_place = pairs.to_place
      UNION ALL
      SELECT if(balance > 0, 'insert', 'delete'), from_place, to_place, ${order.join(', ')},
             ${NO_COLUMNS}, unnest(range(abs(balance)))
      FROM surplus ANTI JOIN pairs AS a USING (from_place) ANTI JOIN pairs AS b USING (to_place)
    ) ORDER BY ${order.join(', ')}, from_place NULLS LAST, to_place`);
}
