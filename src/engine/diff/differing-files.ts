import { isDeepStrictEqual } from 'node:util';
import { readDeletionVector } from '../../delta/files/deletion-vectors.ts';
import { decodePath } from '../../delta/files/file-paths.ts';
import type { AddFile } from '../../delta/log/actions.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import { formatType } from '../../delta/schema/type-syntax.ts';
import { positionsNotIn } from '../changes/change-files.ts';
import { FILE, ROW, scanFiles } from '../scan/scan.ts';
import type { ScanFile } from '../scan/scan.ts';
import type { Session } from '../session.ts';
import { anyOf, column } from '../sql-text.ts';
import { fieldsOn, isOnBothSides, onBothSides, SIDES } from './column-pairs.ts';
import type { Both, FieldPair, Side } from './column-pairs.ts';
import { comparableForms } from './comparable.ts';

/** Two versions of one table, and the columns by which their rows are compared. */
export interface Comparison {
  readonly snapshots: Both<Snapshot>;
  readonly columns: readonly FieldPair[];
}

/** The rows that may differ. A row that both versions read alike from the same file is left out, mostly unread. */
export async function differingFiles(session: Session, comparison: Comparison): Promise<Both<ScanFile[]>> {
  const { snapshots } = comparison;
  const byPath = new Map(snapshots.from.files.map((file) => [decodePath(file.path), file]));
  const twins = snapshots.to.files.flatMap((to) => {
    const from = byPath.get(decodePath(to.path));
    return from && isDeepStrictEqual(from.partitionValues, to.partitionValues) ? [{ from, to }] : [];
  });
  const unlike = await readDifferently(session, comparison, twins);
  const replaced = onBothSides(() => new Map<AddFile, ScanFile[]>());
  for (const twin of twins.filter((_, index) => !unlike.has(index))) {
    const only = await rowsOnOneSide(session, snapshots.to, twin);
    for (const side of SIDES) {
      const selection = { mode: 'only', positions: only[side] } as const;
      replaced[side].set(twin[side], only[side].length > 0 ? [{ ...twin[side], selection }] : []);
    }
  }
  return onBothSides((side) => snapshots[side].files.flatMap<ScanFile>((file) => replaced[side].get(file) ?? [file]));
}

/** SQL for the comparable forms of each column, on one side. */
export function formsOf({ snapshots, columns }: Comparison, side: Side): string[][] {
  const definitions = onBothSides((each) => snapshots[each].definition);
  return columns.map((pair) => comparableForms(pair, side, definitions));
}

/** The positions in a shared file that only the other version's deletion vector hides. */
async function rowsOnOneSide(
  { store }: Session,
  { directory }: Snapshot,
  { from, to }: Both<AddFile>,
): Promise<Both<Uint32Array>> {
  if (isDeepStrictEqual(from.deletionVector ?? null, to.deletionVector ?? null))
    return onBothSides(() => new Uint32Array());
  const hidden = async ({ deletionVector }: AddFile): Promise<Uint32Array> =>
    deletionVector ? readDeletionVector(store, directory, deletionVector) : new Uint32Array();
  const [before, after] = [await hidden(from), await hidden(to)];
  return { from: positionsNotIn(after, before), to: positionsNotIn(before, after) };
}

/**
 * The indexes of the shared files in which a change of schema changes a value, as the drop of a column does. Only the
 * columns that changed are read.
 */
async function readDifferently(
  session: Session,
  { snapshots, columns }: Comparison,
  twins: readonly Both<AddFile>[],
): Promise<Set<number>> {
  if (twins.length === 0) return new Set();
  const scan = async (side: Side, pairs: readonly FieldPair[]): Promise<string> => {
    const files = twins.map((twin) => twin[side]);
    return (await scanFiles(session, snapshots[side], files, { schema: fieldsOn(side, pairs), positions: true })).sql;
  };
  const queries: string[] = [];
  for (const side of SIDES) {
    const lone = columns.filter((pair) => pair[side] && !isOnBothSides(pair));
    const hasValue = anyOf(fieldsOn(side, lone).map(({ name }) => `${column(name)} IS NOT NULL`));
    if (lone.length > 0) queries.push(`SELECT ${FILE} FROM (${await scan(side, lone)}) WHERE ${hasValue}`);
  }
  const altered = columns.filter(isOnBothSides).filter((pair) => {
    const { from, to } = onBothSides((side) => {
      const { definition } = snapshots[side];
      const stored = definition.physical([pair[side]]).map(({ name, type }) => [name, formatType(type)]);
      return [stored, definition.partitionFields.includes(pair[side])];
    });
    return !isDeepStrictEqual(from, to);
  });
  if (altered.length > 0) {
    const rowsOn = async (side: Side): Promise<string> => {
      const forms = formsOf({ snapshots, columns: altered }, side).flat();
      return `SELECT ${FILE}, ${ROW}, row(${forms.join(', ')}) AS forms FROM (${await scan(side, altered)})`;
    };
    queries.push(`SELECT ${FILE} FROM (${await rowsOn('from')}) AS a JOIN (${await rowsOn('to')}) AS b
      USING (${FILE}, ${ROW}) WHERE a.forms IS DISTINCT FROM b.forms`);
  }
  if (queries.length === 0) return new Set();
  return new Set((await session.values<bigint>(`SELECT DISTINCT * FROM (${queries.join(' UNION ALL ')})`)).map(Number));
}
