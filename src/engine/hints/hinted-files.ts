import type { AddFile } from '../../delta/log/actions.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import { findField, isPrimitive } from '../../delta/schema/schema.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import { hasCode } from '../../errors.ts';
import { parseExpression } from '../guard/expression-guard.ts';
import { filterFor } from '../scan/row-filter.ts';
import { dependsOnPartitionOnly, matchingPartitions } from '../scan/skipping.ts';
import type { Session } from '../session.ts';
import { allOf, anyOf, cast, identifier, literal } from '../sql-text.ts';
import { COMPARISONS } from './predicate-hints.ts';
import type { Hint } from './predicate-hints.ts';

const ALIAS = 'shared';
const MAX_DEPTH = 50;

interface Comparable {
  /** With any other `valueType`, the client would compare the values in another way than we do. */
  readonly valueTypes: readonly unknown[];
  readonly spelling: RegExp;
}

const WHOLE: Comparable = { valueTypes: ['int', 'long', 'number'], spelling: /^-?\d{1,19}$/ };
const FLOATING = /^-?\d+(?:\.\d+)?(?:e[+-]?\d{1,2})?$/i;

const COMPARABLE: Readonly<Record<string, Comparable>> = {
  byte: WHOLE,
  short: WHOLE,
  integer: WHOLE,
  long: WHOLE,
  float: { valueTypes: ['float'], spelling: FLOATING },
  double: { valueTypes: ['double', 'number'], spelling: FLOATING },
  boolean: { valueTypes: ['bool'], spelling: /^(?:true|false)$/ },
  string: { valueTypes: ['string', 'quoted'], spelling: /^[^\0]*$/ },
  date: { valueTypes: ['date', 'quoted'], spelling: /^\d{4}-\d\d-\d\d$/ },
  // A time without a zone is in the client's, which we do not know.
  timestamp: { valueTypes: ['timestamp', 'quoted'], spelling: /^[\d-]{10}T[\d:]{8}(?:\.\d{1,6})?(?:Z|[+-]\d\d:\d\d)$/ },
};

/** The files that may have a row which meets the hints. `isExact` says that all of their rows do. */
export async function filesForHints(
  session: Session,
  snapshot: Snapshot,
  hints: readonly Hint[],
): Promise<{ files: readonly AddFile[]; isExact: boolean }> {
  const { definition, files } = snapshot;
  const printer = new HintPrinter(definition.schema);
  try {
    const where = await parseExpression(session, allOf(hints.map((hint) => printer.condition(hint))), 'the hints');
    if (printer.isComplete && dependsOnPartitionOnly(where.tree, definition, ALIAS))
      return { files: await matchingPartitions(session, definition, files, ALIAS, where), isExact: true };
    return { files: await (await filterFor(session, snapshot, { alias: ALIAS, where }))(files), isExact: false };
  } catch (error) {
    // The protocol has a server ignore a hint that it cannot use, such as a date that does not exist.
    if (!hasCode(error, 'INVALID_SQL', 'INVALID_VALUE', 'INVALID_REQUEST', 'LIMIT_EXCEEDED')) throw error;
    return { files, isExact: false };
  }
}

class HintPrinter {
  /** False once a part has been passed over. */
  isComplete = true;
  private readonly schema: Schema;

  constructor(schema: Schema) {
    this.schema = schema;
  }

  /** A part that we cannot use gets the value that keeps every file, which below a `not` is false. */
  condition(hint: Hint, isNegated = false, depth = 0): string {
    const sql = depth < MAX_DEPTH ? this.known(hint, isNegated, depth) : undefined;
    this.isComplete &&= sql !== undefined;
    return sql ?? String(!isNegated);
  }

  private known({ op, children }: Hint, isNegated: boolean, depth: number): string | undefined {
    const parts = Array.isArray(children) ? children.map((child: Hint | null) => child ?? {}) : [];
    const [first, second] = parts;
    if (!first) return undefined;
    if (op === 'and' || op === 'or')
      return `(${(op === 'and' ? allOf : anyOf)(parts.map((part) => this.condition(part, isNegated, depth + 1)))})`;
    if (op === 'not' && !second) return `(NOT ${this.condition(first, !isNegated, depth + 1)})`;
    const column = this.column(first) ?? (second && this.column(second));
    if (!column) return undefined;
    if (op === 'isNull' && !second) return `(${identifier(column.name)} IS NULL)`;
    const sides = parts.map((part) => this.operand(part, column));
    const isComparison = COMPARISONS.has(op) && sides.length === 2 && !sides.includes(undefined);
    return isComparison ? `(${sides.join(` ${COMPARISONS.get(op)} `)})` : undefined;
  }

  private column({ op, name }: Hint): Field | undefined {
    return op === 'column' && typeof name === 'string' ? findField(this.schema, name) : undefined;
  }

  private operand(hint: Hint, column: Field): string | undefined {
    const { op, value, valueType } = hint;
    const comparable = isPrimitive(column.type) ? COMPARABLE[column.type] : undefined;
    if (!comparable || (valueType !== undefined && !comparable.valueTypes.includes(valueType))) return undefined;
    if (this.column(hint) === column) return identifier(column.name);
    if (op !== 'literal' || typeof value !== 'string' || !comparable.spelling.test(value)) return undefined;
    return comparable === WHOLE ? value : cast(literal(value), column.type);
  }
}
