// DuckDB cannot be asked for the bytes of a column that is annotated as a variant. It decodes them, and takes a JSON null
// for a missing value. It also renames shredded keys that differ only in case. So such a file is read from a scratch
// copy, whose footer has no annotation and spells each shredded key in hexadecimal.
import { pipeline } from 'node:stream/promises';
import { localFiles } from '../../storage/scratch.ts';
import type { Scratch } from '../../storage/scratch.ts';
import { digestInName } from '../data-file-names.ts';
import {
  editFooter,
  ELEMENT,
  FILE_META,
  integerIn,
  itemsAt,
  readFooter,
  textIn,
  thriftText,
} from '../parquet-footer.ts';
import type { Thrift } from '../parquet-footer.ts';
import type { Session } from '../session.ts';
import { shreddedName } from './engine-values.ts';
import { readFileColumns } from '../scan/footers.ts';

interface Element {
  readonly fields: Map<number, Thrift>;
  readonly name: string;
  readonly children: Element[];
}

const VARIANT_LOGICAL_TYPE = 16;
const MAX_KEPT_BYTES = 2 ** 30;
const MAX_REMEMBERED = 100_000;

/** By table id and path: a table's files never change, but another table may take its place. */
const needsCopies = new Map<string, boolean>();

/** Copies that later reads can use, by table id and path. The one that was used last comes last. */
const keptCopies = new WeakMap<Scratch, Map<string, { path: string; size: number }>>();

/** The local paths from which to read the variants of these files, until the session ends. */
export async function withPlainVariants(
  session: Session,
  tableId: string,
  paths: readonly string[],
): Promise<string[]> {
  if (needsCopies.size > MAX_REMEMBERED) needsCopies.clear();
  // DuckDB opens each file first, so that one which is gone, damaged or out of bounds is refused as in any other read.
  await readFileColumns(
    session,
    tableId,
    paths.filter((path) => !digestInName(path)),
  );
  const plain: string[] = [];
  for (const path of paths) {
    const key = tableId + path;
    const needsCopy = !digestInName(path) && (needsCopies.get(key) ?? (await hasVariantGroups(path)));
    needsCopies.set(key, needsCopy);
    plain.push(needsCopy ? await plainCopy(session, key, path) : path);
  }
  return plain;
}

/** DuckDB's own listing of a file's schema does not show the annotation. */
async function hasVariantGroups(path: string): Promise<boolean> {
  const footer = await readFooter(path);
  return variantGroups(schemaOf(footer)).length > 0;
}

/** Each session has its own link to a copy, so that one which is dropped lasts for those that are reading it. */
async function plainCopy(session: Session, key: string, original: string): Promise<string> {
  const { scratch } = session;
  const kept = keptCopies.get(scratch) ?? new Map<string, { path: string; size: number }>();
  keptCopies.set(scratch, kept);
  const own = session.newScratchPath('parquet');
  const known = kept.get(key);
  if (known) {
    kept.delete(key);
    kept.set(key, known);
    if (await isLinked(known.path, own)) return own;
  }
  await pipeline(localFiles.readStream(original), localFiles.writeStream(own), { signal: session.signal });
  await editFooter(own, makePlain);

  const copy = { path: scratch.newPath('parquet'), size: await localFiles.size(own) };
  if (!(await isLinked(own, copy.path))) return own;
  const dropped = [kept.get(key) ?? []].flat();
  kept.set(key, copy);
  let total = [...kept.values()].reduce((sum, { size }) => sum + size, 0);
  for (const [oldKey, old] of kept) {
    if (total <= MAX_KEPT_BYTES) break;
    kept.delete(oldKey);
    dropped.push(old);
    total -= old.size;
  }
  await Promise.all(dropped.map(({ path }) => scratch.discard(path)));
  return own;
}

/** A failure only costs another copy. */
function isLinked(existing: string, name: string): Promise<boolean> {
  return localFiles.link(existing, name).then(
    () => true,
    () => false,
  );
}

/** A footer lists its schema depth first. */
function schemaOf(footer: Thrift): Element {
  const elements = itemsAt(footer, FILE_META.schema).values();
  const next = (): Element => {
    const fields = elements.next().value?.fields ?? new Map<number, Thrift>();
    return {
      fields,
      name: textIn(fields.get(ELEMENT.name)),
      children: Array.from({ length: integerIn(fields.get(ELEMENT.children)) }, next),
    };
  };
  return next();
}

/** The variants that are annotated or shredded. */
function variantGroups(element: Element): Element[] {
  const { fields, children } = element;
  const names = children.map(({ name }) => name).sort();
  const isAnnotated = fields.get(ELEMENT.logicalType)?.fields?.has(VARIANT_LOGICAL_TYPE);
  return isAnnotated || /^metadata,typed_value(?:,value)?$/.test(names.join())
    ? [element]
    : children.flatMap(variantGroups);
}

function makePlain(footer: Thrift): void {
  const root = schemaOf(footer);
  // Files whose schemas are listed alike share their description, and the copy must not share the original's.
  root.fields.set(ELEMENT.name, thriftText('plain_variants'));
  for (const group of variantGroups(root)) {
    group.fields.delete(ELEMENT.logicalType);
    renameKeys(group);
  }
}

/** `group` has a `value` and a `typed_value`. The latter is a primitive, a list of such groups, or one for each key. */
function renameKeys(group: Element): void {
  const typed = group.children.find(({ name }) => name === 'typed_value');
  const isList = typed?.fields.has(ELEMENT.logicalType) || typed?.fields.has(ELEMENT.convertedType);
  for (const child of typed?.children ?? []) {
    if (!isList) child.fields.set(ELEMENT.name, thriftText(shreddedName(child.name)));
    (isList ? child.children : [child]).forEach(renameKeys);
  }
}
