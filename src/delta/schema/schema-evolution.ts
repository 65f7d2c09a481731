import { AdvisedError } from '../../advice.ts';
import { listNames } from '../../errors.ts';
import { withoutTableMetadata } from './column-mapping.ts';
import { declaredField } from './declared-schema.ts';
import {
  asDecimal,
  childTypes,
  findField,
  INTEGER_TYPES,
  isPrimitive,
  isStruct,
  mapType,
  namesOf,
  structOf,
} from './schema.ts';
import type { DataType, Field, Schema, StructType } from './schema.ts';
import { storedField } from './string-lengths.ts';
import { formatType } from './type-syntax.ts';
import { fieldAtPath } from './dotted-paths.ts';

/** Whether every value of `from` is also one of `to`, within one family: integers, floats or decimals. */
export function fitsInto(from: DataType, to: DataType): boolean {
  if (from === to || from === 'void' || (from === 'float' && to === 'double')) return true;
  if (INTEGER_TYPES.includes(from)) return INTEGER_TYPES.indexOf(from) <= INTEGER_TYPES.indexOf(to);
  const [narrow, wide] = [asDecimal(from), asDecimal(to)];
  return (
    !!narrow && !!wide && narrow.scale <= wide.scale && narrow.precision - narrow.scale <= wide.precision - wide.scale
  );
}

export interface SchemaDifferences {
  /** Dotted paths of the incoming fields that the table lacks. */
  readonly unknown: string[];
  /** Fields that both have, where the incoming type does not fit. */
  readonly misfits: { readonly path: string; readonly from: DataType; readonly to: DataType }[];
}

/** Compares by name, at every depth. */
export function compareSchemas(incoming: Schema, table: Schema, fits = fitsInto): SchemaDifferences {
  const differences: SchemaDifferences = { unknown: [], misfits: [] };
  const compare = (from: DataType, to: DataType, path: string): void => {
    if (isStruct(from) && isStruct(to)) {
      for (const { name, type } of from.fields) {
        const [twin, inner] = [findField(to.fields, name), path ? `${path}.${name}` : name];
        if (twin) compare(type, twin.type, inner);
        else differences.unknown.push(inner);
      }
    } else if (!isPrimitive(from) && !isPrimitive(to) && from.type === to.type) {
      const targets = childTypes(to);
      childTypes(from).forEach((child, index) => compare(child, targets[index] as DataType, path));
    } else if (!fits(from, to)) {
      differences.misfits.push({ path, from, to });
    }
  };
  compare(structOf(incoming), structOf(table), '');
  return differences;
}

/** Compares the rows of a write. A variant takes any value, and a `void` column is as good as missing: it has no type yet. */
export function compareForWrite(incoming: Schema, table: Schema): SchemaDifferences {
  const { unknown, misfits } = compareSchemas(incoming, table, (from, to) => to === 'variant' || fitsInto(from, to));
  const untyped = misfits.filter(({ to }) => to === 'void').map(({ path }) => path);
  return { unknown: [...unknown, ...untyped], misfits: misfits.filter(({ to }) => to !== 'void') };
}

export function refuseUnknownColumns(unknown: readonly string[], table: Schema): void {
  if (unknown[0] === undefined) return;
  if (fieldAtPath(table, unknown[0])) {
    const advice = {
      route: 'Pass mergeSchema=true to give it the type of these values.',
      sql: 'Give it a type with ALTER TABLE and ALTER COLUMN.',
    };
    const fault = `The column "${unknown[0]}" is of type void, and can only be null.`;
    throw new AdvisedError('SCHEMA_MISMATCH', fault, advice, { column: unknown[0] });
  }
  const others = table.length > 0 ? `Its columns are ${listNames(namesOf(table))}.` : 'It has none yet.';
  const fault = `The table has no column ${listNames(unknown)}. ${others}`;
  const advice = {
    route: 'Pass mergeSchema=true to add new ones.',
    sql: 'Add new ones with ALTER TABLE and ADD COLUMNS, or with MERGE WITH SCHEMA EVOLUTION.',
  };
  throw new AdvisedError('SCHEMA_MISMATCH', fault, advice, { column: unknown[0] });
}

export function refuseMisfits([misfit]: SchemaDifferences['misfits']): void {
  if (!misfit) return;
  const fault = `The column "${misfit.path}" comes as ${formatType(misfit.from)}, but is ${formatType(misfit.to)} in the table.`;
  const advice = {
    route: 'Cast it first, or replace the schema by an overwrite with overwriteSchema=true.',
    sql: 'Cast it first, or replace the table with CREATE OR REPLACE TABLE.',
  };
  throw new AdvisedError('SCHEMA_MISMATCH', fault, advice, { column: misfit.path });
}

/** The table's schema with the incoming fields that it lacks, which are nullable since old rows have no value. */
export function withNewFields(table: Schema, incoming: Schema): Schema {
  return extendFields(table, withoutTableMetadata(incoming)).map(storedField);
}

function extendFields(table: Schema, incoming: Schema): Schema {
  const added = incoming.filter(({ name }) => !findField(table, name)).map((field) => ({ ...field, nullable: true }));
  const extend = (field: Field): Field => {
    const twin = findField(incoming, field.name);
    if (!twin || (isPrimitive(field.type) && field.type !== 'void')) return field;
    const declared = declaredField(field);
    return { ...declared, type: extendType(declared.type, declaredField(twin).type) };
  };
  return [...table.map(extend), ...storable(added)];
}

function extendType(type: DataType, incoming: DataType): DataType {
  if (type === 'void') return incoming;
  if (isPrimitive(type) || isPrimitive(incoming)) return type;
  if (type.type === 'struct' && incoming.type === 'struct') return structOf(extendFields(type.fields, incoming.fields));
  if (type.type === 'array' && incoming.type === 'array') {
    return { ...type, elementType: extendType(type.elementType, incoming.elementType) };
  }
  if (type.type === 'map' && incoming.type === 'map') {
    return {
      ...type,
      keyType: extendType(type.keyType, incoming.keyType),
      valueType: extendType(type.valueType, incoming.valueType),
    };
  }
  return type;
}

/** A column that has held only nulls becomes a string, as in Spark's inference. */
export function storable(schema: Schema): Schema {
  return (mapType(structOf(schema), (type) => (type === 'void' ? 'string' : type)) as StructType).fields;
}
