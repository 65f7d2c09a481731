import { readsWholeTable } from '../../delta/commit/transaction.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import type { RememberedOrder, Truncation } from '../../delta/metadata/remembered-order.ts';
import { findField, isPrimitive, namesOf, structOf } from '../../delta/schema/schema.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import type { MergeOutcome } from '../merge/merge.ts';
import { sequencePaths } from '../merge/source/source-plan.ts';
import { mergeFilter } from '../merge/pruning.ts';
import { SOURCE_ROW } from '../merge/source/source-keys.ts';
import { typeBelow } from '../merge/source/source-references.ts';
import { valueAt } from '../merge/source/source-sql.ts';
import { stageKeys } from '../merge/source/stage-source.ts';
import { applyRowChanges } from '../rows/row-changes.ts';
import { readSetOf } from '../rows/update-and-delete.ts';
import { scanFiles } from '../scan/scan.ts';
import { cast, columnList } from '../sql-text.ts';
import type { FileWriter } from '../write/file-writer.ts';
import { CarriedValues } from './carried-values.ts';
import { ChangedKeys, warnOfUnavailableValues } from './changed-keys.ts';
import { currentRows } from './current-rows.ts';
import { DELETES, eventFields, IS_NEW, ORDER, sameKey, TIME, TRUNCATES, VALID_FROM } from './event-columns.ts';
import { effectsByKey } from './key-effects.ts';
import type { KeyEffect } from './key-effects.ts';
import { historyRows, statesIn } from './history-rows.ts';
import { OrderFiles } from './order-files.ts';
import { screenNewRows } from './screen-events.ts';
import { placeOf } from './sort-keys.ts';
import type { StagedEvents } from './stage-events.ts';
import { deletesFor, united, warnOfChangesBeforeSnapshot, warnOfTies } from './timeline.ts';
import type { Material } from './timeline.ts';

export interface ApplyOutcome extends MergeOutcome {
  /** The events that were neither known nor too late to matter. */
  readonly newEvents: number;
  readonly effectsByKey: () => Promise<KeyEffect[]>;
  readonly order: Pick<RememberedOrder, 'types' | 'files' | 'truncations' | 'lastDeleted'>;
}

export interface ApplyTarget {
  readonly snapshot: Snapshot | undefined;
  readonly order: RememberedOrder | undefined;
  /** Whether the order is PostgreSQL's. There a delete and an insert with one position are the halves of a change of key. */
  readonly isByLsn: boolean;
}

/** Writes the table's files, and those of its remembered order, as they must be after these events. */
export async function applyEvents(
  writer: FileWriter,
  staged: StagedEvents,
  target: ApplyTarget,
): Promise<ApplyOutcome> {
  const { session, definition } = writer;
  const { snapshot, order } = target;
  const { form, keepHistory, absent } = staged.plan;
  const keys = staged.plan.keys.map((name) => findField(definition.schema, name) as Field);
  const time = (keepHistory && findField(definition.schema, VALID_FROM)?.type) || 'long';
  const files = new OrderFiles(writer, (snapshot?.version ?? -1) + 1, keys, time, order);
  const table = await staged.inTypesOf(definition, keys);
  const earlier = order?.truncations ?? [];
  const truncations = staged.survey.truncates > 0 ? await newTruncations(writer, table, earlier, keepHistory) : [];

  const { read, touched, matching } = await touchedKeys(writer, staged, keys, table, snapshot, truncations.length > 0);
  const scan = await scanFiles(session, writer, read.files, { positions: true });
  const rows = await session.materialize(matching(scan.sql));
  const entries = await session.materialize(`SELECT *, true AS ${DELETES} FROM (${matching(await files.entries())})`);
  const own = `SELECT * EXCLUDE (${TRUNCATES}) FROM ${table} WHERE NOT ${TRUNCATES}`;
  const material: Material = {
    writer,
    keys,
    fields: eventFields(definition.schema, keepHistory),
    rows: rows.table,
    events: `SELECT *, true AS ${IS_NEW} FROM (${united([own, ...deletesFor(truncations, touched, time)])})`,
    remembered: `SELECT *, false AS ${IS_NEW} FROM (${united([`FROM ${entries.table}`, ...deletesFor(earlier, touched, time)])})`,
  };
  const keeping = keepHistory ? historyRows(material) : currentRows(material, ownPlace(definition.schema, staged));
  const known = keepHistory ? statesIn(rows.table) : material.remembered;
  await warnOfTies(session, keys, material.events, known, staged.plan.namedOrder === 'source');
  if (target.isByLsn) await warnOfChangesBeforeSnapshot(session, keys, material.events, known);
  const { table: timeline } = await session.materialize(keeping.timeline);

  const carried = new CarriedValues(
    keys,
    material.fields,
    absent,
    absent && form === 'plain' ? [...staged.rows.schema, ...staged.plan.deferred] : undefined,
    form === 'plain' ? undefined : [...staged.rows.schema, ...staged.plan.deferred],
  );
  const changedKeys = target.isByLsn ? new ChangedKeys(material, timeline, carried, files) : undefined;
  await changedKeys?.moveValues(order?.lastDeleted);
  if (form === 'debezium' && absent?.sometimes.length) await warnOfUnavailableValues(material, timeline);
  await screenNewRows(material, timeline, carried, keepHistory);
  const rowChanges = await keeping.changes(timeline, carried.filled(timeline));
  const changes = await applyRowChanges(writer, { files: read.files, ...rowChanges });

  const fresh = `FROM ${timeline} WHERE ${SOURCE_ROW} IS NOT NULL`;
  const [counts] = await session.all<{ events: bigint; entries: bigint }>(
    `SELECT count(DISTINCT ${SOURCE_ROW}) AS events, count(*) FILTER (${keeping.isRemembered}) AS entries ${fresh}`,
  );
  const newEvents = Number(counts?.events) + truncations.length;
  const all = [...earlier, ...truncations];
  return {
    ...changes,
    read,
    sourceRows: staged.rows.count,
    newEvents,
    effectsByKey: () => effectsByKey(session, keys, { events: table, fresh, ...rowChanges }),
    order:
      order && newEvents === 0
        ? order
        : {
            types: files.types,
            files: await files.add(`${fresh} AND ${keeping.isRemembered}`, Number(counts?.entries), keepHistory),
            truncations: keepHistory ? all : all.slice(-1),
            lastDeleted: await changedKeys?.setAside(),
          },
  };
}

