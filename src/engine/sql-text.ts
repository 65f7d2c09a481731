import { randomBytes } from 'node:crypto';
import type { ErrorCode } from '../errors.ts';
import { asDecimal, isPrimitive } from '../delta/schema/schema.ts';
import type { DataType, Schema } from '../delta/schema/schema.ts';

/** Random, so that no user's column, table or value can be mistaken for one of ours. */
export const WORKING_PREFIX = `_lp${randomBytes(4).toString('hex')}_`;

/** The fields of the struct that stands for a variant. The dots keep a user's struct from being taken for one. */
export const VARIANT_FIELDS = { metadata: 'variant.metadata', value: 'variant.value' } as const;

const ENGINE_TYPE = 'engine ';

const SQL_TYPES: Readonly<Record<string, string>> = {
  string: 'VARCHAR',
  long: 'BIGINT',
  integer: 'INTEGER',
  short: 'SMALLINT',
  byte: 'TINYINT',
  float: 'FLOAT',
  double: 'DOUBLE',
  boolean: 'BOOLEAN',
  binary: 'BLOB',
  date: 'DATE',
  timestamp: 'TIMESTAMPTZ',
  timestamp_ntz: 'TIMESTAMP',
  void: 'VARCHAR',
  variant: `STRUCT("${VARIANT_FIELDS.metadata}" BLOB, "${VARIANT_FIELDS.value}" BLOB)`,
};

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Whether DuckDB takes two names for the same. It ignores case only in ASCII letters. */
export function isSameToEngine(a: string, b: string): boolean {
  const folded = (name: string): string => name.replaceAll(/[A-Z]+/g, (letters) => letters.toLowerCase());
  return a === b || folded(a) === folded(b);
}

export function literal(text: string | null): string {
  if (text === null) return 'NULL';
  const quoted = `'${text.replaceAll("'", "''")}'`;
  // A NUL would end the statement's text.
  return text.includes('\0') ? `(${quoted.replaceAll('\0', "' || chr(0) || '")})` : quoted;
}

/** The name of a working column, table or lambda parameter. It needs no quotes. */
export function working(name: string): string {
  return WORKING_PREFIX + name;
}

/**
 * Escapes a path for DuckDB's readers, which treat every path as a glob. In a glob a backslash separates folders and
 * cannot be escaped, so it is replaced by the wildcard `?`.
 */
export function globEscaped(path: string): string {
  return /[*?[]/.test(path) ? path.replaceAll(/[*?[]/g, '[$&]').replaceAll('\\', '?') : path;
}

export function pathLiteral(path: string): string {
  return literal(globEscaped(path));
}

/** Stands for one of DuckDB's types that Delta lacks, in the schema by which a file is read. */
export function engineType(sql: string): DataType {
  return (ENGINE_TYPE + sql) as DataType;
}

export function sqlType(type: DataType): string {
  if (isPrimitive(type)) {
    if (type.startsWith(ENGINE_TYPE)) return type.slice(ENGINE_TYPE.length);
    const decimal = asDecimal(type);
    const name = decimal ? `DECIMAL(${decimal.precision},${decimal.scale})` : SQL_TYPES[type];
    if (typeof name !== 'string') throw new Error(`no SQL type for ${type}`);
    return name;
  }
  if (type.type === 'array') return `${sqlType(type.elementType)}[]`;
  if (type.type === 'map') return `MAP(${sqlType(type.keyType)}, ${sqlType(type.valueType)})`;
  return `STRUCT(${type.fields.map((each) => `${identifier(each.name)} ${sqlType(each.type)}`).join(', ')})`;
}

export function cast(value: string, type: DataType): string {
  return `CAST(${value} AS ${sqlType(type)})`;
}

/** `"a", "b"`, or `t."a", t."b"` with a table's alias. */
export function columnList(schema: Schema, table?: string): string {
  return schema.map(({ name }) => column(name, table)).join(', ');
}

export function column(name: string, table?: string): string {
  return table ? `${table}.${identifier(name)}` : identifier(name);
}

export function structField(struct: string, name: string): string {
  return `struct_extract(${struct}, ${literal(name)})`;
}

export function allOf(conditions: readonly string[]): string {
  return conditions.length > 0 ? `(${conditions.join(' AND ')})` : 'true';
}

export function anyOf(conditions: readonly string[]): string {
  return conditions.length > 0 ? `(${conditions.join(' OR ')})` : 'false';
}

/** Stands in a relation without columns, as of a table that has none yet, since a query needs one. */
export const NO_COLUMN = working('no_column');

export function selectList(items: readonly string[]): string {
  return items.join(', ') || `NULL AS ${NO_COLUMN}`;
}

/** A query with these columns and no rows. */
export function noRows(schema: Schema): string {
  const columns = schema.map(({ name, type }) => `${cast('NULL', type)} AS ${identifier(name)}`);
  return `SELECT ${selectList(columns)} WHERE false`;
}

/** An expression that, if it is ever evaluated, fails the query with a `LakeError`. The parts are SQL, and are joined. */
export function raise(code: ErrorCode, ...messageParts: string[]): string {
  return `error(concat(${literal(`${WORKING_PREFIX}${code}:`)}, ${messageParts.join(', ')}))`;
}

/** Options of `COPY` that write a query's one column as it is, a line for each row. */
export const LINES = `FORMAT csv, HEADER false, QUOTE '', ESCAPE '', DELIMITER '\x01'`;
