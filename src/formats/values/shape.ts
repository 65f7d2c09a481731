import {
  allFields,
  arrayOf,
  field,
  findField,
  foldName,
  isPrimitive,
  mapOf,
  structOf,
} from '../../delta/schema/schema.ts';
import type { DataType, Schema } from '../../delta/schema/schema.ts';
import { formatType } from '../../delta/schema/type-syntax.ts';
import { LakeError } from '../../errors.ts';
import { jsonText, parseJson } from '../json/json-parser.ts';
import type { JsonObject, JsonValue } from '../json/json-parser.ts';
import type { Sighting } from './candidates.ts';
import { assertUsableName, sameNameTwice, tooManyColumns } from './column-checks.ts';
import type { Dialect } from './dialect.ts';
import { ScalarColumn } from './scalar-column.ts';
import { newSurvey } from './survey.ts';
import type { Survey } from './survey.ts';
import { adviceOnValue, VARIANT_ADVICE } from './value-advice.ts';
import { atRow, columnError, shown } from './value-errors.ts';

export type Form =
  | { readonly kind: 'scalar'; readonly scalar: ScalarColumn }
  | { readonly kind: 'struct'; readonly members: Members }
  | { readonly kind: 'array'; readonly element: Shape }
  | { readonly kind: 'map'; readonly key: Shape; readonly value: Shape };

/** The values at one place in the rows: of a known type, or of one that grows to hold all that are observed. */
export class Shape {
  readonly path: string;
  readonly known: DataType | undefined;
  form: Form | undefined;
  /** Whether the values are cells of a CSV file. */
  readonly isCell: boolean;
  readonly survey: Survey;
  isIgnored = false;
  /** Why no type could be inferred. It is thrown only if a merge then takes the column. */
  private fault: unknown;
  /** For a column of the table: the type that its values would get in a new column, and whether any misfits the table's. */
  private untyped: Shape | undefined;
  private newUntyped: (() => Shape) | undefined;
  private isUnlike = false;
  /** The first marker in place of a list or an object, and the first list or object that was stored as text. */
  marker: Sighting | undefined;
  asText: Sighting | undefined;

  constructor(path: string, known: DataType | undefined, survey: Survey, dialect = survey.dialect) {
    this.path = path;
    this.known = known === 'void' ? undefined : known;
    this.survey = survey;
    this.isCell = dialect.delimiter !== undefined;
    const inner = (type: DataType): Shape => new Shape(path, type, survey);
    if (this.known === undefined) this.form = dialect.delimiter ? this.scalarForm(undefined, dialect) : undefined;
    else if (isPrimitive(this.known))
      this.form = { kind: 'scalar', scalar: new ScalarColumn(path, this.known, dialect) };
    else if (this.known.type === 'array') this.form = { kind: 'array', element: inner(this.known.elementType) };
    else if (this.known.type === 'struct')
      this.form = { kind: 'struct', members: new Members(path, this.known.fields, survey) };
    else this.form = { kind: 'map', key: inner(this.known.keyType), value: inner(this.known.valueType) };
  }

  /** Has a column of the table also infer a type from its values, for `look`. */
  watchLook(dialect?: Dialect): void {
    const { survey } = this;
    if (!this.known || this.known === 'variant') return;
    this.newUntyped = () => {
      const own = { ...newSurvey(survey.dialect, survey.limits), forMerge: true };
      return new Shape(this.path, undefined, own, this.scalar ? dialect : undefined);
    };
  }

  /** The table's type if every value is of it, and otherwise the inferred one. */
  get look(): DataType {
    return this.isUnlike && this.untyped ? this.untyped.type : this.type;
  }

  observe(value: JsonValue, row: number): void {
    if (value === null || this.survey.dialect.nulls.has(value)) return;
    this.observeValue(value, row);
    if (!this.newUntyped || !this.survey.checksLooks) return;
    (this.untyped ??= this.newUntyped()).observe(value, row);
    this.isUnlike ||= !this.isLike(value);
  }

  private isLike(value: Exclude<JsonValue, null>): boolean {
    const [isList, isObject] = [Array.isArray(value), value instanceof Map];
    if (!this.scalar && this.isMarker(value)) return true;
    if (!this.scalar) return this.form?.kind === 'array' ? isList : isObject;
    try {
      return !isList && !isObject && this.scalar.convert(value) !== undefined;
    } catch {
      return false;
    }
  }

