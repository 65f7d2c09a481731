import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { containsType } from '../../delta/schema/schema.ts';
import { stagedSource } from '../../engine/input/staged-rows.ts';
import type { CheckedRows, RowSource } from '../../engine/row-source.ts';
import type { CommitResult } from '../commit/replay.ts';
import { existing } from '../commit/transact.ts';
import type { Attempt } from '../commit/transact.ts';
import { writeShared } from './shared-writes.ts';
import type { Fit, SharedChange, SharedWrite, SharingRequest } from './shared-writes.ts';

/** A shared write whose requests carry rows with the table's own columns. */
export interface SharedRows extends Omit<SharedWrite<CheckedRows>, 'plan'> {
  /** `undefined` sends the rows alone. */
  readonly fit: (rows: CheckedRows, table: TableDefinition) => Fit | undefined;
  /** Plans the write of all the rows. `sizes` has each request's number of rows. */
  readonly plan: (attempt: Attempt, source: RowSource, sizes: readonly number[]) => Promise<SharedChange>;
}

/** Writes a small body's rows together with the others of their kind that are waiting for the table, or else `alone`. */
export function writeRowsShared(
  name: string,
  { kind, operation, fit, plan }: SharedRows,
  { context, source, options, alone }: Omit<SharingRequest<CheckedRows>, 'partFor'> & { readonly source: RowSource },
): Promise<CommitResult> {
  const { checkedRows } = source;
  const partFor: SharingRequest<CheckedRows>['partFor'] = async (table) => {
    const part = await checkedRows?.(table.schema);
    // Reading rounds a number to a float without a word, where `mergeSchema` would widen the column.
    const mayWiden =
      options.mergeSchema && part?.columns.some(({ type }) => containsType(type, (each) => each === 'float'));
    const found = part && !mayWiden ? fit(part, table) : undefined;
    return part && found && { layout: found.layout, claims: found.claims, part };
  };
  const planAll = (attempt: Attempt, parts: readonly CheckedRows[]): Promise<SharedChange> => {
    const given = new Set<string>();
    for (const { columns } of parts) for (const column of columns) given.add(column.name);
    const schema = existing(attempt).definition.schema.filter((column) => given.has(column.name));
    const all = stagedSource(
      parts.flatMap(({ lines }) => lines),
      schema,
    );
    return plan(
      attempt,
      all,
      parts.map(({ lines }) => lines.length),
    );
  };
  return writeShared(
    name,
    { kind, operation, plan: planAll },
    { context, options, alone, partFor: checkedRows && partFor },
  );
}
