import { formatPath } from '../../delta/schema/column-paths.ts';
import type { ColumnPath } from '../../delta/schema/column-paths.ts';
import { findField, isFloating, isPrimitive } from '../../delta/schema/schema.ts';
import type { DataType, PrimitiveType } from '../../delta/schema/schema.ts';
import { alwaysWidens } from '../../delta/schema/type-changes.ts';
import { isInteger, isNumeric, isTime } from '../../delta/schema/type-kinds.ts';
import { formatType } from '../../delta/schema/type-syntax.ts';
import { rebuildMap, rebuildStruct, transformList } from '../casts/nested-sql.ts';
import { convertPrimitive } from '../casts/primitive-casts.ts';
import type { Conversion } from '../casts/primitive-casts.ts';
import { textSql } from '../output/value-sql.ts';
import { allOf, cast, literal, raise, sqlType, structField } from '../sql-text.ts';
import { isKeptBy } from './number-text.ts';
import { asVariant } from '../casts/exact-cast.ts';

/**
 * SQL that gives a stored value another type, and raises INVALID_VALUE unless nothing is lost. It is stricter than the
 * cast of a write, which may round to the nearest float and drop leading zeros: here nobody is sending the value.
 */
export function losslessCast(value: string, from: DataType, to: DataType, path: ColumnPath, depth = 0): string {
  if (from === 'void') return cast('NULL', to);
  if (sqlType(from) === sqlType(to)) return value;
  const inner = (part: string, partFrom: DataType, partTo: DataType, step: string): string =>
    losslessCast(part, partFrom, partTo, [...path, step], depth + 1);
  if (!isPrimitive(from) && !isPrimitive(to)) {
    if (from.type === 'array' && to.type === 'array')
      return transformList(value, depth, (element) => inner(element, from.elementType, to.elementType, 'element'));
    if (from.type === 'map' && to.type === 'map') {
      return rebuildMap(`map_entries(${value})`, depth, (key, item) => [
        inner(key, from.keyType, to.keyType, 'key'),
        inner(item, from.valueType, to.valueType, 'value'),
      ]);
    }
    if (from.type === 'struct' && to.type === 'struct') {
      const members = to.fields.map(({ name, type }): [string, string] => {
        const old = findField(from.fields, name);
        const part = old && losslessCast(structField(value, old.name), old.type, type, [...path, name], depth);
        return [name, part ?? cast('NULL', type)];
      });
      const lost = from.fields.filter(({ name }) => !findField(to.fields, name));
      const exactIf =
        lost.length > 0 ? allOf(lost.map(({ name }) => `${structField(value, name)} IS NULL`)) : undefined;
      return checked(value, from, to, path, { result: rebuildStruct(value, members), exactIf });
    }
  }
  return checked(
    value,
    from,
    to,
    path,
    conversionOf(value, from, to) ?? { result: cast('NULL', to), exactIf: 'false' },
  );
}

function checked(value: string, from: DataType, to: DataType, path: ColumnPath, conversion: Conversion): string {
  const { result, exactIf } = conversion;
  if (exactIf === undefined) return result;
  const refusal = raise(
    'INVALID_VALUE',
    literal(`The column ${formatPath(path)} has the value "`),
    `left(${textSql(value, from)}, 100)`,
    literal(`", which ${formatType(to)} cannot hold exactly.`),
  );
  return `CASE WHEN ${value} IS NULL OR (${exactIf}) THEN ${result} ELSE ${refusal} END`;
}

/** How `losslessCast` converts a value as a whole, or `undefined` if it takes only nulls. */
export function conversionOf(value: string, from: DataType, to: DataType): Conversion | undefined {
  // Text is spelt as the API's answers spell it, and a nested value becomes its JSON.
  if (to === 'string' && from !== 'binary') return { result: textSql(value, from) };
  if (to === 'variant') return { result: asVariant(value, from) };
  if (!isPrimitive(from) || !isPrimitive(to)) return undefined;
  if (from === 'variant') return to === 'binary' ? undefined : conversionOf(`variant_text(${value})`, 'string', to);
  if (from === 'boolean' && isInteger(to)) return { result: cast(value, to) };
  if (isInteger(from) && to === 'boolean') return { result: cast(value, to), exactIf: `${value} IN (0, 1)` };
  const conversion = convertPrimitive(value, from, to);
  if (!conversion || alwaysWidens(from, to)) return conversion;
  const conditions = [conversion.exactIf ?? [], furtherConditions(value, from, to)].flat();
  return { ...conversion, exactIf: allOf(conditions.map((each) => `(${each})`)) };
}

function furtherConditions(value: string, from: PrimitiveType, to: PrimitiveType): string[] {
  const lacks = (pattern: string): string => `NOT regexp_matches(${value}, ${literal(pattern)})`;
  const conditions: string[] = [];
  // A zip code or a telephone number would lose its first characters, and a time its digits below a microsecond.
  if (from === 'string' && isNumeric(to)) conditions.push(lacks(String.raw`^(\+|-?0\d)`));
  if (from === 'string' && isTime(to)) conditions.push(lacks(String.raw`\.\d{6}0*[1-9]`));
  if (isFloating(to)) {
    // A whole number must be held exactly, and be printed with the same digits.
    const comesBack = (form: string): string => `TRY_CAST(${form} AS ${sqlType(from)}) = ${value}`;
    const [nearest, largest] = [cast(value, to), to === 'double' ? 2 ** 53 : 2 ** 23];
    conditions.push(
      isInteger(from)
        ? `${value} BETWEEN -${largest} AND ${largest} OR ${comesBack(nearest)} AND ${comesBack(cast(nearest, 'string'))}`
        : isKeptBy(to, cast(value, 'string')),
    );
  }
  return conditions;
}
