// Parquet's variant encoding: `metadata` is a dictionary of the objects' keys, and `value` is the tree.
import { LakeError } from '../../errors.ts';
import { exact } from './variant-value.ts';
import type { Exact, Temporal, Variant } from './variant-value.ts';

export interface Encoded {
  readonly metadata: Buffer;
  readonly value: Buffer;
}

/** A key of an object, or a place in an array: from 0, or from -1 at its end. */
export type Step = string | number;

const VERSION = 1;
const SORTED_KEYS = 0x10;
/** The low two bits of a value's first byte. */
const [PRIMITIVE, SHORT_STRING, OBJECT, ARRAY] = [0, 1, 2, 3];
const MAX_SHORT_STRING = 63;

/** The ids of the primitive types. Integers and decimals have one for each width, from the narrowest on. */
const ID = { null: 0, true: 1, false: 2, int: 3, double: 7, decimal: 8, float: 14, binary: 15, string: 16, uuid: 20 };
const TEMPORAL_IDS: Readonly<Record<Temporal['kind'], number>> = {
  date: 11,
  timestamp: 12,
  timestamp_ntz: 13,
  time: 17,
  timestamp_nanos: 18,
  timestamp_ntz_nanos: 19,
};
const TEMPORAL_KINDS = new Map(Object.entries(TEMPORAL_IDS).map(([kind, id]) => [id, kind as Temporal['kind']]));
const INTEGER_LIMITS = [7n, 15n, 31n, 63n].map((bits) => 1n << bits);
const DECIMAL_DIGITS = [9, 18, 38];

/** Equal values get equal bytes, whatever the order of their keys. */
export function encodeVariant(variant: Variant): Encoded {
  const names = new Set<string>();
  collectKeys(variant, names);
  const keys = Array.from(names, (name) => ({ name, bytes: utf8(name) })).sort((a, b) => a.bytes.compare(b.bytes));
  const texts = keys.map(({ bytes }) => bytes);
  const offsets = offsetsOf(texts);
  const width = widthOf(Math.max(keys.length, offsets.at(-1) as number));
  const header = numbers([VERSION | SORTED_KEYS | ((width - 1) << 6)], [keys.length, ...offsets], width);
  const value = encodeValue(variant, new Map(keys.map(({ name }, id) => [name, id])));
  return { metadata: Buffer.concat([header, ...texts]), value };
}

function collectKeys(variant: Variant, names: Set<string>): void {
  if (Array.isArray(variant)) for (const item of variant) collectKeys(item, names);
  if (!(variant instanceof Map)) return;
  for (const [name, member] of variant) {
    names.add(name);
    collectKeys(member, names);
  }
}

function encodeValue(variant: Variant, ids: ReadonlyMap<string, number>): Buffer {
  if (variant === null || typeof variant === 'boolean') return primitive(ID[`${variant}`], 0);
  if (typeof variant === 'string') {
    const bytes = utf8(variant);
    if (bytes.length > MAX_SHORT_STRING) return sized(ID.string, bytes);
    return Buffer.concat([Uint8Array.of((bytes.length << 2) | SHORT_STRING), bytes]);
  }
  if (Array.isArray(variant)) return container(variant.map((item) => encodeValue(item, ids)));
  if (variant instanceof Map) {
    const members = Array.from(variant, ([name, member]) => ({ id: ids.get(name) as number, member })).sort(
      (a, b) => a.id - b.id,
    );
    return container(
      members.map(({ member }) => encodeValue(member, ids)),
      members.map(({ id }) => id),
    );
  }
  switch (variant.kind) {
    case 'exact':
      return encodeExact(variant);
    case 'double':
      return primitive(ID.double, 8, (bytes) => bytes.writeDoubleLE(variant.value, 1));
    case 'float':
      return primitive(ID.float, 4, (bytes) => bytes.writeFloatLE(variant.value, 1));
    case 'binary':
      return sized(ID.binary, variant.bytes);
    case 'uuid':
      return primitive(ID.uuid, 16, (bytes) => variant.bytes.copy(bytes, 1));
    default: {
      const size = variant.kind === 'date' ? 4 : 8;
      return primitive(TEMPORAL_IDS[variant.kind], size, (bytes) => writeSigned(bytes, 1, size, variant.count));
    }
  }
}

