import { isDeepStrictEqual } from 'node:util';
import { AdvisedError } from '../../advice.ts';
import type { Advice } from '../../advice.ts';
import { withoutTableMetadata } from '../../delta/schema/column-mapping.ts';
import { storedSchema } from '../../delta/schema/declared-schema.ts';
import { defineTable } from '../../delta/metadata/define-table.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import { mapFields } from '../../delta/schema/schema.ts';
import { ORDER_PROPERTY } from '../../delta/metadata/remembered-order.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import { withoutSpelling } from '../../delta/schema/spellings.ts';
import type { Context } from '../context.ts';
import { descriptionOf } from '../read/describe.ts';
import type { TableDescription } from '../read/describe.ts';
import type { CommitOptions, CommitResult } from '../commit/replay.ts';
import { define, newDesign } from './table-design.ts';
import type { TableOptions } from './table-design.ts';
import { transact } from '../commit/transact.ts';
import { withQuotedStatsColumns } from './stats-columns.ts';
import { clusterByOf } from '../../delta/metadata/clustering.ts';
import { TIMESTAMP_ORIGIN } from './alter-properties.ts';
import { withHighWaterMark } from '../../delta/schema/identity.ts';
import { clusterByParameter } from '../commit/commit-metrics.ts';

export interface CreateOptions extends TableOptions, CommitOptions {
  readonly schema: Schema;
}

/** Creates an empty table, or finds that it exists with this very definition. */
export async function createTable(
  context: Context,
  name: string,
  options: CreateOptions,
): Promise<CommitResult & { created: TableDescription | undefined }> {
  // The answer is built from memory. If it read the table back, a failed read would report a created table as refused.
  let created: TableDescription | undefined;
  const result = await transact(context, name, options, {
    name: 'CREATE TABLE',
    plan: ({ snapshot }) => {
      const design = newDesign(options.schema, options);
      const { limits } = context.lake;
      // A table that exists is only compared, so it may have an expression or metadata that a new one would be refused.
      const wanted = snapshot
        ? defineTable(design, undefined, limits, snapshot.definition.schema)
        : define(design, undefined, limits);
      const difference = snapshot && firstDifference(wanted, snapshot.definition);
      if (difference) {
        const fault = `The table "${name}" exists, and differs in its ${difference}.`;
        throw new AdvisedError('DELTA_TABLE_ALREADY_EXISTS', fault, adviceOn(difference), { table: name });
      }
      created = snapshot ? undefined : descriptionOf(name, { version: 0, definition: wanted, files: [] });
      const parameters = {
        isManaged: 'false',
        partitionBy: JSON.stringify(wanted.metadata.partitionColumns),
        ...clusterByParameter(wanted),
        properties: JSON.stringify(wanted.metadata.configuration),
      };
      return Promise.resolve({ definition: snapshot?.definition ?? wanted, parameters, metrics: {} });
    },
  });
  return { ...result, created: result.replayed ? undefined : created };
}

function adviceOn(difference: string): Advice {
  const replacing = 'it by an overwrite with overwriteSchema=true, or drop it first.';
  const sql = 'Keep it with IF NOT EXISTS, replace it with CREATE OR REPLACE TABLE, or drop it first.';
  if (difference === 'partitioning') return { route: `Replace ${replacing}`, sql };
  if (difference === 'schema') return { route: `Add or drop columns with PATCH, replace ${replacing}`, sql };
  return {
    route: 'Change it with PATCH, or drop it first.',
    sql: 'Change it with ALTER TABLE, keep it with IF NOT EXISTS, or drop it first.',
  };
}

function firstDifference(wanted: TableDefinition, actual: TableDefinition): string | undefined {
  const bookkeeping = [
    ...TIMESTAMP_ORIGIN,
    ...[PROPERTIES.maxColumnId, PROPERTIES.rowIdColumn, PROPERTIES.rowVersionColumn].map(({ key }) => key),
    ORDER_PROPERTY,
  ];
  const asDeclared = (each: Field): Field => withHighWaterMark(withoutSpelling(each), undefined);
  const aspects = (definition: TableDefinition): Record<string, unknown> => ({
    schema: storedSchema(mapFields(withoutTableMetadata(definition.schema), asDeclared)),
    partitioning: definition.metadata.partitionColumns,
    clustering: clusterByOf(definition) ?? [],
    'primary key': definition.primaryKey,
    constraints: definition.constraints,
    properties: Object.fromEntries(
      Object.entries(withQuotedStatsColumns(definition.schema, definition.metadata.configuration)).filter(
        ([key]) => !bookkeeping.includes(key),
      ),
    ),
  });
  const [ours, theirs] = [aspects(wanted), aspects(actual)];
  return Object.keys(ours).find((aspect) => !isDeepStrictEqual(ours[aspect], theirs[aspect]));
}
