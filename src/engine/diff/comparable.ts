// Forms of a column's values that are equal in two versions exactly when the values are, whatever the two types.
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { childTypes, isFloating, isPrimitive, isStruct } from '../../delta/schema/schema.ts';
import type { DataType, Field, PrimitiveType, Schema } from '../../delta/schema/schema.ts';
import { isExactNumber, isInteger, isNumeric, isTime } from '../../delta/schema/type-kinds.ts';
import { asVariant } from '../casts/exact-cast.ts';
import { transformList } from '../casts/nested-sql.ts';
import { enclosed, textSql } from '../output/value-sql.ts';
import { conversionOf } from '../retype/lossless-cast.ts';
import { placeOfPoint, significantDigits } from '../retype/number-text.ts';
import { cast, column, structField } from '../sql-text.ts';
import { onBothSides, pairFields } from './column-pairs.ts';
import type { Both, FieldPair, Side } from './column-pairs.ts';

/** Deeper lambdas take too long to plan, so from here on the order of a map's entries counts. */
const MAX_SORTED_DEPTH = 6;

/** SQL for a column on one side. Both sides get as many forms, of the same types. A column that a version lacks is null. */
export function comparableForms(pair: FieldPair, side: Side, definitions: Both<TableDefinition>): string[] {
  const types = typesOf(pair);
  const own = pair[side];
  const type = types[side];
  const value = own ? column(own.name) : cast('NULL', type);
  if (types.from === types.to) {
    // The engine takes 0.0 and -0.0 for equal.
    if (isFloating(type)) return [value, `(${value} = 0 AND signbit(${value}))`];
    if (isExactNumber(type) || isTime(type) || type === 'string' || type === 'boolean') return [value];
  }
  return [new TextForm(side, definitions).of(value, types, 0)];
}

function typesOf({ from, to }: FieldPair): Both<DataType> {
  return { from: ((from ?? to) as Field).type, to: ((to ?? from) as Field).type };
}

class TextForm {
  private readonly side: Side;
  private readonly definitions: Both<TableDefinition>;

  constructor(side: Side, definitions: Both<TableDefinition>) {
    this.side = side;
    this.definitions = definitions;
  }

  /** Null stays null. */
  of(value: string, types: Both<DataType>, depth: number): string {
    const { from, to } = types;
    const own = types[this.side];
    if (this.isSpeltAlike(types, depth)) return textSql(value, own);
    if (isNumeric(from) && isNumeric(to)) return numberForm(value, own, [from, to].includes('float'));
    if (isTime(from) && isTime(to)) return textSql(cast(value, 'timestamp_ntz'), 'timestamp_ntz');
    if (isPrimitive(own) && own !== 'void') return primitiveForm(value, own, own === from ? to : from);
    // A nested value that has become a string has its JSON for text.
    if (isPrimitive(from) || isPrimitive(to) || from.type !== to.type) return textSql(value, own);

    if (isStruct(from) && isStruct(to)) {
      const members = this.pairs(from.fields, to.fields).map((pair) => {
        const field = pair[this.side];
        return field ? this.member(structField(value, field.name), typesOf(pair), depth) : "'null'";
      });
      return `CASE WHEN ${value} IS NOT NULL THEN concat('{', concat_ws(',', ${members.join(', ')}), '}') END`;
    }
    const inside = (part: string, at: number): string => this.member(part, childAt(types, at), depth + 1);
    if (from.type === 'array') {
      const elements = transformList(value, depth, (element) => inside(element, 0));
      return enclosed(elements, value, '[]');
    }
    const entries = transformList(
      `map_entries(${value})`,
      depth,
      (entry) => `${inside(structField(entry, 'key'), 0)} || ':' || ${inside(structField(entry, 'value'), 1)}`,
    );
    // A map's entries have no order.
    return enclosed(`list_sort(${entries})`, value, '{}');
  }

  /** In quotes, so that no text can pass for a null or for the end of a member. */
  private member(value: string, types: Both<DataType>, depth: number): string {
    const text = this.of(value, types, depth);
    const { from, to } = types;
    const isEnclosed = !isPrimitive(from) && !isPrimitive(to);
    return `coalesce(${isEnclosed ? text : cast(`to_json(${text})`, 'string')}, 'null')`;
  }

  /** Whether equal values have the same text in the API's answers for both versions. */
  private isSpeltAlike(types: Both<DataType>, depth: number): boolean {
    const { from, to } = types;
    if (isPrimitive(from) || isPrimitive(to)) return from === to;
    if (from.type !== to.type || (from.type === 'map' && depth < MAX_SORTED_DEPTH)) return false;
    if (!isStruct(from) || !isStruct(to))
      return childTypes(from).every((_, at) => this.isSpeltAlike(childAt(types, at), depth + 1));
    return this.pairs(from.fields, to.fields).every(
      (pair, at) =>
        pair.from === from.fields[at] && pair.from?.name === pair.to?.name && this.isSpeltAlike(typesOf(pair), depth),
    );
  }

  private pairs(from: Schema, to: Schema): FieldPair[] {
    return pairFields({ from, to }, this.definitions);
  }
}

function childAt(types: Both<DataType>, at: number): Both<DataType> {
  return onBothSides((side) => childTypes(types[side])[at] as DataType);
}

/** Beside another kind of type, a value has the text that `changeTypes` would give it there, or else its own. */
function primitiveForm(value: string, own: PrimitiveType, other: DataType): string {
  const text = textSql(value, own);
  if (other === 'variant') {
    const whole = textSql(`to_variant(${value})`, other);
    return own === 'string' ? `coalesce(try(${textSql(asVariant(value, own), other)}), ${whole})` : whole;
  }
  // Of the two sides only one converts, so that they meet in one type.
  const converts =
    own === 'string' ? isNumeric(other) || isTime(other) || other === 'boolean' : own === 'boolean' && isInteger(other);
  const conversion = converts ? conversionOf(value, own, other) : undefined;
  if (!conversion) return text;
  return `CASE WHEN ${conversion.exactIf ?? 'true'} THEN ${textSql(conversion.result, other)} ELSE ${text} END`;
}

/** The same text for `5`, `5.00` and `0.5e1`. */
function numberForm(value: string, type: DataType, isBesideFloat: boolean): string {
  // Widening the float 0.1 gives the double 0.10000000149011612, which is no change.
  const asFloat = `TRY_CAST(${value} AS FLOAT)`;
  const text =
    type === 'double' && isBesideFloat
      ? `if(${cast(asFloat, 'double')} = ${value}, ${textSql(asFloat, 'float')}, ${textSql(value, type)})`
      : textSql(value, type);
  const sign = `if(starts_with(${text}, '-'), '-', '')`;
  return `CASE WHEN ${value} = 0 THEN ${sign} || '0'
    WHEN regexp_matches(${text}, '\\d') THEN concat(${sign}, ${significantDigits(text)}, 'e', ${placeOfPoint(text)})
    ELSE ${text} END`;
}
