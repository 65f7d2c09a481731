import { compareForWrite, withNewFields } from '../../../delta/schema/schema-evolution.ts';
import { foldName, isStruct, namesOf, sameName, structOf } from '../../../delta/schema/schema.ts';
import type { Schema } from '../../../delta/schema/schema.ts';
import { expressionsIn } from '../../guard/syntax-tree.ts';
import { resolvePaths } from '../../rows/assignments.ts';
import { allClauses, expressionsOf, takesAllColumns } from '../plan.ts';
import type { MergePlan } from '../plan.ts';
import { sequencePaths } from './source-plan.ts';

/** The source's columns, and fields of its structs, that some clause assigns. Evolution adds no others. */
export function assignedColumns(source: Schema, table: Schema, plan: MergePlan): Schema {
  const clauses = allClauses(plan);
  if (clauses.some(takesAllColumns)) return source;
  const widest = withNewFields(table, source);
  const paths = clauses.flatMap(({ assignments = new Map() }) =>
    resolvePaths(widest, [...assignments.keys()], plan.targetAlias).map(namesOf),
  );
  return within(source, paths);
}

/** The dotted paths of what the table lacks and the merge would drop unseen. An `op` flag that it reads is not lost. */
export function lostColumns(source: Schema, table: Schema, plan: MergePlan): string[] {
  if (!allClauses(plan).some(takesAllColumns)) return [];
  const references = expressionsOf(plan).flatMap(({ tree }) => [...expressionsIn(tree)]);
  const paths = [...references.map((node) => node.column_names ?? []), ...sequencePaths(plan, source)];
  // Every run of names counts, as a reference may start with an alias and end inside a field.
  const mentioned = new Set(
    paths.flatMap((path) =>
      path.flatMap((_, start) => path.map((__, end) => foldName(path.slice(start, end + 1).join('.')))),
    ),
  );
  return compareForWrite(source, table).unknown.filter((path) => !mentioned.has(foldName(path)));
}

function within(schema: Schema, paths: readonly (readonly string[])[]): Schema {
  return schema.flatMap((each) => {
    const below = paths.filter(([name = '']) => sameName(name, each.name)).map((path) => path.slice(1));
    if (below.some((path) => path.length === 0)) return [each];
    const fields = below.length > 0 && isStruct(each.type) ? within(each.type.fields, below) : [];
    return fields.length > 0 ? [{ ...each, type: structOf(fields) }] : [];
  });
}
