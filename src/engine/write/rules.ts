import { declaredSchema } from '../../delta/schema/declared-schema.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { INVARIANTS } from '../../delta/metadata/protocol.ts';
import { allFields, findField } from '../../delta/schema/schema.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import { formatType } from '../../delta/schema/type-syntax.ts';
import { LakeError } from '../../errors.ts';
import type { UserExpression } from '../guard/expression-guard.ts';
import { column } from '../sql-text.ts';
import { assertGenerationAllowed, assertNoSlip, compileStoredExpression } from '../spark-sql/compile.ts';
import { generatedValue, generationExpression } from './conform.ts';
import type { Rule } from './enforce-rules.ts';
import { fieldRules } from './field-rules.ts';
import { isIdentity } from '../../delta/schema/identity.ts';

const cached = new WeakMap<TableDefinition, readonly Rule[]>();

/**
 * The table's rules: NOT NULL, lengths, invariants, CHECK constraints and generated columns. It throws if one cannot be
 * evaluated as Spark would.
 */
export function rulesOf(definition: TableDefinition): readonly Rule[] {
  let rules = cached.get(definition);
  if (!rules) {
    const { schema, constraints } = definition;
    rules = [
      ...declaredSchema(schema).flatMap((field) => fieldRules(field, column(field.name), field.name)),
      ...allFields(schema).flatMap((field) => invariantRules(field, schema)),
      ...Object.entries(constraints).map(([name, text]) => checkRule(`the constraint ${name}`, text, schema)),
      ...schema.flatMap((field) => generationRules(field, schema)),
    ];
    cached.set(definition, rules);
  }
  return rules;
}

/**
 * The rules for rows that `conform` has completed. A generated column that was not `given` has just been computed, so
 * its check is left out. For a bucket column, computing it twice would double the cost of the write.
 */
export function rulesWhenGiven(definition: TableDefinition, given: Schema): Rule[] {
  return rulesOf(definition).filter((rule) => !rule.isForGiven || findField(given, rule.column ?? ''));
}

/** Checks a definition that is about to be stored, since Spark must be able to read each of its expressions. */
export function checkStoredExpressions(definition: TableDefinition, previous: TableDefinition | undefined): void {
  const { schema } = definition;
  const known = new Set(previous && storedExpressions(previous));
  for (const text of storedExpressions(definition)) if (!known.has(text)) assertNoSlip(text, schema);
  for (const field of schema) {
    const text = generationExpression(field);
    if (text === undefined) continue;
    // An expression that the table already has is not checked again, since another engine may have stored it.
    if (!previous?.schema.some((each) => generationExpression(each) === text)) assertGenerationAllowed(text, schema);
    const { type, columns } = compileStoredExpression(text, schema);
    const refuse = (why: string): LakeError =>
      new LakeError('INVALID_SQL', `The expression of "${field.name}", ${text}, ${why}.`);
    if (formatType(type) !== formatType(field.type))
      throw refuse(`gives ${formatType(type)} and not ${formatType(field.type)}`);
    if (schema.some((other) => columns.includes(other.name) && generationExpression(other)))
      throw refuse('uses a generated column');
  }
  rulesOf(definition);
}

function storedExpressions({ schema, constraints }: TableDefinition): string[] {
  const ofFields = allFields(schema).flatMap((field) => [generationExpression(field), invariantExpression(field)]);
  return [...Object.values(constraints), ...ofFields.filter((text) => text !== undefined)];
}

/** `undefined` if the field has no invariant, or one that cannot be read. */
function invariantExpression({ metadata }: Field): string | undefined {
  if (metadata[INVARIANTS] === undefined) return undefined;
  try {
    const { expression } = JSON.parse(metadata[INVARIANTS] as string) as { expression: { expression: unknown } };
    return typeof expression.expression === 'string' ? expression.expression : undefined;
  } catch {
    return undefined;
  }
}

function invariantRules(field: Field, schema: Schema): Rule[] {
  const { name, metadata } = field;
  if (metadata[INVARIANTS] === undefined) return [];
  const text = invariantExpression(field);
  if (text !== undefined) return [{ ...checkRule(`the invariant of "${name}"`, text, schema), column: name }];
  throw new LakeError(
    'DELTA_UNSUPPORTED_FEATURES_FOR_WRITE',
    `The invariant of "${name}" is not in a form that Lakeport can read.`,
  );
}

/** The rule for a CHECK constraint or an invariant. Unlike standard SQL, Delta treats a null result as a violation. */
export function checkRule(what: string, text: string, schema: Schema): Rule {
  const { sql, type, columns } = compileStoredExpression(text, schema);
  if (type !== 'boolean')
    throw new LakeError('INVALID_SQL', `The expression of ${what}, ${text}, must be true or false.`);
  return {
    broken: `(${sql}) IS NOT TRUE`,
    code: 'CONSTRAINT_VIOLATED',
    message: `breaks ${what} (${text})`,
    shows: columns,
  };
}

/** The rule that each new row of an overwrite meets its `replaceWhere`. */
export function replaceWhereRule({ sql, text }: UserExpression): Rule {
  return {
    broken: `${sql} IS NOT TRUE`,
    code: 'DELTA_REPLACE_WHERE_MISMATCH',
    message: `does not meet replaceWhere (${text}), as every new row must`,
  };
}

function generationRules(field: Field, schema: Schema): Rule[] {
  const value = generatedValue(schema, field);
  if (!value) return [];
  const { columns } = compileStoredExpression(generationExpression(field) as string, schema);
  const identity = schema.find((each) => isIdentity(each) && columns.includes(each.name));
  if (identity) {
    const fault = `"${field.name}" is generated from the identity column "${identity.name}", which Lakeport fills in last.`;
    throw new LakeError('DELTA_UNSUPPORTED_FEATURES_FOR_WRITE', fault, { column: field.name });
  }
  const message = `has another value for "${field.name}" than ${generationExpression(field)} gives (leave it out to have it filled in)`;
  const broken = `${column(field.name)} IS DISTINCT FROM ${value}`;
  return [{ broken, code: 'CONSTRAINT_VIOLATED', message, column: field.name, shows: [field.name], isForGiven: true }];
}
