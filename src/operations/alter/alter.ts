import { AdvisedError } from '../../advice.ts';
import type { StringMap } from '../../delta/log/actions.ts';
import { declaredSchema } from '../../delta/schema/declared-schema.ts';
import { defineTable, designOf } from '../../delta/metadata/define-table.ts';
import type { Design } from '../../delta/metadata/define-table.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { checkProperties, PROPERTIES } from '../../delta/metadata/properties.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { readsWholeTable } from '../../delta/commit/transaction.ts';
import { invalidRequest } from '../../errors.ts';
import type { Limits } from '../../limits.ts';
import { requireRole } from '../context.ts';
import type { Context } from '../context.ts';
import type { CommitOptions, CommitResult } from '../commit/replay.ts';
import { define } from './table-design.ts';
import type { TableOptions } from './table-design.ts';
import { existing, transact } from '../commit/transact.ts';
import { addColumns, changeDefaults, dropColumns, renameColumns } from './alter-columns.ts';
import {
  addConstraints,
  constraintKey,
  dropConstraints,
  setProperties,
  unsetProperties,
  without,
} from './alter-properties.ts';
import { changeTypes } from './change-types.ts';
import { assertRowsMeet } from '../../engine/maintenance/check-constraints.ts';
import { clusterByOf, clusterByPaths } from '../../delta/metadata/clustering.ts';
import { formatPath } from '../../delta/schema/column-paths.ts';

/** Fields of structs are named by their path, as in `address.zip`. Backticks go around a part that has dots. */
export interface AlterOptions extends CommitOptions {
  readonly addColumns?: Schema;
  /** Each key is a column's present name, and its value the new one. */
  readonly renameColumns?: StringMap;
  readonly dropColumns?: readonly string[];
  /** Each field has the path of a column for its name, and the type to give it. */
  readonly changeTypes?: Schema;
  /** By column, in Spark SQL. */
  readonly setDefaults?: StringMap;
  readonly dropDefaults?: readonly string[];
  /** The new clustering columns, or none. */
  readonly clusterBy?: readonly string[];
  readonly setProperties?: TableOptions['properties'];
  readonly unsetProperties?: readonly string[];
  readonly addConstraints?: StringMap;
  readonly dropConstraints?: readonly string[];
  /** If set, it is no error to unset a property or drop a constraint that the table lacks. */
  readonly ifExists?: boolean;
}

const OPERATIONS = {
  addColumns: 'ADD COLUMNS',
  renameColumns: 'RENAME COLUMN',
  dropColumns: 'DROP COLUMNS',
  changeTypes: 'CHANGE COLUMN',
  setDefaults: 'CHANGE COLUMN',
  dropDefaults: 'CHANGE COLUMN',
  clusterBy: 'CLUSTER BY',
  setProperties: 'SET TBLPROPERTIES',
  unsetProperties: 'UNSET TBLPROPERTIES',
  addConstraints: 'ADD CONSTRAINT',
  dropConstraints: 'DROP CONSTRAINT',
} as const;

type Kind = keyof typeof OPERATIONS;

/** Changes a table's columns, properties and constraints, all in one commit. Only a change of type rewrites files. */
export async function alterTable(context: Context, name: string, options: AlterOptions): Promise<CommitResult> {
  requireRole(context, 'admin', 'alter a table');
  const kinds = (Object.keys(OPERATIONS) as Kind[]).filter((kind) =>
    kind === 'clusterBy' ? options.clusterBy : Object.keys(options[kind] ?? {}).length > 0,
  );
  const [first] = kinds;
  if (!first) throw invalidRequest(`Say what to change, with any of ${Object.keys(OPERATIONS).join(', ')}.`);
  return transact(context, name, options, {
    name: kinds.length === 1 ? OPERATIONS[first] : 'ALTER TABLE',
    plan: async (attempt) => {
      const snapshot = existing(attempt);
      const { session } = attempt;
      const { addConstraints: constraints = {}, changeTypes: types = [] } = options;
      const plain = altered(snapshot.definition, options, session.limits);
      const { files, ...retyped } = await changeTypes(attempt, plain, types);
      const design = addConstraints(designOf(retyped.definition), constraints);
      const definition = define(design, retyped.definition, session.limits);
      await assertRowsMeet(session, { directory: snapshot.directory, definition }, files, constraints);
      const spark = kinds.length === 1 ? sparkParameters(first, options, snapshot.definition) : undefined;
      const parameters = spark ?? Object.fromEntries(kinds.map((kind) => [kind, JSON.stringify(options[kind])]));
      const readsRows = kinds.includes('addConstraints') || kinds.includes('changeTypes');
      return {
        ...retyped,
        definition,
        read: readsRows ? readsWholeTable(snapshot) : undefined,
        parameters: { ...parameters, ...retyped.parameters },
        metrics: { ...(retyped.removes && { numRewrittenFiles: retyped.removes.length }) },
      };
    },
  });
}

