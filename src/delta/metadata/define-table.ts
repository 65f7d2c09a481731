import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { invalidRequest, LakeError, listNames } from '../../errors.ts';
import type { Limits } from '../../limits.ts';
import type { Metadata, StringMap } from '../log/actions.ts';
import { assignMapping } from '../schema/column-mapping.ts';
import { CHANGE_COLUMNS, TableDefinition } from './table-definition.ts';
import { checkFieldMetadata } from '../schema/field-metadata.ts';
import { PROPERTIES, PROTOCOL_PROPERTY, readProperty } from './properties.ts';
import { assertWritableProtocol, hasFeature, requiredProtocol } from './protocol.ts';
import {
  allFields,
  assertDistinctNames,
  childTypes,
  containsType,
  findField,
  isPrimitive,
  namesOf,
  structOf,
} from '../schema/schema.ts';
import type { DataType, Field, Schema } from '../schema/schema.ts';
import { splitPath } from '../schema/column-paths.ts';
import { formatType } from '../schema/type-syntax.ts';
import { formatSchemaString } from '../schema/schema-string.ts';
import { clusterByOf, clusteringFor } from './clustering.ts';
import type { ColumnPath } from '../schema/column-paths.ts';
import { isIdentity } from '../schema/identity.ts';

export interface Design {
  readonly schema: Schema;
  readonly partitionColumns: readonly string[];
  readonly configuration: StringMap;
  readonly clusterBy: readonly ColumnPath[] | undefined;
}

export function designOf(definition: TableDefinition): Design {
  const { partitionColumns, configuration } = definition.metadata;
  return { schema: definition.schema, partitionColumns, configuration, clusterBy: clusterByOf(definition) };
}

/**
 * Makes the definition for a new table, or the next one of an existing table: checked, with column mapping filled in
 * and the protocol raised as needed. Gives `previous` itself if nothing would change. Field metadata that
 * the `stored` schema already has is not checked.
 */
export function defineTable(
  design: Design,
  previous: TableDefinition | undefined,
  limits: Limits,
  stored = previous?.schema,
): TableDefinition {
  if (previous && isDeepStrictEqual(design, designOf(previous))) return previous;
  checkSchema(design, previous, limits);
  checkFieldMetadata(design.schema, stored);
  const partitionColumns = namesOf(partitionFields(design));
  const { clusterBy } = design;
  const asked = clusterBy ? { ...design.configuration, 'delta.feature.clustering': 'supported' } : design.configuration;
  const protocol = requiredProtocol(previous?.protocol, design.schema, asked);
  assertWritableProtocol(protocol);

  const { schema, configuration } = withMapping(withRowIdColumns(design), previous);
  const metadata: Metadata = {
    ...(previous?.metadata ?? { id: randomUUID(), createdTime: Date.now() }),
    format: { provider: 'parquet', options: {} },
    schemaString: formatSchemaString(schema),
    partitionColumns,
    configuration: Object.fromEntries(Object.entries(configuration).filter(([key]) => !PROTOCOL_PROPERTY.test(key))),
  };
  const unclustered = new TableDefinition(protocol, metadata);
  const next = hasFeature(protocol, 'clustering')
    ? new TableDefinition(protocol, metadata, clusteringFor(unclustered, clusterBy ?? [], previous))
    : unclustered;
  const isSame = previous && isDeepStrictEqual([designOf(next), protocol], [designOf(previous), previous.protocol]);
  return isSame ? previous : next;
}

/** The options whose columns are compared as they are stored. Writers encode one variant in different ways. */
const COMPARING_OPTIONS = ['partitionBy', 'bucketBy', 'primaryKey', 'keys'];

/** The fields that an option names, in the schema's spelling. */
export function fieldsNamed(schema: Schema, names: readonly string[], option: string): Field[] {
  const fields = names.map((name) => {
    const [unquoted = name, below] = splitPath(name);
    const found = findField(schema, name) ?? (below === undefined ? findField(schema, unquoted) : undefined);
    if (found) return found;
    const message = `${option} names "${name}", which is not among the columns: ${listNames(namesOf(schema))}.`;
    throw new LakeError('INVALID_REQUEST', message, { column: name });
  });
  const variant = COMPARING_OPTIONS.includes(option) ? fields.find(({ type }) => type === 'variant') : undefined;
  if (variant)
    throw invalidRequest(
      `${option} cannot name "${variant.name}", a variant. Copy the value that you need into a column of its own.`,
    );
  if (new Set(fields).size < fields.length) throw invalidRequest(`${option} names a column twice.`);
  return fields;
}

