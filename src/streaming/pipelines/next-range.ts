import type { TableDefinition } from '../../delta/definition.ts';
import { compareSchemas } from '../../delta/schema-evolution.ts';
import { findField } from '../../delta/schema.ts';
import type { DataType, Field } from '../../delta/schema.ts';
import { formatType } from '../../delta/type-syntax.ts';
import { changesData } from '../../engine/changes/change-files.ts';
import { LakeError } from '../../errors.ts';
import type { VersionRange } from '../../operations/changes.ts';
import { commitsBetween } from '../../operations/commit-range.ts';
import type { Source } from '../batches/pieces.ts';

/**
 * The source versions to apply next: at most `most` that bring something, and none past a change of schema that the
 * target cannot follow. It is `undefined` if there is nothing to apply, and fails if such a change comes first.
 */
export async function nextRange(
  { table, head }: Source,
  applied: number,
  most: number,
): Promise<(VersionRange & { count: number }) | undefined> {
  const first = applied + 1;
  let [last, count] = [applied, 0];
  let before: TableDefinition | undefined;
  for await (const { commit, definition } of commitsBetween(table, head, first, head.snapshot.version)) {
    before ??= commit.metadata ? await table.log.definitionAt(head, applied) : definition;
    const breach = breachBetween(before, definition);
    if (breach && count === 0) {
      const what = `Version ${commit.version} of "${table.name}" (${commit.commitInfo?.operation ?? 'an unnamed operation'})`;
      const message = `${what} ${breach}. All before it has been applied.`;
      throw new BrokenSchema('SCHEMA_MISMATCH', message, { version: commit.version });
    }
    const bringsSomething = changesData(commit) || before.metadata.schemaString !== definition.metadata.schemaString;
    if (breach || (bringsSomething && count === most)) break;
    if (bringsSomething) count++;
    [last, before] = [commit.version, definition];
  }
  return count > 0 ? { first, last, count } : undefined;
}

export class BrokenSchema extends LakeError {}

/** Added columns and fields can be followed. */
function breachBetween(before: TableDefinition, after: TableDefinition): string | undefined {
  if (before === after) return undefined;
  const isSame = (from: DataType, to: DataType): boolean => from === to || from === 'void';
  const { unknown, misfits } = compareSchemas(before.schema, after.schema, isSame);
  const [misfit] = misfits;
  if (unknown.length > 0) return `drops or renames the column "${unknown[0]}"`;
  if (misfit) return `changes the column "${misfit.path}" from ${formatType(misfit.from)} to ${formatType(misfit.to)}`;
  const stored = (definition: TableDefinition): string =>
    JSON.stringify(
      before.schema.map(({ name }) => definition.physicalName(findField(definition.schema, name) as Field)),
    );
  return stored(before) === stored(after) ? undefined : 'puts other columns under the same names';
}
