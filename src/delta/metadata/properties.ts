import { AdvisedError } from '../../advice.ts';
import { invalidRequest } from '../../errors.ts';
import type { StringMap } from '../log/actions.ts';
import { parseInterval } from './intervals.ts';

const HOUR_MS = 3_600_000;

/** A table property: its key, how its text is read (`undefined` if it is invalid), and its value when unset. */
export interface Property<Value> {
  readonly key: string;
  readonly expected: string;
  readonly parse: (text: string) => Value | undefined;
  readonly fallback: Value;
  /** Its value when another writer has stored invalid text, where the fallback could lose something. */
  readonly ifInvalid?: Value;
}

function flag(key: string, fallback = false): Property<boolean> {
  const parse = (text: string): boolean | undefined => (/^(true|false)$/i.test(text) ? /^t/i.test(text) : undefined);
  return { key, fallback, parse, expected: 'true or false' };
}

function whole(key: string, fallback: number, least: number): Property<number> {
  const parse = (text: string): number | undefined =>
    /^[+-]?\d{1,15}$/.test(text) && Number(text) >= least ? Number(text) : undefined;
  return { key, fallback, parse, expected: `a whole number from ${least}` };
}

function choice<const Value extends string>(key: string, ...values: [Value, ...Value[]]): Property<Value> {
  const parse = (text: string): Value | undefined => values.find((value) => value.toLowerCase() === text.toLowerCase());
  return { key, fallback: values[0], parse, expected: `one of ${values.join(', ')}` };
}

/** How long something is kept. If that cannot be read, it is kept for ever. */
function retention(key: string, fallback: number): Property<number> {
  const expected = 'an interval in weeks or shorter units, such as "interval 7 days"';
  return { key, fallback, ifInvalid: Infinity, parse: parseInterval, expected };
}

/** Reads `134217728`, `128mb` or `1GB`. */
export function parseByteSize(text: string): number | undefined {
  const [, count, unit = ''] = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?$/.exec(text.toLowerCase()) ?? [];
  const bytes = Math.floor(Number(count) * 1024 ** (unit ? 'kmgt'.indexOf(unit) + 1 : 0));
  return bytes > 0 ? bytes : undefined;
}

