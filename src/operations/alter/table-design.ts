import { isDeepStrictEqual } from 'node:util';
import { AdvisedError } from '../../advice.ts';
import type { StringMap } from '../../delta/log/actions.ts';
import { withMappingOf, withoutTableMetadata } from '../../delta/schema/column-mapping.ts';
import { defineTable, designOf, fieldsNamed } from '../../delta/metadata/define-table.ts';
import type { Design } from '../../delta/metadata/define-table.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { addedFields, assertNoPromiseForOldRows } from '../../delta/schema/field-metadata.ts';
import {
  checkProperties,
  CONSTRAINT_PREFIX,
  PROPERTIES,
  PROTOCOL_PROPERTY,
  readProperty,
} from '../../delta/metadata/properties.ts';
import { GENERATION_EXPRESSION } from '../../delta/metadata/protocol.ts';
import { storable } from '../../delta/schema/schema-evolution.ts';
import { field, findField, foldName, namesOf, sameName, structOf } from '../../delta/schema/schema.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { formatType } from '../../delta/schema/type-syntax.ts';
import { bucketExpression } from '../../engine/spark-sql/bucket.ts';
import { checkStoredExpressions } from '../../engine/write/rules.ts';
import { invalidRequest, LakeError } from '../../errors.ts';
import type { Limits } from '../../limits.ts';
import { withQuotedStatsColumns, withValidStatsColumns } from './stats-columns.ts';
import { clusterByOf, clusterByPaths } from '../../delta/metadata/clustering.ts';
import { findPath, formatPath } from '../../delta/schema/column-paths.ts';

export const BUCKET_COLUMN = 'delta_partition';

/** How a user describes a table, apart from its columns. */
export interface TableOptions {
  readonly partitionBy?: readonly string[];
  readonly clusterBy?: readonly string[];
  readonly primaryKey?: readonly string[];
  readonly bucketBy?: { readonly columns: readonly string[]; readonly count: number };
  readonly properties?: Readonly<Record<string, string | number | boolean>>;
  readonly constraints?: StringMap;
}

/** Like `defineTable`, but it also refuses a constraint or generated column that we cannot evaluate as Spark does. */
export function define(design: Design, previous: TableDefinition | undefined, limits: Limits): TableDefinition {
  const valid = withValidStatsColumns(design, previous && designOf(previous));
  const definition = defineTable(withSparkNames(valid), previous, limits);
  if (definition !== previous) checkStoredExpressions(definition, previous);
  return definition;
}

export function newTable(schema: Schema, options: TableOptions, limits: Limits): TableDefinition {
  return define(newDesign(schema, options), undefined, limits);
}

export function newDesign(schema: Schema, options: TableOptions): Design {
  return design(schema, options, { [PROPERTIES.changeDataFeed.key]: 'true' });
}

/**
 * The table after `overwriteSchema`. Its properties and constraints stay, and so do the primary key and the clustering
 * if their columns do.
 */
export function replacedTable(
  previous: TableDefinition,
  schema: Schema,
  options: TableOptions,
  limits: Limits,
): TableDefinition {
  const keepsKey = previous.primaryKey.every((name) => findField(schema, name));
  const dropped = [
    PROPERTIES.bucketColumns.key,
    PROPERTIES.bucketCount.key,
    ...(keepsKey ? [] : [PROPERTIES.primaryKey.key]),
  ];
  const kept = Object.entries(previous.metadata.configuration).filter(([key]) => !dropped.includes(key));
  const next = design(schema, options, Object.fromEntries(kept));
  // An unchanged column keeps its id and physical name, so that changes can be read across the overwrite.
  const mapped = next.schema.map((each) => {
    const twin = findField(previous.schema, each.name);
    const stays = previous.mapping !== 'none' && twin && formatType(twin.type) === formatType(each.type);
    return stays ? withMappingOf(twin, each) : each;
  });
  const clustered = clusterByOf(previous)?.map((path) => findPath(mapped, formatPath(path)));
  const clusterBy = options.clusterBy ? next.clusterBy : clustered?.filter((path) => path !== undefined);
  return define({ ...next, schema: mapped, clusterBy }, previous, limits);
}

/** The table with more fields. With `keepsRows`, the old rows are null there, so the fields cannot have rules. */
export function withSchema(
  definition: TableDefinition,
  schema: Schema,
  limits: Limits,
  keepsRows = true,
): TableDefinition {
  if (keepsRows) assertNoPromiseForOldRows(addedFields(structOf(schema), structOf(definition.schema)));
  return define({ ...designOf(definition), schema }, definition, limits);
}

