import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { mappedName } from '../../delta/schema/column-mapping.ts';
import { foldName } from '../../delta/schema/schema.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';

export const SIDES = ['from', 'to'] as const;
export type Side = (typeof SIDES)[number];
export type Both<T> = Readonly<Record<Side, T>>;

/** One column or field in both versions. An added or a dropped one has only one side. */
export type FieldPair = Partial<Both<Field>>;

export function onBothSides<T>(make: (side: Side) => T): Both<T> {
  return { from: make('from'), to: make('to') };
}

export function isOnBothSides(pair: FieldPair): pair is Both<Field> {
  return pair.from !== undefined && pair.to !== undefined;
}

export function fieldsOn(side: Side, pairs: readonly FieldPair[]): Field[] {
  return pairs.flatMap((pair) => pair[side] ?? []);
}

/**
 * Pairs fields by their physical names, which a rename keeps, and the rest by name. The pairs come in the order of
 * `to`, and then the fields that only `from` has.
 */
export function pairFields(fields: Both<Schema>, definitions: Both<TableDefinition>): FieldPair[] {
  const physical = (field: Field, side: Side): string =>
    definitions[side].mapping === 'none' ? field.name : mappedName(field);
  const unpaired = new Set(fields.from);
  const partners = new Map<Field, Field>();
  for (const nameOf of [physical, (field: Field) => field.name]) {
    const byName = new Map([...unpaired].map((field) => [foldName(nameOf(field, 'from')), field]));
    for (const field of fields.to) {
      const partner = partners.has(field) ? undefined : byName.get(foldName(nameOf(field, 'to')));
      if (partner && unpaired.delete(partner)) partners.set(field, partner);
    }
  }
  return [...fields.to.map((to) => ({ from: partners.get(to), to })), ...[...unpaired].map((from) => ({ from }))];
}