function nameList(key: string): Property<readonly string[]> {
  const parse = (text: string): string[] | undefined => {
    // A comma inside backticks is part of a name.
    if (!text.startsWith('[')) return (text.match(/(?:`[^`]*`|[^,])+/g) ?? []).map((name) => name.trim());
    try {
      const names = JSON.parse(text) as unknown[];
      return names.every((name) => typeof name === 'string') ? names : undefined;
    } catch {
      return undefined;
    }
  };
  return { key, fallback: [], parse, expected: 'a list of columns' };
}

function columnName(key: string): Property<string | undefined> {
  return { key, fallback: undefined, parse: (text) => text || undefined, expected: "a column's name" };
}

export const PROPERTIES = {
  appendOnly: { ...flag('delta.appendOnly'), ifInvalid: true },
  changeDataFeed: flag('delta.enableChangeDataFeed'),
  deletionVectors: flag('delta.enableDeletionVectors'),
  inCommitTimestamps: flag('delta.enableInCommitTimestamps'),
  inCommitTimestampsSince: whole('delta.inCommitTimestampEnablementVersion', 0, 0),
  inCommitTimestampsSinceTime: whole('delta.inCommitTimestampEnablementTimestamp', 0, 0),
  typeWidening: flag('delta.enableTypeWidening'),
  rowTracking: flag('delta.enableRowTracking'),
  rowTrackingSuspended: flag('delta.rowTrackingSuspended'),
  rowIdColumn: columnName('delta.rowTracking.materializedRowIdColumnName'),
  rowVersionColumn: columnName('delta.rowTracking.materializedRowCommitVersionColumnName'),
  checkpointProtection: whole('delta.requireCheckpointProtectionBeforeVersion', 0, 0),
  variantShredding: flag('delta.enableVariantShredding'),
  icebergCompatV1: flag('delta.enableIcebergCompatV1'),
  icebergCompatV2: flag('delta.enableIcebergCompatV2'),
  columnMapping: choice('delta.columnMapping.mode', 'none', 'name', 'id'),
  maxColumnId: whole('delta.columnMapping.maxColumnId', 0, 0),
  isolationLevel: {
    ...choice('delta.isolationLevel', 'WriteSerializable', 'Serializable'),
    ifInvalid: 'Serializable' as const,
  },
  checkpointInterval: whole('delta.checkpointInterval', 10, 1),
  checkpointPolicy: choice('delta.checkpointPolicy', 'classic', 'v2'),
  statsAsJson: flag('delta.checkpoint.writeStatsAsJson', true),
  statsAsStruct: flag('delta.checkpoint.writeStatsAsStruct'),
  indexedColumnCount: whole('delta.dataSkippingNumIndexedCols', 32, -1),
  indexedColumns: nameList('delta.dataSkippingStatsColumns'),
  stringPrefixLength: whole('delta.dataSkippingStringPrefixLength', 32, 0),
  deletedFileRetention: retention('delta.deletedFileRetentionDuration', 168 * HOUR_MS),
  logRetention: retention('delta.logRetentionDuration', 720 * HOUR_MS),
  checkpointRetention: retention('delta.checkpointRetentionDuration', 48 * HOUR_MS),
  txnRetention: retention('delta.setTransactionRetentionDuration', Infinity),
  logCleanup: { ...flag('delta.enableExpiredLogCleanup', true), ifInvalid: false },
  autoCompact: flag('delta.autoOptimize.autoCompact', true),
  optimizeWrite: flag('delta.autoOptimize.optimizeWrite'),
  randomizeFilePrefixes: flag('delta.randomizeFilePrefixes'),
  randomPrefixLength: whole('delta.randomPrefixLength', 2, 1),
  tuneFileSizes: flag('delta.tuneFileSizesForRewrites'),
  compression: choice('delta.parquet.compression.codec', 'snappy', 'zstd', 'gzip', 'lz4_raw', 'uncompressed', 'none'),
  targetFileSize: {
    key: 'delta.targetFileSize',
    fallback: 64 * 2 ** 20,
    parse: parseByteSize,
    expected: 'a size such as 64mb',
  },
  primaryKey: nameList('lakeport.primaryKey'),
  bucketColumns: nameList('lakeport.bucketBy.columns'),
  bucketCount: whole('lakeport.bucketBy.count', 0, 1),
} satisfies Record<string, Property<unknown>>;

export const CONSTRAINT_PREFIX = 'delta.constraints.';

/** Keys that ask for a protocol. As in Spark, they take effect and are not stored. */
export const PROTOCOL_PROPERTY = /^delta\.(?:minReaderVersion|minWriterVersion|feature\..+)$/i;

const BY_KEY = new Map(Object.values(PROPERTIES).map((property) => [property.key.toLowerCase(), property]));

export function readProperty<Value>(configuration: StringMap, property: Property<Value>): Value {
  const text = storedText(configuration, property);
  return text === undefined ? property.fallback : (property.parse(text) ?? property.ifInvalid ?? property.fallback);
}

/** A sentence on what is wrong with a stored property, if anything is. Not every writer checks what it stores. */
export function propertyFault(configuration: StringMap, property: Property<unknown>): string | undefined {
  const text = storedText(configuration, property);
  if (text === undefined || property.parse(text) !== undefined) return undefined;
  return `The table's property ${property.key} is "${text}", but must be ${property.expected}.`;
}

/** Spark also reads a value that the log has as a JSON number or boolean. */
function storedText(configuration: StringMap, { key }: Property<unknown>): string | undefined {
  return configuration[key]?.toString();
}

/** Checks properties that a user sets. A misspelt `delta.` key is refused, since it would silently do nothing. */
export function checkProperties(properties: Readonly<Record<string, string | number | boolean>>): StringMap {
  const entries = Object.entries(properties).map(([key, value]): [string, string] => {
    const text = String(value);
    const property = BY_KEY.get(key.toLowerCase());
    if (!property) {
      if (key.toLowerCase().startsWith(CONSTRAINT_PREFIX)) {
        throw new AdvisedError('INVALID_REQUEST', `"${key}" is a constraint:`, {
          route: 'give it in "constraints" or "addConstraints".',
          sql: 'give it with CHECK in CREATE TABLE, or with ADD CONSTRAINT in ALTER TABLE.',
        });
      }
      if (/^delta\./i.test(key) && !PROTOCOL_PROPERTY.test(key))
        throw invalidRequest(`"${key}" is no known Delta property.`);
      return [key, text];
    }
    const parsed = property.parse(text);
    if (parsed === undefined)
      throw invalidRequest(`The property ${property.key} must be ${property.expected}, not "${text}".`);
    return [property.key, typeof parsed === 'boolean' || typeof parsed === 'string' ? String(parsed) : text];
  });
  return Object.fromEntries(entries);
}
