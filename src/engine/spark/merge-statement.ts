import type { TableDefinition } from '../../delta/definition.ts';
import { findField, isStruct, namesOf } from '../../delta/schema.ts';
import type { Field } from '../../delta/schema.ts';
import { hasCode } from '../../errors.ts';
import { exactCast } from '../casts/exact-cast.ts';
import { typedRelation } from '../casts/typed-relation.ts';
import type { PreparedMerge } from '../merge/merge.ts';
import type { MergeClause } from '../merge/plan.ts';
import { resolvePaths } from '../rows/assignments.ts';
import type { Session } from '../session.ts';
import { generationExpression } from '../write/conform.ts';
import { MergeSource } from './merge-source.ts';
import { raiseOnSpark, unsupported } from './spark-errors.ts';
import { convertExactly } from './sql/casts.ts';
import { condition, translate } from './sql/expressions.ts';
import type { Surroundings } from './sql/expressions.ts';
import { finder } from './sql/scope.ts';
import type { Named } from './sql/scope.ts';
import { sparkCast, sparkName, sparkString, sparkStruct } from './sql/spark-text.ts';
import { columnOf, Terms } from './sql/terms.ts';
import type { Term } from './sql/terms.ts';

export const TARGET = 't';

interface Assigned {
  readonly path: readonly Field[];
  readonly term: Term;
}

/** The parts of a MERGE statement in Spark SQL, and the source that they need. */
export class MergeStatement {
  readonly source: MergeSource;
  private readonly definition: TableDefinition;
  private readonly merge: PreparedMerge;
  private readonly terms: Terms;
  private readonly target: readonly Named[];

  constructor(session: Session, definition: TableDefinition, merge: PreparedMerge) {
    const { targetAlias, sourceAlias } = merge.plan;
    this.definition = definition;
    this.merge = merge;
    this.terms = new Terms(session);
    this.source = new MergeSource(merge.source, sourceAlias);
    this.target = definition.schema.map(({ name, type }) => ({
      table: targetAlias,
      name,
      term: columnOf(`${TARGET}.${sparkName(name)}`, type),
    }));
  }

  async on(): Promise<string> {
    const { plan, source } = this.merge;
    if (source.count === 0) return 'false';
    if (plan.match.kind === 'on')
      return condition(plan.match.condition.tree, this.seeing(this.target, this.source.columns));
    const [inTarget, inSource] = [finder(this.target), finder(this.source.columns)];
    const equal = (key: string): string =>
      `${inTarget([key])?.term.sql} ${source.nullableKeys.has(key) ? '<=>' : '='} ${inSource([key])?.term.sql}`;
    return plan.match.keys.map(equal).join(' AND ');
  }

  async clauses(list: 'matched' | 'notMatched' | 'notMatchedBySource'): Promise<string[]> {
    if (this.merge.source.count === 0 && list !== 'notMatchedBySource') return [];
    const [when, within] = {
      matched: ['MATCHED', this.seeing(this.target, this.source.columns)] as const,
      notMatched: ['NOT MATCHED', this.seeing(this.source.columns)] as const,
      notMatchedBySource: ['NOT MATCHED BY SOURCE', this.seeing(this.target)] as const,
    }[list];
    const texts: string[] = [];
    for (const clause of this.merge.plan[list]) {
      const and = clause.condition ? ` AND ${await condition(clause.condition.tree, within)}` : '';
      texts.push(`WHEN ${when}${and} THEN ${await this.action(clause, within)}`);
    }
    return texts;
  }

  /** An insert that never happens. */
  async idleClause(): Promise<string> {
    return `WHEN NOT MATCHED AND false THEN ${await this.action({ action: 'insert', assignments: new Map() }, this.seeing())}`;
  }

  private seeing(...tables: (readonly Named[])[]): Surroundings {
    return { terms: this.terms, find: finder(tables.flat()) };
  }

  private async action(clause: MergeClause, within: Surroundings): Promise<string> {
    if (clause.action === 'delete') return 'DELETE';
    const assigned = await this.assignedBy(clause, within);
    const values = new Map<string, string>();
    for (const each of this.definition.schema) {
      // Spark fills in a generated column that is left out.
      if (generationExpression(each) !== undefined && !assigned.some(({ path }) => path[0] === each)) continue;
      const name = sparkName(each.name);
      const value = await this.newValue(
        each,
        clause.action === 'update' ? `${TARGET}.${name}` : undefined,
        assigned,
        0,
      );
      const canBeEmpty = each.type === 'string' && this.definition.partitionFields.includes(each);
      values.set(name, canBeEmpty ? `nullif(${value}, '')` : value);
    }
    return clause.action === 'update'
      ? `UPDATE SET ${[...values].map(([name, value]) => `${TARGET}.${name} = ${value}`).join(', ')}`
      : `INSERT (${[...values.keys()].join(', ')}) VALUES (${[...values.values()].join(', ')})`;
  }

  private async assignedBy({ assignments }: MergeClause, within: Surroundings): Promise<Assigned[]> {
    const { schema } = this.definition;
    if (!assignments) {
      return this.source.columns.flatMap(({ name, term }) => {
        const target = findField(schema, name);
        return target ? [{ path: [target], term }] : [];
      });
    }
    const paths = resolvePaths(schema, [...assignments.keys()], this.merge.plan.targetAlias);
    const assigned: Assigned[] = [];
    for (const [at, { tree }] of [...assignments.values()].entries())
      assigned.push({ path: paths[at] as Field[], term: await translate(tree, within) });
    return assigned;
  }

  private async newValue(
    target: Field,
    old: string | undefined,
    assigned: readonly Assigned[],
    depth: number,
  ): Promise<string> {
    const own = assigned.filter(({ path }) => path[depth] === target);
    const whole = own.find(({ path }) => path.length === depth + 1);
    if (whole) return this.exactly(whole.term, target, namesOf(whole.path).join('.'));
    if (own.length === 0 || !isStruct(target.type)) return old ?? sparkCast('NULL', target.type);
    const members: [string, string][] = [];
    for (const member of target.type.fields)
      members.push([
        member.name,
        await this.newValue(member, old && `${old}.${sparkName(member.name)}`, own, depth + 1),
      ]);
    return sparkStruct(members);
  }

  private async exactly(term: Term, target: Field, path: string): Promise<string> {
    const { terms } = this;
    const value =
      term.sql === undefined
        ? await this.exactConstant(term, target, path)
        : (this.source.converted(term, target.type, path) ??
          convertExactly(term.sql, (await terms.typeOf(term.duck)).type, target.type, path));
    if (generationExpression(target) === undefined) return value;
    // The embedded engine fills in a null that is given, where Spark would refuse the row.
    const { code, message } = unsupported(`a null given for the generated column "${path}"`);
    return `coalesce(${value}, ${raiseOnSpark(code, sparkString(message))})`;
  }

  private async exactConstant({ duck }: Term, { type }: Field, path: string): Promise<string> {
    const { sql, schema } = await typedRelation(this.terms.session, `SELECT ${duck} AS v`);
    const exact = `(SELECT ${exactCast('v', (schema[0] as Field).type, type, path)} FROM (${sql}))`;
    return this.terms.constant(exact, type).catch((error: unknown) => {
      // It fails the merge only if a row takes it.
      if (!hasCode(error, 'INVALID_VALUE', 'SCHEMA_MISMATCH')) throw error;
      return sparkCast(raiseOnSpark(error.code, sparkString(error.message)), type);
    });
  }
}
