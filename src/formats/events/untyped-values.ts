// Decodes the values of an event that has no schema, by the types of the table's columns.
import { asDecimal, findField, isPrimitive } from '../../delta/schema/schema.ts';
import type { DataType } from '../../delta/schema/schema.ts';
import { isNumeric } from '../../delta/schema/type-kinds.ts';
import { LakeError } from '../../errors.ts';
import { JsonNumber } from '../json/json-parser.ts';
import type { JsonValue } from '../json/json-parser.ts';
import { shown } from '../values/value-errors.ts';
import { plainText, storableTime } from './connect-types.ts';
import { dateText, timestampText, variableDecimalText, wholeNumberIn } from './epoch-values.ts';
import type { TimeUnit } from './epoch-values.ts';

/** Debezium writes a decimal's text with no `+` and no exponent, so `12E4` is base64. */
const PLAIN_NUMBER = /^(?:-?\d+(?:\.\d+)?|NaN|NAN|-?Infinity)$/;
const BASE64 = /^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;

export interface UntypedReading {
  readonly timestampUnit: TimeUnit | undefined;
  /** Hears of text that is a whole number, but could be a base64 decimal too. */
  readonly onDoubt: (text: string) => void;
}

export function untypedValue(value: JsonValue, stored: DataType | undefined, reading: UntypedReading): JsonValue {
  if (value === null) return null;
  if (stored === 'variant') return plainText(value, stored);
  const nested = typeof stored === 'object' ? stored : undefined;
  if (Array.isArray(value))
    return value.map((each) => untypedValue(each, nested?.type === 'array' ? nested.elementType : undefined, reading));
  if (value instanceof Map) {
    const isDecimal =
      value.size === 2 && value.get('scale') instanceof JsonNumber && typeof value.get('value') === 'string';
    if (isDecimal && !nested) return variableDecimalText(value);
    const typeOf = (name: string): DataType | undefined =>
      nested?.type === 'struct'
        ? findField(nested.fields, name)?.type
        : nested?.type === 'map'
          ? nested.valueType
          : undefined;
    return new Map(Array.from(value, ([name, each]) => [name, untypedValue(each, typeOf(name), reading)]));
  }
  if (stored === undefined || !isPrimitive(stored)) return value;
  if (value instanceof JsonNumber) {
    if (stored === 'date') return storableTime(dateText(wholeNumberIn(value)), stored);
    if (stored !== 'timestamp' && stored !== 'timestamp_ntz') return plainText(value, stored);
    if (reading.timestampUnit) return storableTime(timestampText(wholeNumberIn(value), reading.timestampUnit), stored);
    throw new LakeError(
      'INVALID_VALUE',
      `The time ${value.text} is a number, and the event has no schema to give its unit. Pass timestampUnit=ms, us or ns. ` +
        'Debezium sends ms for a column with up to three digits after the second, and us for one with up to six.',
    );
  }
  if (typeof value === 'string' && value !== '' && isNumeric(stored) && BASE64.test(value)) {
    if (!PLAIN_NUMBER.test(value)) throw base64Decimal(value);
    if (asDecimal(stored)?.scale) reading.onDoubt(value);
  }
  return plainText(value, stored);
}

function base64Decimal(text: string): LakeError {
  return new LakeError(
    'INVALID_VALUE',
    `${shown(text)} looks like a decimal in base64, which cannot be read without the scale in the event's schema. ` +
      'Set decimal.handling.mode=string in the connector, or send the schema (schemas.enable=true).',
  );
}