  private observeValue(value: Exclude<JsonValue, null>, row: number): void {
    const form = (this.form ??= this.formFor(value));
    if (form.kind === 'scalar') {
      form.scalar.observe(value, row);
      const isNested = this.known && (value instanceof Map || Array.isArray(value));
      if (isNested) this.asText ??= { text: jsonText(value), row };
    } else if (form.kind === 'struct' && value instanceof Map) this.observeObject(form.members, value, row);
    else if (form.kind === 'array' && Array.isArray(value)) for (const item of value) form.element.observe(item, row);
    else if (form.kind === 'map' && value instanceof Map)
      for (const item of value.values()) form.value.observe(item, row);
    else if (!this.known) {
      // As in Spark, values that have no type in common are kept as their JSON text.
      this.form = this.scalarForm('string');
      this.asText = { text: typeof value === 'string' ? value : jsonText(value), row };
    } else if (this.isMarker(value)) this.marker ??= { text: value, row };
  }

  private isMarker(value: JsonValue): value is string {
    return this.survey.dialect.nulls.isMarker(value);
  }

  get scalar(): ScalarColumn | undefined {
    return this.form?.kind === 'scalar' ? this.form.scalar : undefined;
  }

  /** Leaves these values out of the staged rows, unchecked. */
  ignore(): void {
    this.isIgnored = true;
    if (this.scalar) this.scalar.isIgnored = true;
  }

  assertInferred(): void {
    if (this.fault) throw this.fault;
    for (const child of this.children) child.assertInferred();
  }

  get children(): Shape[] {
    const { form } = this;
    if (form?.kind === 'struct') return form.members.inOrder.map(({ shape }) => shape);
    return form?.kind === 'array' ? [form.element] : form?.kind === 'map' ? [form.value] : [];
  }

  scalars(): ScalarColumn[] {
    if (this.isIgnored) return [];
    return this.scalar ? [this.scalar] : this.children.flatMap((child) => child.scalars());
  }

  get type(): DataType {
    const { form } = this;
    if (!form) return 'void';
    const known = typeof this.known === 'object' ? this.known : undefined;
    if (form.kind === 'scalar') return form.scalar.type;
    if (form.kind === 'array') return { ...arrayOf('void'), ...known, type: 'array', elementType: form.element.type };
    if (form.kind === 'map')
      return { ...mapOf(form.key.type, 'void'), ...known, type: 'map', valueType: form.value.type };
    const fields = form.members.allFields();
    // A struct needs a field, so objects that are all empty become maps.
    return fields.length > 0 ? structOf(fields) : mapOf('string', 'string');
  }

  /** The value as JSON in the form of a staged file. */
  stage(value: JsonValue): string {
    const { form } = this;
    if (value === null || !form || this.isIgnored || this.survey.dialect.nulls.has(value)) return 'null';
    if (form.kind === 'scalar') return JSON.stringify(form.scalar.convert(value));
    if (form.kind === 'array' && Array.isArray(value))
      return `[${value.map((item) => form.element.stage(item)).join(',')}]`;
    if (form.kind === 'struct' && value instanceof Map) return form.members.stage(value);
    if (form.kind === 'map' && value instanceof Map) return this.stageMap(value, form.key, form.value);
    if (this.survey.dialect.nulls.isMarker(value)) return 'null';
    const advice = adviceOnValue(
      this.path,
      typeof value === 'string' ? value : jsonText(value),
      this.type,
      this.survey.dialect,
    );
    const message = `${shown(jsonText(value))} is not of the type ${formatType(this.type)}. ${advice} ${VARIANT_ADVICE}`;
    throw columnError('INVALID_VALUE', this.path, message);
  }

  /** Reads a CSV cell or a map's key, where a nested value is written as JSON text. */
  parse(text: string): JsonValue {
    if (this.form?.kind === 'scalar' || this.survey.dialect.nulls.isMarker(text)) return text;
    try {
      return text.trim() === '' ? null : parseJson(text, this.survey.limits.maxNesting);
    } catch (error) {
      if (!(error instanceof LakeError)) throw error;
      const advice = adviceOnValue(this.path, text, this.type, this.survey.dialect);
      const message = `${formatType(this.type)} is written as JSON. ${error.message} ${advice}`;
      throw columnError('INVALID_VALUE', this.path, message);
    }
  }

  /** A merge may assign an object to a map or a string, so keys that cannot name fields are not yet a fault there. */
  private observeObject(members: Members, object: JsonObject, row: number): void {
    try {
      members.observe(object, row);
    } catch (error) {
      if (!this.survey.forMerge || this.known || !(error instanceof LakeError)) throw error;
      this.fault = atRow(error, row);
      this.survey.columnCount -= allFields(members.allFields()).length + 1;
      this.form = this.scalarForm('string');
    }
  }

