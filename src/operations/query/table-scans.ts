import { sameName } from '../../delta/schema/schema.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import { scanForQuery } from '../../engine/query/needed-rows.ts';
import type { Relation, Session } from '../../engine/session.ts';
import { changesIn, resolveRange } from '../read/changes.ts';
import type { Context } from '../context.ts';
import { assertSnapshotFilesRemain, snapshotAsOf } from '../read/time-travel.ts';
import { headForQuery, nameOnDisk } from './session-tables.ts';
import type { TableScanner } from '../../engine/query/bind-tables.ts';

export interface ScanSources {
  /** Names that are no tables, such as a pipeline's `batch`. They hide tables of the same name. */
  readonly relations?: ReadonlyMap<string, Relation>;
  /** Tables that are to be read at these versions, unless the query itself names one. */
  readonly snapshots?: ReadonlyMap<string, Snapshot>;
}

/** Looks up the tables of a query. Each version that is read gets a retention hold until the session ends. */
export function tableScanner(
  { lake }: Context,
  session: Session,
  { relations, snapshots }: ScanSources = {},
): TableScanner {
  return async (reference, fileFilter) => {
    const { asOf, changes } = reference;
    const given = [...(relations ?? [])].find(([name]) => sameName(name, reference.name));
    if (given && !asOf && !changes) return { relation: given[1] };

    const name = await nameOnDisk(lake, reference);
    const table = lake.table(name);
    const head = await headForQuery(session, name, () => table.log.requireHead());
    session.diagnoses.push(() => table.log.assertSameTable(head));
    if (changes) {
      const range = await resolveRange(head, {
        startingVersion: changes.from.version,
        startingTimestamp: changes.from.timestamp,
        endingVersion: changes.to?.version,
        endingTimestamp: changes.to?.timestamp,
      });
      await lake.holds.keep(session, name, range.first - 1);
      const relation = await changesIn(session, table, head, range, {});
      const counts = { numFilesRead: relation.numFiles, numFilesSkipped: 0 };
      return { relation, table: { id: head.snapshot.definition.id, name, version: range.last, ...counts } };
    }

    const snapshot = asOf ? await snapshotAsOf(table, head, asOf) : (snapshots?.get(name) ?? head.snapshot);
    const { version, definition } = snapshot;
    await lake.holds.keep(session, name, version);
    const files = await (await fileFilter(definition))(snapshot.files);
    await assertSnapshotFilesRemain(table, head, snapshot, files);
    const counts = { numFilesRead: files.length, numFilesSkipped: snapshot.files.length - files.length };
    return {
      relation: await scanForQuery(session, snapshot, files, reference),
      table: { id: definition.id, name, version, ...counts },
      snapshot,
      files,
    };
  };
}
