import { withRememberedOrder } from '../../delta/metadata/remembered-order.ts';
import type { RememberedOrder } from '../../delta/metadata/remembered-order.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { splitPath } from '../../delta/schema/column-paths.ts';
import { findField, namesOf } from '../../delta/schema/schema.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import { applyEvents } from '../../engine/apply/apply-events.ts';
import { VALID_FROM, VALID_TO } from '../../engine/apply/event-columns.ts';
import { StagedEvents } from '../../engine/apply/stage-events.ts';
import { parseExpression } from '../../engine/guard/expression-guard.ts';
import { withPlace } from '../../engine/merge/source/unreadable-values.ts';
import type { RowSource, SourceRows } from '../../engine/row-source.ts';
import { isWorking } from '../../engine/source-needs.ts';
import type { SourceNeeds } from '../../engine/source-needs.ts';
import { hasCode, LakeError, listNames } from '../../errors.ts';
import { DebeziumRows } from '../../formats/events/debezium-rows.ts';
import { POSTGRES_POSITION } from '../../formats/events/source-positions.ts';
import { GivenTypes } from '../../formats/values/given-types.ts';
import { assertOptionsHold, newTable } from '../alter/table-design.ts';
import { widening } from '../alter/widen.ts';
import type { Feed } from '../alter/widen.ts';
import type { CommitResult } from '../commit/replay.ts';
import type { Attempt } from '../commit/transact.ts';
import type { Context } from '../context.ts';
import { assertNoneRejected, transactRows } from '../rejects/transact-rows.ts';
import { mergeMetrics, mergeParameters, warnOfUnevenKeys } from '../write/merge.ts';
import type { ApplyOptions, Events } from './apply-request.ts';
import { rowColumns, tableFor, withHistoryColumns } from './apply-schema.ts';
import { hasOwnDeletes, planReading, withDeclared } from './event-reading.ts';
import type { EventReading, ReadingMode, Setting } from './event-reading.ts';
import { keepsHistory, keysFor, loadOrder, sequenceNames } from './order-checks.ts';
import { applyShared } from './shared-apply.ts';
import type { ApplyPlan as Plan } from './shared-apply.ts';

/** Other engines, and our own followers, know what a commit of this name does. */
const OPERATION = 'MERGE';

/** Ends a request that has no event, and no table to leave as it is. */
class NothingToApply extends Error {
  readonly metrics: Plan['metrics'];

  constructor(metrics: Plan['metrics']) {
    super('no events and no table');
    this.metrics = metrics;
  }
}

/** Applies change events, so that any order, batching and repetition of them gives the same table. */
export async function apply(
  context: Context,
  name: string,
  events: Events,
  options: ApplyOptions,
): Promise<CommitResult> {
  const alone = (): Promise<CommitResult> =>
    transactRows(context, name, options, { name: OPERATION, plan: (attempt) => planApply(attempt, events, options) });
  try {
    return await applyShared(name, { context, events, options, alone }, { name: OPERATION, plan: planApply });
  } catch (error) {
    if (error instanceof NothingToApply)
      return { version: -1, operation: OPERATION, metrics: error.metrics, ...(options.dryRun && { dryRun: true }) };
    throw error;
  }
}

async function planApply(attempt: Attempt, events: Events, options: ApplyOptions): Promise<Plan> {
  const { session, snapshot } = attempt;
  const { parse = parseExpression } = options;
  const order = await loadOrder(attempt);
  const keys = keysFor(snapshot?.definition, order, options);
  const keepHistory = keepsHistory(snapshot?.definition, order, keys, options);
  const deleteWhen =
    options.deleteWhen === undefined ? undefined : await parse(session, options.deleteWhen, 'deleteWhen');
  const schema = snapshot?.definition.schema;
  const sequenceBy = [options.sequenceBy ?? []].flat().flatMap((each) => each.split(',').map((path) => path.trim()));
  let source: RowSource;
  let debezium: DebeziumRows | undefined;
  if ('rows' in events) source = events.rows;
  else {
    debezium = new DebeziumRows(session, options, { schema, keys, sequenceBy, sourceTable: order?.sourceTable });
    source = await debezium.decode(events.debezium);
    if (debezium.changeCount === 0) return withoutEvents(attempt, options, undefined, debezium.skippedCount);
    if (!snapshot && !options.schema && debezium.changeCount === debezium.truncateCount) {
      const message = `There is no table "${attempt.table.name}", and a truncate does not tell its columns. Create the table first.`;
      throw new LakeError('DELTA_TABLE_NOT_FOUND', message, { table: attempt.table.name });
    }
  }

  const setting = { options, order, keys, keepHistory, deleteWhen, debezium };
  const feeds = (): Promise<Feed[]> => Promise.resolve(feedsOf(schema ?? [], sequenceBy, keepHistory && !debezium));
  return widening(source, { ...options, feeds }, (widened) => readEvents({ ...setting, attempt: widened }, source))(
    attempt,
  );
}

/** The events' columns feed those of the same names, and a plain event's sequence feeds the bounds of its validity. */
function feedsOf(schema: Schema, [first]: readonly string[], hasBounds: boolean): Feed[] {
  const bounds =
    hasBounds && first ? [VALID_FROM, VALID_TO].map((name) => ({ from: splitPath(first), to: [name] })) : [];
  return [...schema.map(({ name }) => ({ from: [name], to: [name] })), ...bounds];
}

