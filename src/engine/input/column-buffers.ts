import duckdb from '@duckdb/node-bindings';
import type { Vector } from '@duckdb/node-bindings';
import { arrayOf, asDecimal, field, mapOf, structOf } from '../../delta/schema/schema.ts';
import type { DataType, PrimitiveType } from '../../delta/schema/schema.ts';
import { LakeError } from '../../errors.ts';

// Values are collected in the layout of DuckDB's vectors, so that a column crosses into the engine in one copy.

type Numbers = Int8Array | Int16Array | Int32Array | Float32Array | Float64Array | BigInt64Array;
type NumbersClass = new (length: number) => Numbers;

const FIRST_CAPACITY = 64;
/** The C API's string has four 32-bit words: its length, and then either its bytes, or their first four and a pointer. */
const [STRING_BYTES, INLINE_BYTES] = [16, 12];
const MAX_POOL_BYTES = 2 ** 31;
const STORAGE: Readonly<Record<string, NumbersClass>> = {
  boolean: Int8Array,
  byte: Int8Array,
  short: Int16Array,
  integer: Int32Array,
  date: Int32Array,
  float: Float32Array,
  double: Float64Array,
};

/** The values of one column, or of one place in a nested column, that have not yet gone to the engine. */
export abstract class ColumnBuffer {
  readonly type: DataType;
  length = 0;
  private nulls: number[] = [];

  constructor(type: DataType) {
    this.type = type;
  }

  addNull(): void {
    this.nulls.push(this.length);
    this.addFiller();
  }

  /** Roughly how much memory the values take. */
  get byteLength(): number {
    return this.length * STRING_BYTES;
  }

  /** A text that two values share only if they are equal, or `undefined` for a null. */
  keyAt(index: number): string | undefined {
    return this.isNull(index) ? undefined : this.textAt(index);
  }

  /** Copies the values into a vector that has room for them, and forgets them. */
  moveTo(vector: Vector): void {
    this.moveValues(vector);
    if (this.nulls.length > 0) {
      const mask = new Uint8Array(Math.ceil(this.length / 64) * 8).fill(0xff);
      for (const index of this.nulls) mask[index >> 3] = (mask[index >> 3] ?? 0) & ~(1 << (index & 7));
      duckdb.vector_ensure_validity_writable(vector);
      duckdb.copy_data_to_vector_validity(vector, 0, mask.buffer, 0, mask.length);
    }
    [this.length, this.nulls] = [0, []];
  }

  /** Callers ask about the last few values, so the search starts there. */
  private isNull(index: number): boolean {
    return this.nulls.findLast((each) => each <= index) === index;
  }

  protected abstract addFiller(): void;
  protected abstract textAt(index: number): string;
  protected abstract moveValues(vector: Vector): void;
}

/** Booleans, numbers, days since 1970, microseconds since 1970, and decimals without their point. */
export class NumberBuffer extends ColumnBuffer {
  private values: Numbers;
  /** A decimal of more than 18 digits takes two 64-bit words. */
  private readonly words: 1 | 2;
  private readonly isBig: boolean;

  constructor(type: PrimitiveType) {
    super(type);
    const { precision = 18 } = asDecimal(type) ?? {};
    const storage = STORAGE[type] ?? (precision <= 4 ? Int16Array : precision <= 9 ? Int32Array : BigInt64Array);
    this.values = new storage(FIRST_CAPACITY);
    this.words = precision > 18 ? 2 : 1;
    this.isBig = storage === BigInt64Array;
  }

  /** The caller has checked that the type holds the value. */
  add(value: number | bigint): void {
    const at = this.length++ * this.words;
    if (at === this.values.length) this.values = doubled(this.values);
    if (!this.isBig) {
      (this.values as Float64Array)[at] = Number(value);
      return;
    }
    const [words, big] = [this.values as BigInt64Array, typeof value === 'bigint' ? value : BigInt(value)];
    words[at] = big;
    if (this.words === 2) words[at + 1] = big >> 64n;
  }

  protected addFiller(): void {
    this.add(0);
  }

  protected textAt(index: number): string {
    return this.values.subarray(index * this.words, (index + 1) * this.words).join();
  }

  protected moveValues(vector: Vector): void {
    copy(vector, this.values, this.length * this.words * this.values.BYTES_PER_ELEMENT);
  }
}

/** Strings, which the caller has checked to be UTF-8, and binary values. */
export class BytesBuffer extends ColumnBuffer {
  /** The values one after another, and where each ends. */
  private pool = new Uint8Array(FIRST_CAPACITY);
  private ends = new Int32Array(FIRST_CAPACITY);
  private used = 0;

  add(source: Uint8Array, start = 0, end = source.length): void {
    const [at, size] = [this.used, end - start];
    if (at + size >= MAX_POOL_BYTES) throw new LakeError('LIMIT_EXCEEDED', 'A few rows have over 2 GiB in one column.');
    while (at + size > this.pool.length) this.pool = doubled(this.pool);
    if (this.length === this.ends.length) this.ends = doubled(this.ends);
    const { pool } = this;
    if (size > FIRST_CAPACITY) pool.set(source.subarray(start, end), at);
    else for (let offset = 0; offset < size; offset++) pool[at + offset] = source[start + offset] as number;
    this.ends[this.length++] = this.used = at + size;
  }

