import { LOG_FOLDER } from '../../delta/log/log-files.ts';
import { tableNotFound } from '../../delta/log/table-log.ts';
import { requireRole } from '../context.ts';
import type { Context } from '../context.ts';

/** Removes a table with all its files. One that we cannot read can be dropped too. An attached one is only detached. */
export async function dropTable(context: Context, name: string): Promise<void> {
  requireRole(context, 'admin', 'drop a table');
  const { lake } = context;
  const { reader } = lake.table(name).log;
  const { store, home } = reader;
  if ((await reader.listHome()).newest < 0) throw tableNotFound(name);
  // The log goes first, since without it the other files are no table. Another drop may have come before ours.
  if (!(await store.folders.drop(home, LOG_FOLDER))) throw tableNotFound(name);
}
