import { LosslessNumber, parse as parseLossless, stringify as stringifyLossless } from 'lossless-json';
import type { AddFile } from '../log/actions.ts';
import type { TableDefinition } from '../metadata/table-definition.ts';
import { PROPERTIES } from '../metadata/properties.ts';
import { asDecimal, foldName, INTEGER_TYPES, isFloating, isStruct } from '../schema/schema.ts';
import type { DataType, Schema } from '../schema/schema.ts';

/** A column, or a struct's field at any depth, that is not itself a struct. */
export interface Leaf {
  readonly path: readonly string[];
  readonly physicalPath: readonly string[];
  readonly type: DataType;
}

/** Bounds are text: digits for numbers, and ISO 8601 with microseconds and no zone for times. */
export interface LeafStatistics {
  readonly min?: string;
  readonly max?: string;
  readonly nullCount?: number;
}

type Tree = { [name: string]: unknown };

const LAST_CODE_POINT = '\u{10FFFF}';

/** The bounds that our first release gave to strings that were too long for the Parquet writer to keep track of. */
export const ANY_STRING = { min: '', max: LAST_CODE_POINT.repeat(8) };

export function leavesOf(definition: TableDefinition, fields: Schema = definition.dataFields): Leaf[] {
  return fields.flatMap((field): Leaf[] => {
    const inner = isStruct(field.type)
      ? leavesOf(definition, field.type.fields)
      : [{ path: [], physicalPath: [], type: field.type }];
    return inner.map(({ path, physicalPath, type }) => ({
      path: [field.name, ...path],
      physicalPath: [definition.physicalName(field), ...physicalPath],
      type,
    }));
  });
}

/**
 * The leaves for which the table wants statistics: those that its properties choose, and the `needed` ones. By default
 * these are the primary key, by which merges skip files, and the clustering columns.
 */
export function indexedLeaves(definition: TableDefinition, needed = neededColumns(definition)): Leaf[] {
  const named = definition.property(PROPERTIES.indexedColumns).map((name) => foldName(unquoted(name)));
  const count = definition.property(PROPERTIES.indexedColumnCount);
  const wanted = [...named, ...needed.map(foldName)];
  return leavesOf(definition).filter((leaf, index) => {
    const path = `${foldName(leaf.path.join('.'))}.`;
    return wanted.some((name) => path.startsWith(`${name}.`)) || (named.length === 0 && (count < 0 || index < count));
  });
}

function neededColumns(definition: TableDefinition): string[] {
  const keys = definition.property(PROPERTIES.indexedColumnCount) === 0 ? [] : definition.primaryKey;
  const clustering = definition.clustering?.map((path) => path.join('.'));
  const leaves = clustering
    ? leavesOf(definition).filter((leaf) => clustering.includes(leaf.physicalPath.join('.')))
    : [];
  return [...keys, ...leaves.map(({ path }) => path.join('.'))];
}

function unquoted(path: string): string {
  return path.replaceAll(/`((?:[^`]|``)*)`/g, (_, name: string) => name.replaceAll('``', '`'));
}

export function hasBounds(type: DataType): boolean {
  return isNumeric(type) || type === 'string' || type === 'date' || type === 'timestamp' || type === 'timestamp_ntz';
}

/** Booleans count, since other readers skip files by them too. */
export function hasLoggedBounds(type: DataType): boolean {
  return hasBounds(type) || type === 'boolean';
}

function isNumeric(type: DataType): boolean {
  return INTEGER_TYPES.includes(type) || isFloating(type) || asDecimal(type) !== undefined;
}

/**
 * The `stats` of an `add` action. If JSON or other readers could get a bound wrong, such as NaN, all bounds are left out:
 * delta-rs's pyarrow reader skips a file that has bounds, but none for the column that it filters on.
 */
export function formatStatistics(
  definition: TableDefinition,
  numRecords: number,
  leaves: readonly (readonly [Leaf, LeafStatistics])[],
): string {
  const [minValues, maxValues, nullCount] = [newTree(), newTree(), newTree()];
  const prefixLength = definition.property(PROPERTIES.stringPrefixLength);
  let isBounded = true;
  for (const [{ physicalPath, type }, { min, max, nullCount: nulls }] of leaves) {
    put(nullCount, physicalPath, nulls);
    if (min === undefined || max === undefined || !hasLoggedBounds(type)) continue;
    const bounds = [formatBound(min, type, 'min', prefixLength), formatBound(max, type, 'max', prefixLength)];
    if (bounds.includes(undefined)) isBounded = false;
    put(minValues, physicalPath, bounds[0]);
    put(maxValues, physicalPath, bounds[1]);
  }
  const tightBounds = definition.writesDeletionVectors ? true : undefined;
  return stringifyLossless({
    numRecords,
    ...(isBounded && { minValues, maxValues }),
    nullCount,
    tightBounds,
  }) as string;
}

