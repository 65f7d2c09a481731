import { randomUUID } from 'node:crypto';
import { LakeError } from '../../errors.ts';
import type { Metadata } from '../log/actions.ts';
import type { DataType } from '../schema/schema.ts';
import { TableDefinition } from './table-definition.ts';

/**
 * The table property that says what `apply` remembers. A property is committed with the rows, is kept by every engine's
 * checkpoints, comes back with a restore, and needs no table feature that delta-rs lacks.
 */
export const ORDER_PROPERTY = 'lakeport.apply.order';
/** Other engines' readers and vacuums pass over a folder whose name starts with `_`. */
export const ORDER_FOLDER = '_apply_order';

const FORMAT_VERSION = 1;
/** A file's name starts with the version that it was written for. */
const FILE_NAME = /^(\d+)-[0-9a-f-]{36}\.parquet$/;

export const START_ANEW = `To forget the order and start anew, name ${ORDER_PROPERTY} in unsetProperties of a PATCH.`;

/** How the values of one part of the sequence compare. It is null until an event has had a value there. */
export type SequenceKind = 'number' | 'time' | 'text' | null;

export interface OrderFile {
  readonly name: string;
  readonly entries: number;
}

/** A truncate deletes every key at its place in the order, those not yet seen too. */
export interface Truncation {
  readonly order: string;
  readonly time: string | null;
}

export interface RememberedOrder {
  /** Physical names, which a rename does not change. */
  readonly keys: readonly string[];
  readonly sequenceBy: readonly string[];
  readonly kinds: readonly SequenceKind[];
  readonly keepHistory: boolean;
  /** The types in which the files hold the keys and, last, the time of a delete. */
  readonly types: readonly DataType[];
  /** Oldest first. */
  readonly files: readonly OrderFile[];
  readonly truncations: readonly Truncation[];
  /** A file with the row that the last event deleted, in case that was the first half of a change of key. */
  readonly lastDeleted?: string;
  readonly deleteWhen?: string;
  /** The database's table, where the events name it. */
  readonly sourceTable?: string;
  /** Set while a table that `apply` made has seen only deletes, which need not have shown all of its columns. */
  readonly awaitsColumns?: boolean;
}

export function rememberedOrderIn({ configuration }: Metadata): RememberedOrder | undefined {
  const text = configuration[ORDER_PROPERTY];
  if (text === undefined) return undefined;
  let stored: RememberedOrder & { formatVersion: unknown };
  try {
    stored = JSON.parse(text) as typeof stored;
    if (stored.formatVersion === FORMAT_VERSION && isWellFormed(stored)) return stored;
  } catch {
    throw lostOrder(`The property ${ORDER_PROPERTY} cannot be read.`);
  }
  throw lostOrder(
    Number(stored.formatVersion) > FORMAT_VERSION
      ? `A later release of Lakeport wrote the property ${ORDER_PROPERTY}. Use that release.`
      : `The property ${ORDER_PROPERTY} cannot be read.`,
  );
}

export function withRememberedOrder(
  { protocol, metadata, clustering }: TableDefinition,
  order: RememberedOrder,
): TableDefinition {
  const text = JSON.stringify({ formatVersion: FORMAT_VERSION, ...order });
  return new TableDefinition(
    protocol,
    {
      ...metadata,
      configuration: { ...metadata.configuration, [ORDER_PROPERTY]: text },
    },
    clustering,
  );
}

/** The names of the files in ORDER_FOLDER that an order needs. */
export function filesOfOrder(order: RememberedOrder | undefined): string[] {
  return [...(order?.files ?? []).map(({ name }) => name), ...(order?.lastDeleted ? [order.lastDeleted] : [])];
}

export function newOrderFileName(version: number): string {
  return `${version}-${randomUUID()}.parquet`;
}

/** The version that a file in ORDER_FOLDER was written for, or `undefined` if the file is not ours. */
export function versionOfOrderFile(name: string): number | undefined {
  const version = FILE_NAME.exec(name)?.[1];
  return version === undefined ? undefined : Number(version);
}

export function lostOrder(cause: string): LakeError {
  return new LakeError(
    'ORDER_LOST',
    `${cause} Without the order of earlier events a late one could undo a newer one, so nothing was applied. ${START_ANEW}`,
  );
}

function isWellFormed(order: RememberedOrder): boolean {
  const { keys, sequenceBy, kinds, types, truncations } = order;
  return (
    [keys, sequenceBy, kinds, types, truncations, order.files].every(Array.isArray) &&
    types.length === keys.length + 1 &&
    order.files.every(({ entries }) => Number.isSafeInteger(entries)) &&
    filesOfOrder(order).every((name) => FILE_NAME.test(name))
  );
}
