import { fieldsNamed } from '../../delta/metadata/define-table.ts';
import { namesOf } from '../../delta/schema/schema.ts';
import { tableNotFound } from '../../delta/log/table-log.ts';
import { requireTable, scopeOf } from '../../operations/access/scoped-lake.ts';
import { requireRole } from '../../operations/context.ts';
import type { Context } from '../../operations/context.ts';
import type { Lake } from '../../operations/lake.ts';
import { assertName } from '../../storage/names.ts';
import { lagOf } from '../batches/position.ts';
import type { Lag } from '../batches/position.ts';
import type { FollowContext } from '../follow-context.ts';
import { assertNoCycle, checkKeys, checkQuery } from './checks.ts';
import { lineageFor } from './lineage.ts';
import { maySeePipeline, requirePipeline } from './pipeline-access.ts';
import { progressOf, unlessUnreadable } from './progress.ts';
import { allPipelines, changePipeline, findPipeline, hasSameNameAndTables, pipelineNotFound } from './registry.ts';
import type { Failure, Pipeline, PipelineDefinition } from './registry.ts';
import { oneAtATime } from './run.ts';

export type PipelineRequest = Pick<PipelineDefinition, 'source' | 'target'> & Partial<PipelineDefinition>;

export interface PipelineDescription extends PipelineDefinition, Partial<Lag> {
  readonly name: string;
  readonly status: 'idle' | 'following' | 'stopped';
  readonly error?: Failure;
  /** The last version of the source that has been applied. */
  readonly sourceVersion: number | null;
  readonly targetVersion: number | null;
}

/** Creates a pipeline or changes one. It keeps its position unless its source or target changes. */
export async function putPipeline(
  context: FollowContext,
  name: string,
  request: PipelineRequest,
): Promise<{ created: boolean; description: PipelineDescription }> {
  requireRole(context, 'write', 'define a pipeline');
  const { lake } = context;
  const { source, target, query, trigger = 'manual' } = request;
  assertName(target, 'table');
  requireTable(lake, target);
  const existing = (await lake.table(source).log.head())?.snapshot.definition;
  let keys = request.keys ?? (query === undefined ? existing?.primaryKey : undefined) ?? [];
  if (existing && query === undefined) keys = namesOf(fieldsNamed(existing.schema, keys, 'keys'));
  const definition = { source, target, keys, query, trigger };
  if (query !== undefined) await checkQuery(context, { ...definition, query }, existing);

  let created = false;
  await changePipeline(lake, name, async (old, others, former) => {
    if (old) await requirePipeline(context, old);
    assertNoCycle(lake, definition, others);
    if (!existing && !others.some((other) => other.target === source)) throw tableNotFound(source);
    checkKeys(keys);
    created = !old;
    const named = { name, ...definition, sourceId: existing?.id };
    const { lineage, sourceId, copy } =
      old && hasSameNameAndTables(old, named) ? old : await lineageFor(lake, named, former);
    return { ...named, lineage, sourceId: sourceId ?? existing?.id, copy, scope: scopeOf(lake) };
  });
  context.streaming.events.emit('pipeline', name);
  return { created, description: await describePipeline(context, name) };
}

export async function describePipeline(context: Context, name: string): Promise<PipelineDescription> {
  requireRole(context, 'read', 'look at a pipeline');
  return describe(context.lake, await requirePipeline(context, await findPipeline(context.lake, name)));
}

export async function listPipelines(context: Context): Promise<PipelineDescription[]> {
  requireRole(context, 'read', 'list pipelines');
  const visible: Pipeline[] = [];
  for (const each of await allPipelines(context.lake)) if (await maySeePipeline(context, each)) visible.push(each);
  return Promise.all(visible.map((pipeline) => describe(context.lake, pipeline)));
}

/** The target stays as it is. */
export async function deletePipeline(context: FollowContext, name: string): Promise<void> {
  requireRole(context, 'write', 'delete a pipeline');
  await changePipeline(context.lake, name, async (old) => {
    if (!old) throw pipelineNotFound(name);
    await requirePipeline(context, old);
    return undefined;
  });
  context.streaming.events.emit('pipeline', name);
  // Waiting for the queue ensures that no run of this process commits after the answer.
  await oneAtATime(context.streaming, name, () => Promise.resolve());
}

async function describe(lake: Lake, pipeline: Pipeline): Promise<PipelineDescription> {
  const { name, source, target, keys, query, trigger, failure, sourceId } = pipeline;
  // A pipeline must still be listed when one of its tables cannot be read.
  const [from, to] = await Promise.all([
    lake.table(source).log.head().catch(unlessUnreadable),
    progressOf(lake, pipeline).catch(unlessUnreadable),
  ]);
  const applied = to?.position?.version;
  const isKnown = from && (sourceId === undefined || from.snapshot.definition.id === sourceId);
  return {
    name,
    source,
    target,
    keys,
    query,
    trigger,
    status: failure ? 'stopped' : trigger === 'continuous' ? 'following' : 'idle',
    error: failure,
    sourceVersion: applied ?? null,
    targetVersion: to?.head?.snapshot.version ?? null,
    ...(isKnown ? await lagOf(lake.table(source), from, { version: (applied ?? -1) + 1 }) : {}),
  };
}
