import { totalSize } from '../../delta/log/actions.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { FEED_FIELDS, feedConstants } from '../../engine/changes/change-rows.ts';
import { scanSlice } from '../../engine/changes/file-slice.ts';
import { unionAll } from '../../engine/relations.ts';
import { scanFiles } from '../../engine/scan/scan.ts';
import type { Relation, Session } from '../../engine/session.ts';
import { assertFeedNamesFree } from '../../operations/read/changes.ts';
import { assertFilesRemain } from '../../operations/read/time-travel.ts';
import { feedOf, spoolKey } from './pieces.ts';
import type { Source } from './pieces.ts';
import type { BatchPlan, Slice } from './plan-batch.ts';

/** A batch from files no larger than this does not queue behind long queries. */
const MAX_QUICK_BYTES = 1024 * 1024;

export function schemaOf({ definition, isFeed }: Pick<BatchPlan, 'definition' | 'isFeed'>): Schema {
  return isFeed ? [...definition.schema, ...FEED_FIELDS] : definition.schema;
}

/** Hands `use` the plan's rows, in order. `isHeld` says that a consumer's position keeps their files from a vacuum. */
export function withBatchRows<T>(
  source: Source,
  plan: BatchPlan,
  use: (session: Session, relation: Relation) => Promise<T>,
  { isHeld = false } = {},
): Promise<T> {
  const { table, context } = source;
  const { lake, signal } = context;
  const files = plan.slices.flatMap(({ piece }) => piece.files);
  const bytes = totalSize(files.map(({ file }) => ({ size: MAX_QUICK_BYTES, ...file })));
  const isSmall = bytes < MAX_QUICK_BYTES;
  const read = async (session: Session): Promise<T> => {
    session.diagnoses.push(() => table.log.assertSameTable(source.head));
    if (plan.isFeed) assertFeedNamesFree(plan.definition);
    const [first] = files;
    // A consumer's position holds the files, but it may move on during a long read.
    const needsHold = first && !(isHeld && isSmall);
    await Promise.all([
      needsHold && lake.holds.keep(session, table.name, first.version - 1),
      assertFilesRemain(table, files),
    ]);
    const parts: Relation[] = [];
    for (const run of runsOf(plan.slices)) parts.push(await rowsOf(session, source, plan, run));
    return use(session, { ...unionAll(parts, schemaOf(plan)), sizeInBytes: isSmall ? bytes : undefined });
  };
  return lake.engine.withSession(read, { signal, lane: isSmall ? 'quick' : 'bulk' });
}

/** Groups the slices into scans: whole pieces that follow each other share one, and a part of a piece gets its own. */
function runsOf(slices: readonly Slice[]): Slice[][] {
  const runs: Slice[][] = [];
  for (const slice of slices) {
    const last = runs.at(-1);
    if (last && !last[0]?.rows && !slice.rows) last.push(slice);
    else runs.push([slice]);
  }
  return runs;
}

async function rowsOf(session: Session, source: Source, plan: BatchPlan, run: readonly Slice[]): Promise<Relation> {
  const location = { directory: source.table.directory, definition: plan.definition };
  const pieces = run.map(({ piece }) => piece);
  const { piece, rows } = run[0] as Slice;
  if (!rows && plan.isFeed) return feedOf(session, source, pieces);
  if (!rows) {
    const files = pieces.map(({ files: [{ file }] }) => file);
    return scanFiles(session, location, files);
  }
  if (!piece.isComputed)
    return scanSlice(session, location, piece.files[0].file, rows, plan.isFeed ? feedConstants(piece.files) : []);
  const whole = await feedOf(session, source, pieces);
  return source.context.streaming.spools.slice(session, spoolKey(source, piece), whole, rows.from, rows.to);
}
