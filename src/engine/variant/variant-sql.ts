// SQL that makes variants of values in other forms.
import { containsType, mapType, structOf } from '../../delta/schema/schema.ts';
import type { DataType, Schema } from '../../delta/schema/schema.ts';
import { rebuildStruct } from '../casts/nested-sql.ts';
import { identifier, structField, VARIANT_FIELDS } from '../sql-text.ts';
import { encodeVariant } from './variant-encoding.ts';
import type { Variant } from './variant-value.ts';

export function hasVariant(type: DataType): boolean {
  return containsType(type, (each) => each === 'variant');
}

export function hasVariants(schema: Schema): boolean {
  return hasVariant(structOf(schema));
}

export function withVariantsAs(type: DataType, other: DataType): DataType {
  return mapType(type, (each) => (each === 'variant' ? other : each));
}

/** From a struct of `metadata` and `value`, as a file has a variant that is not shredded. */
export function variantOfParts(struct: string): string {
  return rebuildStruct(
    struct,
    Object.entries(VARIANT_FIELDS).map(([part, name]) => [name, structField(struct, part)]),
  );
}

/** A variant as the text that a staged file has for it. */
export function stagedVariant(variant: Variant): string {
  const { metadata, value } = encodeVariant(variant);
  return `${metadata.toString('base64')}.${value.toString('base64')}`;
}

export function variantOfStaged(text: string): string {
  const parts = Object.values(VARIANT_FIELDS).map(
    (name, at) => `${identifier(name)} := from_base64(split_part(${text}, '.', ${at + 1}))`,
  );
  return `CASE WHEN ${text} IS NOT NULL THEN struct_pack(${parts.join(', ')}) END`;
}
