import { totalSize } from '../../delta/log/actions.ts';
import type { AddFile } from '../../delta/log/actions.ts';
import { FILE, ROW } from '../scan/scan.ts';
import { column, columnList, structField, working } from '../sql-text.ts';
import type { FileWriter } from '../write/file-writer.ts';
import { scanForCopy, trackingColumns } from '../scan/row-ids.ts';

/** Files of one partition whose live rows are to be written anew. */
export interface FileGroup {
  readonly files: readonly AddFile[];
  /** Without it, the rows keep their order and go into one file. */
  readonly zorder?: {
    /** Each is the path to a column or a struct's field. */
    readonly columns: readonly (readonly string[])[];
    readonly fileCount: number;
  };
}

/** A point on the Z-order curve must fit one BIGINT. */
const CURVE_BITS = 63;
const MAX_BITS_PER_COLUMN = 20;
export const MAX_ZORDER_COLUMNS = 16;

const PLACE = working('place');

export async function rewriteGroup(writer: FileWriter, { files, zorder }: FileGroup): Promise<AddFile[]> {
  const { session, definition } = writer;
  const options = {
    partitionOf: files[0],
    isOneFile: true,
    keepsRowIds: true,
    sizeInBytes: totalSize(files) / (zorder?.fileCount ?? 1),
  };
  const { sql } = await scanForCopy(session, writer, files, { positions: zorder !== undefined });
  if (!zorder) return writer.writeData(sql, options);

  const { table, count } = await session.materialize(
    `SELECT ${columnList([...definition.schema, ...trackingColumns(definition)])}, ${PLACE} FROM (${sql})
     JOIN (${placesOnCurve(sql, zorder.columns)}) USING (${FILE}, ${ROW}) ORDER BY ${PLACE}`,
  );
  const adds: AddFile[] = [];
  const rowsPerFile = Math.ceil(count / zorder.fileCount);
  for (let start = 0; start < count; start += rowsPerFile) {
    const slice = `FROM ${table} WHERE ${PLACE} > ${start} AND ${PLACE} <= ${start + rowsPerFile}`;
    adds.push(...(await writer.writeData(slice, options)));
  }
  await session.run(`DROP TABLE ${table}`);
  return adds;
}

/** Numbers the rows along the Z-curve. It interleaves ranks and not values, so that skew and type do not matter. */
function placesOnCurve(rows: string, paths: readonly (readonly string[])[]): string {
  const bits = Math.min(MAX_BITS_PER_COLUMN, Math.floor(CURVE_BITS / paths.length));
  const keys = paths.map(([name = '', ...fields], index) => `${fields.reduce(structField, column(name))} AS k${index}`);
  // Equal values all get the middle of their range of ranks, so that even a column with two values differs in the top
  // bit.
  const ranks = paths.map((_, index) => {
    const middle = `(percent_rank() OVER (ORDER BY k${index}) + cume_dist() OVER (ORDER BY k${index})) / 2`;
    return `least(CAST(floor(${middle} * ${2 ** bits}) AS BIGINT), ${2 ** bits - 1}) AS r${index}`;
  });
  const spread = paths.map((_, index) => {
    const offset = paths.length - 1 - index;
    const moved = Array.from(
      { length: bits },
      (_each, bit) => `(((r${index} >> ${bit}) & 1) << ${bit * paths.length + offset})`,
    );
    return `(${moved.join(' | ')})`;
  });
  const order = [spread.join(' | '), ...paths.map((_, index) => `k${index}`), FILE, ROW];
  return `SELECT ${FILE}, ${ROW}, row_number() OVER (ORDER BY ${order.join(', ')}) AS ${PLACE}
    FROM (SELECT *, ${ranks.join(', ')} FROM (SELECT ${FILE}, ${ROW}, ${keys.join(', ')} FROM (${rows})))`;
}
