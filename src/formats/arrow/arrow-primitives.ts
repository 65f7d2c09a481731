import { Precision, TimeUnit, Type } from '@uwdata/flechette';
import type { Field as ArrowField } from '@uwdata/flechette';
import type { PrimitiveType } from '../../delta/schema/schema.ts';
import type { Warnings } from '../../warnings.ts';
import { columnError } from '../values/value-errors.ts';
import { extensionOf, readAsText } from './arrow-schema.ts';
import { unsupported } from './message-header.ts';

const SIGNED: Readonly<Record<number, PrimitiveType>> = { 8: 'byte', 16: 'short', 32: 'integer', 64: 'long' };
const DAY_MS = 86_400_000;
/** The dates that JavaScript has, to either side of 1970. */
const MAX_DAYS = 100_000_000;
const MAX_MICROS = BigInt(MAX_DAYS) * BigInt(DAY_MS) * 1000n;

/** Gives a value as the engine stores it. Strings and binary values come as their bytes. */
export type Conversion = (value: never) => number | bigint | string;

/** A primitive column's Delta type, and the conversion of its values unless they are stored as they are. */
export function primitiveReader(field: ArrowField, column: string, warnings: Warnings): [PrimitiveType, Conversion?] {
  const { type } = field;
  const extension = extensionOf(field);
  if (extension === 'arrow.bool8' && type.typeId === Type.Int)
    return ['boolean', (value: number) => Number(value !== 0)];
  if (extension === 'arrow.uuid' && type.typeId === Type.FixedSizeBinary && type.stride === 16)
    return ['string', uuidText];
  switch (type.typeId) {
    case Type.Null:
      return ['void'];
    case Type.Bool:
      return ['boolean', Number];
    case Type.Int:
      return [SIGNED[type.signed ? type.bitWidth : type.bitWidth * 2] ?? 'decimal(20,0)'];
    case Type.Float:
      return [type.precision === Precision.DOUBLE ? 'double' : 'float'];
    case Type.Utf8:
    case Type.LargeUtf8:
    case Type.Utf8View:
      return ['string'];
    case Type.Binary:
    case Type.LargeBinary:
    case Type.BinaryView:
    case Type.FixedSizeBinary:
      return ['binary'];
    case Type.Decimal: {
      const { precision, scale } = type;
      if (precision < 1 || precision > 38 || scale < 0 || scale > precision)
        throw unsupported(column, `decimal(${precision},${scale})`);
      const limit = 10n ** BigInt(precision);
      const checked = (value: bigint): bigint => (value < limit && value > -limit ? value : outOfRange(column, value));
      return [`decimal(${precision},${scale})`, checked];
    }
    case Type.Duration:
      return ['long'];
    case Type.Time: {
      warnings.add(readAsText(column, 'a time of day'));
      const text = (count: number | bigint): string => {
        const nanos = Number(count) * 1000 ** (3 - type.unit);
        if (nanos < 0 || nanos >= DAY_MS * 1e6) return outOfRange(column, count);
        const fraction = `.${String(nanos % 1e9).padStart(9, '0')}`.replace(/\.?0*$/, '');
        return new Date(Math.floor(nanos / 1e9) * 1000).toISOString().slice(11, 19) + fraction;
      };
      return ['string', text];
    }
    case Type.Date: {
      const days = (ms: number): number =>
        ms % DAY_MS === 0 && Math.abs(ms) <= MAX_DAYS * DAY_MS ? ms / DAY_MS : outOfRange(column, ms);
      return ['date', days];
    }
    case Type.Timestamp: {
      const perUnit = 1000n ** BigInt(Math.max(0, TimeUnit.MICROSECOND - type.unit));
      const micros = (count: bigint): bigint => {
        // Nanoseconds are cut towards the past, as they are in text.
        if (type.unit === TimeUnit.NANOSECOND) return (count < 0n ? count - 999n : count) / 1000n;
        const value = count * perUnit;
        return value <= MAX_MICROS && value >= -MAX_MICROS ? value : outOfRange(column, count);
      };
      return [type.timezone ? 'timestamp' : 'timestamp_ntz', micros];
    }
    default:
      throw unsupported(column, Object.entries(Type).find(([, id]) => id === type.typeId)?.[0] ?? 'unknown');
  }
}

function uuidText(bytes: Uint8Array): string {
  return Buffer.from(bytes)
    .toString('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function outOfRange(column: string, value: number | bigint): never {
  throw columnError('INVALID_VALUE', column, `The stored number ${value} is no value of the column's type.`);
}
