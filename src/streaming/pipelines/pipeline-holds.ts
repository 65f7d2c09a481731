import { nextDataChange } from '../../operations/read/commit-range.ts';
import type { RetentionHold } from '../../operations/maintenance/retention-holds.ts';
import type { Lake } from '../../operations/lake.ts';
import { progressOf } from './progress.ts';
import { allPipelines } from './registry.ts';

export async function pipelineHolds(lake: Lake, tableName: string, tableId: string): Promise<RetentionHold[]> {
  const table = lake.table(tableName);
  const holds: RetentionHold[] = [];
  for (const pipeline of await allPipelines(lake)) {
    if (pipeline.source !== tableName || pipeline.sourceId !== tableId) continue;
    // If the target cannot be read, the position is unknown, so every version is held.
    const version = await progressOf(lake, pipeline).then(
      ({ position }) => position?.version,
      () => -1,
    );
    if (version === undefined) continue;
    const idleThrough = (await nextDataChange(table, await table.log.requireHead(), version + 1)) - 1;
    holds.push({
      kind: 'follower',
      holder: `pipeline ${pipeline.name}`,
      target: pipeline.target,
      version,
      idleThrough,
    });
  }
  return holds;
}