function encodeExact({ unscaled, scale }: Exact): Buffer {
  const rank = scale === 0 ? INTEGER_LIMITS.findIndex((limit) => unscaled >= -limit && unscaled < limit) : -1;
  if (rank >= 0) return primitive(ID.int + rank, 1 << rank, (bytes) => writeSigned(bytes, 1, 1 << rank, unscaled));
  const digits = Math.max(String(unscaled < 0n ? -unscaled : unscaled).length, scale);
  const wide = DECIMAL_DIGITS.findIndex((most) => digits <= most);
  if (wide < 0) throw new LakeError('INVALID_VALUE', `A variant cannot hold a decimal of ${digits} digits.`);
  return primitive(ID.decimal + wide, 1 + (4 << wide), (bytes) => {
    bytes[1] = scale;
    writeSigned(bytes, 2, 4 << wide, unscaled);
  });
}

/** An array or, with the `ids` of its keys, an object. */
function container(items: readonly Buffer[], ids?: readonly number[]): Buffer {
  const offsets = offsetsOf(items);
  const [width, idWidth] = [widthOf(offsets.at(-1) as number), widthOf(ids?.at(-1) ?? 0)];
  const isLarge = Number(items.length > 0xff);
  const header = ids ? (isLarge << 6) | ((idWidth - 1) << 4) | OBJECT : (isLarge << 4) | ARRAY;
  return Buffer.concat([
    numbers([header | ((width - 1) << 2)], [items.length], isLarge ? 4 : 1),
    numbers([], ids ?? [], idWidth),
    numbers([], offsets, width),
    ...items,
  ]);
}

function primitive(id: number, size: number, fill?: (bytes: Buffer) => unknown): Buffer {
  const bytes = Buffer.allocUnsafe(1 + size);
  bytes[0] = (id << 2) | PRIMITIVE;
  fill?.(bytes);
  return bytes;
}

function sized(id: number, content: Buffer): Buffer {
  return primitive(id, 4 + content.length, (bytes) => content.copy(bytes, bytes.writeUInt32LE(content.length, 1)));
}

function numbers(lead: readonly number[], values: readonly number[], width: number): Buffer {
  const bytes = Buffer.allocUnsafe(lead.length + values.length * width);
  bytes.set(lead);
  values.forEach((value, at) => bytes.writeUIntLE(value, lead.length + at * width, width));
  return bytes;
}

function offsetsOf(items: readonly Buffer[]): number[] {
  let end = 0;
  return [0, ...items.map(({ length }) => (end += length))];
}

function widthOf(largest: number): number {
  return largest <= 0xff ? 1 : largest <= 0xffff ? 2 : largest <= 0xffffff ? 3 : 4;
}

function utf8(text: string): Buffer {
  if (!/\p{Surrogate}/u.test(text)) return Buffer.from(text);
  throw new LakeError(
    'INVALID_VALUE',
    'A variant cannot hold half of a surrogate pair, which is no Unicode character.',
  );
}

function writeSigned(bytes: Buffer, at: number, size: number, value: bigint): void {
  if (size <= 4) bytes.writeIntLE(Number(value), at, size);
  for (let word = 0; word < size >> 3; word++)
    bytes.writeBigUInt64LE(BigInt.asUintN(64, value >> BigInt(64 * word)), at + 8 * word);
}

function readSigned(bytes: Buffer, at: number, size: number): bigint {
  if (size <= 4) return BigInt(bytes.readIntLE(at, size));
  return size === 8 ? bytes.readBigInt64LE(at) : (bytes.readBigInt64LE(at + 8) << 64n) | bytes.readBigUInt64LE(at);
}

/** The part of a variant that `steps` lead to, or `undefined` if there is none. The other parts are not decoded. */
export function decodeVariant({ metadata, value }: Encoded, steps: readonly Step[] = []): Variant | undefined {
  const decoder = new Decoder(metadata, value);
  let at: number | undefined = 0;
  for (const step of steps) at = at === undefined ? at : decoder.childAt(at, step);
  return at === undefined ? undefined : decoder.valueAt(at);
}

interface Container {
  readonly count: number;
  readonly startOf: (index: number) => number;
  /** Only an object has keys. */
  readonly keyOf: ((index: number) => string) | undefined;
}

class Decoder {
  private readonly keyCount: number;
  private readonly metadata: Buffer;
  private readonly bytes: Buffer;
  private readonly keyWidth: number;