/** The keys that the events name or, after a truncate, all keys, and the table's files that can hold them. */
async function touchedKeys(
  writer: FileWriter,
  staged: StagedEvents,
  keys: Schema,
  events: string,
  snapshot: Snapshot | undefined,
  takesAll: boolean,
): Promise<Pick<MergeOutcome, 'read'> & { touched: string; matching: (rows: string) => string }> {
  const { session, definition } = writer;
  const all = snapshot?.files ?? [];
  const named = [
    `${events} WHERE NOT ${TRUNCATES}`,
    ...(takesAll ? [`(${(await scanFiles(session, writer, all)).sql})`] : []),
  ];
  const sql = named.map((from) => `SELECT DISTINCT ${columnList(keys)} FROM ${from}`).join(' UNION ');
  const match = { kind: 'keys', keys: namesOf(keys), sequenceBy: [] } as const;
  const source = await stageKeys(session, definition, { sql, schema: keys }, match);
  const touched = `(SELECT ${columnList(keys)} FROM (${source.sql}))`;
  const on = sameKey(keys, 'r', 'k', (name) => source.nullableKeys.has(name));
  return {
    touched,
    matching: (rows) => `SELECT r.* FROM (${rows}) AS r SEMI JOIN ${touched} AS k ON ${on}`,
    read: takesAll
      ? readsWholeTable(snapshot)
      : await readSetOf(await mergeFilter(session, definition, { ...staged.plan.source.plan, match }, source), all),
  };
}

/** Lowest first. Without history only a truncate that is later than every known one matters. */
async function newTruncations(
  { session }: FileWriter,
  events: string,
  earlier: readonly Truncation[],
  keepHistory: boolean,
): Promise<Truncation[]> {
  const found = await session.all<Truncation>(
    `SELECT DISTINCT ${ORDER} AS "order", ${cast(TIME, 'string')} AS time FROM ${events} WHERE ${TRUNCATES} ORDER BY 1`,
  );
  return found.filter(({ order }) =>
    earlier.every((known) => (keepHistory ? order !== known.order : order > known.order)),
  );
}

/** SQL for a table row's place in the order, if the table has every column of the sequence. */
function ownPlace(schema: Schema, { plan, survey }: StagedEvents): string | undefined {
  const values = sequencePaths(plan.source.plan, schema).map((path) => ({
    sql: valueAt(path),
    type: typeBelow(structOf(schema), path) ?? 'void',
  }));
  const isInTable = values.every(({ type }) => type !== 'void' && isPrimitive(type));
  return plan.form === 'plain' && isInTable ? placeOf(values, survey.kinds) : undefined;
}
