import type { Relation, Session } from '../engine/session.ts';
import { hasCode, invalidRequest } from '../errors.ts';
import { alterTable } from '../operations/alter/alter.ts';
import { requireRole } from '../operations/context.ts';
import type { Context } from '../operations/context.ts';
import { dropTable } from '../operations/alter/drop.ts';
import type { EngineOption } from '../operations/engine-choice.ts';
import { optimize } from '../operations/maintenance/optimize.ts';
import { evaluateAsOf } from '../engine/query/guarded-query.ts';
import { SourceSpan, pointingInto } from '../engine/query/source-span.ts';
import { answerQuery, compileTokens } from '../operations/query/run-query.ts';
import { nameOnDisk } from '../operations/query/session-tables.ts';
import type { CommitOptions, CommitResult } from '../operations/commit/replay.ts';
import { restore } from '../operations/alter/restore.ts';
import { vacuum } from '../operations/maintenance/vacuum.ts';
import { explain } from './explain.ts';
import { inspect, relationOf } from './inspect.ts';
import type { Listing } from './inspect.ts';
import { withNestedListings } from './nested-listings.ts';
import { runCreate } from './run-create.ts';
import { runDelete, runInsert, runMerge, runUpdate } from './run-write.ts';
import type { Target } from './run-write.ts';
import type { Change, Optimize, Restore, Statement } from './statements.ts';

export type Reading = Exclude<Statement, Change>;

/** Rows that are ready to be run in `session`. `version` is there if they are of one table. */
export interface Result {
  readonly session: Session;
  readonly relation: Relation;
  readonly version?: number;
}

export interface StatementOptions extends CommitOptions, EngineOption {
  /** For INSERT and MERGE. */
  readonly mergeSchema?: boolean;
  /** For VACUUM. */
  readonly force?: boolean;
  readonly ignoreConsumers?: boolean;
}

const READINGS: readonly Statement['kind'][] = [
  'query',
  'explain',
  'showTables',
  'history',
  'detail',
  'columns',
  'properties',
];
const ON_SPARK: readonly Statement['kind'][] = ['query', 'merge', 'optimize'];
const COMMIT_OPTIONS = ['expectedVersion', 'userMetadata', 'txnAppId', 'txnVersion'] as const;
const VACUUM_OPTIONS = ['force', 'ignoreConsumers'] as const;

export function answersRows(statement: Statement): statement is Reading {
  return READINGS.includes(statement.kind);
}

/** An option that the statement has no use for is refused, never ignored. */
export function checkOptions(statement: Statement, options: StatementOptions): void {
  const commits = !answersRows(statement) && statement.kind !== 'drop' && statement.kind !== 'vacuum';
  const given = (names: readonly (keyof StatementOptions)[]): string | undefined =>
    names.find((name) => options[name] !== undefined);
  if (!commits && given(COMMIT_OPTIONS))
    throw invalidRequest(`${given(COMMIT_OPTIONS)} is for statements that make a version, and this one does not.`);
  if (statement.kind !== 'vacuum' && given(VACUUM_OPTIONS))
    throw invalidRequest(`${given(VACUUM_OPTIONS)} is for VACUUM alone.`);
  if (statement.kind !== 'insert' && statement.kind !== 'merge' && given(['mergeSchema']))
    throw invalidRequest('mergeSchema is for INSERT and MERGE.');
  if (options.engine === 'spark' && !ON_SPARK.includes(statement.kind))
    throw invalidRequest('engine=spark is for queries, MERGE and OPTIMIZE.');
}

export function runReading<T>(
  context: Context,
  statement: Reading,
  option: EngineOption,
  consume: (result: Result) => Promise<T>,
): Promise<T> {
  const { lake, signal } = context;
  return lake.engine.withSession(
    async (session) => consume({ ...(await rowsFor(context, session, statement, option)), session }),
    { signal },
  );
}

async function rowsFor(
  context: Context,
  session: Session,
  statement: Reading,
  { engine }: EngineOption,
): Promise<Omit<Result, 'session'>> {
  const listed = async (listing: Listing): Promise<Omit<Result, 'session'>> => ({
    relation: await relationOf(session, listing),
    version: listing.version,
  });
  if (!('query' in statement)) return listed(await inspect(context, statement));
  const { tokens, relations } = await withNestedListings(context, session, statement.query);
  if (statement.kind === 'query') return answerQuery(context, session, tokens, { relations, engine });
  return listed(await explain(session, await compileTokens(context, session, tokens, { relations })));
}

/** Runs the operation that a route would, and gives its answer. A dropped table has none. */
export async function runChange(
  context: Context,
  statement: Change,
  options: StatementOptions,
): Promise<object | undefined> {
  requireRole(context, 'write', 'change a table');
  const name = await nameOnDisk(context.lake, statement.table);
  const target: Target = { context, name, options };
  switch (statement.kind) {
    case 'insert':
      return runInsert(target, statement);
    case 'update':
      return runUpdate(target, statement);
    case 'delete':
      return runDelete(target, statement);
    case 'merge':
      return runMerge(target, statement);
    case 'create':
      return runCreate(target, statement);
    case 'drop':
      return runDrop(target, statement.ifExists);
    case 'alter':
      return alterTable(context, name, { ...options, ...statement.alteration });
    case 'restore':
      return runRestore(target, statement);
    case 'optimize':
      return runOptimize(target, statement);
    case 'vacuum':
      return vacuum(context, name, { ...options, retainHours: statement.retainHours, dryRun: statement.dryRun });
  }
}

async function runRestore({ context, name, options }: Target, { unit, value }: Restore): Promise<CommitResult> {
  const { lake, signal } = context;
  const asOf = await lake.engine.withSession((session) => evaluateAsOf(session, unit, value), { signal });
  return restore(context, name, { ...options, ...asOf });
}

function runOptimize({ context, name, options }: Target, { where, zorderBy }: Optimize): Promise<CommitResult> {
  const request = { ...options, where: where && new SourceSpan(where).text, zorderBy };
  return pointingInto(where ?? [], optimize(context, name, request));
}

async function runDrop({ context, name }: Target, ifExists: boolean): Promise<undefined> {
  try {
    await dropTable(context, name);
  } catch (error) {
    if (!ifExists || !hasCode(error, 'DELTA_TABLE_NOT_FOUND')) throw error;
  }
  return undefined;
}