export function constraintProperties(constraints: StringMap): StringMap {
  const entries = Object.entries(constraints).map(([name, expression]) => {
    if (!/^\w+$/.test(name)) throw invalidRequest(`A constraint's name has letters, digits and _, unlike "${name}".`);
    return [CONSTRAINT_PREFIX + name.toLowerCase(), expression];
  });
  return Object.fromEntries(entries) as StringMap;
}

export function bucketsOf(definition: TableDefinition): TableOptions['bucketBy'] {
  const columns = definition.property(PROPERTIES.bucketColumns);
  return columns.length > 0 ? { columns, count: definition.property(PROPERTIES.bucketCount) } : undefined;
}

/** Refuses options for a new table, such as `partitionBy`, that the existing table contradicts. They would be ignored. */
export function assertOptionsHold(definition: TableDefinition, options: TableOptions): void {
  const { partitionBy, clusterBy, primaryKey, bucketBy, properties, constraints } = options;
  if (!(partitionBy ?? clusterBy ?? primaryKey ?? bucketBy ?? properties ?? constraints)) return;
  const isSame = (given: readonly string[], actual: readonly string[]): boolean =>
    isDeepStrictEqual(given.map(foldName), actual.map(foldName));
  const buckets = bucketsOf(definition);
  const chosen = (names: readonly string[]): string[] =>
    names.filter((name) => !buckets || !sameName(name, BUCKET_COLUMN));
  const { partitionColumns, configuration } = withSparkNames(designOf(definition));
  if (
    (partitionBy && !isSame(chosen(partitionBy), chosen(partitionColumns))) ||
    (bucketBy && !(buckets?.count === bucketBy.count && isSame(bucketBy.columns, buckets.columns)))
  ) {
    const message = `The table is partitioned by [${partitionColumns.join(', ')}], not as asked. Only an overwrite with overwriteSchema=true changes that.`;
    throw new LakeError('SCHEMA_MISMATCH', message);
  }
  const given = withQuotedStatsColumns(definition.schema, checkProperties(properties ?? {}));
  const wanted = Object.entries({ ...given, ...constraintProperties(constraints ?? {}) });
  const differing = wanted.find(([key, value]) => !PROTOCOL_PROPERTY.test(key) && configuration[key] !== value)?.[0];
  const asked = clusterBy?.map((name) => formatPath(findPath(definition.schema, name) ?? [name]));
  const otherClustering =
    asked && !isSame(asked, clusterByOf(definition)?.map(formatPath) ?? []) ? 'clusterBy' : undefined;
  const what = primaryKey && !isSame(primaryKey, definition.primaryKey) ? 'primaryKey' : (otherClustering ?? differing);
  if (what === undefined) return;
  const how = what === 'primaryKey' ? `, as the property ${PROPERTIES.primaryKey.key}` : '';
  throw new LakeError(
    'DELTA_TABLE_ALREADY_EXISTS',
    `The table exists, with another ${what}. Leave that out, or change it with PATCH${how}.`,
  );
}

function withSparkNames(design: Design): Design {
  return { ...design, configuration: withQuotedStatsColumns(design.schema, design.configuration) };
}

function design(given: Schema, options: TableOptions, defaults: StringMap): Design {
  const { partitionBy = [], primaryKey, bucketBy, properties = {}, constraints = {} } = options;
  const schema = storable(withoutTableMetadata(given));
  const checked = checkProperties(properties);
  if (readProperty(checked, PROPERTIES.bucketColumns).length > 0) {
    const advice = { route: 'Ask for them with bucketBy.', sql: 'Ask for them with CLUSTERED BY.' };
    throw new AdvisedError('INVALID_REQUEST', 'Buckets are not set by a property.', advice);
  }
  const configuration: Record<string, string> = { ...defaults, ...checked, ...constraintProperties(constraints) };
  if (primaryKey?.length)
    configuration[PROPERTIES.primaryKey.key] = JSON.stringify(namesOf(fieldsNamed(schema, primaryKey, 'primaryKey')));
  const clusterBy = options.clusterBy?.length ? clusterByPaths(schema, options.clusterBy) : undefined;
  if (!bucketBy) return { schema, partitionColumns: partitionBy, configuration, clusterBy };

  const others = schema.filter(({ name }) => !sameName(name, BUCKET_COLUMN));
  const columns = namesOf(fieldsNamed(others, bucketBy.columns, 'bucketBy'));
  const metadata = { [GENERATION_EXPRESSION]: bucketExpression(columns, bucketBy.count) };
  configuration[PROPERTIES.bucketColumns.key] = JSON.stringify(columns);
  configuration[PROPERTIES.bucketCount.key] = String(bucketBy.count);
  return {
    schema: [...others, { ...field(BUCKET_COLUMN, 'integer'), metadata }],
    partitionColumns: [...partitionBy.filter((name) => !sameName(name, BUCKET_COLUMN)), BUCKET_COLUMN],
    configuration,
    clusterBy,
  };
}
