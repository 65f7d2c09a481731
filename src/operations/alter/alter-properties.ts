import { AdvisedError } from '../../advice.ts';
import type { StringMap } from '../../delta/log/actions.ts';
import { fieldsNamed } from '../../delta/metadata/define-table.ts';
import type { Design } from '../../delta/metadata/define-table.ts';
import { CONSTRAINT_PREFIX, PROPERTIES, readProperty } from '../../delta/metadata/properties.ts';
import { ORDER_PROPERTY } from '../../delta/metadata/remembered-order.ts';
import { namesOf, sameName } from '../../delta/schema/schema.ts';
import { invalidRequest, listNames } from '../../errors.ts';
import { constraintProperties } from './table-design.ts';
import { formatPath, requirePath } from '../../delta/schema/column-paths.ts';

/** The properties that say which commit first had an in-commit timestamp. A table has them only while those are on. */
export const TIMESTAMP_ORIGIN = [PROPERTIES.inCommitTimestampsSince.key, PROPERTIES.inCommitTimestampsSinceTime.key];

/** These properties describe the files and log that exist, so users may not set them. */
const BOOKKEEPING = [
  ...TIMESTAMP_ORIGIN,
  PROPERTIES.maxColumnId.key,
  PROPERTIES.bucketColumns.key,
  PROPERTIES.bucketCount.key,
  PROPERTIES.rowIdColumn.key,
  PROPERTIES.rowVersionColumn.key,
  PROPERTIES.checkpointProtection.key,
  ORDER_PROPERTY,
];

export function without(configuration: StringMap, keys: readonly string[]): StringMap {
  return Object.fromEntries(Object.entries(configuration).filter(([key]) => !keys.includes(key)));
}

/** The caller must have passed `properties` through `checkProperties`. */
export function setProperties(design: Design, properties: StringMap): Design {
  for (const [key, value] of Object.entries(properties)) if (design.configuration[key] !== value) assertSettable(key);
  const configuration = { ...design.configuration, ...properties };
  if (PROPERTIES.primaryKey.key in properties) {
    const key = fieldsNamed(design.schema, readProperty(properties, PROPERTIES.primaryKey), PROPERTIES.primaryKey.key);
    configuration[PROPERTIES.primaryKey.key] = JSON.stringify(namesOf(key));
  }
  for (const name of readProperty(properties, PROPERTIES.indexedColumns)) {
    const [column = ''] = requirePath(design.schema, name, PROPERTIES.indexedColumns.key);
    if (design.partitionColumns.some((each) => sameName(each, column))) {
      throw invalidRequest(`${PROPERTIES.indexedColumns.key} cannot name "${column}", a partition column.`);
    }
  }
  const hasTimestamps = readProperty(configuration, PROPERTIES.inCommitTimestamps);
  return { ...design, configuration: hasTimestamps ? configuration : without(configuration, TIMESTAMP_ORIGIN) };
}

export function unsetProperties(design: Design, names: readonly string[], ifExists = false): Design {
  const present = Object.keys(design.configuration);
  const keys = names.flatMap((name) => {
    const key = present.find((each) => each === name || (/^(?:delta|lakeport)\./.test(each) && sameName(each, name)));
    if (key === undefined && ifExists) return [];
    if (key === undefined)
      throw invalidRequest(`The table has no property "${name}". It has ${listNames(present) || 'none'}.`);
    if (key.startsWith(CONSTRAINT_PREFIX)) {
      throw new AdvisedError('INVALID_REQUEST', `"${key}" is a constraint:`, {
        route: `name "${key.slice(CONSTRAINT_PREFIX.length)}" in dropConstraints.`,
        sql: `run ${dropConstraintSql(key.slice(CONSTRAINT_PREFIX.length))}.`,
      });
    }
    // Without it, apply starts anew.
    if (key !== ORDER_PROPERTY) assertSettable(key);
    return [key];
  });
  return { ...design, configuration: without(design.configuration, keys) };
}

export function addConstraints(design: Design, constraints: StringMap): Design {
  const added = constraintProperties(constraints);
  if (Object.keys(added).length < Object.keys(constraints).length)
    throw invalidRequest('addConstraints has two names that differ only in case.');
  const taken = Object.keys(constraints).find((name) => constraintKey(design.configuration, name));
  if (taken !== undefined) {
    throw new AdvisedError('INVALID_REQUEST', `The table already has a constraint "${taken}".`, {
      route: 'To replace it, name it in dropConstraints too.',
      sql: `To replace it, first run ${dropConstraintSql(taken)}.`,
    });
  }
  return { ...design, configuration: { ...design.configuration, ...added } };
}

export function dropConstraints(design: Design, names: readonly string[], ifExists = false): Design {
  const keys = names.flatMap((name) => {
    const key = constraintKey(design.configuration, name);
    if (key === undefined && !ifExists)
      throw invalidRequest(`The table has no constraint "${name}". Its description lists those it has.`);
    return key ?? [];
  });
  return { ...design, configuration: without(design.configuration, keys) };
}

export function constraintKey(configuration: StringMap, name: string): string | undefined {
  return Object.keys(configuration).find((key) => sameName(key, CONSTRAINT_PREFIX + name));
}

/** The statement that an error's advice names for dropping a constraint. */
export function dropConstraintSql(name: string): string {
  return `ALTER TABLE with DROP CONSTRAINT ${/^\d/.test(name) ? `"${name}"` : formatPath([name])}`;
}

function assertSettable(key: string): void {
  if (BOOKKEEPING.includes(key))
    throw invalidRequest(`The property ${key} describes the table's files and log, and cannot be changed by hand.`);
}
