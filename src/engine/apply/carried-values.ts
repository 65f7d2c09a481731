import { findField, foldName, isStruct } from '../../delta/schema/schema.ts';
import type { DataType, Field, Schema } from '../../delta/schema/schema.ts';
import { isMarked } from '../merge/kept-values.ts';
import { isCarriedOver } from '../rows/assignments.ts';
import type { AbsentKeys } from '../source-needs.ts';
import { anyOf, column, identifier, structField } from '../sql-text.ts';
import { DELETES, IS_NEW, MARKS } from './event-columns.ts';
import { storyWindow } from './timeline.ts';
import { defaultValue, hasDefault } from '../write/defaults.ts';

/** Gives each event of a timeline the values that it keeps: those of its key's state just before it. */
export class CarriedValues {
  private readonly keys: Schema;
  private readonly fields: Schema;
  private readonly given: Schema | undefined;
  private readonly wholeRows: Schema | undefined;
  private readonly conditions = new Map<string, string>();

  /**
   * With `given`, events also keep each column or field that is not in it. With `wholeRows`, each event is a whole row
   * with those columns, and any other has its default.
   */
  constructor(
    keys: Schema,
    fields: Schema,
    absent: AbsentKeys | undefined,
    given: Schema | undefined,
    wholeRows?: Schema,
  ) {
    this.wholeRows = wholeRows;
    this.keys = keys;
    this.fields = fields;
    this.given = given;
    for (const { path, position } of absent?.sometimes ?? [])
      this.conditions.set(keyOf(path), `(${isMarked(MARKS, position)}) IS TRUE`);
    for (const path of absent?.always ?? []) this.conditions.set(keyOf(path), IS_UPSERT);
  }

  /** SQL for whether an event marks this column as kept, if any does. */
  isKept({ name }: Field): string | undefined {
    return this.conditions.get(keyOf([name]));
  }

  /** The timeline with the values filled in. With `throughDeletes`, a delete has the values of the row that it ends. */
  filled(timeline: string, throughDeletes = false): string {
    const replaced = this.fields.flatMap((each) => {
      if (this.keys.includes(each) || !isCarriedOver(each)) return [];
      const carried = this.carried(each, column(each.name), [], this.given, throughDeletes ? [DELETES] : []);
      const value = hasDefault(each) ? this.orDefault(each, carried) : carried;
      return value === column(each.name) ? [] : [`${value} AS ${identifier(each.name)}`];
    });
    return replaced.length > 0
      ? `SELECT * REPLACE (${replaced.join(', ')}) FROM ${timeline} ${storyWindow(this.keys)}`
      : `FROM ${timeline}`;
  }

  /** A column has its default where no event has given it a value since its key's row came to be. */
  private orDefault(target: Field, carried: string): string {
    const { name } = target;
    const leftOut = this.given && (findField(this.given, name) ? this.isKept(target) : IS_UPSERT);
    const isUnset = leftOut
      ? `last_value(CASE WHEN NOT ${leftOut} THEN ${DELETES} END IGNORE NULLS) OVER story IS NOT FALSE`
      : this.wholeRows && !findField(this.wholeRows, name) && 'true';
    return isUnset ? `CASE WHEN ${IS_UPSERT} AND ${isUnset} THEN ${defaultValue(target)} ELSE ${carried} END` : carried;
  }

  /** `outer` are the conditions under which the struct around the value is kept whole. */
  private carried(
    { name, type }: Field,
    value: string,
    above: readonly string[],
    given: Schema | undefined,
    outer: readonly string[],
    parent?: string,
  ): string {
    const path = [...above, name];
    const from: DataType | undefined = given && findField(given, name)?.type;
    const own = given && !from ? IS_UPSERT : this.conditions.get(keyOf(path));
    // A struct that is set to null keeps none of its fields.
    const kept = own ? [...outer, parent ? `(${parent} IS NOT NULL AND ${own})` : own] : outer;
    const last = (sql: string): string =>
      kept.length === 0
        ? sql
        : `(last_value(CASE WHEN NOT ${anyOf(kept)} THEN {v: ${sql}} END IGNORE NULLS) OVER story).v`;
    if (!isStruct(type) || !from || !isStruct(from)) return last(value);

    const members = type.fields.map((each) => {
      const inner = structField(value, each.name);
      return { each, inner, sql: this.carried(each, inner, path, from.fields, kept, value) };
    });
    if (members.every(({ inner, sql }) => sql === last(inner))) return last(value);
    const packed = members.map(({ each, sql }) => `${identifier(each.name)} := ${sql}`);
    return `CASE WHEN ${last(`${value} IS NOT NULL`)} THEN struct_pack(${packed.join(', ')}) END`;
  }
}

const IS_UPSERT = `(${IS_NEW} AND NOT ${DELETES})`;

function keyOf(path: readonly string[]): string {
  return JSON.stringify(path.map(foldName));
}