function checkSchema({ schema, configuration }: Design, previous: TableDefinition | undefined, limits: Limits): void {
  // Spark makes tables that get their columns from their first write.
  if (schema.length === 0 && previous?.schema.length !== 0) {
    throw invalidRequest('A table needs a column. Give a "schema", or send rows to infer one from.');
  }
  assertDistinctNames(namesOf(schema));
  const fields = allFields(schema);
  if (fields.some(({ name }) => name === '' || /[\0\p{Surrogate}]/u.test(name))) {
    throw new LakeError('SCHEMA_MISMATCH', 'A column name must be text that is not empty and has no NUL character.');
  }
  if (fields.length > limits.maxColumns) {
    throw new LakeError('LIMIT_EXCEEDED', `A table may have ${limits.maxColumns} columns (LAKEPORT_MAX_COLUMNS).`);
  }
  const depth = (type: DataType): number => Math.max(0, ...childTypes(type).map((child) => 1 + depth(child)));
  if (schema.some(({ type }) => depth(type) > limits.maxNesting)) {
    throw new LakeError('LIMIT_EXCEEDED', `Types may nest ${limits.maxNesting} deep (LAKEPORT_MAX_NESTING).`);
  }
  const isVariantKey = (type: DataType): boolean =>
    !isPrimitive(type) && type.type === 'map' && containsType(type.keyType, (key) => key === 'variant');
  if (containsType(structOf(schema), isVariantKey)) throw invalidRequest("A map's keys cannot be variants.");
  const reserved = CHANGE_COLUMNS.find((name) => findField(schema, name));
  if (reserved && readProperty(configuration, PROPERTIES.changeDataFeed)) {
    const message = `The change feed needs the name "${reserved}". Rename that column, or set ${PROPERTIES.changeDataFeed.key} to false.`;
    throw new LakeError('SCHEMA_MISMATCH', message, { column: reserved });
  }
  fieldsNamed(schema, readProperty(configuration, PROPERTIES.primaryKey), 'primaryKey');
}

function partitionFields({ schema, partitionColumns }: Design): Schema {
  const fields = fieldsNamed(schema, partitionColumns, 'partitionBy');
  const nested = fields.find(({ type }) => !isPrimitive(type));
  if (nested) throw invalidRequest(`A table cannot be partitioned by "${nested.name}", a ${formatType(nested.type)}.`);
  const identity = fields.find(isIdentity);
  if (identity) throw invalidRequest(`A table cannot be partitioned by "${identity.name}", an identity column.`);
  if (fields.length > 0 && fields.length === schema.length)
    throw invalidRequest('partitionBy must leave at least one column for the data files.');
  return fields;
}

/** Names the hidden columns of row tracking as Spark does, when it is first enabled. */
function withRowIdColumns(design: Design): Design {
  const { configuration } = design;
  if (!readProperty(configuration, PROPERTIES.rowTracking)) return design;
  if (readProperty(configuration, PROPERTIES.rowTrackingSuspended))
    throw invalidRequest(
      `${PROPERTIES.rowTracking.key} and ${PROPERTIES.rowTrackingSuspended.key} cannot both be true.`,
    );
  const named = { ...newRowIdColumns(), ...configuration };
  const [id = '', version = ''] = [PROPERTIES.rowIdColumn, PROPERTIES.rowVersionColumn].map(({ key }) => named[key]);
  assertDistinctNames([...namesOf(design.schema), id, version]);
  return { ...design, configuration: named };
}

export function newRowIdColumns(): StringMap {
  return {
    [PROPERTIES.rowIdColumn.key]: `_row-id-col-${randomUUID()}`,
    [PROPERTIES.rowVersionColumn.key]: `_row-commit-version-col-${randomUUID()}`,
  };
}

function withMapping(design: Design, previous: TableDefinition | undefined): Pick<Design, 'schema' | 'configuration'> {
  const mode = readProperty(design.configuration, PROPERTIES.columnMapping);
  if (previous && previous.mapping !== mode && !(previous.mapping === 'none' && mode === 'name')) {
    throw invalidRequest(`Column mapping cannot change from ${previous.mapping} to ${mode}, only from none to name.`);
  }
  if (mode === 'none') return design;
  const onDisk = previous?.mapping === 'none' ? previous.schema : [];
  const { schema, maxColumnId } = assignMapping(design.schema, previous?.property(PROPERTIES.maxColumnId) ?? 0, onDisk);
  return { schema, configuration: { ...design.configuration, [PROPERTIES.maxColumnId.key]: String(maxColumnId) } };
}