  constructor(metadata: Buffer, bytes: Buffer) {
    const header = metadata.readUInt8(0);
    if ((header & 0x0f) !== VERSION) throw unknown(`the version ${header & 0x0f}`);
    this.metadata = metadata;
    this.bytes = bytes;
    this.keyWidth = (header >> 6) + 1;
    this.keyCount = metadata.readUIntLE(1, this.keyWidth);
  }

  private key(id: number): string {
    const { metadata, keyWidth, keyCount } = this;
    if (id >= keyCount) throw new RangeError('a key is not in the dictionary');
    const offset = (index: number): number =>
      1 + keyWidth * (keyCount + 2) + metadata.readUIntLE(1 + keyWidth * (index + 1), keyWidth);
    return slice(metadata, offset(id), offset(id + 1) - offset(id)).toString();
  }

  childAt(at: number, step: Step): number | undefined {
    const found = this.containerAt(at);
    if (!found || (typeof step === 'string') !== (found.keyOf !== undefined)) return undefined;
    const { count, startOf, keyOf } = found;
    if (typeof step === 'number') return step >= -count && step < count ? startOf((step + count) % count) : undefined;
    // Writers disagree on the order of keys beyond ASCII, so a binary search could miss one.
    for (let index = 0; index < count; index++) if (keyOf?.(index) === step) return startOf(index);
    return undefined;
  }

  valueAt(at: number): Variant {
    const found = this.containerAt(at);
    if (!found) return this.scalarAt(at);
    const { count, startOf, keyOf } = found;
    const items = Array.from({ length: count }, (_, index) => this.valueAt(startOf(index)));
    return keyOf ? new Map(items.map((item, index) => [keyOf(index), item])) : items;
  }

  private containerAt(at: number): Container | undefined {
    const { bytes } = this;
    const header = bytes.readUInt8(at);
    const isObject = (header & 3) === OBJECT;
    if (!isObject && (header & 3) !== ARRAY) return undefined;
    const [width, idWidth] = [((header >> 2) & 3) + 1, isObject ? ((header >> 4) & 3) + 1 : 0];
    const countWidth = header & (isObject ? 0x40 : 0x10) ? 4 : 1;
    const count = bytes.readUIntLE(at + 1, countWidth);
    const ids = at + 1 + countWidth;
    const offsets = ids + count * idWidth;
    const items = offsets + (count + 1) * width;
    if (items > bytes.length) throw new RangeError('a count is too large');
    return {
      count,
      startOf: (index) => items + bytes.readUIntLE(offsets + index * width, width),
      keyOf: isObject ? (index) => this.key(bytes.readUIntLE(ids + index * idWidth, idWidth)) : undefined,
    };
  }

  private scalarAt(at: number): Variant {
    const { bytes } = this;
    const header = bytes.readUInt8(at);
    const [id, start] = [header >> 2, at + 1];
    if ((header & 3) === SHORT_STRING) return slice(bytes, start, id).toString();
    if (id < ID.int) return id === ID.null ? null : id === ID.true;
    if (id < ID.double) return exact(readSigned(bytes, start, 1 << (id - ID.int)));
    if (id === ID.double) return { kind: 'double', value: bytes.readDoubleLE(start) };
    if (id < ID.decimal + DECIMAL_DIGITS.length)
      return exact(readSigned(bytes, start + 1, 4 << (id - ID.decimal)), bytes.readUInt8(start));
    if (id === ID.float) return { kind: 'float', value: bytes.readFloatLE(start) };
    if (id === ID.uuid) return { kind: 'uuid', bytes: slice(bytes, start, 16) };
    if (id === ID.string || id === ID.binary) {
      const content = slice(bytes, start + 4, bytes.readUInt32LE(start));
      return id === ID.string ? content.toString() : { kind: 'binary', bytes: content };
    }
    const kind = TEMPORAL_KINDS.get(id);
    if (!kind) throw unknown(`the type ${id}`);
    return { kind, count: readSigned(bytes, start, kind === 'date' ? 4 : 8) };
  }
}

function slice(bytes: Buffer, start: number, length: number): Buffer {
  if (length < 0 || start + length > bytes.length) throw new RangeError('a length is too large');
  return bytes.subarray(start, start + length);
}

function unknown(what: string): LakeError {
  return new LakeError(
    'DELTA_UNSUPPORTED_FEATURES_FOR_READ',
    `A variant has ${what} of its encoding, which Lakeport cannot read.`,
  );
}
