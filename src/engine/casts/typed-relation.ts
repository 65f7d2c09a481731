import { DuckDBTypeId } from '@duckdb/node-api';
import type { DuckDBType } from '@duckdb/node-api';
import { assertDistinctNames, field, foldName } from '../../delta/schema/schema.ts';
import type { Parameters, Relation, Session } from '../session.ts';
import { cast, identifier, NO_COLUMN, selectList, working } from '../sql-text.ts';
import { deltaForm } from './delta-form.ts';
import type { DeltaForm, Place } from './delta-form.ts';

export interface TypedRelationOptions {
  /** With parameters the query is run at once, into a temporary table, as a relation cannot carry them. */
  readonly parameters?: Parameters;
  /** Refuses what a table cannot hold: types that Delta lacks, infinite dates and repeated names. */
  readonly forStorage?: boolean;
  readonly onText?: Place['onText'];
}

/** Wraps any query so that each of its columns has a Delta type and a name of its own. Row order is kept. */
export async function typedRelation(
  session: Session,
  sql: string,
  { parameters, forStorage = false, onText }: TypedRelationOptions = {},
): Promise<Relation> {
  const bound = parameters !== undefined && Object.keys(parameters).length > 0;
  const query = bound ? `FROM ${(await session.materialize(sql, parameters)).table}` : sql;
  const columns = await session.describe(query);
  if (forStorage) assertDistinctNames(columns.map(({ name }) => name));

  const aliases = columns.map((_, index) => aliasOf(index));
  const source = `(${query}\n) AS ${working('query')}(${aliases.join(', ')})`;
  const nulls = await bareNulls(session, source, columns);
  const taken = new Set<string>();
  const forms = columns
    .map(({ name, type }, index) => {
      const form: DeltaForm = nulls.has(index)
        ? { sql: cast('NULL', 'void'), type: 'void' }
        : deltaForm(aliasOf(index), type, { column: name, forStorage, onText, depth: 0 });
      return { ...form, name: unusedName(name, taken) };
    })
    .filter(({ name }) => name !== NO_COLUMN);
  return {
    sql: `SELECT ${selectList(forms.map((form) => `${form.sql} AS ${identifier(form.name)}`))} FROM ${source}`,
    schema: forms.map(({ name, type }) => field(name, type)),
  };
}

function aliasOf(index: number): string {
  return working(`q${index}`);
}

/**
 * Finds the columns that are an untyped NULL. DuckDB describes those as INTEGER. Unlike a real INTEGER, they become a
 * TINYINT when they are mixed with one, which is how this tells them apart.
 */
async function bareNulls(session: Session, source: string, columns: { type: DuckDBType }[]): Promise<Set<number>> {
  const suspects = columns.flatMap(({ type }, index) => (type.typeId === DuckDBTypeId.INTEGER ? [index] : []));
  if (suspects.length === 0) return new Set();
  const probes = suspects.map((index) => `coalesce(${aliasOf(index)}, 0::TINYINT)`);
  const probed = await session.describe(`SELECT ${probes.join(', ')} FROM ${source}`);
  return new Set(suspects.filter((_, index) => probed[index]?.type.typeId === DuckDBTypeId.TINYINT));
}

function unusedName(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let suffix = 1; taken.has(foldName(name)); suffix++) name = `${wanted}_${suffix}`;
  taken.add(foldName(name));
  return name;
}
