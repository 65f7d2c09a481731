// Decodes values by the Kafka Connect schema that comes with them.
import {
  arrayOf,
  field,
  findField,
  isFloating,
  isPrimitive,
  isStruct,
  mapOf,
  structOf,
} from '../../delta/schema/schema.ts';
import type { DataType, PrimitiveType } from '../../delta/schema/schema.ts';
import { isInteger } from '../../delta/schema/type-kinds.ts';
import { LakeError } from '../../errors.ts';
import { JsonNumber, jsonText, parseJson } from '../json/json-parser.ts';
import type { JsonObject, JsonValue } from '../json/json-parser.ts';
import { shown } from '../values/value-errors.ts';
import {
  bytesIn,
  clockText,
  dateText,
  decimalText,
  notA,
  timestampText,
  variableDecimalText,
  wholeNumberIn,
} from './epoch-values.ts';
import type { TimeUnit } from './epoch-values.ts';
import { isMeantAsJson } from '../../engine/variant/variant-json.ts';

type Present = Exclude<JsonValue, null>;

export interface ValueDecoder {
  /** The type for a new column. */
  readonly type: DataType;
  /** Gives the value as plain JSON spells it. */
  readonly decode: (value: Present) => JsonValue;
}

const LITERAL_TYPES = new Map<unknown, PrimitiveType>([
  ['int8', 'byte'],
  ['int16', 'short'],
  ['int32', 'integer'],
  ['int64', 'long'],
  ['float', 'float'],
  ['float32', 'float'],
  ['double', 'double'],
  ['float64', 'double'],
  ['boolean', 'boolean'],
  ['string', 'string'],
  ['bytes', 'binary'],
]);
const MAX_PARSED_DEPTH = 1000;
const LOGICAL_NAME = /^(?:io\.debezium\.(?:time|data)|org\.apache\.kafka\.connect\.data)\.(\w+)$/;
/** How `decimal.handling.mode=string` spells what is no number. */
const NOT_FINITE = new Map<unknown, string>([
  ['NAN', 'NaN'],
  ['POSITIVE_INFINITY', 'Infinity'],
  ['NEGATIVE_INFINITY', '-Infinity'],
]);
const MAX_PRECISION = 38;

/** `stored` is the type of the table's column, if it has one. */
export function decoderFor(schema: JsonValue | undefined, stored: DataType | undefined): ValueDecoder {
  if (!(schema instanceof Map)) throw unreadableSchema(schema);
  return logicalDecoder(schema, stored) ?? literalDecoder(schema, stored);
}

/** The members of a struct's schema, by name. */
export function membersOf(schema: JsonValue | undefined): Map<string, JsonObject> {
  const members = schema instanceof Map ? schema.get('fields') : undefined;
  if (!Array.isArray(members)) throw unreadableSchema(schema);
  return new Map(
    members.map((member) => {
      const name = member instanceof Map ? member.get('field') : undefined;
      if (typeof name !== 'string') throw unreadableSchema(member);
      return [name, member as JsonObject];
    }),
  );
}

/** Refuses a time that only a column of text can hold. */
export function storableTime(text: string, stored: DataType | undefined): string {
  if (stored === 'string' || !/infinity$|\.\d{6}0*[1-9]/.test(text)) return text;
  const fault = text.endsWith('infinity') ? 'Delta has no infinite times' : "Delta's times end at microseconds";
  throw new LakeError('INVALID_VALUE', `${fault}, and so cannot hold ${shown(text)}. Give the column the type string.`);
}

/** A value as a column of this type must be sent it. */
export function plainText(value: Present, stored: DataType | undefined): JsonValue {
  // MySQL's BOOLEAN is a TINYINT.
  if (stored === 'boolean' && value instanceof JsonNumber && /^[01]$/.test(value.text)) return value.text === '1';
  if (typeof value !== 'string' || stored === undefined) return value;
  // A database's JSON column arrives as its text. The limit on nesting is applied when the rows are read.
  if (stored === 'variant') return isMeantAsJson(value) ? parseJson(value, MAX_PARSED_DEPTH) : value;
  if (isFloating(stored)) return NOT_FINITE.get(value) ?? value;
  // `time.precision.mode=isostring` gives a date a zone.
  if (stored === 'date') return storableTime(value.replace(/(?<=^[^T]*)Z$/, ''), stored);
  return stored === 'timestamp' || stored === 'timestamp_ntz' ? storableTime(value, stored) : value;
}

