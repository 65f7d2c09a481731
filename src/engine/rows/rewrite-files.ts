import { removalOf, totalSize } from '../../delta/log/actions.ts';
import type { AddFile, RemoveFile } from '../../delta/log/actions.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import { field } from '../../delta/schema/schema.ts';
import { FILE, ROW } from '../scan/scan.ts';
import { columnList, working } from '../sql-text.ts';
import type { FileWriter } from '../write/file-writer.ts';
import { scanForCopy, trackingColumns } from '../scan/row-ids.ts';

/**
 * For an updated row that stays in its partition, this column has the FILE that it came from. For other rows it is
 * null.
 */
export const HOME_FILE = working('home');

/**
 * Copies the touched files without their changed rows. An updated row goes into the copy of the file that it came from,
 * which keeps the files' minimum and maximum statistics narrow.
 */
export async function rewriteFiles(
  writer: FileWriter,
  touched: ReadonlyMap<number, AddFile>,
  before: string,
  after: string | undefined,
): Promise<{ adds: AddFile[]; removes: RemoveFile[] }> {
  const { session, definition } = writer;
  const columns = [...definition.schema, ...trackingColumns(definition)];
  const targetSize = definition.property(PROPERTIES.targetFileSize);
  const numbers = new Map([...touched].map(([number, file]) => [file, String(number)]));
  const adds: AddFile[] = [];
  for (const files of packFiles(definition, [...touched.values()], targetSize)) {
    const values = files.map((file) => numbers.get(file) as string);
    const scan = await scanForCopy(session, writer, files, {
      positions: true,
      constants: [{ field: field(HOME_FILE, 'long'), values }],
    });
    const parts = [
      `SELECT ${columnList(columns, 'old')} FROM (${scan.sql}) AS old
       ANTI JOIN (SELECT ${FILE}, ${ROW} FROM (${before}) WHERE ${FILE} IN (${values.join(', ')})) AS changed
       ON old.${HOME_FILE} = changed.${FILE} AND old.${ROW} = changed.${ROW}`,
      ...(after ? [`SELECT ${columnList(columns)} FROM ${after} WHERE ${HOME_FILE} IN (${values.join(', ')})`] : []),
    ];
    const options = { partitionOf: files[0], sizeInBytes: totalSize(files), keepsRowIds: true };
    adds.push(...(await writer.writeData(parts.join(' UNION ALL '), options)));
  }
  return { adds, removes: [...touched.values()].map((file) => removalOf(file)) };
}

/** Groups files of one partition, in order, up to a total size. */
export function packFiles(definition: TableDefinition, files: readonly AddFile[], maxBytes: number): AddFile[][] {
  const groups: AddFile[][] = [];
  const open = new Map<string, { files: AddFile[]; size: number }>();
  for (const file of files) {
    const key = definition.partitionKey(file);
    let group = open.get(key);
    if (!group || group.size + file.size > maxBytes) {
      open.set(key, (group = { files: [], size: 0 }));
      groups.push(group.files);
    }
    group.files.push(file);
    group.size += file.size;
  }
  return groups;
}