function formatBound(text: string, type: DataType, side: 'min' | 'max', prefixLength: number): unknown {
  if (type === 'boolean') return text === 'true' || text === '1';
  if (isNumeric(type)) return /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i.test(text) ? new LosslessNumber(text) : undefined;
  if (type === 'string')
    return side === 'min' ? Array.from(text).slice(0, prefixLength).join('') : upperBound(text, prefixLength);
  if (!/^\d{4}-\d\d-\d\d(?:T[\d:.]+)?$/.test(text)) return undefined;
  if (type === 'date') return text;
  // The log has milliseconds. Rounding the maximum up keeps it a bound even for readers that forget this.
  const roundsUp = side === 'max' && !text.startsWith('9999-12-31T23:59:59.999') && /\.\d{3}\d*[1-9]/.test(text);
  const iso = new Date(Date.parse(`${text.slice(0, 23)}Z`) + (roundsUp ? 1 : 0)).toISOString();
  if (!/^\d/.test(iso)) return undefined;
  return type === 'timestamp' ? iso : iso.slice(0, -1);
}

/** A short string that is no less than `text` in UTF-8 byte order. */
function upperBound(text: string, prefixLength: number): string {
  const characters = Array.from(text);
  let length = prefixLength;
  while (characters[length] === LAST_CODE_POINT) length++;
  return length >= characters.length ? text : characters.slice(0, length).join('') + LAST_CODE_POINT;
}

/** The object has no prototype, so that a column may be called `__proto__`. */
function newTree(): Tree {
  return Object.create(null) as Tree;
}

function put(tree: Tree, [name = '', ...rest]: readonly string[], value: unknown): void {
  if (value === undefined) return;
  if (rest.length === 0) tree[name] = value;
  else put((tree[name] ??= newTree()) as Tree, rest, value);
}

const parsed = new WeakMap<AddFile, Tree>();

/** Parses with each number as its own digits in a string. Statistics that cannot be parsed count as absent. */
function statisticsOf(file: AddFile): Tree {
  let tree = parsed.get(file);
  if (!tree) {
    try {
      const quoted = (file.stats ?? '{}').replaceAll(/"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g, (token, digits) =>
        digits ? `"${token}"` : token,
      );
      tree = (JSON.parse(quoted) as Tree | null) ?? {};
    } catch {
      tree = {};
    }
    parsed.set(file, tree);
  }
  return tree;
}

function textAt(tree: unknown, path: readonly string[]): string | undefined {
  let node = tree;
  for (const name of path)
    node = typeof node === 'object' && node && Object.hasOwn(node, name) ? (node as Tree)[name] : undefined;
  return typeof node === 'string' ? node : undefined;
}

/** What the log says of a leaf in a file. The bounds are as their writer spelt them, and may be cut short. */
export function readStatistics(file: AddFile, { physicalPath }: Leaf): LeafStatistics {
  const { minValues, maxValues, nullCount } = statisticsOf(file);
  const nulls = textAt(nullCount, physicalPath);
  return {
    min: textAt(minValues, physicalPath),
    max: textAt(maxValues, physicalPath),
    nullCount: nulls === undefined ? undefined : Number(nulls),
  };
}

/** The rows in the Parquet file, deleted ones included. */
export function physicalRowCount(file: AddFile): number | undefined {
  const count = /^\{"numRecords":(\d+)[,}]/.exec(file.stats ?? '')?.[1] ?? textAt(statisticsOf(file), ['numRecords']);
  return count === undefined ? undefined : Number(count);
}

export function liveRowCount(file: AddFile): number | undefined {
  const count = physicalRowCount(file);
  return count === undefined ? undefined : count - (file.deletionVector?.cardinality ?? 0);
}

/** The statistics for a file whose writer did not count its rows. */
export function withRowCount(file: AddFile, numRecords: number): string {
  return withMembers(file, { numRecords });
}

/** The statistics for a file that gets a deletion vector: its bounds still hold, but may no longer be reached. */
export function withWideBounds(file: AddFile, numRecords: number): string {
  return withMembers(file, { numRecords, tightBounds: false });
}

function withMembers(file: AddFile, members: Tree): string {
  let statistics: unknown;
  try {
    statistics = parseLossless(file.stats ?? '{}');
  } catch {
    statistics = {};
  }
  return stringifyLossless({ ...(statistics as Tree), ...members }) as string;
}
