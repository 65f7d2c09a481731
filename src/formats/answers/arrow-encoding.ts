import { setImmediate as nextTurn } from 'node:timers/promises';
import * as arrow from '@uwdata/flechette';
import { asDecimal, isPrimitive } from '../../delta/schema/schema.ts';
import type { DataType, PrimitiveType, Schema } from '../../delta/schema/schema.ts';
import { wholeLines } from '../../engine/whole-lines.ts';
import type { Encoding } from '../../engine/output/follow-copy.ts';

/** The engine cannot write Arrow, so it writes JSON tuples. This says how one type's JSON becomes an Arrow column. */
interface ColumnBuilder {
  readonly type: arrow.DataType;
  /** The type given to the library. Times are built as integers of the same layout, because it would round them. */
  readonly built: arrow.DataType;
  revive(json: never): unknown;
}

const END_OF_STREAM = Uint8Array.of(255, 255, 255, 255, 0, 0, 0, 0);

/** An Arrow IPC stream, with one record batch for each piece of the engine's output. */
export function arrowEncoding(schema: Schema): Encoding {
  const builders = schema.map(({ type }) => builderOf(type));
  const header = { fields: fieldsOf(schema, builders) };
  const encode = (rows: readonly unknown[][]): Uint8Array => {
    const columns = builders.map((builder, index) =>
      arrow.columnFromArray(
        rows.map((row) => revived(builder, row[index])),
        builder.built,
      ),
    );
    return (arrow.tableToIPC(new arrow.Table(header, columns), {}) as Uint8Array).subarray(0, -END_OF_STREAM.length);
  };
  return {
    layout: { kind: 'jsonTuples' },
    async *finish(chunks) {
      const opening = encode([]);
      yield opening;
      for await (const lines of wholeLines(chunks)) {
        yield encode(JSON.parse(`[${lines.replaceAll('\n', ',')}]`) as unknown[][]).subarray(opening.length);
        await nextTurn();
      }
      yield END_OF_STREAM;
    },
  };
}

function builderOf(type: DataType): ColumnBuilder {
  if (isPrimitive(type)) return primitiveColumnBuilder(type);
  if (type.type === 'struct') {
    const members = type.fields.map((each) => builderOf(each.type));
    return {
      type: arrow.struct(fieldsOf(type.fields, members)),
      built: arrow.struct(members.map(({ built }, index) => arrow.field(String(index), built))),
      revive: (json: unknown[]) => members.map((member, index) => revived(member, json[index])),
    };
  }
  if (type.type === 'array') {
    const element = builderOf(type.elementType);
    return {
      type: arrow.list(arrow.field('element', element.type)),
      built: arrow.list(element.built),
      revive: (json: unknown[]) => json.map((item) => revived(element, item)),
    };
  }
  const [key, item] = [builderOf(type.keyType), builderOf(type.valueType)];
  return {
    type: arrow.map(key.type, item.type),
    built: arrow.map(key.built, item.built),
    revive: (json: unknown[][]) => json.map((entry) => [revived(key, entry[0]), revived(item, entry[1])]),
  };
}

function primitiveColumnBuilder(type: PrimitiveType): ColumnBuilder {
  const builder = (arrowType: arrow.DataType, revive: ColumnBuilder['revive'] = (json) => json): ColumnBuilder => ({
    type: arrowType,
    built: arrowType,
    revive,
  });
  const wide = (arrowType: arrow.DataType): ColumnBuilder => ({ ...builder(arrowType, BigInt), built: arrow.int64() });
  switch (type) {
    case 'string':
    case 'void':
    case 'variant':
      return builder(arrow.utf8());
    case 'boolean':
      return builder(arrow.bool());
    case 'byte':
      return builder(arrow.int8());
    case 'short':
      return builder(arrow.int16());
    case 'integer':
      return builder(arrow.int32());
    case 'long':
      return wide(arrow.int64());
    case 'float':
      return builder(arrow.float32(), Number);
    case 'double':
      return builder(arrow.float64(), Number);
    case 'binary':
      return builder(arrow.binary(), (json: string) => Buffer.from(json, 'base64'));
    case 'date':
      return { ...builder(arrow.dateDay()), built: arrow.int32() };
    case 'timestamp':
    case 'timestamp_ntz':
      return wide(arrow.timestamp(arrow.TimeUnit.MICROSECOND, type === 'timestamp' ? 'UTC' : null));
    default: {
      const { precision = 38, scale = 0 } = asDecimal(type) ?? {};
      return builder(arrow.decimal(precision, scale), (json: string) => BigInt(json.replace('.', '')));
    }
  }
}

function fieldsOf(schema: Schema, builders: readonly ColumnBuilder[]): arrow.Field[] {
  return schema.map(({ name }, index) => arrow.field(name, (builders[index] as ColumnBuilder).type));
}

function revived(builder: ColumnBuilder, json: unknown): unknown {
  return json === null ? null : builder.revive(json as never);
}
