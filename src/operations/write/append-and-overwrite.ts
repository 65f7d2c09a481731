import { removalOf, totalSize } from '../../delta/log/actions.ts';
import type { AddFile } from '../../delta/log/actions.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import {
  compareForWrite,
  refuseMisfits,
  refuseUnknownColumns,
  withNewFields,
} from '../../delta/schema/schema-evolution.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { readsWholeTable } from '../../delta/commit/transaction.ts';
import type { Change } from '../../delta/commit/transaction.ts';
import type { RowSource, SourceRows } from '../../engine/row-source.ts';
import { deleteRows, readSetOf } from '../../engine/rows/update-and-delete.ts';
import { filterFor } from '../../engine/scan/row-filter.ts';
import { samePartitionsAs } from '../../engine/scan/same-partitions.ts';
import type { Rule } from '../../engine/write/enforce-rules.ts';
import type { FileWriter } from '../../engine/write/file-writer.ts';
import { replaceWhereRule } from '../../engine/write/rules.ts';
import { writeSmallFiles } from '../../engine/write/small-files.ts';
import type { SmallWrite } from '../../engine/write/small-files.ts';
import { writeRows } from '../../engine/write/write-rows.ts';
import { invalidRequest } from '../../errors.ts';
import { appendInBatch } from './append-batch.ts';
import { requireRole } from '../context.ts';
import type { Context } from '../context.ts';
import { writeRowsShared } from './shared-rows.ts';
import type { SharedRows } from './shared-rows.ts';
import { generationExpression } from '../../engine/write/conform.ts';
import { namesOf } from '../../delta/schema/schema.ts';
import { parserFor, predicateParameter } from './expression-options.ts';
import { rewriteMetrics, shareOfWrite, writeMetrics, writeParameters } from '../commit/commit-metrics.ts';
import type { CommitResult } from '../commit/replay.ts';
import { assertOptionsHold, newTable, replacedTable, withSchema } from '../alter/table-design.ts';
import type { TableOptions } from '../alter/table-design.ts';
import { widening } from '../alter/widen.ts';
import type { WideningOptions } from '../alter/widen.ts';
import { existing } from '../commit/transact.ts';
import type { Attempt } from '../commit/transact.ts';
import { screenRows } from '../../engine/rejects/screen.ts';
import { sparedByOverwrite } from '../rejects/spare-old-rows.ts';
import { transactRows } from '../rejects/transact-rows.ts';
import type { RejectsOptions } from '../rejects/transact-rows.ts';
import { hasDefault, withDefaults } from '../../engine/write/defaults.ts';
import type { NeedsOf } from '../../engine/source-needs.ts';
import { useInTableNumbers } from '../../formats/sources/converted-rows.ts';

export interface AppendOptions extends TableOptions, RejectsOptions, WideningOptions {
  /** The schema that the rows were declared with. A new table takes it, NOT NULL included. */
  readonly schema?: Schema;
  /** For the history, if not `WRITE`. */
  readonly operationName?: string;
}

export interface OverwriteOptions extends AppendOptions {
  readonly overwriteSchema?: boolean;
  readonly replaceWhere?: string;
  readonly partitionOverwriteMode?: 'static' | 'dynamic';
}

type SourceOptions = OverwriteOptions & { readonly replacesAll?: boolean };
type Plan = Omit<Change, 'operation'>;

const SHARED_APPEND: SharedRows = {
  kind: 'append',
  operation: { name: 'WRITE', isConcurrent: true },
  // A column that a row leaves out is null, unless it is generated or has a default.
  fit: ({ columns, isComplete }) => {
    if (!isComplete && columns.some(hasDefault)) return undefined;
    const filled = columns.filter((column) => generationExpression(column) !== undefined || hasDefault(column));
    return { layout: JSON.stringify(namesOf(filled).sort()), claims: [] };
  },
  async plan(attempt, source, sizes) {
    const change = (await planFlatAppend(attempt, source)) ?? (await planAppend(attempt, source, {}));
    return { change, shares: sizes.map((rows) => shareOfWrite(change.metrics, rows)) };
  },
};

export async function append(
  context: Context,
  name: string,
  source: RowSource,
  options: AppendOptions,
): Promise<CommitResult> {
  requireRole(context, 'write', 'change a table');
  const batched =
    context.job || options.rejectsTo !== undefined
      ? undefined
      : await appendInBatch(context.lake, name, source, options);
  if (batched) return batched;
  const alone = (): Promise<CommitResult> =>
    transactRows(context, name, options, {
      name: options.operationName ?? 'WRITE',
      isConcurrent: true,
      plan: widening(source, options, (attempt) => planAppend(attempt, source, options)),
    });
  return writeRowsShared(name, SHARED_APPEND, { context, source, options, alone });
}

async function planAppend(attempt: Attempt, source: RowSource, options: AppendOptions): Promise<Plan> {
  const { writer, adds } = await writeSource(attempt, source, options);
  return appendOf(writer.definition, adds);
}

async function planFlatAppend(attempt: Attempt, source: RowSource): Promise<Plan | undefined> {
  const { session, definition, newFiles } = attempt.writer(existing(attempt).definition);
  const { store, limits } = session;
  const rows = source.flatRows?.(definition.schema);
  const write: SmallWrite = {
    store,
    definition,
    newFiles,
    maxPartitions: limits.maxPartitions,
    withSession: (use) => use(session),
  };
  const adds = rows && (await writeSmallFiles(write, rows));
  return adds && appendOf(definition, adds);
}

function appendOf(definition: TableDefinition, adds: readonly AddFile[]): Plan {
  return { definition, adds, parameters: writeParameters('Append', definition), metrics: writeMetrics(adds) };
}