  override get byteLength(): number {
    return super.byteLength + this.used;
  }

  protected addFiller(): void {
    this.add(this.pool, 0, 0);
  }

  protected textAt(index: number): string {
    return Buffer.from(this.pool.buffer).toString('latin1', this.ends[index - 1] ?? 0, this.ends[index]);
  }

  protected moveValues(vector: Vector): void {
    const { pool, ends, length } = this;
    const address = this.used > INLINE_BYTES ? this.movePool(vector) : 0n;
    const [low, high] = [Number(address & 0xffff_ffffn), Number(address >> 32n)];
    const cells = new Uint8Array(length * STRING_BYTES);
    const words = new Uint32Array(cells.buffer);
    for (let index = 0, start = 0; index < length; start = ends[index++] as number) {
      const size = (words[index * 4] = (ends[index] as number) - start);
      const shown = size > INLINE_BYTES ? 4 : size;
      for (let at = 0; at < shown; at++) cells[index * STRING_BYTES + 4 + at] = pool[start + at] as number;
      if (size <= INLINE_BYTES) continue;
      words[index * 4 + 2] = low + start;
      words[index * 4 + 3] = high + Math.floor((low + start) / 2 ** 32);
    }
    copy(vector, cells, cells.length);
    this.used = 0;
  }

  /** A call for each string would take longer than all else. So the vector takes them as one, and the cells point into that. */
  private movePool(vector: Vector): bigint {
    duckdb.vector_assign_string_element_len(vector, 0, this.pool.subarray(0, this.used));
    const cell = Buffer.from(duckdb.vector_get_data(vector, STRING_BYTES));
    if (cell.readUInt32LE() !== this.used) throw new Error('the engine did not take a column of strings');
    return cell.readBigUInt64LE(8);
  }
}

/** Add a value to each of `fields`, and then call `end`. */
export class StructBuffer extends ColumnBuffer {
  readonly fields: readonly ColumnBuffer[];

  constructor(names: readonly string[], fields: readonly ColumnBuffer[]) {
    super(structOf(fields.map(({ type }, index) => field(names[index] ?? '', type))));
    this.fields = fields;
  }

  end(): void {
    this.length++;
  }

  override get byteLength(): number {
    return this.fields.reduce((sum, each) => sum + each.byteLength, 0);
  }

  protected addFiller(): void {
    for (const each of this.fields) each.addNull();
    this.end();
  }

  protected textAt(index: number): string {
    return JSON.stringify(this.fields.map((each) => each.keyAt(index)));
  }

  protected moveValues(vector: Vector): void {
    this.fields.forEach((each, index) => each.moveTo(duckdb.struct_vector_get_child(vector, index)));
  }
}

/** Add a list's elements to `items`, and then call `end`. A map is a list of structs, whose keys the caller has checked. */
export class ListBuffer extends ColumnBuffer {
  private readonly items: ColumnBuffer;
  /** For each list its start and its length, as 64-bit numbers. */
  private entries = new Int32Array(FIRST_CAPACITY * 4);
  private start = 0;

  constructor(items: ColumnBuffer, isMap = false) {
    const [key, value] = isMap ? (items as StructBuffer).fields : [];
    super(key && value ? mapOf(key.type, value.type) : arrayOf(items.type));
    this.items = items;
  }

  end(): void {
    const at = this.length++ * 4;
    if (at === this.entries.length) this.entries = doubled(this.entries);
    this.entries[at] = this.start;
    this.entries[at + 2] = this.items.length - this.start;
    this.start = this.items.length;
  }

  override get byteLength(): number {
    return super.byteLength + this.items.byteLength;
  }

  protected addFiller(): void {
    this.end();
  }

  protected textAt(index: number): string {
    const [start = 0, , length = 0] = this.entries.subarray(index * 4);
    return JSON.stringify(Array.from({ length }, (_, at) => this.items.keyAt(start + at)));
  }

  protected moveValues(vector: Vector): void {
    copy(vector, this.entries, this.length * 16);
    duckdb.list_vector_reserve(vector, this.items.length);
    duckdb.list_vector_set_size(vector, this.items.length);
    this.items.moveTo(duckdb.list_vector_get_child(vector));
    this.start = 0;
  }
}

function doubled<Values extends Numbers | Uint8Array>(values: Values): Values {
  const larger = new (values.constructor as new (length: number) => Values)(values.length * 2);
  new Uint8Array(larger.buffer).set(new Uint8Array(values.buffer));
  return larger;
}

function copy(vector: Vector, values: Numbers | Uint8Array, bytes: number): void {
  if (bytes > 0) duckdb.copy_data_to_vector(vector, 0, values.buffer as ArrayBuffer, 0, bytes);
}