async function readEvents(setting: Setting, source: RowSource): Promise<Plan> {
  const { attempt, options, deleteWhen } = setting;
  // Text rows ask for this before they are read, and rows with types get it afterwards.
  let planned: EventReading | undefined;
  // The reader would reject a delete for a value that does not matter.
  let mode: ReadingMode = attempt.session.rejected?.isSifting ? 'sparingDeletes' : 'text';
  const choose = async (offered: Schema): Promise<SourceNeeds> =>
    offered.length === 0
      ? { columns: [], readings: [] }
      : (planned = await planReading(setting, offered, mode)).source.needs;
  const use = async (rows: SourceRows): Promise<Plan> => {
    const offered = rows.schema.filter((each) => !isWorking(each));
    if (rows.rowCount === 0) return withoutEvents(attempt, options, rows.typed ? offered : undefined, 0);
    return applyRows(setting, planned ?? (await planReading(setting, offered, 'typed')), rows);
  };
  const needsOf = { hasExpressions: deleteWhen !== undefined, choose };
  const read = (): Promise<Plan> => source.read(attempt.session, attempt.snapshot?.definition.schema, use, needsOf);
  return read()
    .catch((error: unknown) => {
      const mayBeInDelete = mode === 'text' && planned && hasOwnDeletes(planned.form, deleteWhen);
      if (!mayBeInDelete || !hasCode(error, 'INVALID_VALUE')) throw error;
      mode = 'sparingDeletes';
      return read();
    })
    .catch((error: unknown) => {
      throw withPlace(error);
    });
}

async function applyRows(setting: Setting, reading: EventReading, rows: SourceRows): Promise<Plan> {
  const { attempt, options, order, keepHistory, debezium } = setting;
  const { session, snapshot } = attempt;
  const { form, merge, keys } = reading;
  const tableWith = (columns: Schema): TableDefinition =>
    tableFor(attempt, columns, { form, plan: merge, order }, options);
  const columns = rowColumns(withDeclared(rows.schema, debezium), form);
  const keepsAbsent = form === 'plain' && options.absentKeys !== 'null';
  if (keepsAbsent && options.absentKeys === undefined && !setting.deleteWhen) warnOfUnevenKeys(session, rows);
  const absent = debezium?.absent ?? (keepsAbsent ? (rows.absentKeys ?? { sometimes: [], always: [] }) : undefined);
  let table = tableWith(columns);
  const staged = await StagedEvents.of(session, table, rows, { ...reading, absent });
  if (staged.survey.events === 0) return withoutEvents(attempt, options, columns, 0);

  // Deletes say little of a new table's columns, so the first other events may still add theirs.
  const awaitsColumns = staged.survey.upserts === 0 && (order?.awaitsColumns ?? (!snapshot && !options.schema));
  if (awaitsColumns) table = tableWith(columns.filter(({ name, type }) => type !== 'void' || keys.includes(name)));
  if (debezium) warnOfUntypedColumns(setting, table, debezium.declared);
  if (keepHistory) table = withHistoryColumns(table, columns, staged.time.type, session.limits);
  const isByLsn = debezium?.sequenceBy === POSTGRES_POSITION;
  const outcome = await applyEvents(attempt.writer(table), staged, { snapshot, order, isByLsn });

  const next: RememberedOrder = {
    keys: keys.map((name) => table.physicalName(findField(table.schema, name) as Field)),
    sequenceBy: sequenceNames(
      table,
      reading.source.sequence.map(({ label }) => label),
    ),
    kinds: staged.survey.kinds,
    keepHistory,
    types: outcome.order.types,
    files: outcome.order.files,
    truncations: outcome.order.truncations,
    lastDeleted: outcome.order.lastDeleted,
    deleteWhen: setting.deleteWhen?.text,
    sourceTable: debezium?.sourceTable,
    awaitsColumns: awaitsColumns || undefined,
  };
  const isUnchanged = outcome.newEvents === 0 && table === snapshot?.definition;
  return {
    ...outcome,
    definition: isUnchanged ? table : withRememberedOrder(table, next),
    parameters: mergeParameters({
      ...merge,
      matched: [{ action: 'delete', condition: setting.deleteWhen }, { action: 'update' }],
      notMatched: [{ action: 'insert' }],
    }),
    metrics: {
      ...mergeMetrics(outcome, snapshot?.files.length ?? 0),
      numSkippedEvents: outcome.sourceRows - outcome.newEvents,
    },
  };
}

/** `columns` are those of a body that has types, from which a missing table can be made even so. */
function withoutEvents(
  { snapshot, session }: Attempt,
  options: ApplyOptions,
  columns: Schema | undefined,
  skipped: number,
): Plan {
  const metrics = {
    numSourceRows: skipped,
    numTargetRowsInserted: 0,
    numTargetRowsUpdated: 0,
    numTargetRowsDeleted: 0,
    numSkippedEvents: skipped,
  };
  if (snapshot) assertOptionsHold(snapshot.definition, options);
  const schema = options.schema ?? columns;
  const definition =
    snapshot?.definition ?? (schema && newTable(rowColumns(schema, 'changes'), options, session.limits));
  if (definition) return { definition, parameters: {}, metrics };
  assertNoneRejected(session.rejected, 'No event is left to make the table from');
  throw new NothingToApply(session.rejected ? { ...metrics, numRejectedRows: 0 } : metrics);
}

function warnOfUntypedColumns({ attempt, options }: Setting, table: TableDefinition, declared: Schema): void {
  const known = [...(attempt.snapshot?.definition.schema ?? []), ...(options.schema ?? []), ...declared];
  const guessed = namesOf(table.dataFields).filter(
    (name) => !findField(known, name) && !new GivenTypes(options).at(name),
  );
  if (guessed.length === 0) return;
  const detail =
    `The events have no schema, so the types of ${listNames(guessed)} come from their JSON values. There a date or a time is a ` +
    'number, and a decimal is base64 text. Create the columns first with their types, or set schemas.enable=true.';
  attempt.session.warnings.add({ code: 'UNTYPED_EVENTS', detail });
}
