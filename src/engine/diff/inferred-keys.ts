import { field, sameName } from '../../delta/schema/schema.ts';
import type { Field } from '../../delta/schema/schema.ts';
import { isExactNumber, isTime } from '../../delta/schema/type-kinds.ts';
import { scanFiles } from '../scan/scan.ts';
import type { Relation, Session } from '../session.ts';
import { allOf, column, columnList } from '../sql-text.ts';
import { fieldsOn, isOnBothSides, SIDES } from './column-pairs.ts';
import type { Both, FieldPair } from './column-pairs.ts';
import type { Comparison } from './differing-files.ts';

const MAX_KEY_COLUMNS = 3;
/** A key that repeats mostly does so within this many rows, which spares reading the rest. */
const SAMPLE_ROWS = 10_000;

/**
 * Columns that identify every row of both versions, or none. Only `id` and the leading columns are tried, because a
 * price or a count can be unique by chance. `remember` may keep a relation's rows, under a name, for the next request.
 */
export async function inferKeys(
  session: Session,
  { snapshots, columns }: Comparison,
  remember: (name: string, rows: Relation) => Promise<Relation>,
): Promise<FieldPair[]> {
  const shared = columns.filter(isOnBothSides);
  const leading = Array.from({ length: MAX_KEY_COLUMNS }, (_, last) => shared.slice(0, last + 1));
  const candidates = [shared.filter(({ to }) => sameName(to.name, 'id')), ...leading].filter(
    (keys) => keys.length > 0 && keys.length < columns.length && keys.every(canIdentify),
  );
  const identifies = async (keys: readonly FieldPair[], limit: number | 'ALL'): Promise<boolean> => {
    const checks: string[] = [];
    for (const side of SIDES) {
      const schema = fieldsOn(side, keys);
      const { sql } = await scanFiles(session, snapshots[side], snapshots[side].files, { schema });
      const isWhole = allOf(schema.map(({ name }) => `${column(name)} IS NOT NULL`));
      checks.push(`NOT EXISTS (SELECT 1 FROM (FROM (${sql}) LIMIT ${limit})
        GROUP BY ${columnList(schema)} HAVING count(*) > 1 OR NOT ${isWhole})`);
    }
    const check = { sql: `SELECT ${allOf(checks)} AS is_key`, schema: [field('is_key', 'boolean')] };
    const name = JSON.stringify(['key', keys.map(({ to }) => to?.name), limit]);
    return (await session.value<boolean>((limit === 'ALL' ? await remember(name, check) : check).sql)) === true;
  };
  for (const keys of candidates)
    if ((await identifies(keys, SAMPLE_ROWS)) && (await identifies(keys, 'ALL'))) return keys;
  return [];
}

function canIdentify({ from, to }: Both<Field>): boolean {
  return [from, to].every(({ type }) => type === 'string' || isExactNumber(type) || isTime(type));
}
