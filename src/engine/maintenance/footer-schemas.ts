import { allFields, field, isPrimitive } from '../../delta/schema/schema.ts';
import type { DataType, Schema } from '../../delta/schema/schema.ts';
import { LakeError } from '../../errors.ts';
import { deltaForm } from '../casts/delta-form.ts';
import { EngineError } from '../engine-errors.ts';
import { assertReadableLists } from '../scan/legacy-lists.ts';
import { textList } from '../scan/per-file.ts';
import type { Session } from '../session.ts';
import { globEscaped, identifier, pathLiteral } from '../sql-text.ts';

/** Parquet files with one and the same schema. */
export interface FileFamily {
  readonly paths: string[];
  readonly schema: Schema;
  /** For each of Parquet's columns, the path that it has in Delta's statistics, if it has usable ones. */
  readonly columns: readonly { readonly path?: readonly string[]; readonly hasBounds: boolean }[];
}

/** A node of a file's schema. They are listed depth first. */
interface Element {
  readonly name: string;
  readonly type: string | null;
  readonly annotation: string;
  readonly repetition: string | null;
  readonly precision: number | null;
  readonly children: number;
}

export const FOOTERS_AT_ONCE = 500;

/** Annotations of values that Delta's readers cannot take as they are stored. */
const UNSUPPORTED: readonly (readonly [RegExp, string])[] = [
  [/TimeType|TIME_M/, 'times of day'],
  [/NanoSeconds/, 'timestamps in nanoseconds'],
  [/UUID/, 'UUIDs'],
  [/INTERVAL/, 'intervals'],
  [/Float16/, '16-bit floats'],
  [/Variant|Geometry|Geography/, 'variants or shapes'],
];

/** Reads the footers of the files, which have these names by their local paths, and refuses one that no Delta table could hold. */
export async function readFamilies(session: Session, names: ReadonlyMap<string, string>): Promise<FileFamily[]> {
  const paths = [...names.keys()];
  const families = new Map<string, FileFamily>();
  for (let start = 0; start < paths.length; start += FOOTERS_AT_ONCE) {
    const some = paths.slice(start, start + FOOTERS_AT_ONCE);
    const layouts = await readLayouts(session, names, some);
    for (const path of some) {
      const layout = layouts.get(path) ?? '[]';
      const family =
        families.get(layout) ??
        (await describeFile(session, path, names.get(path) as string, JSON.parse(layout) as Element[]));
      families.set(layout, family);
      family.paths.push(path);
    }
  }
  return [...families.values()];
}

/** The distinct Arrow schemas that Arrow's writers have left in these files' footers. */
export async function readArrowSchemas(session: Session, paths: readonly string[]): Promise<Buffer[]> {
  const encoded = new Set<string>();
  for (let start = 0; start < paths.length; start += FOOTERS_AT_ONCE) {
    const some = textList(paths.slice(start, start + FOOTERS_AT_ONCE).map(globEscaped));
    const rows = await session.all<{ schema: string }>(
      `SELECT DISTINCT value::VARCHAR AS schema FROM parquet_kv_metadata(${some}) WHERE key = encode('ARROW:schema') AND value IS NOT NULL`,
    );
    for (const { schema } of rows) encoded.add(schema);
  }
  return [...encoded].map((text) => Buffer.from(text, 'base64'));
}

/** Each file's elements, as JSON. */
async function readLayouts(
  session: Session,
  names: ReadonlyMap<string, string>,
  paths: readonly string[],
): Promise<Map<string, string>> {
  try {
    const rows = await session.all<{ path: string; layout: string }>(
      `SELECT file_name AS path, to_json(list({name: name, type: type, annotation: concat(converted_type, logical_type),
         precision: precision, scale: scale, repetition: repetition_type, children: coalesce(num_children, 0)} ORDER BY column_id))::VARCHAR AS layout
       FROM parquet_schema(${textList(paths.map(globEscaped))}) GROUP BY ALL`,
    );
    return new Map(rows.map(({ path, layout }) => [path, layout]));
  } catch (error) {
    if (!(error instanceof EngineError)) throw error;
    if (paths.length > 1) {
      for (const path of paths) await readLayouts(session, names, [path]);
      throw error;
    }
    const file = names.get(paths[0] as string) as string;
    const message = `The file ${file} cannot be read as Parquet. Move it away, or start its name with _ to have it passed over.`;
    throw new LakeError('MALFORMED_INPUT', message, { file }, { cause: error });
  }
}

async function describeFile(
  session: Session,
  path: string,
  file: string,
  elements: readonly Element[],
): Promise<FileFamily> {
  const refuse = (column: string, what: string): LakeError =>
    new LakeError(
      'SCHEMA_MISMATCH',
      `In ${file}, "${column}" ${what}. Move the file out of the folder and append it instead, with the column cast or renamed if need be.`,
      { file, column },
    );
  for (const { name, annotation, precision } of elements) {
    const what =
      (precision ?? 0) > 38
        ? 'decimals of more than 38 digits'
        : UNSUPPORTED.find(([pattern]) => pattern.test(annotation))?.[1];
    if (what) throw refuse(name, `holds ${what}, which a Delta table's files cannot`);
  }
  assertReadableLists(elements, file);
  const leaves = elements.slice(1).filter(({ children }) => children === 0);
  const columns: FileFamily['columns'][number][] = [];
  const revise = (type: DataType, at: readonly string[] | undefined): DataType => {
    if (isPrimitive(type)) {
      const leaf = leaves[columns.length];
      // Spark's old timestamps are instants, and Parquet defines no order for them.
      const isInt96 = leaf?.type === 'INT96';
      columns.push({ path: at, hasBounds: !isInt96 });
      return isInt96 ? 'timestamp' : leaf?.annotation.includes('NullType') ? 'void' : type;
    }
    if (type.type === 'array') return { ...type, elementType: revise(type.elementType, undefined) };
    if (type.type === 'map')
      return { ...type, keyType: revise(type.keyType, undefined), valueType: revise(type.valueType, undefined) };
    return {
      ...type,
      fields: type.fields.map((each) => ({ ...each, type: revise(each.type, at && [...at, each.name]) })),
    };
  };
  const described = await session.describe(`FROM read_parquet(${pathLiteral(path)}, hive_partitioning = false)`);
  const schema = described.map(({ name, type }) => {
    const form = deltaForm(identifier(name), type, { column: name, forStorage: true, depth: 0 });
    return field(name, revise(form.type, [name]));
  });
  // The engine numbers the second of two names that differ only in case.
  const names = new Set(elements.map(({ name }) => name));
  const numbered = allFields(schema).find(({ name }) => !names.has(name));
  if (numbered)
    throw refuse(numbered.name.replace(/_\d+$/, ''), 'is empty or occurs twice, as Delta ignores case in names');
  return { paths: [], schema, columns: columns.length === leaves.length ? columns : [] };
}
