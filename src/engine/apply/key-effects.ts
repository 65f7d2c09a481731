import type { Schema } from '../../delta/schema/schema.ts';
import { SOURCE_ROW } from '../merge/source/source-keys.ts';
import { IS_DELETE } from '../rows/row-changes.ts';
import type { RowChanges } from '../rows/row-changes.ts';
import { FILE } from '../scan/scan.ts';
import type { Session } from '../session.ts';
import { columnList, working } from '../sql-text.ts';

/** What the events of one key did. */
export interface KeyEffect {
  /** The places of its first and last event in the body, from 0. */
  readonly first: number;
  readonly last: number;
  readonly inserted: number;
  readonly updated: number;
  readonly deleted: number;
  /** The places of its events that were neither known nor too late to matter. */
  readonly fresh: readonly number[];
}

interface Rows extends Pick<RowChanges, 'before' | 'after'> {
  /** A table of all the events. */
  readonly events: string;
  readonly fresh: string;
}

const [KIND, PLACE] = [working('kind'), working('place')];

export function effectsByKey(
  session: Session,
  keys: Schema,
  { events, fresh, before, after }: Rows,
): Promise<KeyEffect[]> {
  const key = columnList(keys);
  const count = (kind: string): string => `CAST(count(*) FILTER (${KIND} = '${kind}') AS INTEGER) AS ${kind}`;
  return session.all<KeyEffect>(
    `SELECT min(${PLACE}) AS first, max(${PLACE}) AS last, ${count('inserted')}, ${count('updated')}, ${count('deleted')},
       coalesce(list(${PLACE}) FILTER (${KIND} = 'fresh'), []) AS fresh
     FROM (
       SELECT ${key}, 'event' AS ${KIND}, CAST(${SOURCE_ROW} AS INTEGER) AS ${PLACE} FROM ${events}
       UNION ALL SELECT ${key}, 'fresh', CAST(${SOURCE_ROW} AS INTEGER) FROM (${fresh})
       UNION ALL SELECT ${key}, if(${IS_DELETE}, 'deleted', 'updated'), NULL FROM (${before})
       UNION ALL SELECT ${key}, 'inserted', NULL FROM (${after}) WHERE ${FILE} IS NULL
     ) GROUP BY ${key}`,
  );
}
