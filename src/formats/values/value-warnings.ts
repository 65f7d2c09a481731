import type { DataType } from '../../delta/schema/schema.ts';
import { formatType } from '../../delta/schema/type-syntax.ts';
import type { Warning } from '../../warnings.ts';
import type { Sighting } from './candidates.ts';
import { shown } from './value-errors.ts';

/** The `types` option that gives one column a type. */
export function typesOption(column: string, type: string): string {
  return `types=${JSON.stringify({ [column]: type })}`;
}

export function markerReadAsNull(column: string, { text, row }: Sighting): Warning {
  const detail = `${shown(text)} was read as null, as the column is not text. nullValue names the texts that are null, and an empty nullValue= turns this off.`;
  return { code: 'NULL_MARKER', column, row, detail };
}

export function droppedZeros(column: string, { text, row }: Sighting, type: DataType, isNew: boolean): Warning {
  const how = isNew ? 'in the types or schema option' : 'with changeTypes (PATCH)';
  const lost = text.startsWith('+') ? 'plus sign' : 'leading zeros';
  const detail = `${shown(text)} lost its ${lost}, as the column is ${formatType(type)}. If it holds codes, make it a string ${how}.`;
  return { code: 'LEADING_ZEROS', column, row, detail };
}

/** `seen` is what the column had in place of values, and `type` what it becomes. */
export function typeWithoutValues(column: string, seen: string, type: string): Warning {
  const detail = `The column has only ${seen}, so its type is a guess: ${type}. Later values will be stored as text. Choose its type with the types option, or later with changeTypes (PATCH).`;
  return { code: 'NO_VALUES', column, detail };
}

export function mixedValues(column: string, { text, row }: Sighting): Warning {
  const detail = `No other type holds all of the column's values, so they are stored as text, such as ${shown(text)}. ${typesOption(column, 'string')} confirms that, and the type variant keeps each value as it is.`;
  return { code: 'STORED_AS_TEXT', column, row, detail };
}

export function nestedValueAsText(column: string, { text, row }: Sighting): Warning {
  const detail = `${shown(text)} was stored as JSON text, as the table has a string there. The types option confirms that, and changeTypes (PATCH) gives the column another type, such as variant.`;
  return { code: 'STORED_AS_TEXT', column, row, detail };
}

export function textBecauseOf(column: string, { text, row }: Sighting): Warning {
  const detail = `The column is text, because it has ${shown(text)} among its numbers or dates. If that stands for a missing value, name it with nullValue.`;
  return { code: 'STORED_AS_TEXT', column, row, detail };
}
