import { findField, isPrimitive, isStruct, namesOf } from '../../delta/schema/schema.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import { listNames } from '../../errors.ts';
import { identifier, structField } from '../sql-text.ts';
import { ARITHMETIC } from './arithmetic-rules.ts';
import { convert } from './cast-rules.ts';
import { COLLECTION_FUNCTIONS, subscript } from './collections.ts';
import { addInterval, DATE_FUNCTIONS } from './dates.ts';
import { sparkHash } from './hash.ts';
import { translateLiteral } from './literals.ts';
import { LOGIC_FUNCTIONS, LOGIC_OPERATORS } from './logic.ts';
import { MATH_FUNCTIONS } from './math.ts';
import { charWidth, paddedForComparing } from './padding.ts';
import { PATTERN_FUNCTIONS } from './patterns.ts';
import { invalid, Refusal, unsupported, wrongTypes } from './refusal.ts';
import { concatenate, STRING_FUNCTIONS } from './strings.ts';
import { MAX_EXPRESSION_DEPTH } from './syntax.ts';
import type { Syntax } from './syntax.ts';
import { NULL, rule } from './typed.ts';
import type { Rule, Typed } from './typed.ts';
import { hasVariant } from '../variant/variant-sql.ts';

const OPERATORS = new Map(
  Object.entries({ ...ARITHMETIC, ...LOGIC_OPERATORS, '||': rule(2, 2, concatenate), '[]': rule(2, 2, subscript) }),
);

/** Spark has a function for each type, which casts to it. */
const CAST_FUNCTIONS = {
  boolean: 'boolean',
  tinyint: 'byte',
  smallint: 'short',
  int: 'integer',
  bigint: 'long',
  float: 'float',
  double: 'double',
  string: 'string',
  binary: 'binary',
  date: 'date',
  timestamp: 'timestamp',
} as const;

export const FUNCTIONS: ReadonlyMap<string, Rule> = new Map([
  ...Object.entries({
    ...LOGIC_FUNCTIONS,
    ...MATH_FUNCTIONS,
    ...STRING_FUNCTIONS,
    ...PATTERN_FUNCTIONS,
    ...DATE_FUNCTIONS,
    ...COLLECTION_FUNCTIONS,
    hash: rule(1, MAX_EXPRESSION_DEPTH, sparkHash),
  }),
  ...Object.entries(CAST_FUNCTIONS).map(([name, type]) => [name, rule(1, 1, (value) => convert(value, type))] as const),
]);

/** Spark takes these names for function calls even without brackets. */
const BARE_FUNCTIONS = /^(current_(date|time|timestamp|user)|session_user|user)$/i;
/** Delta on Spark takes these in a CHECK constraint, but not in a generation expression. */
const FOR_CONSTRAINTS_ONLY = new Set(
  `between nullif equal_null ilike btrim contains startswith endswith array_size unix_date unix_seconds unix_millis
   unix_micros timestamp_seconds timestamp_millis timestamp_micros`.split(/\s+/),
);
const MAX_SQL_LENGTH = 4_000_000;

/** Checks the types of a parsed expression, and gives DuckDB's SQL for it. */
export class Translator {
  /** The columns that the translated expressions read. */
  readonly columns = new Set<Field>();
  /** The text of a part that Spark does not allow in a generation expression. */
  constraintOnlyPart: string | undefined;
  private readonly schema: Schema;

  constructor(schema: Schema) {
    this.schema = schema;
  }

  translate(syntax: Syntax, depth = 0): Typed {
    try {
      if (depth > MAX_EXPRESSION_DEPTH) throw unsupported(`nesting more than ${MAX_EXPRESSION_DEPTH} deep`);
      const typed = this.node(syntax, (child) => this.translate(child, depth + 1));
      if (typed.sql.length > MAX_SQL_LENGTH) throw unsupported('an expression of this size');
      return typed;
    } catch (error) {
      if (error instanceof Refusal) error.part ??= syntax.text;
      throw error;
    }
  }

  private node(syntax: Syntax, inner: (child: Syntax) => Typed): Typed {
    switch (syntax.kind) {
      case 'literal':
        return translateLiteral(syntax.form, syntax.value);
      case 'interval':
        throw unsupported('an interval that is not added to a date or time');
      case 'column':
        return this.column(syntax.name);
      case 'field':
        return member(inner(syntax.parent), syntax.name);
      case 'cast':
        return convert(inner(syntax.value), syntax.type);
      default: {
        const { name, operands } = syntax;
        const [time, span] = operands;
        if (time && span?.kind === 'interval' && (name === '+' || name === '-')) {
          this.constraintOnlyPart ??= syntax.text;
          return addInterval(inner(time), name === '+' ? span.amount : -span.amount, span.unit);
        }
        const found = (syntax.kind === 'operator' ? OPERATORS : FUNCTIONS).get(name);
        if (!found) throw unsupported(`the ${syntax.kind} ${name}`);
        if (operands.length < found.minOperands || operands.length > found.maxOperands) {
          throw unsupported(`${name} with ${operands.length} argument${operands.length === 1 ? '' : 's'}`);
        }
        const values = operands.map(inner);
        const readsMap = name === '[]' && values.some(({ type }) => !isPrimitive(type) && type.type === 'map');
        if (readsMap || FOR_CONSTRAINTS_ONLY.has(name)) this.constraintOnlyPart ??= syntax.text;
        return found.translate(...(syntax.kind === 'operator' ? paddedForComparing(name, values) : values));
      }
    }
  }

  private column(name: string): Typed {
    if (!findField(this.schema, name) && BARE_FUNCTIONS.test(name)) throw unsupported(`the function ${name}`);
    const field = named(this.schema, name, 'column');
    if (hasVariant(field.type)) throw unsupported('a column with a variant');
    this.columns.add(field);
    return field.type === 'void' ? NULL : { sql: identifier(field.name), type: field.type, width: charWidth(field) };
  }
}

function member({ sql, type }: Typed, name: string): Typed {
  if (!isStruct(type)) throw wrongTypes(type);
  const field = named(type.fields, name, 'field');
  return { sql: structField(sql, field.name), type: field.type };
}

function named(fields: Schema, name: string, noun: string): Field {
  const field = findField(fields, name);
  if (!field) throw invalid(`there is no ${noun} ${JSON.stringify(name)} among ${listNames(namesOf(fields))}`);
  return field;
}
