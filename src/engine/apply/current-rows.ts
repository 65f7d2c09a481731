import { SOURCE_ROW } from '../merge/source/source-keys.ts';
import { IS_DELETE } from '../rows/row-changes.ts';
import { FILE, ROW } from '../scan/scan.ts';
import { columnList } from '../sql-text.ts';
import { conform } from '../write/conform.ts';
import { DELETES, IS_NEW, ORDER, sameKey } from './event-columns.ts';
import { hasNullPart, withoutDigest } from './sort-keys.ts';
import { united } from './timeline.ts';
import type { Keeping, Material } from './timeline.ts';

/**
 * Keeps one row for each key, from its highest event. `ownPlace` is SQL for the place in the order that a row's own
 * columns give. It matters for a row that no event wrote, such as one of a first load or a reload.
 */
export function currentRows(
  { writer, keys, events, rows, remembered }: Material,
  ownPlace: string | undefined,
): Keeping {
  const key = columnList(keys);
  const marks = [`SELECT ${key}, ${ORDER} FROM (${remembered})`];
  // Where an event left out a part of its sequence, its row has kept that of an earlier event.
  const partial = `FROM (${remembered}) QUALIFY ${hasNullPart(`max(${ORDER}) OVER (PARTITION BY ${key})`)}`;
  if (ownPlace)
    marks.push(
      `SELECT ${key}, ${ownPlace} FROM ${rows} AS r ANTI JOIN (${partial}) AS m ON ${sameKey(keys, 'r', 'm')}`,
    );
  const highest = `SELECT ${key}, max(${ORDER}) AS ${ORDER} FROM (${marks.join(' UNION ALL ')}) GROUP BY ALL`;
  const newer = `SELECT e.* FROM (${events}) AS e LEFT JOIN (${highest}) AS h ON ${sameKey(keys, 'e', 'h')}
    WHERE e.${ORDER} > coalesce(h.${ORDER}, '')
    QUALIFY row_number() OVER (PARTITION BY ${columnList(keys, 'e')}, ${withoutDigest(`e.${ORDER}`)} ORDER BY e.${ORDER} DESC, ${SOURCE_ROW}) = 1`;
  return {
    timeline: united([newer, `SELECT *, '' AS ${ORDER}, false AS ${DELETES}, false AS ${IS_NEW} FROM ${rows}`]),
    isRemembered: 'true',
    async changes(_, filled) {
      const { session, definition } = writer;
      const { table: last } = await session.materialize(
        `SELECT * EXCLUDE (${FILE}, ${ROW}) FROM (${filled}) WHERE ${IS_NEW}
         QUALIFY row_number() OVER (PARTITION BY ${key} ORDER BY ${ORDER} DESC) = 1`,
      );
      const on = sameKey(keys, 'e', 'r');
      const sql = `SELECT e.*, r.${FILE}, r.${ROW} FROM ${last} AS e LEFT JOIN ${rows} AS r ON ${on} WHERE NOT ${DELETES} ORDER BY ${SOURCE_ROW}`;
      return {
        before: `SELECT r.*, ${DELETES} AS ${IS_DELETE} FROM ${rows} AS r JOIN ${last} AS e ON ${on}`,
        after: conform(definition, { sql, schema: definition.schema }, [FILE, ROW]),
      };
    },
  };
}
