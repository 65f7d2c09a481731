import type { StringMap } from '../../delta/log/actions.ts';
import type { Scope } from '../../engine/guard/column-references.ts';
import { parseExpression } from '../../engine/guard/expression-guard.ts';
import type { UserExpression } from '../../engine/guard/expression-guard.ts';
import { spelledAsIn } from '../../engine/guard/name-spelling.ts';
import type { Assignments } from '../../engine/rows/assignments.ts';
import type { Session } from '../../engine/session.ts';
import { isDefaultKeyword } from '../../engine/rows/assignments.ts';

/** Guards an expression. It is called anew in each attempt's session. */
export type ExpressionParser = (session: Session, text: string, what: string) => Promise<UserExpression>;

/** For SQL statements, whose expressions have their own aliases and may hold more than a route's. */
export interface ExpressionOptions {
  readonly parse?: ExpressionParser;
  readonly targetAlias?: string;
}

/** A parser for expressions on one table's rows, whose names it spells as the table does. */
export function parserFor(scope: Scope, parse: ExpressionParser = parseExpression): ExpressionParser {
  return async (session, text, what) => spelledAsIn(session, await parse(session, text, what), [scope]);
}

export async function parseAssignments(
  session: Session,
  parse: ExpressionParser,
  texts: StringMap,
  what: string,
): Promise<Assignments> {
  const assignments = new Map<string, UserExpression>();
  for (const [column, text] of Object.entries(texts)) {
    const place = `${what}.${column}`;
    // DEFAULT stands as a null until its column is known.
    assignments.set(
      column,
      isDefaultKeyword(text)
        ? { ...(await parseExpression(session, 'NULL', place)), text }
        : await parse(session, text, place),
    );
  }
  return assignments;
}

/** A condition in the form that Spark records in the history. */
export function predicateParameter(condition: string | undefined): string {
  return JSON.stringify(condition === undefined ? [] : [condition]);
}
