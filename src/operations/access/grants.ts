import { ROLES } from '../context.ts';
import type { Role } from '../context.ts';
import { EVERY_TABLE } from './table-scope.ts';
import type { TableScope } from './table-scope.ts';

/** What a token may do. */
export interface Grant {
  readonly role: Role;
  readonly tables: TableScope;
}

/** A grant as it is written after a token, such as `admin` or `read@sales_*+stock`. */
export type GrantText = Role | `${Role}@${string}`;

export const TOKEN_FORM =
  'token:role or token:role@table+table, with the role read, write or admin, and * for any part of a name';

const PATTERN = String.raw`[A-Za-z0-9*][\w*-]*`;
/** A token may itself hold `:`, `@` and `+`. A grant holds no `:`, so it is what follows the last one. */
const ENTRY = new RegExp(String.raw`^\s*(\S+):((?:${ROLES.join('|')})(?:@${PATTERN}(?:\+${PATTERN})*)?)\s*$`);

export function parseTokenEntry(entry: string): [token: string, grant: GrantText] | undefined {
  const [, token, grant] = ENTRY.exec(entry) ?? [];
  return token === undefined ? undefined : [token, grant as GrantText];
}

/** Reads a comma-separated list. It gives `undefined` if an entry is malformed, or a token comes twice. */
export function parseTokens(list: string): ReadonlyMap<string, GrantText> | undefined {
  const tokens = new Map<string, GrantText>();
  for (const text of list.split(',')) {
    const entry = parseTokenEntry(text);
    if (!entry || tokens.has(entry[0])) return undefined;
    tokens.set(...entry);
  }
  return tokens;
}

export function grantOf(text: GrantText): Grant {
  const [role, patterns] = text.split('@') as [Role, string?];
  return { role, tables: patterns?.split('+') ?? EVERY_TABLE };
}