/**
 * The definition before types change and constraints are added. Removals come first, so that one request can replace a
 * column or a constraint. Everything after a rename goes by the new name.
 */
function altered(current: TableDefinition, options: AlterOptions, limits: Limits): TableDefinition {
  const properties = checkProperties(options.setProperties ?? {});
  // Column mapping is turned on before any rename, so that it records the names that the files have.
  const mode = properties[PROPERTIES.columnMapping.key];
  const mapped =
    mode === undefined
      ? current
      : defineTable(setProperties(designOf(current), { [PROPERTIES.columnMapping.key]: mode }), current, limits);

  let design: Design = { ...designOf(mapped), schema: declaredSchema(mapped.schema) };
  design = unsetProperties(design, options.unsetProperties ?? [], options.ifExists);
  design = dropConstraints(design, options.dropConstraints ?? [], options.ifExists);
  if (PROPERTIES.primaryKey.key in properties)
    design = { ...design, configuration: without(design.configuration, [PROPERTIES.primaryKey.key]) };
  if (options.clusterBy) design = { ...design, clusterBy: design.clusterBy && [] };
  if (options.dropColumns?.length) {
    design = dropColumns(design, options.dropColumns);
    assertMapped(mapped, 'Dropping');
  }
  if (Object.keys(options.renameColumns ?? {}).length > 0) {
    design = renameColumns(design, options.renameColumns ?? {});
    assertMapped(mapped, 'Renaming');
  }
  design = setProperties(addColumns(design, options.addColumns ?? []), properties);
  design = changeDefaults(design, options.dropDefaults ?? [], options.setDefaults ?? {});
  if (options.clusterBy?.length) design = { ...design, clusterBy: clusterByPaths(design.schema, options.clusterBy) };
  return define(design, mapped, limits);
}

function assertMapped({ mapping }: TableDefinition, doing: string): void {
  if (mapping !== 'none') return;
  const { key } = PROPERTIES.columnMapping;
  const cost = 'That is for good, and the table then needs readers of protocol version 2.';
  throw new AdvisedError('INVALID_REQUEST', `${doing} a column needs column mapping.`, {
    route: `Add "setProperties": {"${key}": "name"} to this request. ${cost}`,
    sql: `First run ALTER TABLE with SET TBLPROPERTIES ('${key}' = 'name'). ${cost}`,
  });
}

/**
 * The parameters that Spark would put in the history, or `undefined` if it has no such statement. It renames or retypes
 * only one column at a time, and adds or drops only one constraint.
 */
function sparkParameters(kind: Kind, options: AlterOptions, before: TableDefinition): StringMap | undefined {
  const { metadata } = before;
  const given = options[kind] ?? {};
  const entries = Object.entries(given);
  const [key, value] = (entries[0] ?? []) as [string, string];
  switch (kind) {
    case 'addColumns':
      return { columns: JSON.stringify(options.addColumns?.map((column) => ({ column }))) };
    case 'changeTypes':
      return entries.length === 1 ? { column: JSON.stringify(options.changeTypes?.[0]) } : undefined;
    case 'setDefaults':
    case 'dropDefaults':
      return undefined;
    case 'clusterBy':
      return {
        oldClusteringColumns: clusterByOf(before)?.map(formatPath).join(',') ?? '',
        newClusteringColumns: options.clusterBy?.join(',') ?? '',
      };
    case 'dropColumns':
      return { columns: JSON.stringify(given) };
    case 'setProperties':
      return { properties: JSON.stringify(checkProperties(options.setProperties ?? {})) };
    case 'unsetProperties':
      return { properties: JSON.stringify(given), ifExists: String(options.ifExists ?? false) };
    case 'renameColumns':
      return entries.length === 1 ? { oldColumnPath: key, newColumnPath: value } : undefined;
    case 'addConstraints':
      return entries.length === 1 ? { name: key, expr: value } : undefined;
    case 'dropConstraints': {
      const expr = metadata.configuration[constraintKey(metadata.configuration, value) ?? ''];
      return entries.length === 1 && expr !== undefined ? { name: value, expr, existed: 'true' } : undefined;
    }
  }
}
