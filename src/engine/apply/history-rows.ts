import { SOURCE_ROW } from '../merge/source/source-keys.ts';
import { isCarriedOver } from '../rows/assignments.ts';
import { IS_DELETE } from '../rows/row-changes.ts';
import { FILE, ROW } from '../scan/scan.ts';
import { column, columnList, identifier, working } from '../sql-text.ts';
import { conform } from '../write/conform.ts';
import { DELETES, IS_NEW, ORDER, SEQUENCE, TIME, VALID_FROM, VALID_TO } from './event-columns.ts';
import { withoutDigest } from './sort-keys.ts';
import { united } from './timeline.ts';
import type { Keeping, Material } from './timeline.ts';

const [END, IS_ENDED_ANEW] = [working('end'), working('is_ended_anew')];

/** The table's rows as steps of a timeline. An open row that no event wrote comes before every event. */
export function statesIn(rows: string): string {
  return `SELECT *, coalesce(${SEQUENCE}, '') AS ${ORDER}, ${VALID_FROM} AS ${TIME}, false AS ${DELETES}, false AS ${IS_NEW}
    FROM ${rows} WHERE ${SEQUENCE} IS NOT NULL OR ${VALID_TO} IS NULL`;
}

/** Keeps a row for each event but a delete. It is valid until the key's next event. */
export function historyRows({ writer, keys, fields, events, rows, remembered }: Material): Keeping {
  const all = united([events, statesIn(rows), remembered]);
  return {
    // Of events that tie the highest stays, and of equal ones the one that is already known.
    timeline: `FROM (${all})
      WINDOW tied AS (PARTITION BY ${columnList(keys)}, ${withoutDigest(ORDER)} ORDER BY ${ORDER} DESC, ${IS_NEW}, ${SOURCE_ROW})
      QUALIFY row_number() OVER tied = 1 OR (${FILE} IS NOT NULL AND ${ORDER} = first_value(${ORDER}) OVER tied)`,
    isRemembered: DELETES,
    async changes(timeline, filled) {
      const { session, definition } = writer;
      // A first load may have several rows for a key. They share a place in the order, and the next event ends them all.
      const { table: changed } = await session.materialize(
        `FROM (SELECT *, first_value(${TIME}) OVER later AS ${END}, first_value(${IS_NEW}) OVER later AS ${IS_ENDED_ANEW}
               FROM (${filled})
               WINDOW later AS (PARTITION BY ${columnList(keys)} ORDER BY ${ORDER} GROUPS BETWEEN 1 FOLLOWING AND 1 FOLLOWING))
         WHERE NOT ${DELETES} AND (${IS_NEW} OR (${IS_ENDED_ANEW} AND ${END} IS DISTINCT FROM ${VALID_TO}))`,
      );
      // A generated column may depend on the end of the row's validity.
      const values = fields.map((each) =>
        isCarriedOver(each)
          ? column(each.name)
          : `if(${IS_NEW}, ${column(each.name)}, NULL) AS ${identifier(each.name)}`,
      );
      const sql = `SELECT ${values.join(', ')}, ${TIME} AS ${VALID_FROM}, ${END} AS ${VALID_TO}, ${ORDER} AS ${SEQUENCE}, ${FILE}, ${ROW}
        FROM ${changed} ORDER BY ${SOURCE_ROW}`;
      const old = (join: string, isDelete: boolean): string =>
        `SELECT ${columnList(definition.schema)}, ${FILE}, ${ROW}, ${isDelete} AS ${IS_DELETE}
         FROM (${statesIn(rows)}) ${join} USING (${FILE}, ${ROW})`;
      return {
        before: `${old(`SEMI JOIN ${changed}`, false)} UNION ALL ${old(`ANTI JOIN ${timeline}`, true)}`,
        after: conform(definition, { sql, schema: definition.schema }, [FILE, ROW]),
      };
    },
  };
}
