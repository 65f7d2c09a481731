import { CURRENT_DEFAULT, GENERATION_EXPRESSION } from '../delta/metadata/protocol.ts';
import type { Field } from '../delta/schema/schema.ts';
import { storedField } from '../delta/schema/string-lengths.ts';
import { assertDistinctNames } from '../delta/schema/schema.ts';
import type { AlterOptions } from '../operations/alter/alter.ts';
import { is, sqlError } from '../engine/query/token-helpers.ts';
import type { Token } from '../engine/query/token-helpers.ts';
import { travelUnit } from '../engine/query/travel-clauses.ts';
import type { TableOptions } from '../operations/alter/table-design.ts';
import { formatPath } from '../delta/schema/column-paths.ts';
import type { Cursor } from './cursor.ts';
import { parseTypeChanges, seesTypeChange } from './parse-type-changes.ts';
import { restAsQuery } from './parse-write.ts';
import type { Create, Statement, Tokens } from './statements.ts';
import { identityMetadata } from '../delta/schema/identity.ts';

/** A table's definition, as far as it has been read. */
interface Draft {
  readonly columns: Field[];
  readonly constraints: Map<string, string>;
  readonly options: { -readonly [Key in keyof TableOptions]: TableOptions[Key] };
}

const AFTER_DEFAULT = [',', 'NOT NULL', 'COMMENT', 'GENERATED', 'PRIMARY KEY', 'CHECK'];
const NO_LOCATION = "LOCATION is not allowed: a table's folder follows from its name";

export function parseCreate(cursor: Cursor): Create {
  const replaces = cursor.take('OR REPLACE');
  cursor.expect('TABLE');
  if (replaces && cursor.sees('IF NOT EXISTS')) throw cursor.error('Choose one of OR REPLACE and IF NOT EXISTS');
  const ifExists = replaces ? 'replace' : cursor.take('IF NOT EXISTS') ? 'keep' : 'refuse';
  const table = cursor.tableName();
  if (cursor.take('CLONE', 'DEEP CLONE', 'SHALLOW CLONE'))
    return { kind: 'create', table, ifExists, ...cloneClauses(cursor) };
  const draft: Draft = { columns: [], constraints: new Map(), options: {} };
  if (cursor.sees('(')) cursor.items(() => tableElement(cursor, draft));
  while (cursor.peek() && !cursor.sees('AS')) tableClause(cursor, draft);

  const { columns, constraints, options } = draft;
  if (columns.length === 0 && !cursor.peek()) throw cursor.expected('columns in brackets, or AS and a query');
  assertDistinctNames(columns.map(({ name }) => name));
  return {
    kind: 'create',
    table,
    ifExists,
    schema: columns.length > 0 ? columns : undefined,
    options: { ...options, constraints: Object.fromEntries(constraints) },
    query: cursor.take('AS') ? restAsQuery(cursor) : undefined,
  };
}

/** A shallow clone would break when its source is vacuumed or dropped, so every clone copies the files. */
function cloneClauses(cursor: Cursor): Pick<Create, 'clone' | 'options'> {
  const source = cursor.tableName();
  cursor.take('FOR');
  const unit = travelUnit(cursor.peek());
  if (unit) {
    cursor.name();
    cursor.expect('AS OF');
  }
  const asOf = unit && { unit, value: cursor.until(`a ${unit}`, 'TBLPROPERTIES', 'LOCATION') };
  const options = cursor.take('TBLPROPERTIES') ? { properties: properties(cursor) } : {};
  if (cursor.sees('LOCATION')) throw cursor.error(NO_LOCATION);
  return { clone: { source, asOf }, options };
}

export function parseAlter(cursor: Cursor): Statement {
  return { kind: 'alter', table: cursor.tableName(), alteration: alteration(cursor) };
}