  private stageMap(map: JsonObject, keyShape: Shape, valueShape: Shape): string {
    const isObject = keyShape.type === 'string';
    const keys = new Set<string>(['null']);
    const entries = Array.from(map, ([text, value]) => {
      const key = keyShape.stage(keyShape.parse(text));
      if (keys.has(key)) throw columnError('INVALID_VALUE', this.path, `The key ${shown(text)} is null or repeated.`);
      keys.add(key);
      return isObject ? `${key}:${valueShape.stage(value)}` : `{"key":${key},"value":${valueShape.stage(value)}}`;
    });
    return isObject ? `{${entries.join(',')}}` : `[${entries.join(',')}]`;
  }

  private formFor(value: JsonValue): Form {
    if (Array.isArray(value)) return { kind: 'array', element: new Shape(this.path, undefined, this.survey) };
    return value instanceof Map
      ? { kind: 'struct', members: new Members(this.path, [], this.survey) }
      : this.scalarForm();
  }

  private scalarForm(type?: 'string', dialect = this.survey.dialect): Form {
    return { kind: 'scalar', scalar: new ScalarColumn(this.path, type, dialect) };
  }
}

export interface Member {
  readonly name: string;
  /** The name as a JSON string. */
  readonly key: string;
  readonly shape: Shape;
  /** The last object that had this member, and under which spelling. */
  holder?: JsonObject;
  spelling?: string;
}

/** The columns of a row, or the fields of a struct, found by name without regard to case. */
export class Members {
  /** In the order in which the input writes them. */
  readonly inOrder: Member[] = [];
  readonly survey: Survey;
  private readonly byName = new Map<string, Member>();
  private readonly path: string;
  private readonly known: Schema;

  constructor(path: string, known: Schema, survey: Survey) {
    this.path = path;
    this.known = known;
    this.survey = survey;
  }

  /** In the order of their first appearance. */
  get all(): Member[] {
    return [...this.byName.values()];
  }

  find(name: string): Member | undefined {
    return this.byName.get(foldName(name));
  }

  /** The member of this name, which is added after `previous` if it is new. */
  member(name: string, previous?: Member, dialect?: Dialect): Member {
    const found = this.find(name);
    if (found) return found;
    const known = findField(this.known, name);
    const spelled = known?.name ?? name;
    const path = this.path ? `${this.path}.${spelled}` : spelled;
    if (!known) this.assertMayAdd(name, path);
    const type = known && known.type !== 'void' ? known.type : (this.survey.types.at(path) ?? known?.type);
    const member = {
      name: spelled,
      key: JSON.stringify(spelled),
      shape: new Shape(path, type, this.survey, dialect),
    };
    if (!this.path) member.shape.watchLook(dialect);
    this.byName.set(foldName(name), member);
    this.inOrder.splice(previous ? this.inOrder.lastIndexOf(previous) + 1 : 0, 0, member);
    return member;
  }

  observe(object: JsonObject, row: number): void {
    let member: Member | undefined;
    for (const [name, value] of object) {
      member = this.member(name, member);
      if (member.holder === object) throw sameNameTwice(member.spelling ?? '', name, member.shape.path);
      member.holder = object;
      member.spelling = name;
      member.shape.observe(value, row);
    }
  }

  stage(object: JsonObject): string {
    let text = '';
    for (const [name, value] of object) {
      const { key, shape } = this.member(name);
      text += `${text ? ',' : ''}${key}:${shape.stage(value)}`;
    }
    return `{${text}}`;
  }

  /** The fields that the input names, in the order of their first appearance. */
  namedFields(): Schema {
    return this.all.map(({ name, shape }) => field(name, shape.type));
  }

  /** The same fields, each in the type that its `look` gives. */
  lookedFields(): Schema {
    return this.all.map(({ name, shape }) => field(name, shape.look));
  }

  /** All known fields, and then the new ones. */
  allFields(): Schema {
    const known = this.known.map((each) => ({
      ...each,
      type: this.byName.get(foldName(each.name))?.shape.type ?? each.type,
    }));
    const added = this.all.filter(({ name }) => !findField(this.known, name));
    return [...known, ...added.map(({ name, shape }) => field(name, shape.type))];
  }

  private assertMayAdd(name: string, path: string): void {
    const { closed, limits } = this.survey;
    if (closed)
      throw columnError('SCHEMA_MISMATCH', path, `The schema option has no column ${shown(path)}. Add it there.`);
    assertUsableName(name, path);
    if (++this.survey.columnCount > limits.maxColumns) throw tooManyColumns(limits);
  }
}
