import { field, findField, foldName, sameName } from '../../delta/schema.ts';
import type { Field, Schema } from '../../delta/schema.ts';
import { formatType } from '../../delta/type-syntax.ts';
import type { UserExpression } from '../expressions/guard.ts';
import { expressionsIn } from '../expressions/syntax-tree.ts';
import { resolvePaths } from '../rows/assignments.ts';
import { allClauses, expressionsOf } from './plan.ts';
import type { MergePlan } from './plan.ts';

/** The table's columns, and those of the source that only go into one as they are: inferring their type could alter a value. */
export function expectedColumns(schema: Schema, plan: MergePlan): Schema {
  const targets = new Map<UserExpression, Field>();
  for (const [name, value] of allClauses(plan).flatMap(({ assignments }) => [...(assignments ?? [])])) {
    const [path = []] = value.tree.class === 'COLUMN_REF' ? resolvePaths(schema, [name], plan.targetAlias) : [];
    if (path.length > 0) targets.set(value, path.at(-1) as Field);
  }
  const taken = mentionedNames(
    plan,
    expressionsOf(plan).filter((expression) => !targets.has(expression)),
  );
  const extras = new Map<string, Field>();
  for (const [{ tree }, { type }] of targets) {
    const [name = '', qualifier = plan.sourceAlias, further] = (tree.column_names ?? []).toReversed();
    if (further || !sameName(qualifier, plan.sourceAlias) || findField(schema, name)) continue;
    if (formatType(extras.get(foldName(name))?.type ?? type) !== formatType(type)) taken.add(foldName(name));
    extras.set(foldName(name), field(name, type));
  }
  return [...schema, ...[...extras].flatMap(([name, extra]) => (taken.has(name) ? [] : [extra]))];
}

/** Folded, and whichever side they belong to. */
export function mentionedNames(plan: MergePlan, expressions = expressionsOf(plan)): Set<string> {
  const names = expressions.flatMap(({ tree }) => [...expressionsIn(tree)].flatMap((node) => node.column_names ?? []));
  const sequenceBy = plan.match.kind === 'keys' ? plan.match.sequenceBy : undefined;
  return new Set([...names, ...(sequenceBy === undefined ? [] : [sequenceBy])].map(foldName));
}
