import { createHash } from 'node:crypto';
import { PIPELINE_PREFIX } from '../../delta/commit/idempotency.ts';
import { LakeError } from '../../errors.ts';
import type { ErrorCode } from '../../errors.ts';
import { wholeLake } from '../../operations/access/scoped-lake.ts';
import type { TableScope } from '../../operations/access/table-scope.ts';
import type { Lake } from '../../operations/lake.ts';
import { assertName } from '../../storage/names.ts';
import type { MarkedVersion } from '../commit-marks.ts';
import { VersionedDocument } from '../versioned-document.ts';

export const TRIGGERS = ['manual', 'continuous'] as const;

export interface PipelineDefinition {
  readonly source: string;
  readonly target: string;
  readonly keys: readonly string[];
  readonly query?: string;
  readonly trigger: (typeof TRIGGERS)[number];
}

export interface Failure {
  readonly code: ErrorCode;
  readonly detail: string;
}

/** The last source version in the target. */
export interface Position extends MarkedVersion {
  /** The time of the target's commit that recorded it. */
  readonly writtenAt?: number;
}

/** The position as of one version of the target, kept in case the target's log loses it. */
export interface PositionCopy {
  readonly appId: string;
  readonly targetId: string;
  readonly asOf: MarkedVersion;
  readonly position?: Position;
}

/** What identifies a pipeline's position, which is itself stored in the target's log. */
export interface Lineage {
  readonly name: string;
  readonly source: string;
  readonly target: string;
  /**
   * The digest of the pipeline's first definition. It is part of the position's `txn` id, so that an edit keeps the
   * position.
   */
  readonly lineage: string;
  /** Absent until the source exists. */
  readonly sourceId?: string;
  readonly copy?: PositionCopy;
}

export interface Pipeline extends PipelineDefinition, Lineage {
  /** The tables of the token that defined it, if that had only some. Whoever runs it, it reaches no others. */
  readonly scope?: TableScope;
  /** Why the last run stopped, if it did. */
  readonly failure?: Failure;
}

/** A pipeline that was deleted, or given another source or target. If it is defined again as it was, it resumes. */
export interface FormerPipeline extends Lineage {
  /** The digest of the definition that it ended with. */
  readonly ending: string;
}

interface Registry {
  readonly pipelines: readonly Pipeline[];
  /** The latest is last. */
  readonly former?: readonly FormerPipeline[];
}

/** All pipelines are one value, so that two replicas cannot each add half of a cycle. */
function registryOf(lake: Lake): VersionedDocument<Registry> {
  return new VersionedDocument(lake, 'pipelines');
}

export async function formerPipelines(lake: Lake): Promise<readonly FormerPipeline[]> {
  return (await registryOf(lake).read())?.value.former ?? [];
}

export async function allPipelines(lake: Lake): Promise<readonly Pipeline[]> {
  return (await registryOf(lake).read())?.value.pipelines ?? [];
}

export async function findPipeline(lake: Lake, name: string): Promise<Pipeline> {
  assertName(name, 'pipeline');
  const found = (await allPipelines(lake)).find((pipeline) => pipeline.name === name);
  if (!found) throw pipelineNotFound(name);
  return found;
}

/**
 * Replaces one pipeline by the result of `change`. `undefined` deletes it, and returning the same object writes
 * nothing.
 */
export async function changePipeline(
  lake: Lake,
  name: string,
  change: (
    old: Pipeline | undefined,
    others: readonly Pipeline[],
    former: readonly FormerPipeline[],
  ) => Pipeline | undefined | Promise<Pipeline | undefined>,
): Promise<void> {
  assertName(name, 'pipeline');
  await registryOf(lake).update(async (state) => {
    const old = state?.pipelines.find((pipeline) => pipeline.name === name);
    const others = state?.pipelines.filter((pipeline) => pipeline !== old) ?? [];
    const next = await change(old, others, state?.former ?? []);
    if (state && next === old) return state;
    const hasEnded = old && !(next && hasSameNameAndTables(old, next));
    return {
      pipelines: next ? [...others, next].sort((a, b) => (a.name < b.name ? -1 : 1)) : others,
      former: hasEnded ? await withEnded(wholeLake(lake), state?.former ?? [], old) : state?.former,
    };
  });
}

export function hasSameNameAndTables(one: Omit<Lineage, 'lineage'>, other: Omit<Lineage, 'lineage'>): boolean {
  return one.name === other.name && one.source === other.source && one.target === other.target;
}

export function digestOf({ source, keys, query }: PipelineDefinition): string {
  return digest([source, keys, query]);
}

/** The id of the `txn` action whose version is the last source version in the target. */
export function appIdOf({ name, lineage, sourceId }: Lineage): string {
  return `${PIPELINE_PREFIX}${name}.${digest([lineage, sourceId])}`;
}

export function pipelineNotFound(name: string): LakeError {
  const message = `There is no pipeline "${name}". Create it with PUT /v1/pipelines/${name}.`;
  return new LakeError('PIPELINE_NOT_FOUND', message, { pipeline: name });
}

/** A former pipeline is forgotten once its target, and so its position, is gone. */
async function withEnded(lake: Lake, former: readonly FormerPipeline[], ended: Pipeline): Promise<FormerPipeline[]> {
  const { name, source, target, lineage, sourceId, copy } = ended;
  const latest = { name, source, target, lineage, sourceId, copy, ending: digestOf(ended) };
  const kept: FormerPipeline[] = [];
  for (const each of former) {
    const isSame =
      hasSameNameAndTables(each, latest) && appIdOf(each) === appIdOf(latest) && each.ending === latest.ending;
    if (!isSame && (await lake.store.folders.exists(lake.table(each.target).log.reader.logDirectory))) kept.push(each);
  }
  return [...kept, latest];
}

function digest(parts: readonly unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16);
}
