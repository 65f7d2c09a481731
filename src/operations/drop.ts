import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { LOG_FOLDER } from '../delta/log-files.ts';
import { tableNotFound } from '../delta/table-log.ts';
import { errnoOf, isMissing } from '../storage/file-system.ts';
import { requireRole } from './context.ts';
import type { Context } from './context.ts';
import type { Lake } from './lake.ts';

/** Removes a table with all its files. One that we cannot read can be dropped too. */
export async function dropTable(context: Context, name: string): Promise<void> {
  requireRole(context, 'admin', 'drop a table');
  const { lake } = context;
  const { volume, scratch } = lake;
  const { directory, log } = lake.table(name);
  if ((await log.reader.list()).newest < 0) throw tableNotFound(name);

  // One rename ends the table for everyone at once. If we die while deleting, the scratch folder is cleared later.
  const trash = scratch.newPath('dropped');
  try {
    await volume.fs.rename(directory, trash);
  } catch (error) {
    if (isMissing(error) && !(await volume.stat(directory))) throw tableNotFound(name);
    if (errnoOf(error) !== 'EBUSY' && errnoOf(error) !== 'EXDEV') throw error;
    return emptyMountPoint(lake, directory);
  }
  await volume.confirm(volume.root);
  await volume.discardTree(trash);
}

/** A table that is a mount of its own cannot be moved, so its log goes first and then what was beside it. */
async function emptyMountPoint({ volume }: Lake, directory: string): Promise<void> {
  const dropped = `_dropped-${randomUUID()}`;
  const names = (await volume.list(directory)).map(({ name }) => (name === LOG_FOLDER ? dropped : name));
  await volume.fs.rename(join(directory, LOG_FOLDER), join(directory, dropped));
  await volume.confirm(directory);
  for (const name of names) await volume.discardTree(join(directory, name));
}
