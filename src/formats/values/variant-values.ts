import { variantOfText } from '../../engine/variant/variant-json.ts';
import { stagedVariant } from '../../engine/variant/variant-sql.ts';
import { numberOfText } from '../../engine/variant/variant-value.ts';
import type { Variant } from '../../engine/variant/variant-value.ts';
import { LakeError } from '../../errors.ts';
import { JsonNumber } from '../json/json-parser.ts';
import type { JsonValue } from '../json/json-parser.ts';
import { columnError } from './value-errors.ts';

/** A value for a variant column, as a staged file has it. A CSV cell holds JSON, or a string without its quotes. */
export function variantText(value: JsonValue, path: string, isCell: boolean): string | null {
  try {
    if (!isCell || typeof value !== 'string') return stagedVariant(variantOf(value));
    return value === '' ? null : stagedVariant(variantOfText(value));
  } catch (error) {
    if (error instanceof RangeError) throw columnError('INVALID_VALUE', path, 'The value is nested too deeply.');
    throw error instanceof LakeError ? columnError('INVALID_VALUE', path, error.message) : error;
  }
}

function variantOf(value: JsonValue): Variant {
  if (value instanceof JsonNumber) return numberOfText(value.text);
  if (Array.isArray(value)) return value.map(variantOf);
  return value instanceof Map ? new Map(Array.from(value, ([key, member]) => [key, variantOf(member)])) : value;
}
