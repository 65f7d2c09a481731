import { AdvisedError } from '../../advice.ts';
import type { StringMap } from '../../delta/log/actions.ts';
import { withoutTableMetadata } from '../../delta/schema/column-mapping.ts';
import type { Design } from '../../delta/metadata/define-table.ts';
import { assertNoPromiseForOldRows } from '../../delta/schema/field-metadata.ts';
import { PROPERTIES, readProperty } from '../../delta/metadata/properties.ts';
import { CURRENT_DEFAULT, GENERATION_EXPRESSION } from '../../delta/metadata/protocol.ts';
import { storable } from '../../delta/schema/schema-evolution.ts';
import { allFields, findField, isStruct, sameName, structOf } from '../../delta/schema/schema.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import { formatType } from '../../delta/schema/type-syntax.ts';
import { bucketExpression } from '../../engine/spark-sql/bucket.ts';
import { invalidRequest, LakeError } from '../../errors.ts';
import { BUCKET_COLUMN } from './table-design.ts';
import {
  changeFields,
  findPath,
  follow,
  formatPath,
  requirePath,
  splitPath,
  startsWith,
} from '../../delta/schema/column-paths.ts';
import type { ColumnPath } from '../../delta/schema/column-paths.ts';
import { assertNoDependent } from './dependents.ts';
import { fieldsNamed } from '../../delta/metadata/define-table.ts';

/** A name such as `address.zip` adds a field to the struct `address`, if there is such a column. */
export function addColumns(design: Design, columns: Schema): Design {
  let { schema } = design;
  for (const column of storable(withoutTableMetadata(columns))) {
    assertAddable(column);
    const { path, type, rest } = follow(structOf(schema), splitPath(column.name));
    if (rest.length === 0 || findField(schema, column.name))
      throw refusal(`The table already has "${column.name}".`, [column.name]);
    if (!isStruct(type)) {
      const ways =
        'Use .element, .key or .value to reach into an array or map, and backticks around a name that has dots.';
      throw refusal(`"${column.name}" cannot be added, as ${formatPath(path)} is a ${formatType(type)}. ${ways}`, path);
    }
    schema = changeFields(schema, path, (fields) => [...fields, { ...column, name: rest.join('.') }]);
  }
  return { ...design, schema };
}

export function dropColumns(design: Design, names: readonly string[]): Design {
  const paths = names.map((name) => requirePath(design.schema, name, 'dropColumns'));
  let { schema } = design;
  for (const path of paths) {
    const isIn = (list: readonly string[]): boolean => list.some((name) => startsWith([name], path));
    if (isIn(design.partitionColumns))
      throw refusal(`The partition column ${formatPath(path)} cannot be dropped.`, path);
    if (design.clusterBy?.some((each) => startsWith(each, path))) {
      const advice = {
        route: 'Give other columns, or none, in clusterBy, which can be in the same request.',
        sql: 'First run ALTER TABLE with CLUSTER BY and other columns, or with CLUSTER BY NONE.',
      };
      const fault = `The table is clustered by ${formatPath(path)}.`;
      throw new AdvisedError('INVALID_REQUEST', fault, advice, { column: path.join('.') });
    }
    if (isIn(readProperty(design.configuration, PROPERTIES.primaryKey))) {
      const { key } = PROPERTIES.primaryKey;
      const advice = {
        route: `Set or unset the property ${key}, which can be in the same request.`,
        sql: `First run ALTER TABLE with UNSET TBLPROPERTIES ('${key}').`,
      };
      const fault = `The column ${formatPath(path)} is part of the primary key.`;
      throw new AdvisedError('INVALID_REQUEST', fault, advice, { column: path.join('.') });
    }
    schema = changeFields(schema, path.slice(0, -1), (fields) => {
      const others = fields.filter(({ name }) => name !== path.at(-1));
      if (others.length === 0)
        throw refusal(`${formatPath(path)} is the last of its table or struct, and cannot be dropped.`, path);
      return others;
    });
  }
  for (const path of paths) assertNoDependent({ ...design, schema }, path, 'dropped');
  const staying = (path: ColumnPath): ColumnPath | undefined =>
    paths.some((gone) => startsWith(path, gone)) ? undefined : path;
  return { ...design, schema, configuration: withIndexedColumns(design, staying) };
}

