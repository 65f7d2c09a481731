import type { AddFile } from '../../delta/log/actions.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import type { FileGroup } from '../../engine/maintenance/rewrite-group.ts';
import { binsOf, groupBy, isSmall, ZORDER_TAG } from './file-groups.ts';

/** This many small files in one partition start a compaction, as in Spark. */
export const ENOUGH_FILES = 50;
/** With more small files than this in one partition, compaction starts without delay. */
const URGENT_FILES = 1000;
/** Compaction makes versions that nobody asked for, so it lets a short burst of writes end first. */
const DELAY_MS = 30_000;
/**
 * Files are grouped in tiers that differ in size by this ratio, and a tier is joined only once it has this many files.
 * So a row is rewritten once for each tier.
 */
const TIER_RATIO = 8;
const SMALLEST_TIER_BYTES = 16 * 1024;
/** Bounds on one round, which is wasted if a writer removes any of its files. */
const MAX_FILES = 10_000;
const MAX_GROUPS = 64;

export interface CompactionPlan {
  readonly groups: readonly FileGroup[];
  /** For each partition that has small files, how many more it takes before there can be work in it. */
  readonly room: Map<string, number>;
  /** When the next partition whose compaction was delayed will be due. */
  readonly dueAt: number;
  /** Whether it is falling behind the writers. */
  readonly isCrowded: boolean;
}

export function isCompactable(definition: TableDefinition, file: AddFile): boolean {
  return isSmall(definition, file) && !file.tags?.[ZORDER_TAG] && !file.clusteringProvider;
}

/** Chooses what to compact. `writtenSince` is when this process first wrote to the table. */
export function planCompaction(
  definition: TableDefinition,
  files: readonly AddFile[],
  writtenSince: number,
  now: number,
): CompactionPlan {
  const wasAskedFor = PROPERTIES.autoCompact.key in definition.metadata.configuration;
  const partitions = groupBy(
    files.filter((file) => isCompactable(definition, file)),
    (file) => definition.partitionKey(file),
  );
  const groups: FileGroup[] = [];
  const room = new Map<string, number>();
  let [dueAt, isCrowded, budget] = [Infinity, false, MAX_FILES];
  for (const [key, small] of [...partitions].sort(([, a], [, b]) => b.length - a.length)) {
    room.set(key, Math.max(1, ENOUGH_FILES - small.length));
    if (small.length < ENOUGH_FILES) continue;
    isCrowded ||= small.length > URGENT_FILES;
    const readyAt =
      wasAskedFor || small.length > URGENT_FILES ? now : Math.max(writtenSince, becameEnoughAt(small, now)) + DELAY_MS;
    if (readyAt > now) {
      dueAt = Math.min(dueAt, readyAt);
      room.set(key, URGENT_FILES + 1 - small.length);
      continue;
    }
    for (const tier of groupBy(small, tierOf).values()) {
      for (const group of tier.length >= TIER_RATIO ? binsOf(definition, tier.slice(0, MAX_FILES)) : []) {
        if (groups.length >= MAX_GROUPS || budget <= 0) break;
        groups.push(group);
        budget -= group.files.length;
      }
    }
  }
  return { groups, room, dueAt, isCrowded };
}

function tierOf({ size }: AddFile): number {
  return Math.max(-1, Math.floor(Math.log(size / SMALLEST_TIER_BYTES) / Math.log(TIER_RATIO)));
}

/**
 * When the partition came to have enough small files. File times far in the future are ignored, or they would put
 * compaction off for ever.
 */
function becameEnoughAt(files: readonly AddFile[], now: number): number {
  const times = Float64Array.from(files, ({ modificationTime }) =>
    modificationTime <= now + DELAY_MS ? modificationTime : 0,
  );
  return times.sort()[ENOUGH_FILES - 1] as number;
}
