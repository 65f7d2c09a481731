import { isUtf8 } from 'node:buffer';
import { Type } from '@uwdata/flechette';
import type { Batch as ArrowBatch, Field as ArrowField } from '@uwdata/flechette';
import { assertDistinctNames } from '../../delta/schema/schema.ts';
import { BytesBuffer, ListBuffer, NumberBuffer, StructBuffer } from '../../engine/input/column-buffers.ts';
import type { ColumnBuffer } from '../../engine/input/column-buffers.ts';
import type { Warnings } from '../../warnings.ts';
import { columnError, shown } from '../values/value-errors.ts';
import { primitiveReader } from './arrow-primitives.ts';
import { ensure, unsupported } from './message-header.ts';

export type Batch = ArrowBatch<unknown>;

/** What the library's batches of views and of dictionary keys have beside a batch's own members. */
type ViewBatch = Batch & { readonly data: readonly Uint8Array[] };
type KeyBatch = Batch & { readonly dictionary: { readonly data: readonly Batch[] } };

/** Adds a column's values to a buffer, which has their Delta type. */
interface Reader {
  readonly buffer: ColumnBuffer;
  readonly add: (batch: Batch, index: number) => void;
}

type BytesUse = (source: Uint8Array, start: number, end: number) => void;

const VIEW_BYTES = 16;
const INLINE_BYTES = 12;
const SHORT_BYTES = 64;

/** The reader of a row, or of a struct, whose fields are these batches. */
export function fieldsReader(
  fields: readonly ArrowField[],
  warnings: Warnings,
  path = '',
): { buffer: StructBuffer; add: (batches: readonly Batch[], index: number) => void } {
  const names = fields.map(({ name }) => name ?? '');
  assertDistinctNames(names);
  const readers = fields.map((each) => readerOf(each, path + each.name, warnings));
  return {
    buffer: new StructBuffer(
      names,
      readers.map(({ buffer }) => buffer),
    ),
    add(batches, index) {
      for (let at = 0; at < readers.length; at++) (readers[at] as Reader).add(batches[at] as Batch, index);
    },
  };
}

function readerOf(arrowField: ArrowField, column: string, warnings: Warnings): Reader {
  const { buffer, add } = presentReader(arrowField, column, warnings);
  const isVoid = buffer.type === 'void';
  return {
    buffer,
    add(batch, index) {
      ensure(index >= 0 && index < batch.length);
      if (isVoid) return buffer.addNull();
      if (!batch.nullCount) return add(batch, index);
      ensure(batch.validity.length * 8 >= batch.length);
      return batch.isValid(index) ? add(batch, index) : buffer.addNull();
    },
  };
}

/** The reader of the values that are not null. */
function presentReader(arrowField: ArrowField, column: string, warnings: Warnings): Reader {
  const { type } = arrowField;
  const inner = (child: ArrowField): Reader => readerOf(child, column, warnings);
  switch (type.typeId) {
    case Type.Struct: {
      if (type.children.length === 0) throw unsupported(column, 'a struct with no fields');
      const { buffer, add } = fieldsReader(type.children, warnings, `${column}.`);
      return {
        buffer,
        add(batch, index) {
          add(batch.children, index);
          buffer.end();
        },
      };
    }
    case Type.List:
    case Type.LargeList:
    case Type.ListView:
    case Type.LargeListView:
    case Type.FixedSizeList: {
      const element = inner(type.children[0]);
      const buffer = new ListBuffer(element.buffer);
      return {
        buffer,
        add(batch, index) {
          addItems(batch, index, element.add);
          buffer.end();
        },
      };
    }
    case Type.Map: {
      const [key, value] = (type.children[0].type as { children: ArrowField[] }).children.map(inner);
      return mapReader(key as Reader, value as Reader, column);
    }
    case Type.Dictionary: {
      const values = inner({ ...arrowField, type: type.dictionary });
      const add = (batch: Batch, index: number): void => {
        let key = Number(batch.values[index]);
        // A dictionary that was added to has several batches.
        for (const part of (batch as KeyBatch).dictionary.data) {
          if (key < part.length) return values.add(part, key);
          key -= part.length;
        }
        throw new RangeError('a key in it is not in its dictionary');
      };
      return { buffer: values.buffer, add };
    }
    case Type.RunEndEncoded: {
      const { buffer, add } = inner(type.children[1]);
      return { buffer, add: ({ children: [ends, runs] }, index) => add(runs as Batch, runAt(ends as Batch, index)) };
    }
    default:
      return leafReader(arrowField, column, warnings);
  }
}

