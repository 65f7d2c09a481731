import { arrayOf, asDecimal, field, isPrimitive, mapOf, structOf } from '../../delta/schema/schema.ts';
import type { DataType, Schema } from '../../delta/schema/schema.ts';
import { rebuildMap, rebuildStruct, transformList } from '../casts/nested-sql.ts';
import type { RowSource } from '../row-source.ts';
import type { Relation, Session } from '../session.ts';
import { cast, identifier, literal, pathLiteral, sqlType, structField } from '../sql-text.ts';
import { TextFile } from './text-file.ts';
import { variantOfStaged } from '../variant/variant-sql.ts';

// A staged file is NDJSON whose values have already been checked against their columns. Any format can hand its rows to
// the engine this way. Binary values are base64. A map is an object if its keys are strings, and else a list of
// `{key, value}`.

const DEFAULT_OBJECT_BYTES = 16 * 2 ** 20;

/** Collects the lines of a staged file. */
export interface Stage {
  add(line: string): void;
  flush(): Promise<void>;
}

/** Has `fill` write rows to a staged file, and gives them as a relation. `fill` returns their schema when it is done. */
export async function stageRows(session: Session, fill: (stage: Stage) => Promise<Schema>): Promise<Relation> {
  const file = new TextFile(session, 'ndjson');
  let longest = 0;
  const schema = await fill({
    add(line) {
      file.add(`${line}\n`);
      longest = Math.max(longest, line.length);
    },
    flush: () => file.flush(),
  });
  // A UTF-16 code unit takes at most three bytes of UTF-8.
  return stagedRelation(await file.end(), schema, { longestBytes: longest * 3 + 1 });
}

/** Makes the lines of a staged file the source of a write. */
export function stagedSource(lines: readonly string[], schema: Schema): RowSource {
  return {
    async read(session, _, use) {
      const relation = await stageRows(session, (stage) => {
        for (const line of lines) stage.add(line);
        return Promise.resolve(schema);
      });
      const sizeInBytes = lines.reduce((sum, line) => sum + line.length, 0);
      return use({ ...relation, typed: true, rowCount: lines.length, sizeInBytes });
    },
    flatRows(tableSchema) {
      if (!tableSchema.every(({ type }) => isPrimitive(type) && type !== 'binary')) return undefined;
      const rows = lines.map((line) => {
        const row = JSON.parse(line) as Record<string, string | null>;
        return tableSchema.map(({ name }) => (Object.hasOwn(row, name) ? (row[name] ?? null) : null));
      });
      return tableSchema.every(({ nullable }, at) => nullable || rows.every((row) => row[at] !== null))
        ? rows
        : undefined;
    },
  };
}

/** The rows of a staged file, or of a JSON body whose rows are known to be in the same form. */
export function stagedRelation(path: string, schema: Schema, { longestBytes = 0, isArray = false } = {}): Relation {
  const types = schema.map(({ name, type }) => `${literal(name)}: ${literal(sqlType(stagedType(type)))}`);
  const columns = schema.map(({ name, type }) => `${restore(identifier(name), type, 0)} AS ${identifier(name)}`);
  const sql = `SELECT ${columns.join(', ')} FROM read_json(${pathLiteral(path)}, columns = {${types.join(', ')}},
    format = '${isArray ? 'array' : 'newline_delimited'}', records = true, compression = 'uncompressed', hive_partitioning = false,
    maximum_object_size = ${Math.max(longestBytes, DEFAULT_OBJECT_BYTES)})`;
  return { sql, schema };
}

/** DuckDB's JSON reader cannot decode base64, and would round a decimal or a float by reading it as a double first. */
function isStagedAsText(type: DataType): boolean {
  return type === 'binary' || type === 'variant' || type === 'float' || asDecimal(type) !== undefined;
}

function stagedType(type: DataType): DataType {
  if (isPrimitive(type)) return isStagedAsText(type) ? 'string' : type;
  if (type.type === 'array') return arrayOf(stagedType(type.elementType));
  if (type.type === 'struct')
    return structOf(type.fields.map(({ name, type: inner }) => field(name, stagedType(inner))));
  const [key, value] = [stagedType(type.keyType), stagedType(type.valueType)];
  return type.keyType === 'string' ? mapOf(key, value) : arrayOf(structOf([field('key', key), field('value', value)]));
}

function restore(value: string, type: DataType, depth: number): string {
  if (type === 'binary') return `from_base64(${value})`;
  if (type === 'variant') return variantOfStaged(value);
  if (isPrimitive(type)) return isStagedAsText(type) ? cast(value, type) : value;
  if (sqlType(stagedType(type)) === sqlType(type)) return value;
  if (type.type === 'array') return transformList(value, depth, (item) => restore(item, type.elementType, depth + 1));
  if (type.type === 'map') {
    return rebuildMap(type.keyType === 'string' ? `map_entries(${value})` : value, depth, (key, item) => [
      restore(key, type.keyType, depth + 1),
      restore(item, type.valueType, depth + 1),
    ]);
  }
  return rebuildStruct(
    value,
    type.fields.map(({ name, type: inner }) => [name, restore(structField(value, name), inner, depth)]),
  );
}
