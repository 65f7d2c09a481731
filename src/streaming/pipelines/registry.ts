import { createHash } from 'node:crypto';
import { PIPELINE_PREFIX } from '../../delta/idempotency.ts';
import type { Snapshot } from '../../delta/snapshot.ts';
import { LakeError } from '../../errors.ts';
import type { ErrorCode } from '../../errors.ts';
import type { Hold } from '../../operations/holds.ts';
import type { Lake } from '../../operations/lake.ts';
import { assertName } from '../../operations/names.ts';
import { StateCell } from '../state-cell.ts';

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

/** Its position is not here, but in the target's log. */
export interface Pipeline extends PipelineDefinition {
  readonly name: string;
  /** Stands for the definition that it began with, and so names its position. */
  readonly lineage: string;
  /** Absent until the source exists. */
  readonly sourceId?: string;
  /** Why the last run stopped, if it did. */
  readonly failure?: Failure;
}

/** All pipelines are one value, so that two replicas cannot each add half of a cycle. */
function cellOf(lake: Lake): StateCell<{ pipelines: readonly Pipeline[] }> {
  return new StateCell(lake, 'pipelines');
}

export async function allPipelines(lake: Lake): Promise<readonly Pipeline[]> {
  return (await cellOf(lake).read())?.value.pipelines ?? [];
}

export async function findPipeline(lake: Lake, name: string): Promise<Pipeline> {
  assertName(name, 'pipeline');
  const found = (await allPipelines(lake)).find((pipeline) => pipeline.name === name);
  if (!found) throw pipelineNotFound(name);
  return found;
}

/** Replaces one pipeline by what `change` makes of it. `undefined` is none, and the same one writes nothing. */
export async function changePipeline(
  lake: Lake,
  name: string,
  change: (old: Pipeline | undefined, others: readonly Pipeline[]) => Pipeline | undefined,
): Promise<void> {
  assertName(name, 'pipeline');
  await cellOf(lake).update((state) => {
    const old = state?.pipelines.find((pipeline) => pipeline.name === name);
    const others = state?.pipelines.filter((pipeline) => pipeline !== old) ?? [];
    const next = change(old, others);
    if (state && next === old) return state;
    return { pipelines: next ? [...others, next].sort((a, b) => (a.name < b.name ? -1 : 1)) : others };
  });
}

/** The same for a pipeline that is deleted and made again as it was, which therefore goes on where it stopped. */
export function lineageOf({ source, keys, query }: PipelineDefinition): string {
  return digest([source, keys, query]);
}

/** The id of the `txn` action whose version is the last source version in the target. */
export function appIdOf({ name, lineage, sourceId }: Pipeline): string {
  return `${PIPELINE_PREFIX}${name}.${digest([lineage, sourceId])}`;
}

/** `undefined` before the first run into this very table. */
export function positionIn(target: Snapshot | undefined, pipeline: Pipeline): number | undefined {
  const txn = target?.txn(appIdOf(pipeline));
  return txn && Number(txn.version);
}

export async function pipelineHolds(lake: Lake, tableName: string, tableId: string): Promise<Hold[]> {
  const holds: Hold[] = [];
  for (const pipeline of await allPipelines(lake)) {
    if (pipeline.source !== tableName || pipeline.sourceId !== tableId) continue;
    // While a target cannot be read, nothing is known of what its pipeline still needs.
    const version = await lake
      .table(pipeline.target)
      .log.head()
      .then(
        (head) => positionIn(head?.snapshot, pipeline),
        () => -1,
      );
    if (version !== undefined) holds.push({ kind: 'follower', holder: `pipeline ${pipeline.name}`, version });
  }
  return holds;
}

export function pipelineNotFound(name: string): LakeError {
  const message = `There is no pipeline "${name}". Create it with PUT /v1/pipelines/${name}.`;
  return new LakeError('PIPELINE_NOT_FOUND', message, { pipeline: name });
}

function digest(parts: readonly unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16);
}