export async function overwrite(
  context: Context,
  name: string,
  source: RowSource,
  options: OverwriteOptions,
): Promise<CommitResult> {
  const { overwriteSchema, replaceWhere } = options;
  const isDynamic = options.partitionOverwriteMode === 'dynamic';
  if ([overwriteSchema, replaceWhere !== undefined, isDynamic].filter(Boolean).length > 1) {
    throw invalidRequest('Choose one of overwriteSchema, replaceWhere and partitionOverwriteMode=dynamic.');
  }
  const plan = (attempt: Attempt): Promise<Plan> =>
    replaceWhere === undefined
      ? replaceFiles(attempt, source, options, isDynamic)
      : replaceRows(attempt, source, options, replaceWhere);
  return transactRows(context, name, options, {
    name: options.operationName ?? 'WRITE',
    plan: overwriteSchema ? plan : widening(source, options, plan),
  });
}

/** Replaces every file or, if dynamic, those of the partitions that get new rows. */
async function replaceFiles(
  attempt: Attempt,
  source: RowSource,
  options: OverwriteOptions,
  isDynamic: boolean,
): Promise<Plan> {
  const { writer, adds } = await writeSource(attempt, source, { ...options, replacesAll: !isDynamic });
  const { definition } = writer;
  const read = isDynamic
    ? await readSetOf(samePartitionsAs(writer.session, definition, adds), attempt.snapshot?.files ?? [])
    : readsWholeTable(attempt.snapshot);
  const { overwriteSchema } = options;
  const before = attempt.snapshot?.definition;
  const spared = await sparedByOverwrite(writer, source, { replaced: read.files, adds, before, overwriteSchema });
  return {
    definition,
    adds: [...adds, ...spared],
    removes: read.files.map((file) => removalOf(file)),
    read,
    parameters: {
      ...writeParameters('Overwrite', definition),
      ...(isDynamic ? { isDynamicPartitionOverwrite: 'true' } : {}),
    },
    metrics: { ...writeMetrics(adds), numRemovedFiles: read.files.length, numRemovedBytes: totalSize(read.files) },
  };
}

async function replaceRows(
  attempt: Attempt,
  source: RowSource,
  options: OverwriteOptions,
  condition: string,
): Promise<Plan> {
  const { session, snapshot, table } = attempt;
  const parse = parserFor({ alias: table.name, schema: snapshot?.definition.schema ?? [] });
  const filter = { alias: table.name, where: await parse(session, condition, 'replaceWhere') };
  const { writer, adds } = await writeSource(attempt, source, options, async (target) => {
    await filterFor(session, target, filter);
    return [replaceWhereRule(filter.where)];
  });
  const { definition } = writer;
  const files = snapshot?.files ?? [];
  const spared = await sparedByOverwrite(writer, source, {
    replaced: files,
    filter,
    adds,
    before: snapshot?.definition,
  });
  const outcome = await deleteRows(writer, files, filter, [...adds, ...spared]);
  return {
    ...outcome,
    definition,
    parameters: { ...writeParameters('Overwrite', definition), predicate: predicateParameter(condition) },
    metrics: { ...writeMetrics(adds), numDeletedRows: outcome.rows.deleted, ...rewriteMetrics(outcome) },
  };
}

function writeSource(
  attempt: Attempt,
  source: RowSource,
  options: SourceOptions,
  extraRules?: (writer: FileWriter) => Promise<Rule[]>,
): Promise<{ writer: FileWriter; adds: AddFile[] }> {
  const expected = options.overwriteSchema ? undefined : attempt.snapshot?.definition.schema;
  const write = async (rows: SourceRows): Promise<{ writer: FileWriter; adds: AddFile[] }> => {
    const writer = attempt.writer(definitionFor(attempt, rows, options));
    const rules = await extraRules?.(writer);
    if (rows.schema.length > 0) await screenRows(writer.session, writer.definition, rows, rules, attempt.table.name);
    return { writer, adds: rows.schema.length === 0 ? [] : await writeRows(writer, rows, rules, attempt.table.name) };
  };
  const columns = expected ?? options.schema ?? [];
  if (!columns.some(hasDefault)) return source.read(attempt.session, expected, write);

  // Read as for a merge, rows say which keys they leave out, and keep their own types of number.
  const needsOf: NeedsOf = {
    hasExpressions: false,
    choose: (offered) => Promise.resolve({ columns: namesOf(offered), readings: [] }),
  };
  const fill = (rows: SourceRows): ReturnType<typeof write> => write(withDefaults(columns, rows));
  const fit = (rows: SourceRows): ReturnType<typeof write> =>
    rows.typed ? useInTableNumbers(attempt.session, rows, expected, fill) : fill(rows);
  return source.read(attempt.session, expected, fit, needsOf);
}

/** The table as it must be to take these rows: new, replaced, extended, or as it is. */
function definitionFor({ snapshot, session }: Attempt, rows: SourceRows, options: SourceOptions): TableDefinition {
  const { limits } = session;
  if (!snapshot) return newTable(options.schema ?? rows.schema, options, limits);
  const { definition } = snapshot;
  if (options.overwriteSchema) return replacedTable(definition, options.schema ?? rows.schema, options, limits);
  assertOptionsHold(definition, options);
  const { unknown, misfits } = compareForWrite(rows.schema, definition.schema);
  refuseMisfits(misfits);
  if (!options.mergeSchema) refuseUnknownColumns(unknown, definition.schema);
  return unknown.length > 0
    ? withSchema(definition, withNewFields(definition.schema, rows.schema), limits, !options.replacesAll)
    : definition;
}