function alteration(cursor: Cursor): AlterOptions {
  const several = <Item>(item: () => Item): Item[] => (cursor.sees('(') ? cursor.items(item) : cursor.list(item));
  const column = (): string => formatPath(cursor.path());
  if (cursor.take('ADD CONSTRAINT')) {
    const name = cursor.name("the constraint's name");
    cursor.expect('CHECK');
    return { addConstraints: { [name]: storedExpression(cursor) } };
  }
  if (cursor.take('ADD COLUMNS', 'ADD COLUMN'))
    return { addColumns: several(() => columnDefinition(cursor, column())) };
  if (cursor.take('DROP CONSTRAINT'))
    return { ifExists: cursor.take('IF EXISTS'), dropConstraints: [cursor.name("the constraint's name")] };
  if (cursor.take('DROP COLUMNS', 'DROP COLUMN')) return { dropColumns: several(column) };
  if (cursor.take('SET TBLPROPERTIES')) return { setProperties: properties(cursor) };
  if (cursor.take('UNSET TBLPROPERTIES'))
    return { ifExists: cursor.take('IF EXISTS'), unsetProperties: cursor.items(() => propertyKey(cursor)) };
  if (cursor.take('CLUSTER BY')) return { clusterBy: cursor.take('NONE') ? [] : cursor.items(column) };
  if (seesDefaultChange(cursor)) {
    cursor.expect('ALTER COLUMN', 'ALTER');
    const name = column();
    if (cursor.take('DROP DEFAULT')) return { dropDefaults: [name] };
    cursor.expect('SET DEFAULT');
    return { setDefaults: { [name]: storedText(cursor.until('an expression')) } };
  }
  if (seesTypeChange(cursor)) return { changeTypes: parseTypeChanges(cursor) };
  if (!cursor.take('RENAME COLUMN'))
    throw cursor.expected(
      'ADD, ALTER, DROP or RENAME COLUMN, ADD or DROP CONSTRAINT, CLUSTER BY, or SET or UNSET TBLPROPERTIES',
    );
  const from = column();
  cursor.expect('TO');
  return { renameColumns: { [from]: cursor.name('the new name') } };
}

function seesDefaultChange(cursor: Cursor): boolean {
  const verb = cursor.sees('ALTER COLUMN') ? 3 : 2;
  return cursor.sees('ALTER') && is(cursor.peek(verb), 'SET', 'DROP') && is(cursor.peek(verb + 1), 'DEFAULT');
}

function tableElement(cursor: Cursor, draft: Draft): void {
  const name = cursor.take('CONSTRAINT') ? cursor.name("the constraint's name") : undefined;
  if (cursor.sees('PRIMARY KEY')) return primaryKey(cursor, draft);
  if (cursor.sees('CHECK (')) return check(cursor, draft, name);
  if (name !== undefined) throw cursor.expected('CHECK or PRIMARY KEY');
  draft.columns.push(columnDefinition(cursor, cursor.name("a column's name"), draft));
}

function columnDefinition(cursor: Cursor, name: string, draft?: Draft): Field {
  const type = cursor.type();
  const metadata: Record<string, unknown> = {};
  let nullable = true;
  for (;;) {
    if (cursor.take('NOT NULL')) nullable = false;
    else if (cursor.take('COMMENT')) metadata.comment = cursor.string();
    else if (cursor.take('DEFAULT'))
      metadata[CURRENT_DEFAULT] = storedText(cursor.until('an expression', ...AFTER_DEFAULT));
    else if (cursor.take('GENERATED ALWAYS AS IDENTITY')) Object.assign(metadata, identity(cursor, false));
    else if (cursor.take('GENERATED BY DEFAULT AS IDENTITY')) Object.assign(metadata, identity(cursor, true));
    else if (cursor.take('GENERATED ALWAYS AS')) metadata[GENERATION_EXPRESSION] = storedExpression(cursor);
    else if (draft && cursor.sees('PRIMARY KEY')) primaryKey(cursor, draft, name);
    else if (draft && cursor.sees('CHECK')) check(cursor, draft);
    else if (!cursor.take('NULL')) return storedField({ name, type, nullable, metadata });
  }
}

