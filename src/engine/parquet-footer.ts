// Edits a Parquet file's footer, for the few things that DuckDB cannot be asked to write or to ignore.
import { localFiles } from '../storage/scratch.ts';

/** A value in Thrift's compact encoding. All but structs and lists stay as their bytes. */
export interface Thrift {
  readonly type: number;
  readonly bytes?: Buffer;
  /** A struct's fields, by their ids. */
  readonly fields?: Map<number, Thrift>;
  readonly items?: Thrift[];
  readonly itemType?: number;
}

/** The ids of fields, as parquet.thrift has them. */
export const FILE_META = { schema: 2, rowGroups: 4 };
export const ELEMENT = { type: 1, repetition: 3, name: 4, children: 5, convertedType: 6, fieldId: 9, logicalType: 10 };

const TYPE = { byte: 3, i32: 5, double: 7, binary: 8, list: 9, struct: 12 };
const MAGIC = Buffer.from('PAR1');
/** A file ends with its footer's length and the magic. */
const TRAILER_BYTES = 8;

export function thriftInteger(value: number): Thrift {
  return { type: TYPE.i32, bytes: varint(value * 2) };
}

export function thriftText(text: string): Thrift {
  return { type: TYPE.binary, bytes: Buffer.concat([varint(Buffer.byteLength(text)), Buffer.from(text)]) };
}

export function thriftStruct(fields: Iterable<readonly [number, Thrift | undefined]>): Thrift {
  return {
    type: TYPE.struct,
    fields: new Map([...fields].flatMap(([id, value]) => (value ? [[id, value] as const] : []))),
  };
}

/** For a count, which is never negative. An absent one is 0. */
export function integerIn(value: Thrift | undefined): number {
  return value?.bytes ? new Reader(value.bytes).varint() / 2 : 0;
}

export function textIn(value: Thrift | undefined): string {
  return value?.bytes?.subarray(value.bytes.findIndex((byte) => byte < 128) + 1).toString() ?? '';
}

/** The items of a struct's list. Changing them changes the struct. */
export function itemsAt(struct: Thrift | undefined, id: number): Thrift[] {
  return struct?.fields?.get(id)?.items ?? [];
}

/** The schema's elements that have a column chunk, in the order of those. */
export function leafElements(footer: Thrift): Thrift[] {
  return itemsAt(footer, FILE_META.schema).filter(({ fields }) => fields?.has(ELEMENT.type));
}

export async function readFooter(path: string): Promise<Thrift> {
  const end = (await localFiles.size(path)) - TRAILER_BYTES;
  const file = await localFiles.openRanges(path);
  try {
    const trailer = Buffer.alloc(TRAILER_BYTES);
    await file.read(trailer, end);
    const bytes = Buffer.alloc(trailer.readUInt32LE(0));
    await file.read(bytes, end - bytes.length);
    return new Reader(bytes).value(TYPE.struct);
  } finally {
    await file.close();
  }
}

/**
 * Appends an edited footer to a local file, and says by how many bytes it grew. Readers start from a file's end, so the
 * old footer is never seen again, and the rest need not be copied.
 */
export async function editFooter(path: string, edit: (footer: Thrift) => void): Promise<number> {
  const footer = await readFooter(path);
  edit(footer);
  const edited = encoded(footer);
  const length = Buffer.alloc(4);
  length.writeUInt32LE(edited.length);
  await localFiles.append(path, Buffer.concat([edited, length, MAGIC]));
  return edited.length + TRAILER_BYTES;
}

class Reader {
  private readonly bytes: Buffer;
  private at = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  /** A boolean in a struct is all in its type. In a list it takes a byte. */
  value(type: number, isItem = false): Thrift {
    if (type === TYPE.struct) return this.struct();
    if (type === TYPE.list) {
      const header = this.bytes.readUInt8(this.at++);
      const [length, itemType] = [header >> 4 === 15 ? this.varint() : header >> 4, header & 15];
      return { type, itemType, items: Array.from({ length }, () => this.value(itemType, true)) };
    }
    if (type > TYPE.binary) throw new Error(`a Parquet footer has a value of Thrift's type ${type}`);
    const start = this.at;
    if (type <= TYPE.byte) this.at += Number(isItem || type === TYPE.byte);
    else if (type === TYPE.double) this.at += 8;
    else {
      const number = this.varint();
      if (type === TYPE.binary) this.at += number;
    }
    return { type, bytes: this.bytes.subarray(start, this.at) };
  }

  private struct(): Thrift {
    const fields = new Map<number, Thrift>();
    for (let id = 0, header; (header = this.bytes.readUInt8(this.at++)) !== 0;) {
      id = header >> 4 ? id + (header >> 4) : this.varint() / 2;
      fields.set(id, this.value(header & 15));
    }
    return { type: TYPE.struct, fields };
  }

  varint(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.bytes.readUInt8(this.at++);
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }
}

function encoded({ bytes, fields, items = [], itemType = 0 }: Thrift): Buffer {
  if (bytes) return bytes;
  if (!fields) {
    const { length } = items;
    const header = length < 15 ? [Buffer.of((length << 4) | itemType)] : [Buffer.of(0xf0 | itemType), varint(length)];
    return Buffer.concat([...header, ...items.map(encoded)]);
  }
  const sorted = [...fields].sort(([a], [b]) => a - b);
  const parts = sorted.flatMap(([id, value], at) => {
    const distance = id - (sorted[at - 1]?.[0] ?? 0);
    const header = distance < 16 ? [Buffer.of((distance << 4) | value.type)] : [Buffer.of(value.type), varint(id * 2)];
    return [...header, encoded(value)];
  });
  return Buffer.concat([...parts, Buffer.of(0)]);
}

function varint(value: number): Buffer {
  return value < 128 ? Buffer.of(value) : Buffer.concat([Buffer.of((value & 127) | 128), varint(value >>> 7)]);
}
