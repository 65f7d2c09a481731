import type { Snapshot } from '../../delta/log/snapshot.ts';
import { fieldsNamed } from '../../delta/metadata/define-table.ts';
import { findField } from '../../delta/schema/schema.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import { keyPartsOf, keyText } from '../../engine/query/key-conditions.ts';
import type { KeyPart } from '../../engine/query/key-conditions.ts';
import { rowsByKey } from '../../engine/query/rows-by-key.ts';
import type { Key } from '../../engine/query/rows-by-key.ts';
import { hasCode } from '../../errors.ts';
import type { Context } from '../context.ts';
import type { Lake, Table } from '../lake.ts';
import { RequestGroups } from '../request-groups.ts';
import type { ReadOptions } from './read-rows.ts';

/** A few rows, each already a JSON object. */
export interface FoundRows {
  readonly version: number;
  readonly schema: Schema;
  readonly rows: readonly string[];
}

type Found = FoundRows | undefined;

const MAX_KEYS_PER_SCAN = 512;

const lookups = new RequestGroups<readonly KeyPart[], Found>(MAX_KEYS_PER_SCAN);

/**
 * Reads the newest rows with one key, such as `id = 7`, in a scan that it shares with the other reads that wait. It
 * gives `undefined` for any other read, for a large result, and after a failure. `readRows` then answers, or says why not.
 */
export async function readByKey({ lake }: Context, name: string, options: ReadOptions): Promise<Found> {
  const { where, columns, orderBy, version, timestamp, limit = Infinity, offset = 0 } = options;
  const isEligible = where !== undefined && (orderBy ?? version ?? timestamp) === undefined;
  const parts = isEligible ? keyPartsOf(where) : undefined;
  if (!parts) return undefined;
  const table = lake.table(name);
  const group = JSON.stringify([parts.map((part) => part.name), columns]);
  const found = await lookups.join(table, group, parts, async (waiting) => {
    const results = await lookUp(
      lake,
      table,
      waiting.map(({ request }) => request),
      columns,
    );
    waiting.forEach(({ resolve }, index) => resolve(results[index]));
    return [];
  });
  return found && { ...found, rows: found.rows.slice(offset, offset + limit) };
}

async function lookUp(
  lake: Lake,
  table: Table,
  requests: readonly (readonly KeyPart[])[],
  columns: readonly string[] | undefined,
): Promise<Found[]> {
  try {
    // No retention hold is taken. If a vacuum takes a file meanwhile, the scan fails, and each request reads again alone.
    const latest = table.log.latest();
    // A remote table has seldom changed, so the scan need not wait for the round trip that shows it.
    const guess = table.log.reader.isRemote ? table.log.lastSeen?.snapshot : undefined;
    const early = guess && lookUpIn(lake, guess, requests, columns);
    early?.catch(() => undefined);
    const snapshot = await latest;
    return await (early && snapshot === guess ? early : lookUpIn(lake, snapshot, requests, columns));
  } catch (error) {
    if (hasCode(error, 'LIMIT_EXCEEDED')) throw error;
    return [];
  }
}

async function lookUpIn(
  lake: Lake,
  snapshot: Snapshot,
  requests: readonly (readonly KeyPart[])[],
  columns: readonly string[] | undefined,
): Promise<Found[]> {
  const { version, definition } = snapshot;
  const schema = columns ? fieldsNamed(definition.schema, columns, 'columns') : definition.schema;
  const [first = []] = requests;
  const keyFields = first.flatMap(({ name }) => findField(definition.schema, name) ?? []);
  if (keyFields.length < first.length) return [];

  const keys = new Map<string, Key>();
  const names = requests.map((parts) => {
    const key = parts.flatMap((part, index) => keyText(part, keyFields[index] as Field) ?? []);
    if (key.length === parts.length) keys.set(JSON.stringify(key), key);
    return JSON.stringify(key);
  });
  if (keys.size === 0) return [];
  const found = await lake.engine.withSession((session) =>
    rowsByKey(session, snapshot, keyFields, [...keys.values()], schema),
  );
  const rowsByName = new Map([...keys.keys()].map((name, index) => [name, found[index]]));
  return names.map((name) => {
    const rows = rowsByName.get(name);
    return rows && { version, schema, rows };
  });
}