function mapReader(key: Reader, value: Reader, column: string): Reader {
  const entries = new StructBuffer(['key', 'value'], [key.buffer, value.buffer]);
  const buffer = new ListBuffer(entries, true);
  const add = (batch: Batch, index: number): void => {
    const keys = new Set<string | undefined>([undefined]);
    addItems(batch, index, ({ children }, at) => {
      key.add(children[0] as Batch, at);
      const name = key.buffer.keyAt(entries.length);
      if (keys.has(name)) {
        const written = name === undefined ? 'null' : shown(String(children[0]?.at(at)));
        throw columnError('INVALID_VALUE', column, `The map key ${written} is null or repeated.`);
      }
      keys.add(name);
      value.add(children[1] as Batch, at);
      entries.end();
    });
    buffer.end();
  };
  return { buffer, add };
}

function leafReader(arrowField: ArrowField, column: string, warnings: Warnings): Reader {
  const [type, convert] = primitiveReader(arrowField, column, warnings);
  const valueAt = (batch: Batch, index: number): never => {
    const value = batch.value(index);
    ensure(value !== undefined);
    return (convert ? convert(value as never) : value) as never;
  };
  if (type !== 'string' && type !== 'binary' && type !== 'void') {
    const buffer = new NumberBuffer(type);
    return { buffer, add: (batch, index) => buffer.add(valueAt(batch, index)) };
  }
  const buffer = new BytesBuffer(type);
  if (arrowField.type.typeId === Type.Time)
    return { buffer, add: (batch, index) => buffer.add(Buffer.from(valueAt(batch, index) as string)) };
  const use: BytesUse = (source, start, end) => {
    if (convert) return buffer.add(Buffer.from(convert(source.subarray(start, end) as never) as string));
    ensure(type === 'binary' || isText(source, start, end));
    buffer.add(source, start, end);
  };
  return { buffer, add: (batch, index) => useBytes(batch, index, use) };
}

/** Finds a string's or binary value's bytes. The library would replace bad UTF-8, and cut a value that overruns its buffer. */
function useBytes(batch: Batch, index: number, use: BytesUse): void {
  const values = batch.values as Uint8Array;
  if (batch.type.typeId !== Type.Utf8View && batch.type.typeId !== Type.BinaryView) {
    const [start, end] = rangeOf(batch, index, values.length);
    return use(values, start, end);
  }
  const at = index * VIEW_BYTES;
  ensure(at + VIEW_BYTES <= values.length);
  const length = uint32At(values, at);
  if (length <= INLINE_BYTES) return use(values, at + 4, at + 4 + length);
  const [data, start] = [(batch as ViewBatch).data[uint32At(values, at + 8)], uint32At(values, at + 12)];
  ensure(data !== undefined && start + length <= data.length);
  use(data, start, start + length);
}

function uint32At(bytes: Uint8Array, at: number): number {
  let number = 0;
  for (let offset = 3; offset >= 0; offset--) number = number * 256 + (bytes[at + offset] as number);
  return number;
}

/** A call to `isUtf8` costs more than a look at a short ASCII string. */
function isText(bytes: Uint8Array, start: number, end: number): boolean {
  let at = start;
  if (end - start <= SHORT_BYTES) while (at < end && (bytes[at] as number) < 0x80) at++;
  return at === end || isUtf8(bytes.subarray(at, end));
}

/** Which run has this index: the first that ends after it. */
function runAt(ends: Batch, index: number): number {
  let [low, high] = [0, ends.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (Number(ends.values[middle]) > index) high = middle;
    else low = middle + 1;
  }
  return low;
}

function addItems(batch: Batch, index: number, add: Reader['add']): void {
  const items = batch.children[0] as Batch;
  const [start, end] = rangeOf(batch, index, items.length);
  for (let at = start; at < end; at++) add(items, at);
}

function rangeOf({ offsets, sizes, type }: Batch, index: number, available: number): [number, number] {
  const stride = offsets ? 0 : (type as { stride: number }).stride;
  const start = offsets ? Number(offsets[index]) : index * stride;
  const end = sizes ? start + Number(sizes[index]) : offsets ? Number(offsets[index + 1]) : start + stride;
  ensure(start >= 0 && start <= end && end <= available);
  return [start, end];
}
