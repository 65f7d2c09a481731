import { columnId } from '../../delta/column-mapping.ts';
import { LakeError } from '../../errors.ts';
import { mapFields } from '../../delta/schema.ts';
import type { Schema } from '../../delta/schema.ts';
import type { Session } from '../session.ts';
import { globEscaped, working } from '../sql-text.ts';
import { textList } from './per-file.ts';

/** Consecutive files in which the fields have the same names. */
export interface Layout {
  readonly start: number;
  end: number;
  readonly stored: Schema;
}

/** Under column mapping by id, a field's name in a file is whatever that file calls the id. */
export async function layoutsByFieldId(session: Session, paths: readonly string[], fields: Schema): Promise<Layout[]> {
  const rows = await session.all<{ path: string; names: string }>(
    `SELECT file_name AS path, json_group_object(field_id, name) AS names
     FROM parquet_schema(${textList([...new Set(paths)].map(globEscaped))}) WHERE field_id IS NOT NULL GROUP BY ALL`,
  );
  const namesByPath = new Map(rows.map(({ path, names }) => [path, JSON.parse(names) as Record<number, string>]));
  const layouts: Layout[] = [];
  let previous = '';
  paths.forEach((path, index) => {
    const names = namesByPath.get(path);
    if (!names)
      throw new LakeError('TABLE_CORRUPT', 'The table maps columns by id, but one of its files has no field ids.');
    const last = layouts.at(-1);
    const key = JSON.stringify(names);
    if (last && key === previous) last.end++;
    else {
      const stored = mapFields(fields, (field) => {
        const id = columnId(field);
        return id === undefined ? field : { ...field, name: names[id] ?? working(`absent${id}`) };
      });
      layouts.push({ start: index, end: index + 1, stored });
    }
    previous = key;
  });
  return layouts;
}