function identity(cursor: Cursor, allowsExplicit: boolean): Field['metadata'] {
  const settings = { start: '1', step: '1' };
  const whole = (): string =>
    (cursor.take('-') ? '-' : '') +
    cursor.next(({ kind, value }) => kind !== 'quoted' && /^\d+$/.test(value), 'a whole number').value;
  if (cursor.sees('('))
    cursor.bracketed(() => {
      do {
        const isStart = cursor.sees('START');
        cursor.expect('START WITH', 'INCREMENT BY');
        settings[isStart ? 'start' : 'step'] = whole();
      } while (cursor.sees('START') || cursor.sees('INCREMENT'));
    });
  return identityMetadata(settings.start, settings.step, allowsExplicit);
}

function primaryKey(cursor: Cursor, { options }: Draft, column?: string): void {
  if (options.primaryKey)
    throw cursor.error('A table has one primary key. For several columns write PRIMARY KEY (a, b)');
  cursor.expect('PRIMARY KEY');
  options.primaryKey = column === undefined ? cursor.items(() => cursor.name("a column's name")) : [column];
}

function check(cursor: Cursor, { constraints }: Draft, name = `check_${constraints.size + 1}`): void {
  if (constraints.has(name.toLowerCase())) throw cursor.error(`There are two constraints called ${name}`);
  cursor.expect('CHECK');
  constraints.set(name.toLowerCase(), storedExpression(cursor));
}

function tableClause(cursor: Cursor, { columns, options }: Draft): void {
  const name = (): string => cursor.name("a column's name");
  if (cursor.take('USING')) {
    cursor.expect('DELTA');
  } else if (!options.partitionBy && cursor.take('PARTITIONED BY')) {
    options.partitionBy = cursor.items(() => {
      const column = name();
      if (!is(cursor.peek(), ',', ')')) columns.push(columnDefinition(cursor, column));
      return column;
    });
  } else if (!options.clusterBy && cursor.take('CLUSTER BY')) {
    options.clusterBy = cursor.items(() => formatPath(cursor.path()));
  } else if (!options.bucketBy && cursor.take('CLUSTERED BY')) {
    const bucketColumns = cursor.items(name);
    cursor.expect('INTO');
    options.bucketBy = { columns: bucketColumns, count: cursor.number('a number of buckets', /^[1-9]\d{0,8}$/) };
    cursor.expect('BUCKETS');
  } else if (cursor.take('TBLPROPERTIES')) {
    options.properties = { ...options.properties, ...properties(cursor) };
  } else {
    throw cursor.sees('LOCATION')
      ? cursor.error(NO_LOCATION)
      : cursor.expected('USING DELTA, PARTITIONED BY, CLUSTER BY, CLUSTERED BY, TBLPROPERTIES or AS');
  }
}

function properties(cursor: Cursor): Record<string, string> {
  const entries = cursor.items(() => {
    const key = propertyKey(cursor);
    cursor.take('=');
    return [key, cursor.next(({ kind }) => kind !== 'symbol', 'a value').value] as const;
  });
  return Object.fromEntries(entries);
}

function propertyKey(cursor: Cursor): string {
  return cursor.peek()?.kind === 'string' ? cursor.string() : cursor.path("a property's name").join('.');
}

/** Other engines evaluate a stored expression too, so it is Spark SQL, and is kept exactly as it was written. */
function storedExpression(cursor: Cursor): string {
  return storedText(cursor.bracketed(() => cursor.until('an expression')));
}

function storedText(tokens: Tokens): string {
  const parameter = tokens.find(({ kind }) => kind === 'value');
  if (parameter) throw sqlError('An expression that the table keeps cannot have a parameter', parameter);
  const { source, start } = tokens[0] as Token;
  return source.slice(start, tokens.at(-1)?.end);
}
