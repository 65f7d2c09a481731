import type { AddFile } from '../../delta/log/actions.ts';
import { isIdentity } from '../../delta/schema/identity.ts';
import { field } from '../../delta/schema/schema.ts';
import { scanForCopy } from '../scan/row-ids.ts';
import { FILE, ROW } from '../scan/scan.ts';
import { column, literal, raise, working } from '../sql-text.ts';
import type { FileWriter } from '../write/file-writer.ts';
import { withIdentityValues } from '../write/identity-values.ts';

const OLD_FILE = working('old_file');
const PLACE = working('place');

/**
 * Completes the new rows of a merge or an update with what identifies them. An updated row inherits its row id and its
 * identity values from the row that it replaces, and gets the new commit's version. An inserted row gets new ones.
 */
export async function withInheritedValues(
  writer: FileWriter,
  touched: ReadonlyMap<number, AddFile>,
  rows: string,
): Promise<string> {
  const { session, definition } = writer;
  const { rowTracking } = definition;
  const identities = definition.schema.filter(isIdentity);
  if (identities.length === 0 && (!rowTracking || touched.size === 0)) return rows;

  let { table } = await session.materialize(rows);
  if (touched.size > 0) {
    const constants = [{ field: field(OLD_FILE, 'long'), values: [...touched.keys()].map(String) }];
    const old = await scanForCopy(session, writer, [...touched.values()], { positions: true, constants });
    const kept = identities.map(({ name }) => {
      const [given, stored] = [column(name, 'new'), column(name, 'old')];
      const refusal = raise(
        'CONSTRAINT_VIOLATED',
        literal(`An update cannot change the identity column "${name}", as from `),
        stored,
        "' to '",
        given,
        "'.'",
      );
      return `CASE WHEN ${given} <> ${stored} THEN ${refusal} ELSE coalesce(${stored}, ${given}) END AS ${column(name)}`;
    });
    const select = [
      `new.* EXCLUDE (${PLACE})${kept.length > 0 ? ` REPLACE (${kept.join(', ')})` : ''}`,
      ...(rowTracking
        ? [column(rowTracking.id.name, 'old'), `CAST(NULL AS BIGINT) AS ${column(rowTracking.version.name)}`]
        : []),
    ];
    const joined = `SELECT ${select.join(', ')} FROM (SELECT *, row_number() OVER () AS ${PLACE} FROM ${table}) AS new
      LEFT JOIN (${old.sql}) AS old ON old.${OLD_FILE} = new.${FILE} AND old.${ROW} = new.${ROW} ORDER BY ${PLACE}`;
    if (identities.length === 0) return joined;
    ({ table } = await session.materialize(joined));
  }
  return withIdentityValues(writer, table, `${FILE} IS NULL`);
}
