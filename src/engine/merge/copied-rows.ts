import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { findField } from '../../delta/schema/schema.ts';
import type { Field } from '../../delta/schema/schema.ts';
import { exactCast } from '../casts/exact-cast.ts';
import { isCarriedOver, ORIGIN, originOf } from '../rows/assignments.ts';
import type { Origin } from '../rows/assignments.ts';
import { ABSENT } from '../source-needs.ts';
import { column, identifier, structField } from '../sql-text.ts';
import { conform } from '../write/conform.ts';
import type { StructSyntax } from './kept-values.ts';
import { withoutExtraFields } from './source/source-sql.ts';
import type { StagedSource } from './source/stage-source.ts';
import { orDefault } from '../write/defaults.ts';

const SYNTAX: StructSyntax = {
  member: structField,
  struct: (members) => `struct_pack(${members.map(([name, value]) => `${identifier(name)} := ${value}`).join(', ')})`,
  marks: ABSENT,
};

/**
 * The table's rows with every column that the source has taken from it. Where the source leaves one out, an update
 * keeps the old value and an insert has the default.
 */
export function copiedRows(
  definition: TableDefinition,
  source: StagedSource,
  sourceAlias: string,
  origin: Origin,
): string {
  const columns = definition.schema.flatMap((each) => {
    const copied = copiedValue(each, source, sourceAlias, origin);
    const sql = !origin.isUpdate && source.kept ? orDefault(each, copied, source.kept) : copied;
    return sql === undefined ? [] : [{ each, sql: `${sql} AS ${identifier(each.name)}` }];
  });
  const sql = `SELECT ${[...columns.map((each) => each.sql), originOf(origin)].join(', ')} FROM ${origin.from}`;
  return conform(definition, { sql, schema: columns.map(({ each }) => each) }, ORIGIN);
}

/** Whether such an update takes anything from the old row. */
export function keepsOldValues({ schema }: TableDefinition, source: StagedSource): boolean {
  const valueOf = (each: Field, isUpdate: boolean): string | undefined =>
    copiedValue(each, source, 's', { from: '', alias: 't', isUpdate });
  return schema.some((each) => valueOf(each, true) !== valueOf(each, false));
}

function copiedValue(target: Field, source: StagedSource, sourceAlias: string, origin: Origin): string | undefined {
  const kept = origin.isUpdate && isCarriedOver(target) ? source.kept : undefined;
  const [from, old] = [findField(source.schema, target.name), column(target.name, identifier(origin.alias))];
  if (!from) return kept && old;
  const { sql, type } = withoutExtraFields(column(from.name, identifier(sourceAlias)), from.type, target.type);
  const given = exactCast(sql, type, target.type, target.name);
  return kept ? kept.updated(target, from.type, { given, old }, SYNTAX) : given;
}
