import { hasCode, LakeError } from '../../errors.ts';
import { mayUse, scopedLake, scopeOf, wholeLake } from '../../operations/access/scoped-lake.ts';
import type { Context } from '../../operations/context.ts';
import type { Lake } from '../../operations/lake.ts';
import { tablesNamedIn } from '../../operations/query/run-query.ts';
import type { Pipeline } from './registry.ts';

/** A pipeline belongs to a token's tables if its source, its target and all that its query reads do. */
export async function maySeePipeline({ lake, signal }: Context, pipeline: Pipeline): Promise<boolean> {
  const { source, target, query, scope } = pipeline;
  if (!scopeOf(lake)) return true;
  if (!mayUse(lake, source) || !mayUse(lake, target)) return false;
  if (query === undefined) return true;
  const namedIn = (each: Lake): Promise<string[]> =>
    lake.engine.withSession((session) => tablesNamedIn(each, session, query, ['batch']), { signal });
  try {
    // An unquoted name can mean one table to the caller, and one in another case to the pipeline's author.
    const named = [...(await namedIn(lake)), ...(await namedIn(scopedLake(wholeLake(lake), scope)))];
    return named.every((name) => mayUse(lake, name));
  } catch (error) {
    if (hasCode(error, 'FORBIDDEN', 'INVALID_SQL')) return false;
    throw error;
  }
}

export async function requirePipeline(context: Context, pipeline: Pipeline): Promise<Pipeline> {
  if (await maySeePipeline(context, pipeline)) return pipeline;
  const message = `The pipeline "${pipeline.name}" uses a table that this token is not for.`;
  throw new LakeError('FORBIDDEN', message, { pipeline: pipeline.name });
}