/** The renames happen all at once, so that two columns can swap names. */
export function renameColumns(design: Design, names: StringMap): Design {
  const renames = Object.entries(names).map(([old, given]) => {
    const path = requirePath(design.schema, old, 'renameColumns');
    const parts = splitPath(given);
    // A nested field's new name may be given alone, as `code`, or with its path, as `address.code`.
    const isPath = parts.length === path.length && startsWith(parts, path.slice(0, -1));
    return { path, name: isPath ? (parts.at(-1) as string) : given };
  });
  if (new Set(renames.map(({ path }) => formatPath(path))).size < renames.length)
    throw invalidRequest('renameColumns names a column twice.');
  const renamed = (path: ColumnPath): ColumnPath =>
    path.map(
      (name, index) =>
        renames.find((each) => each.path.length === index + 1 && startsWith(path, each.path))?.name ?? name,
    );
  const renamedColumns = (list: readonly string[]): string[] => list.flatMap((name) => renamed([name]));

  const buckets = readProperty(design.configuration, PROPERTIES.bucketColumns);
  const isBucket = (name: string): boolean => buckets.length > 0 && sameName(name, BUCKET_COLUMN);
  let { schema } = design;
  for (const { path } of renames) {
    if (isBucket(path[0] as string)) throw refusal(`The bucket column ${BUCKET_COLUMN} keeps its name.`, path);
    assertNoDependent({ ...design, schema: schema.filter(({ name }) => !isBucket(name)) }, path, 'renamed');
  }
  const parents = new Map(renames.map(({ path }) => [formatPath(path.slice(0, -1)), path.slice(0, -1)]));
  // The deepest structs go first, while the paths to them still have their old names.
  for (const parent of [...parents.values()].sort((a, b) => b.length - a.length)) {
    schema = changeFields(schema, parent, (fields) => {
      const next = fields.map((each) => ({ ...each, name: renamed([...parent, each.name]).at(-1) as string }));
      const twice = next.find((each) => findField(next, each.name) !== each);
      if (twice) throw refusal(`There would be two columns called "${twice.name}".`, [twice.name]);
      return next;
    });
  }

  const configuration = withIndexedColumns(design, renamed);
  for (const property of [PROPERTIES.primaryKey, PROPERTIES.bucketColumns]) {
    const list = readProperty(configuration, property);
    if (list.length > 0) configuration[property.key] = JSON.stringify(renamedColumns(list));
  }
  const hashed = (): string =>
    bucketExpression(renamedColumns(buckets), readProperty(configuration, PROPERTIES.bucketCount));
  return {
    schema: schema.map((each) =>
      isBucket(each.name) ? { ...each, metadata: { ...each.metadata, [GENERATION_EXPRESSION]: hashed() } } : each,
    ),
    partitionColumns: renamedColumns(design.partitionColumns),
    configuration,
    clusterBy: design.clusterBy?.map(renamed),
  };
}

/** The rows that are there keep their values. */
export function changeDefaults(design: Design, dropped: readonly string[], defaults: StringMap): Design {
  const losing = fieldsNamed(design.schema, dropped, 'dropDefaults');
  const gaining = fieldsNamed(design.schema, Object.keys(defaults), 'setDefaults');
  const schema = design.schema.map((each) => {
    const { [CURRENT_DEFAULT]: _, ...metadata } = each.metadata;
    const text = Object.values(defaults)[gaining.indexOf(each)];
    if (text !== undefined) return { ...each, metadata: { ...metadata, [CURRENT_DEFAULT]: text } };
    return losing.includes(each) ? { ...each, metadata } : each;
  });
  return { ...design, schema };
}

/** The properties, with `change` applied to the columns that have statistics. One that it gives no path is left out. */
function withIndexedColumns(
  { schema, configuration }: Design,
  change: (path: ColumnPath) => ColumnPath | undefined,
): Record<string, string> {
  const { [PROPERTIES.indexedColumns.key]: _, ...others } = configuration;
  const names = readProperty(configuration, PROPERTIES.indexedColumns).flatMap((name) => {
    const path = change(findPath(schema, name) ?? splitPath(name));
    return path ? [formatPath(path)] : [];
  });
  return names.length > 0 ? { ...others, [PROPERTIES.indexedColumns.key]: names.join(',') } : others;
}

function assertAddable(column: Field): void {
  const why = 'as the rows that are there have no value for it';
  if (!column.nullable) throw refusal(`The new column "${column.name}" must be nullable, ${why}.`, [column.name]);
  assertNoPromiseForOldRows(allFields([column]));
}

function refusal(message: string, path: ColumnPath): LakeError {
  return new LakeError('INVALID_REQUEST', message, { column: path.join('.') });
}
