import type { AddFile } from '../../delta/log/actions.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import { isInteger } from '../../delta/schema/type-kinds.ts';
import { objectJson } from '../output/value-sql.ts';
import { FileFacts } from '../scan/file-facts.ts';
import { FILE, ROW, scanFiles } from '../scan/scan.ts';
import type { Session } from '../session.ts';
import { cast, identifier, literal } from '../sql-text.ts';

/** A value for each key column, as `keyText` spells it. */
export type Key = readonly string[];

/** The rows are held in memory, so these bound what one query may find. */
const [MAX_ROWS, MAX_ROW_LENGTH] = [4096, 16_384];

/**
 * Finds the rows of many distinct keys in one scan. It gives each key's rows as JSON objects with these `columns`, in
 * the table's order, or `undefined` for a key whose rows may be too many or too long.
 */
export async function rowsByKey(
  session: Session,
  snapshot: Snapshot,
  keyFields: Schema,
  keys: readonly Key[],
  columns: Schema,
): Promise<(string[] | undefined)[]> {
  const found: (string[] | undefined)[] = keys.map(() => []);
  const matching = await rowsAmong(session, snapshot, keyFields, keys);
  if (!matching) return found;
  const rows = await session.all<{ place: number | null; json: string | null }>(
    `SELECT place, CASE WHEN strlen(json) <= ${MAX_ROW_LENGTH} THEN json END AS json FROM (
       SELECT ${placeAmong(keyFields, keys)}, ${objectJson(columns, identifier)}, ${FILE}, ${ROW}
       FROM (${matching} LIMIT ${MAX_ROWS + 1})
     ) AS found(place, json) ORDER BY ${FILE}, ${ROW}`,
  );
  if (rows.length > MAX_ROWS) return keys.map(() => undefined);
  for (const { place, json } of rows) {
    // With several key columns, a row may have one column from one key and the next from another.
    if (place === null) continue;
    if (json === null) found[place - 1] = undefined;
    else found[place - 1]?.push(json);
  }
  return found;
}

/** How many rows each of these distinct keys has. */
export async function countsByKey(
  session: Session,
  snapshot: Snapshot,
  keyFields: Schema,
  keys: readonly Key[],
): Promise<number[]> {
  const counts = keys.map(() => 0);
  const matching = await rowsAmong(session, snapshot, keyFields, keys);
  const sql = `SELECT ${placeAmong(keyFields, keys)} AS place, count(*) AS count FROM (${matching}) GROUP BY 1`;
  const rows = matching ? await session.all<{ place: number | null; count: bigint }>(sql) : [];
  for (const { place, count } of rows) if (place !== null) counts[place - 1] = Number(count);
  return counts;
}

/** A condition that holds for the rows with one of these keys. */
export function hasKeyAmong(keyFields: Schema, keys: readonly Key[]): string {
  const each = eachColumnAmong(keyFields, keys);
  return keyFields.length > 1 ? `${each} AND ${placeAmong(keyFields, keys)} IS NOT NULL` : each;
}

/** SQL for the place of a row's key among these, from 1, or null. */
export function placeAmong(keyFields: Schema, keys: readonly Key[]): string {
  const list = (items: readonly string[]): string => `[${items.join(', ')}]`;
  const own = list(keyFields.map(({ name }) => cast(identifier(name), 'string')));
  return `list_position(${list(keys.map((key) => list(key.map(literal))))}, ${own})`;
}

/** The rows in which each key column has a value of some key, or `undefined` if no file can have one. */
async function rowsAmong(
  session: Session,
  snapshot: Snapshot,
  keyFields: Schema,
  keys: readonly Key[],
): Promise<string | undefined> {
  const tests = keyFields.map((each, index) => mayHoldAny(snapshot, each, valuesAt(keys, index)));
  const files = snapshot.files.filter((file) => tests.every((mayHold) => mayHold(file)));
  if (files.length === 0) return undefined;
  const scan = await scanFiles(session, snapshot, files, { positions: true });
  return `FROM (${scan.sql}) WHERE ${eachColumnAmong(keyFields, keys)}`;
}

function eachColumnAmong(keyFields: Schema, keys: readonly Key[]): string {
  const each = keyFields.map(({ name, type }, index) => {
    const values = valuesAt(keys, index).map((value) => (isInteger(type) ? value : literal(value)));
    return `${identifier(name)} IN (${values.join(', ')})`;
  });
  return each.join(' AND ');
}

function valuesAt(keys: readonly Key[], index: number): string[] {
  return [...new Set(keys.map((key) => key[index] as string))];
}

/** Skips files in memory, as a query about their statistics would cost more than the scan for one key. */
function mayHoldAny({ definition }: Snapshot, field: Field, texts: readonly string[]): (file: AddFile) => boolean {
  const comparable = (text: string | null): bigint | Buffer | undefined => {
    if (text === null) return undefined;
    if (field.type === 'string') return Buffer.from(text);
    if (field.type === 'date') return /^\d{4}-\d\d-\d\d$/.test(text) ? Buffer.from(text) : undefined;
    return /^-?\d+$/.test(text) ? BigInt(text) : undefined;
  };
  const isAtMost = (a: bigint | Buffer | undefined, b: bigint | Buffer | undefined): boolean => {
    if (a === undefined || b === undefined) return true;
    return typeof a === 'bigint' ? a <= (b as bigint) : a.compare(b as Buffer) <= 0;
  };
  const values = texts.map(comparable);
  const boundsOf = definition.partitionFields.includes(field)
    ? (file: AddFile): (string | null)[] => Array<string | null>(2).fill(definition.partitionValue(file, field))
    : new FileFacts(definition).boundsOf([field]);
  return (file) => {
    const [min, max] = boundsOf(file).map(comparable);
    return values.some((value) => isAtMost(min, value) && isAtMost(value, max));
  };
}
