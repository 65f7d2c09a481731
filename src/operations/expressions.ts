import type { StringMap } from '../delta/actions.ts';
import type { UserExpression } from '../engine/expressions/guard.ts';
import type { Assignments } from '../engine/rows/assignments.ts';
import type { Session } from '../engine/session.ts';

/** Guards an expression. It is called anew in each attempt's session. */
export type ExpressionParser = (session: Session, text: string, what: string) => Promise<UserExpression>;

/** For SQL statements, whose expressions have their own aliases and may hold more than a route's. */
export interface ExpressionOptions {
  readonly parse?: ExpressionParser;
  readonly targetAlias?: string;
}

export async function parseAssignments(
  session: Session,
  parse: ExpressionParser,
  texts: StringMap,
  what: string,
): Promise<Assignments> {
  const assignments = new Map<string, UserExpression>();
  for (const [column, text] of Object.entries(texts))
    assignments.set(column, await parse(session, text, `${what}.${column}`));
  return assignments;
}

/** As Spark records a condition in the history. */
export function predicateParameter(condition: string | undefined): string {
  return JSON.stringify(condition === undefined ? [] : [condition]);
}
