import { hasCode, LakeError } from '../../errors.ts';

/** An error after which the pipeline can only be rebuilt. */
export class NeedsRebuild extends LakeError {}

/** An error whose message already says what to do. */
export class StopWithAdvice extends LakeError {}

/** The message for a run that has stopped at this error. */
export function stopMessage(name: string, error: LakeError): string {
  const stopped = `The pipeline "${name}" has stopped.`;
  if (error instanceof StopWithAdvice) return `${stopped} ${error.message}`;
  const run = `POST /v1/pipelines/${name}/run`;
  const rebuild = rebuildAdvice(name);
  const needsRebuild =
    error instanceof NeedsRebuild || hasCode(error, 'VERSION_EXPIRED', 'DELTA_SOURCE_TABLE_REPLACED');
  const advice = needsRebuild
    ? `To go on, ${rebuild}`
    : `Mend the tables, or the pipeline with PUT, and ${run}. Or ${rebuild}`;
  const hasRepeatedKey = error.code === 'DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE';
  const cause = hasRepeatedKey
    ? `${error.message.replace(/ Send each key once.*/s, '')} A query must pick one row of a key that the source repeats. And an update is two rows of batch, so it must select _change_type or filter on it.`
    : error.message;
  return `${stopped} ${cause.replace(/[^.?!]$/, '$&.')} ${advice}`;
}

export function rebuildAdvice(name: string): string {
  return `POST /v1/pipelines/${name}/run?rebuild=true replaces the target's rows and columns from the source's current snapshot.`;
}
