import { join } from 'node:path';
import { LOG_FOLDER } from '../../delta/log-files.ts';
import { LakeError } from '../../errors.ts';
import type { Volume } from '../../storage/volume.ts';
import { unlessMissing } from '../../storage/file-system.ts';
import type { Table } from '../lake.ts';

/** What lies in a table's folder, by paths relative to it. */
export interface FolderContent {
  readonly files: string[];
  readonly links: string[];
  readonly nestedTables: string[];
}

/** Where the folder really is. One that a link puts off the volume is not ours to walk. */
export async function realDirectory(volume: Volume, { name, directory }: Table): Promise<string> {
  const real = (await unlessMissing(volume.fs.realPath(directory))) ?? directory;
  if (volume.contains(real) && !join(real, '/').startsWith(join(volume.stateDirectory, '/'))) return real;
  throw new LakeError(
    'TABLE_CORRUPT',
    `The folder "${name}" is a link that leads outside the volume. Mount it there instead.`,
  );
}

/** Follows no link and enters no other table. As in Spark, names that start with `_` or `.` are hidden, unless `isShown`. */
export async function walkTableFolder(
  volume: Volume,
  directory: string,
  isShown: (folder: string) => boolean,
): Promise<FolderContent> {
  const content: FolderContent = { files: [], links: [], nestedTables: [] };
  const walk = async (folder: string): Promise<void> => {
    const entries = await volume.list(join(directory, folder));
    if (folder !== '' && entries.some(({ name }) => name === LOG_FOLDER)) return void content.nestedTables.push(folder);
    for (const { name, kind } of entries) {
      if (/^[_.]/.test(name) && !(kind === 'directory' && isShown(name))) continue;
      if (kind === 'directory') await walk(join(folder, name));
      else (kind === 'link' ? content.links : content.files).push(join(folder, name));
    }
  };
  await walk('');
  return content;
}
