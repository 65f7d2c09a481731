import { fieldsNamed } from '../../delta/metadata/define-table.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { compareForWrite, refuseUnknownColumns, withNewFields } from '../../delta/schema/schema-evolution.ts';
import { findField, namesOf } from '../../delta/schema/schema.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { allClauses, takesAllColumns } from '../../engine/merge/plan.ts';
import type { MergePlan } from '../../engine/merge/plan.ts';
import { assignedColumns, lostColumns } from '../../engine/merge/source/source-columns.ts';
import { assertOptionsHold, newTable, withSchema } from '../alter/table-design.ts';
import type { Attempt } from '../commit/transact.ts';
import type { AppendOptions } from './append-and-overwrite.ts';

/** The table as it must be for a merge of rows with these columns: new, extended, or as it is. */
export function definitionFor(
  { snapshot, session }: Attempt,
  source: Schema,
  plan: MergePlan,
  options: AppendOptions,
): TableDefinition {
  if (!snapshot) return newTable(options.schema ?? source, options, session.limits);
  const { definition } = snapshot;
  const { schema } = definition;
  assertOptionsHold(definition, options);
  if (!options.mergeSchema) {
    refuseUnknownColumns(lostColumns(source, schema, plan), schema);
    return definition;
  }
  const assigned = assignedColumns(source, schema, plan);
  return compareForWrite(assigned, schema).unknown.length > 0
    ? withSchema(definition, withNewFields(schema, assigned), session.limits)
    : definition;
}

/** The source's columns that go into the table whole: as keys, as new columns, or by a clause that takes them all. */
export function storedColumns(source: Schema, before: Schema, after: Schema, plan: MergePlan): string[] {
  const keys = plan.match.kind === 'keys' ? fieldsNamed(after, plan.match.keys, 'keys') : [];
  const takesAll = allClauses(plan).some(takesAllColumns);
  return namesOf(source).filter((name) => {
    const column = findField(after, name);
    return column && (takesAll || findField(keys, name) || compareForWrite([column], before).unknown.length > 0);
  });
}
