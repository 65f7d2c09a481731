import { createHash } from 'node:crypto';
import { fileKey } from '../../delta/files/file-paths.ts';
import { noActions } from '../../delta/log/actions.ts';
import { Snapshot } from '../../delta/log/snapshot.ts';
import { fieldsNamed } from '../../delta/metadata/define-table.ts';
import { findField } from '../../delta/schema/schema.ts';
import type { Field } from '../../delta/schema/schema.ts';
import { formatSchema } from '../../delta/schema/type-syntax.ts';
import type { ChangeSpools } from '../../engine/changes/change-spools.ts';
import { fieldsOn, isOnBothSides, onBothSides, pairFields, SIDES } from '../../engine/diff/column-pairs.ts';
import type { Both, FieldPair } from '../../engine/diff/column-pairs.ts';
import { countDifferences, differencePage } from '../../engine/diff/difference-page.ts';
import type { RowDifference } from '../../engine/diff/difference-page.ts';
import { differingFiles } from '../../engine/diff/differing-files.ts';
import type { Comparison } from '../../engine/diff/differing-files.ts';
import { inferKeys } from '../../engine/diff/inferred-keys.ts';
import { DIFFERENCE_TYPES, rowDifferences } from '../../engine/diff/row-differences.ts';
import type { DifferenceType } from '../../engine/diff/row-differences.ts';
import type { Relation, Session } from '../../engine/session.ts';
import { invalidRequest } from '../../errors.ts';
import type { Context } from '../context.ts';
import { assertFilesRemain } from './time-travel.ts';

export const DEFAULT_DIFF_ROWS = 100;
export const MAX_DIFF_ROWS = 10_000;

export interface DiffOptions {
  readonly from?: number;
  readonly to?: number;
  readonly keys?: readonly string[];
  readonly inferKeys?: boolean;
  readonly commonColumns?: boolean;
  readonly types?: readonly DifferenceType[];
  readonly limit?: number;
  readonly offset?: number;
}

type Column = ReturnType<typeof formatSchema>[number];

export interface Diff extends Both<number> {
  readonly keys: readonly string[];
  readonly keysInferred: boolean;
  readonly columns: readonly (Partial<Both<Column>> & { readonly updated: number })[];
  readonly counts: { readonly inserted: number; readonly updated: number; readonly deleted: number };
  readonly rows: readonly RowDifference[];
}

/** What differs between two versions, in either order. The list of differences is spooled, so later pages are cheap. */
export async function diffVersions(
  { lake, signal }: Context,
  name: string,
  options: DiffOptions,
  spools: ChangeSpools,
): Promise<Diff> {
  const table = lake.table(name);
  return table.log.withHead(async (head) => {
    const to = options.to ?? head.snapshot.version;
    const versions = { from: options.from ?? to - 1, to };
    const newer = await table.log.at(head, Math.max(0, versions.from, to));
    const at = async (version: number): Promise<Snapshot> => {
      if (version < 0) return withoutRows(newer);
      return version === newer.version ? newer : table.log.at(head, version);
    };
    const snapshots = { from: await at(versions.from), to: await at(to) };
    const definitions = onBothSides((side) => snapshots[side].definition);
    const pairs = pairFields(
      onBothSides((side) => definitions[side].schema),
      definitions,
    );
    const columns = options.commonColumns ? pairs.filter(isOnBothSides) : pairs;
    if (columns.length === 0) throw invalidRequest('The versions have no column in common. Leave out commonColumns.');
    const comparison = { snapshots, columns };
    const declaredKeys = keysOf(comparison, options.keys);

    const compare = async (session: Session): Promise<Diff> => {
      await lake.holds.keep(session, name, Math.min(versions.from, to));
      const files = await differingFiles(session, comparison);
      const needed = SIDES.flatMap((side) => files[side].map((file) => ({ version: versions[side], file })));
      await assertFilesRemain(table, needed);
      const identity = identityOf(comparison);
      const remember = (part: string, rows: Relation): Promise<Relation> =>
        spools.slice(session, `diff ${identity} ${part}`, rows, 0, Number.MAX_SAFE_INTEGER);

      const mayInfer = options.inferKeys && !options.keys && declaredKeys.length === 0;
      const inferred =
        mayInfer && SIDES.every((side) => files[side].length > 0) ? await inferKeys(session, comparison, remember) : [];
      const keys = inferred.length > 0 ? inferred : declaredKeys;
      const keyNames = fieldsOn('to', keys).map((key) => key.name);
      const differences = await remember(
        JSON.stringify(keyNames),
        await rowDifferences(session, comparison, files, keys),
      );
      const { byColumn, ...counts } = await countDifferences(session, differences);
      const { types = DIFFERENCE_TYPES, limit = DEFAULT_DIFF_ROWS, offset = 0 } = options;
      const page = await differencePage(session, comparison, files, differences, { types, limit, offset });
      return {
        ...versions,
        keys: keyNames,
        keysInferred: inferred.length > 0,
        columns: pairs.map((pair) => ({
          ...onBothSides((side) => formatSchema(fieldsOn(side, [pair]))[0]),
          updated: byColumn.get(columns.indexOf(pair)) ?? 0,
        })),
        counts,
        rows: page.map((row) => ({
          ...row,
          changed: row.changed.map((at) => pairs.indexOf(columns[at] as FieldPair)),
        })),
      };
    };
    return lake.engine.withSession(compare, { signal });
  });
}

/** Version -1, which is the table before its first commit. */
function withoutRows({ directory, definition: { protocol, metadata } }: Snapshot): Snapshot {
  return new Snapshot(directory, undefined, [{ ...noActions(), protocol, metadata, version: -1 }]);
}

/** The keys that are asked for, or else the primary key of either version, if both have its columns. */
function keysOf({ snapshots, columns }: Comparison, asked: readonly string[] | undefined): FieldPair[] {
  const shared = columns.filter(isOnBothSides);
  if (asked) {
    const fields = fieldsNamed(fieldsOn('to', shared), asked, 'keys');
    return fields.map((field) => shared.find((pair) => pair.to === field) as FieldPair);
  }
  for (const side of SIDES.toReversed()) {
    const { primaryKey, schema } = snapshots[side].definition;
    const fields: (Field | undefined)[] = primaryKey.map((key) => findField(schema, key));
    const keys = fields.flatMap((field) => shared.find((pair) => pair[side] === field) ?? []);
    if (keys.length > 0 && keys.length === fields.length) return keys;
  }
  return [];
}

/** Version numbers would not do, since a table that comes back from a backup uses them again. */
function identityOf({ snapshots, columns }: Comparison): string {
  const hash = createHash('sha256').update(String(columns.length));
  for (const side of SIDES) {
    const { directory, definition, files } = snapshots[side];
    hash.update(JSON.stringify([directory, definition.metadata, files.map((file) => fileKey(file))]));
  }
  return hash.digest('hex');
}
