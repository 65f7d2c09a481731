import { totalSize } from '../../delta/log/actions.ts';
import { sameName } from '../../delta/schema/schema.ts';
import type { Session } from '../../engine/session.ts';
import type { Context } from '../context.ts';
import { compute } from '../engine-choice.ts';
import type { EngineOption } from '../engine-choice.ts';
import type { Lake } from '../lake.ts';
import { guardQuery } from '../../engine/query/guarded-query.ts';
import { tokensOf } from '../../engine/query/parameters.ts';
import { nameOnDisk } from './session-tables.ts';
import { tableScanner } from './table-scans.ts';
import type { ScanSources } from './table-scans.ts';
import type { Token } from '../../engine/query/token-helpers.ts';
import { prepareQuery } from '../../engine/query/prepare-query.ts';
import type { CompiledQuery } from '../../engine/query/prepare-query.ts';

export interface QueryOptions extends ScanSources {
  /** An array for `?` and `$1`, or an object for `$name`. */
  readonly params?: unknown;
  /** Refuses what a table cannot hold. */
  readonly forStorage?: boolean;
}

/** Guards a user's query and binds it to one version of each table, which is held until the session ends. */
export async function compileQuery(
  context: Context,
  session: Session,
  sql: string,
  options: QueryOptions = {},
): Promise<CompiledQuery> {
  return compileTokens(context, session, tokensOf(sql, options.params), options);
}

/** `compileQuery` for a query that is part of a statement. */
export async function compileTokens(
  context: Context,
  session: Session,
  tokens: readonly Token[],
  options: Omit<QueryOptions, 'params'> = {},
): Promise<CompiledQuery> {
  return prepareQuery(session, tokens, tableScanner(context, session, options), options.forStorage);
}

/** The rows of a query that is a whole statement, from whichever engine is to run it. */
export async function answerQuery(
  context: Context,
  session: Session,
  tokens: readonly Token[],
  options: ScanSources & EngineOption,
): Promise<Pick<CompiledQuery, 'relation' | 'version'>> {
  const query = await compileTokens(context, session, tokens, options);
  const bytes = totalSize([...query.tables.values()].flatMap(({ files }) => files));
  const relation = await compute(context, options, bytes, (engine) => engine.query(session, query));
  return { relation, version: query.version };
}

/**
 * Guards a query and lists the tables that it names, whether or not they exist. Those that do are spelt as on disk.
 * `relations` are the names that stand for something else, as in `ScanSources`.
 */
export async function tablesNamedIn(
  lake: Lake,
  session: Session,
  sql: string,
  relations: readonly string[],
): Promise<string[]> {
  const { tables } = await guardQuery(session, tokensOf(sql));
  const real = tables.filter(
    ({ name, asOf, changes }) => asOf ?? changes ?? !relations.some((each) => sameName(each, name)),
  );
  return [...new Set(await Promise.all(real.map((table) => nameOnDisk(lake, table))))];
}
