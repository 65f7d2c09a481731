import { PIPELINE_PREFIX } from '../../delta/commit/idempotency.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import type { Lake } from '../../operations/lake.ts';
import { tablesNamedIn } from '../../operations/query/run-query.ts';
import type { Source } from '../batches/pieces.ts';
import { earliestTimeOf, hasLost, historyLost } from '../commit-marks.ts';
import { copyOf, MARK_SUFFIX, progressOf, unlessUnreadable } from './progress.ts';
import type { Progress } from './progress.ts';
import { appIdOf, digestOf, formerPipelines, hasSameNameAndTables } from './registry.ts';
import type { FormerPipeline, Lineage, Pipeline, Position } from './registry.ts';
import { StopWithAdvice, NeedsRebuild, rebuildAdvice } from './stops.ts';

/** How far the clock of the source's writer may be ahead of ours. */
const CLOCK_MARGIN_MS = 60_000;

/**
 * Finds the position that a new pipeline starts from. It takes over that of a former pipeline whose first or last
 * definition was the same.
 */
export async function lineageFor(
  lake: Lake,
  pipeline: Omit<Pipeline, 'lineage'>,
  former: readonly FormerPipeline[],
): Promise<Lineage> {
  const digest = digestOf(pipeline);
  const predecessors = former.filter((each) => isPredecessor(each, pipeline));
  const lineage = predecessors.findLast((each) => each.ending === digest || each.lineage === digest)?.lineage ?? digest;
  const before = predecessors.findLast((each) => each.lineage === lineage);
  if (before) return before;
  const fresh = { ...pipeline, lineage };
  // The copy records that there is no position yet. Without it, a first run could not tell that from a lost one.
  const progress = await progressOf(lake, fresh).catch(unlessUnreadable);
  return { ...fresh, copy: progress && !progress.position ? await copyOf(lake, fresh, progress) : undefined };
}

/** Fails if going on from here could skip a change, or apply one twice. */
export async function assertCanGoOn(pipeline: Pipeline, source: Source, progress: Progress): Promise<void> {
  const { position, isLost } = progress;
  if (isLost) {
    const { key } = PROPERTIES.txnRetention;
    const message = `The log of "${pipeline.target}" no longer says how much has been applied: another engine's checkpoint has dropped the position under ${key}, and the commits that could tell have been cleaned up. Unset that property to keep this from happening again.`;
    throw new NeedsRebuild('VERSION_EXPIRED', message, { table: pipeline.target });
  }
  if (position) await assertSourceHas(source, position);
  await assertNotCountedBefore(pipeline, source, progress);
}

async function assertSourceHas(source: Source, position: Position): Promise<void> {
  if (await mayHaveApplied(source, position)) return;
  const { table, head } = source;
  const { version } = position;
  const { code, message, context } = historyLost(table, head, version, 'The target may have rows that it has lost.');
  throw new NeedsRebuild(version > head.snapshot.version ? 'DELTA_VERSION_NOT_FOUND' : code, message, context);
}

/** False if the source, as it is now, cannot be what was applied up to this position. */
async function mayHaveApplied({ table, head }: Source, position: Position): Promise<boolean> {
  const { version, mark, writtenAt = Infinity } = position;
  if (await hasLost(table, head, position)) return false;
  // Without a mark we compare times: a source commit that is newer than the position cannot be the one that was
  // applied.
  const madeAt = mark === undefined ? await earliestTimeOf(table, head, version) : undefined;
  return madeAt === undefined || madeAt <= writtenAt + CLOCK_MARGIN_MS || madeAt > Date.now();
}

/**
 * A query that reads its target may add to the values there, so it must not be given rows that another definition has
 * already applied.
 */
async function assertNotCountedBefore(pipeline: Pipeline, source: Source, progress: Progress): Promise<void> {
  const { lake, signal } = source.context;
  const { name, target, query } = pipeline;
  if (query === undefined || !progress.head) return;
  const isLater = (theirs: Position): boolean => (theirs.writtenAt ?? 0) > (progress.position?.writtenAt ?? -1);
  const assertIgnoresTarget = async (theirs: Position, definition: string): Promise<void> => {
    const named = await lake.engine.withSession((session) => tablesNamedIn(lake, session, query, ['batch']), {
      signal,
    });
    if (!named.includes(target)) return;
    throw new StopWithAdvice(
      'INVALID_REQUEST',
      `Under another definition it has already applied "${pipeline.source}" up to version ${theirs.version}, and this query reads the target, so it could count rows twice. ` +
        `To go on from there, DELETE it, PUT the definition that it ${definition}, and then PUT this one. Or ${rebuildAdvice(name)} ` +
        'Or, to apply those rows again, give it another name.',
    );
  };
  const former = await formerPipelines(lake);
  for (const each of former) {
    if (!isPredecessor(each, pipeline) || each.lineage === pipeline.lineage) continue;
    const theirs = (await progressOf(lake, each)).position;
    if (theirs && isLater(theirs)) await assertIgnoresTarget(theirs, 'had');
  }
  for (const theirs of unrecordedPositions(progress.head.snapshot, pipeline, former))
    if (isLater(theirs) && (await mayHaveApplied(source, theirs))) await assertIgnoresTarget(theirs, 'began with');
}

/**
 * Release 0.1.0 kept no record of a deleted pipeline, but its position is still in the target's log, under its name.
 * The rest of the `txn` action's id is a digest, so it does not tell which definition or source that pipeline had.
 */
function unrecordedPositions(target: Snapshot, pipeline: Pipeline, former: readonly FormerPipeline[]): Position[] {
  const prefix = `${PIPELINE_PREFIX}${pipeline.name}.`;
  const recorded = new Set([pipeline, ...former].map(appIdOf));
  // Only later releases write a mark, and they also record the pipeline when it is deleted.
  const isUnrecorded = (appId: string): boolean =>
    appId.startsWith(prefix) &&
    /^[0-9a-f]+$/.test(appId.slice(prefix.length)) &&
    !recorded.has(appId) &&
    !target.txn(appId + MARK_SUFFIX);
  return target
    .liveActions()
    .txns.filter(({ appId }) => isUnrecorded(appId))
    .map(({ version, lastUpdated }) => ({ version: Number(version), writtenAt: lastUpdated }));
}

function isPredecessor(former: FormerPipeline, pipeline: Omit<Lineage, 'lineage'>): boolean {
  return hasSameNameAndTables(former, pipeline) && (former.sourceId ?? pipeline.sourceId) === pipeline.sourceId;
}
