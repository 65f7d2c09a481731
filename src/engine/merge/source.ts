import type { TableDefinition } from '../../delta/definition.ts';
import { findField, namesOf } from '../../delta/schema.ts';
import type { Field, Schema } from '../../delta/schema.ts';
import { LakeError, listNames } from '../../errors.ts';
import type { Relation, Session } from '../session.ts';
import { cast, column, columnList, identifier, literal, working } from '../sql-text.ts';
import { asStored } from '../write/conform.ts';
import type { MergeMatch } from './plan.ts';

/** A source row's number, from 0. */
export const SOURCE_ROW = working('source_row');

/** A merge's source, evaluated once. Its query also gives SOURCE_ROW, and its keys have the table's types. */
export interface StagedSource extends Relation {
  readonly count: number;
  /** The keys in which some row has a null. */
  readonly nullableKeys: ReadonlySet<string>;
}

export async function stageSource(
  session: Session,
  definition: TableDefinition,
  rows: Relation,
  match: MergeMatch,
): Promise<StagedSource> {
  const keys = match.kind === 'keys' ? match.keys.map((name) => findField(definition.schema, name) as Field) : [];
  const keyOf = ({ name }: Field): Field | undefined => findField(keys, name);
  const schema = rows.schema.map((given) => ({ ...given, type: keyOf(given)?.type ?? given.type }));
  // Stored under other names, so that a column called rowid cannot hide DuckDB's.
  const stored = rows.schema.map((given, index) => {
    const key = keyOf(given);
    return `${key ? asStored(definition, key, given) : column(given.name)} AS c${index}`;
  });
  const { table, count } = await session.materialize(`SELECT ${stored.join(', ')} FROM (${rows.sql})`);
  // A column with nothing but nulls has no type of its own, and must fit whatever a clause does with it.
  const named = schema.map(
    ({ name, type }, index) => `${type === 'void' ? 'NULL' : `c${index}`} AS ${identifier(name)}`,
  );
  const sql = `SELECT ${named.join(', ')}, rowid AS ${SOURCE_ROW} FROM ${table}`;
  if (match.kind === 'on' || count === 0) return { sql, schema, count, nullableKeys: new Set() };

  for (const { name } of keys) requireColumn(schema, name, 'the key');
  const nulls = keys.map(({ name }) => `bool_or(${column(name)} IS NULL)`);
  const [summary] = await session.all<{ distinct: bigint; nulls: boolean[] }>(
    `SELECT count(*) AS distinct, [${nulls.join(', ')}] AS nulls FROM (SELECT DISTINCT ${columnList(keys)} FROM (${sql}))`,
  );
  const nullableKeys = new Set(namesOf(keys).filter((_, index) => summary?.nulls[index]));
  const sequence = match.sequenceBy === undefined ? undefined : requireColumn(schema, match.sequenceBy, 'sequenceBy');
  if (Number(summary?.distinct) === count) return { sql, schema, count, nullableKeys };
  if (!sequence)
    throw await sameKeyError(
      session,
      sql,
      keys,
      'Send each key once, or name in sequenceBy the column whose highest value wins.',
    );
  const order = findField(definition.schema, sequence.name)
    ? column(sequence.name)
    : await inNaturalOrder(session, sql, sequence);
  return { sql: await latestPerKey(session, { sql, schema }, keys, sequence, order), schema, count, nullableKeys };
}

/** SQL for text such as `sku = a, day = null`. */
export function describeValues(fields: Schema, alias?: string): string {
  const parts = fields.map(
    ({ name }) => `${literal(`${name} = `)} || left(coalesce(${cast(column(name, alias), 'string')}, 'null'), 100)`,
  );
  return `concat_ws(', ', ${parts.join(', ')})`;
}

/** Whole numbers that came as text still count as numbers: 10 is higher than 9. */
async function inNaturalOrder(session: Session, sql: string, { name, type }: Field): Promise<string> {
  const areWhole = `SELECT bool_and(regexp_full_match(${column(name)}, '-?\\d{1,38}')) FROM (${sql})`;
  return type === 'string' && (await session.value(areWhole)) ? `CAST(${column(name)} AS HUGEINT)` : column(name);
}

async function latestPerKey(
  session: Session,
  source: Relation,
  keys: Schema,
  sequence: Field,
  order: string,
): Promise<string> {
  const { table, count } = await session.materialize(
    `SELECT ${columnList(source.schema)}, min(${SOURCE_ROW}) AS ${SOURCE_ROW} FROM (
       FROM (${source.sql}) QUALIFY rank() OVER (PARTITION BY ${columnList(keys)} ORDER BY ${order} DESC NULLS LAST) = 1
     ) GROUP BY ALL ORDER BY ${SOURCE_ROW}`,
  );
  const distinct = await session.value<bigint>(
    `SELECT count(*) FROM (SELECT DISTINCT ${columnList(keys)} FROM ${table})`,
  );
  if (Number(distinct) === count) return `FROM (${source.sql}) SEMI JOIN ${table} USING (${SOURCE_ROW})`;
  throw await sameKeyError(session, `FROM ${table}`, keys, `They differ, and tie for the highest "${sequence.name}".`);
}

async function sameKeyError(session: Session, sql: string, keys: Schema, advice: string): Promise<LakeError> {
  const [twins] = await session.all<{ key: string; numbers: bigint[] }>(
    `SELECT ${describeValues(keys, 's')} AS key, min(${SOURCE_ROW} + 1, 2) AS numbers FROM (${sql}) AS s
     GROUP BY ${columnList(keys, 's')} HAVING count(*) > 1 ORDER BY min(${SOURCE_ROW}) LIMIT 1`,
  );
  const message = `The source rows ${twins?.numbers.join(' and ')} have the same key (${twins?.key}). ${advice}`;
  return new LakeError('DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE', message, {
    row: Number(twins?.numbers[1]),
  });
}

function requireColumn(schema: Schema, name: string, role: string): Field {
  const found = findField(schema, name);
  if (found) return found;
  const message = `The rows have no column "${name}", which is ${role}. They have ${listNames(namesOf(schema))}.`;
  throw new LakeError('SCHEMA_MISMATCH', message, { column: name });
}
