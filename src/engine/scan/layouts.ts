import { DuckDBListType, DuckDBMapType, DuckDBStructType } from '@duckdb/node-api';
import type { DuckDBType } from '@duckdb/node-api';
import { columnId } from '../../delta/schema/column-mapping.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { arrayOf, field, foldName, isPrimitive, mapOf, structOf } from '../../delta/schema/schema.ts';
import type { DataType, Field, Schema } from '../../delta/schema/schema.ts';
import { LakeError } from '../../errors.ts';
import { deltaForm } from '../casts/delta-form.ts';
import type { Session } from '../session.ts';
import { isSameToEngine, sqlType, working } from '../sql-text.ts';
import { columnsDigest, digestInName } from '../data-file-names.ts';
import { readFileColumns } from './footers.ts';
import type { FileColumns } from './footers.ts';
import { mayRound } from './narrowing.ts';
import { asInFiles } from '../variant/variant-columns.ts';
import { storedVariantType } from '../variant/variant-files.ts';

/** How to read the wanted columns from files. */
export interface Layout {
  /** The wanted fields in their order, as the reader is asked for them. A struct may end with an extra field, which only shows whether it is null. */
  readonly stored: Schema;
  /** For each column, whether the files hold any part of it in another type. */
  readonly isConverted: readonly boolean[];
}

/** DuckDB's types for a `timestamp`. It reads INT96 as the second, which compares alike because sessions are in UTC. */
const INSTANTS = ['TIMESTAMP WITH TIME ZONE', 'TIMESTAMP'];

/** Each file's layout, for columns under their physical names. Files that are read in the same way share one. */
export async function layoutsOf(
  session: Session,
  { id, mapping }: TableDefinition,
  paths: readonly string[],
  wanted: Schema,
): Promise<Layout[]> {
  const asWanted: Layout = { stored: asInFiles(wanted), isConverted: wanted.map(() => false) };
  const digest = columnsDigest(asWanted.stored);
  const others = new Set(wanted.length > 0 ? paths.filter((path) => digestInName(path) !== digest) : []);
  if (others.size === 0) return paths.map(() => asWanted);

  const columnsByPath = await readFileColumns(session, id, [...others]);
  const distinct = new Map([[JSON.stringify(asWanted), asWanted]]);
  const layouts = new Map<FileColumns | undefined, Layout>();
  for (const columns of new Set(columnsByPath.values())) {
    const layout = new Matcher(columns, mapping === 'id').layout(wanted);
    const key = JSON.stringify(layout);
    if (!distinct.has(key)) distinct.set(key, layout);
    layouts.set(columns, distinct.get(key) as Layout);
  }
  return paths.map((path) => layouts.get(columnsByPath.get(path)) ?? asWanted);
}

/** Finds a table's fields in a file: by id under that mapping, and else by name in any case. */
class Matcher {
  private readonly file: FileColumns;
  private readonly isById: boolean;
  private isConverted = false;

  constructor(file: FileColumns, isById: boolean) {
    if (isById && file.namesById.size === 0)
      throw new LakeError('TABLE_CORRUPT', 'The table maps columns by id, but one of its files has no field ids.');
    this.file = file;
    this.isById = isById;
  }

  layout(wanted: Schema): Layout {
    const columns = wanted.map((column, index) => {
      this.isConverted = false;
      return { stored: this.field(column, index, this.file.row), isConverted: this.isConverted };
    });
    return { stored: columns.map(({ stored }) => stored), isConverted: columns.map(({ isConverted }) => isConverted) };
  }

  private field(wanted: Field, index: number, within: DuckDBStructType): Field {
    const { entryNames: names, entryTypes: types } = within;
    const at = wanted.type === 'void' ? -1 : this.indexOf(wanted, names);
    const [name, type] = [names[at], types[at]];
    if (name === undefined || type === undefined)
      return hasName(within, wanted.name) ? { ...wanted, name: working(`absent${index}`) } : wanted;
    return {
      ...wanted,
      name: isSameToEngine(name, wanted.name) ? wanted.name : name,
      type: this.type(wanted.type, type),
    };
  }

  private indexOf(wanted: Field, names: readonly string[]): number {
    const id = this.isById ? columnId(wanted) : undefined;
    if (id !== undefined) return names.indexOf(this.file.namesById.get(id) ?? '');
    const exact = names.indexOf(wanted.name);
    return exact >= 0 ? exact : names.findIndex((name) => foldName(name) === foldName(wanted.name));
  }

  private type(wanted: DataType, held: DuckDBType): DataType {
    if (wanted === 'variant') return storedVariantType(held);
    if (isPrimitive(wanted)) {
      const theirs = String(held);
      // Old writers did not mark strings as such. A cast between bytes and text would go by escapes.
      if (wanted === 'string' && theirs === 'BLOB') return 'binary';
      if (wanted === 'binary' && theirs === 'VARCHAR') return 'string';
      this.isConverted ||= wanted === 'timestamp' ? !INSTANTS.includes(theirs) : sqlType(wanted) !== theirs;
      // The reader would round such values without a word, so they are read as they are and checked afterwards.
      const { type: own } = deltaForm('value', held, { column: '', forStorage: false, depth: 0 });
      const isComparable = isPrimitive(own) && (own !== 'string' || theirs === 'VARCHAR');
      return isComparable && mayRound(own, wanted) ? own : wanted;
    }
    if (wanted.type === 'array' && held instanceof DuckDBListType)
      return { ...wanted, elementType: this.type(wanted.elementType, held.valueType) };
    if (wanted.type === 'map' && held instanceof DuckDBMapType) {
      const keyType = this.type(wanted.keyType, held.keyType);
      return { ...wanted, keyType, valueType: this.type(wanted.valueType, held.valueType) };
    }
    if (wanted.type === 'struct' && held instanceof DuckDBStructType) {
      const fields = wanted.fields.map((each, index) => this.field(each, index, held));
      // With none of its fields read, nothing would tell a null struct from one of nulls.
      return { ...wanted, fields: fields.some(({ name }) => hasName(held, name)) ? fields : [...fields, oneOf(held)] };
    }
    this.isConverted = true;
    return wanted;
  }
}

function hasName({ entryNames }: DuckDBStructType, name: string): boolean {
  return entryNames.some((each) => isSameToEngine(each, name));
}

/** A struct's first field, down to one leaf. That is read as text, which any value can be. */
function oneOf({ entryNames: [name = ''], entryTypes: [first] }: DuckDBStructType): Field {
  const least = (type: DuckDBType | undefined): DataType => {
    if (type instanceof DuckDBStructType) return structOf([oneOf(type)]);
    if (type instanceof DuckDBListType) return arrayOf(least(type.valueType));
    if (type instanceof DuckDBMapType) return mapOf(least(type.keyType), least(type.valueType));
    return String(type) === 'BLOB' ? 'binary' : 'string';
  };
  return field(name, least(first));
}