function logicalDecoder(schema: JsonObject, stored: DataType | undefined): ValueDecoder | undefined {
  const name = schema.get('name');
  const logical = (typeof name === 'string' && LOGICAL_NAME.exec(name)?.[1]) || '';
  const unit: TimeUnit = logical.startsWith('Micro') ? 'us' : logical.startsWith('Nano') ? 'ns' : 'ms';
  // A column of whole numbers takes a time's count as it is.
  const counted = (type: DataType, text: (count: bigint) => string): ValueDecoder => ({
    type,
    decode: (value) => (stored && isPrimitive(stored) && isInteger(stored) ? value : text(wholeNumberIn(value))),
  });
  const spelt = (type: DataType): ValueDecoder => ({ type, decode: (value) => plainText(value, stored ?? type) });
  switch (logical) {
    case 'Date':
      return counted('date', (days) => storableTime(dateText(days), stored));
    case 'Time':
    case 'MicroTime':
    case 'NanoTime':
      return counted('string', (count) => clockText(count, unit));
    case 'Timestamp':
    case 'MicroTimestamp':
    case 'NanoTimestamp':
      return counted('timestamp_ntz', (count) => storableTime(timestampText(count, unit), stored));
    case 'ZonedTimestamp':
      return spelt('timestamp');
    case 'IsoTimestamp':
      return spelt('timestamp_ntz');
    case 'IsoDate':
      return spelt('date');
    case 'Decimal':
      return decimalDecoder(schema);
    case 'VariableScaleDecimal':
      // No decimal type holds every scale.
      return { type: 'string', decode: variableDecimalText };
    case 'Bits':
      return { type: 'binary', decode: (value) => bitsAs(stored, value, parameterOf(schema, 'length')) };
    default:
      return undefined;
  }
}

function literalDecoder(schema: JsonObject, stored: DataType | undefined): ValueDecoder {
  const kind = schema.get('type');
  const type = LITERAL_TYPES.get(kind);
  if (type) return { type, decode: (value) => plainText(value, stored) };
  const nested = typeof stored === 'object' ? stored : undefined;
  if (kind === 'array') {
    const item = decoderFor(schema.get('items'), nested?.type === 'array' ? nested.elementType : undefined);
    const decode = (value: Present): JsonValue =>
      Array.isArray(value) ? value.map((each) => decoded(item, each)) : value;
    return { type: arrayOf(item.type), decode };
  }
  if (kind === 'map') {
    const key = decoderFor(schema.get('keys'), undefined);
    const item = decoderFor(schema.get('values'), nested?.type === 'map' ? nested.valueType : undefined);
    return { type: mapOf(key.type, item.type), decode: (value) => decodedMap(value, key, item) };
  }
  if (kind !== 'struct') throw unreadableSchema(schema);
  const members = new Map<string, ValueDecoder>();
  for (const [name, member] of membersOf(schema))
    members.set(
      name,
      decoderFor(member, stored && isStruct(stored) ? findField(stored.fields, name)?.type : undefined),
    );
  return {
    type: structOf(Array.from(members, ([name, { type: inner }]) => field(name, inner))),
    decode: (value) =>
      value instanceof Map
        ? new Map(Array.from(value, ([name, each]) => [name, decoded(members.get(name), each)]))
        : value,
  };
}

function decoded(decoder: ValueDecoder | undefined, value: JsonValue): JsonValue {
  return value === null || !decoder ? value : decoder.decode(value);
}

/** A map whose keys are not text comes as a list of pairs. */
function decodedMap(value: Present, key: ValueDecoder, item: ValueDecoder): JsonValue {
  const pairs = value instanceof Map ? [...value] : value;
  if (!Array.isArray(pairs)) throw notA('map', value);
  const map: JsonObject = new Map();
  for (const pair of pairs) {
    if (!Array.isArray(pair) || pair.length !== 2) throw notA('map', value);
    const name = decoded(key, pair[0] ?? null);
    map.set(typeof name === 'string' ? name : jsonText(name), decoded(item, pair[1] ?? null));
  }
  return map;
}

function decimalDecoder(schema: JsonObject): ValueDecoder {
  const scale = parameterOf(schema, 'scale') ?? 0;
  const wholeDigits = Math.max(0, (parameterOf(schema, 'connect.decimal.precision') ?? MAX_PRECISION) - scale);
  const precision = wholeDigits + Math.max(0, scale);
  return {
    type: precision > 0 && precision <= MAX_PRECISION ? `decimal(${precision},${Math.max(0, scale)})` : 'string',
    // With the converter's `decimal.format=numeric` it is a number already.
    decode: (value) => (value instanceof JsonNumber ? value : decimalText(bytesIn(value), scale)),
  };
}

/** The bytes are little-endian. A column of text gets the digits, and one of whole numbers their value. */
function bitsAs(stored: DataType | undefined, value: Present, length = Infinity): JsonValue {
  if (stored === undefined || stored === 'binary') return value;
  const bytes = bytesIn(value);
  const number = BigInt(`0x0${bytes.reverse().toString('hex')}`);
  if (stored !== 'string') return new JsonNumber(String(number));
  // The length of a varying string with no limit is given as 2^31 - 1.
  return number.toString(2).padStart(length < 2 ** 31 - 1 ? Math.min(length, 8 * bytes.length + 4096) : 0, '0');
}

function parameterOf(schema: JsonObject, name: string): number | undefined {
  const parameters = schema.get('parameters');
  const value = parameters instanceof Map ? parameters.get(name) : undefined;
  if (value === undefined) return undefined;
  const text = value instanceof JsonNumber ? value.text : value;
  if (typeof text !== 'string' || !/^-?\d{1,10}$/.test(text)) throw unreadableSchema(schema);
  return Number(text);
}

function unreadableSchema(part: JsonValue | undefined): LakeError {
  const message = `The event's "schema" is not one of Kafka Connect's, at ${shown(jsonText(part ?? null))}.`;
  return new LakeError('MALFORMED_INPUT', message);
}
