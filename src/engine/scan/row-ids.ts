import type { AddFile } from '../../delta/log/actions.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { field } from '../../delta/schema/schema.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import type { Relation, Session } from '../session.ts';
import { column, columnList, working } from '../sql-text.ts';
import { FILE, ROW, scanFiles } from './scan.ts';
import type { ScanOptions, TableLocation } from './scan.ts';

const BASE_ID = working('base_id');
const BASE_VERSION = working('base_version');

/** The hidden columns that a copied row takes with it. There are none without row tracking. */
export function trackingColumns({ rowTracking }: TableDefinition): Schema {
  return rowTracking ? [rowTracking.id, rowTracking.version] : [];
}

/** A scan for rows that are to be copied. With row tracking it also has `trackingColumns`, as readers work them out. */
export async function scanForCopy(
  session: Session,
  table: TableLocation,
  files: readonly AddFile[],
  { positions, constants = [] }: Pick<ScanOptions, 'positions' | 'constants'> = {},
): Promise<Relation> {
  const { schema, rowTracking } = table.definition;
  if (!rowTracking) return scanFiles(session, table, files, { positions, constants });
  const scan = await scanFiles(session, table, files, {
    positions: true,
    schema: [...schema, rowTracking.id, rowTracking.version],
    constants: [
      ...constants,
      { field: field(BASE_ID, 'long'), values: files.map((file) => file.baseRowId?.toString() ?? null) },
      {
        field: field(BASE_VERSION, 'long'),
        values: files.map((file) => file.defaultRowCommitVersion?.toString() ?? null),
      },
    ],
  });
  const [id, version] = [column(rowTracking.id.name), column(rowTracking.version.name)];
  const resolved = `coalesce(${id}, ${BASE_ID} + ${ROW}) AS ${id}, coalesce(${version}, ${BASE_VERSION}) AS ${version}`;
  const dropped = [BASE_ID, BASE_VERSION, ...(positions ? [] : [FILE, ROW])];
  const kept = scan.schema.filter(({ name }) => !dropped.includes(name));
  return { sql: `SELECT ${columnList(kept)} FROM (SELECT * REPLACE (${resolved}) FROM (${scan.sql}))`, schema: kept };
}
