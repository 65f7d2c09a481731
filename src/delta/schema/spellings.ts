import { fieldAtPath, mapFieldsByPath } from './dotted-paths.ts';
import { foldName } from './schema.ts';
import type { Field, Schema } from './schema.ts';

/**
 * How earlier files spelled a column's values. It is kept in the field's metadata, so it follows a rename, and other
 * engines ignore it. `mixed` says that files have disagreed. It stays, so that two sources do not keep changing the table.
 */
export interface Spelling {
  /** The `dateFormat` option that was last used for the column. */
  readonly dateFormat?: string;
  /** `dayFirst`, `monthFirst` or `mixed`, as files have proven since. */
  readonly dateOrder?: string;
  /** `.`, `,` or `mixed`. */
  readonly decimalSeparator?: string;
  /** `skip` in a table of strings that a CSV file made, as that file's empty rows were skipped. */
  readonly emptyRows?: string;
}

/** Spellings by the dotted path of their field, in lower case. */
export type Spellings = ReadonlyMap<string, Spelling>;

const PARTS = ['dateFormat', 'dateOrder', 'decimalSeparator', 'emptyRows'] as const;
const KEYS: readonly string[] = PARTS.map((part) => `lakeport.${part}`);

export function spellingAt(schema: Schema, path: string): Spelling {
  const metadata = fieldAtPath(schema, path)?.metadata ?? {};
  if (!KEYS.some((key) => key in metadata)) return {};
  const entries = PARTS.map((part) => [part, metadata[`lakeport.${part}`]] as const);
  return Object.fromEntries(entries.filter(([, value]) => typeof value === 'string'));
}

/** The schema with these spellings in place of those that its fields had. */
export function withSpellings(schema: Schema, spellings: Spellings): Schema {
  return mapFieldsByPath(schema, (field, path) => {
    const spelling = spellings.get(foldName(path));
    if (!spelling) return field;
    const own = PARTS.flatMap((part) => (spelling[part] ? [[`lakeport.${part}`, spelling[part]] as const] : []));
    return { ...field, metadata: { ...withoutSpelling(field).metadata, ...Object.fromEntries(own) } };
  });
}

export function withoutSpelling(field: Field): Field {
  const metadata = Object.entries(field.metadata).filter(([key]) => !KEYS.includes(key));
  return { ...field, metadata: Object.fromEntries(metadata) };
}
