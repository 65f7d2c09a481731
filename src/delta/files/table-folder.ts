import { dirname, join } from 'node:path';
import pLimit from 'p-limit';
import { LakeError } from '../../errors.ts';
import type { Store } from '../../storage/store.ts';
import { LOG_FOLDER } from '../log/log-files.ts';
import type { TableLog } from '../log/table-log.ts';
import { CHANGE_DATA_FOLDER, unescapeFolderName } from './file-paths.ts';
import { isNamedLikeOurs, unfinishedWork, UUID } from './first-write.ts';

/** What lies in a table's folder, by paths relative to it. */
export interface FolderContent {
  readonly files: string[];
  readonly links: string[];
  readonly nestedTables: string[];
}

const REMOTE_FOLDERS_AT_ONCE = 32;

/** Vacuum would take such a folder for one that a write or a drop of ours has left. */
const LIKE_OUR_FOLDER = new RegExp(`^_(?:staging|dropped)-(?!${UUID}$)`);

/**
 * Lists a table's folder at every depth. It follows no link and enters no other table. As in Spark, names that start
 * with `_` or `.` are hidden, except for folders that pass `isShown`.
 */
export async function walkTableFolder(
  store: Store,
  directory: string,
  isShown: (folder: string) => boolean,
): Promise<FolderContent> {
  const content: FolderContent = { files: [], links: [], nestedTables: [] };
  const walk = async (folder: string): Promise<void> => {
    const entries = await store.list(join(directory, folder));
    if (folder !== '' && entries.some(({ name }) => name === LOG_FOLDER)) return void content.nestedTables.push(folder);
    const subfolders: string[] = [];
    for (const { name, kind } of entries) {
      if (/^[_.]/.test(name) && !(kind === 'directory' && isShown(name))) continue;
      if (kind === 'directory') subfolders.push(join(folder, name));
      else (kind === 'link' ? content.links : content.files).push(join(folder, name));
    }
    await pLimit(store.isRemote(directory) ? REMOTE_FOLDERS_AT_ONCE : 1).map(subfolders, walk);
  };
  await walk('');
  return content;
}

/**
 * A table cannot start among files that it would not know, since its vacuum would delete them. Those in `known`
 * do not count, nor those of our other first writes, which may be racing this one or have died before their commit.
 */
export async function refusalOfFolder(
  { name, reader }: TableLog,
  { known = [], isConvert = false }: { known?: readonly string[]; isConvert?: boolean } = {},
): Promise<LakeError | undefined> {
  const { store, directory } = reader;
  await store.folders.awaitDrop(reader.logDirectory);
  const isSwept = (folder: string): boolean =>
    folder === CHANGE_DATA_FOLDER || /^_.*=/.test(folder) || LIKE_OUR_FOLDER.test(folder);
  const knownPaths = new Set(known);
  const { files } = await walkTableFolder(store, directory, isSwept);
  // Our change files only repeat rows, and are of no use without their log, so they do not stop a convert.
  const isSpare = (file: string): boolean =>
    isConvert && file.startsWith(`${CHANGE_DATA_FOLDER}/`) && isNamedLikeOurs(file);
  const unknown = files.filter((file) => !knownPaths.has(join(directory, file)) && !isSpare(file)).sort();
  if (unknown.length === 0) return undefined;
  // A marker is made before its files and removed after them. So if we miss the marker of a file that we listed, the
  // checks below find that the file has since been removed or committed.
  const isUnfinished = await unfinishedWork(store, directory, knownPaths);
  for (const file of [...unknown.filter(isConvertible), ...unknown.filter((file) => !isConvertible(file))]) {
    if (isUnfinished(file) || !(await store.stat(join(directory, file)))?.size) continue;
    // Another writer has made the table meanwhile, and the commit will find that out.
    if ((await reader.list()).newest >= 0) break;
    return new LakeError(
      'DELTA_CREATE_TABLE_WITH_NON_EMPTY_LOCATION',
      `The folder "${name}" is no table but holds files, such as ${file}, which a new table's vacuum would delete. ${adviceOn(name, file)}, or use another name.`,
      { table: name, file },
    );
  }
  return undefined;
}

/** Convert passes over hidden folders, as do other readers. */
function isConvertible(file: string): boolean {
  return !/(?:^|\/)_[^/=]*\//.test(file);
}

function adviceOn(table: string, file: string): string {
  if (!isConvertible(file)) return 'Not even convert takes that file in. Move it away';
  const columns = dirname(file)
    .split('/')
    .flatMap((folder) => /^([^=]+)=/.exec(folder)?.[1] ?? [])
    .map((column) => encodeURIComponent(unescapeFolderName(column)));
  const convert = `POST /v1/tables/${table}/convert${columns.length > 0 ? `?partitionBy=${columns.join(',')}` : ''}`;
  // Without the log, convert would also take in the files that updates and deletes have replaced.
  return isNamedLikeOurs(file)
    ? `If they are a copy of a table, copy its ${LOG_FOLDER} folder too. If that is lost, ${convert} makes a table of every file, outdated ones included. Otherwise move them away`
    : `If they are Parquet, ${convert} makes them the table. Otherwise move them away`;
}
