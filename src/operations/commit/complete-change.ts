import type { Change } from '../../delta/commit/transaction.ts';
import { readsWholeTable } from '../../delta/commit/transaction.ts';
import { fileKey } from '../../delta/files/file-paths.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import { withRowCounts } from '../../engine/scan/count.ts';
import type { Session } from '../../engine/session.ts';
import { checkNewDefaults } from '../../engine/write/defaults.ts';
import { defineTable, designOf } from '../../delta/metadata/define-table.ts';
import { withUsedIdentities } from '../../engine/write/identity-values.ts';
import type { NewFiles } from '../../engine/write/new-files.ts';

type Planned = Omit<Change, 'operation'>;

/** Adds to an operation's change what the table's features ask of every commit. */
export async function completeChange(
  session: Session,
  newFiles: NewFiles,
  snapshot: Snapshot | undefined,
  planned: Planned,
): Promise<Planned> {
  let { definition } = planned;
  if (definition !== snapshot?.definition)
    await checkNewDefaults(session, definition.schema, snapshot?.definition.schema);
  // With the marks in the commit, of two writes that gave out the same values only one can succeed.
  if (newFiles.identities.size > 0)
    definition = defineTable(
      { ...designOf(definition), schema: withUsedIdentities(definition, newFiles) },
      definition,
      session.limits,
    );
  return readyForRowIds(session, newFiles.directory, snapshot, { ...planned, definition });
}

/**
 * Readies a change for the row ids that its commit gives out. Each added file needs a count of its rows. A change that
 * enables row tracking also adds the table's other files again, as every row must have an id from then on.
 */
async function readyForRowIds(
  session: Session,
  directory: string,
  snapshot: Snapshot | undefined,
  change: Planned,
): Promise<Planned> {
  const { definition, adds = [], removes = [] } = change;
  if (!definition.assignsRowIds) return change;
  const enables = snapshot && definition.rowTracking && !snapshot.definition.rowTracking;
  const named = new Set(enables ? [...adds, ...removes].map(fileKey) : []);
  const lacking = enables ? snapshot.files.filter((file) => file.baseRowId == null && !named.has(fileKey(file))) : [];
  const all = [...adds, ...lacking.map((file) => ({ ...file, dataChange: false }))];
  return {
    ...change,
    adds: await withRowCounts(session, { directory, definition }, all),
    read: enables ? readsWholeTable(snapshot) : change.read,
  };
}
