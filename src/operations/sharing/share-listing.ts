import { invalidRequest, LakeError } from '../../errors.ts';
import type { Context } from '../context.ts';
import { listTables } from '../read/describe.ts';

/** There is one share, with one schema. What a recipient finds in it depends on the token. */
export const SHARE = 'lakeport';
export const SCHEMA = 'default';

export interface PageOptions {
  readonly maxResults?: number;
  readonly pageToken?: string;
}

export interface Page<Item> {
  readonly items: Item[];
  readonly nextPageToken?: string;
}

const PAGE_TOKEN_PREFIX = 'from.';

export function assertShared({ share = SHARE, schema = SCHEMA }: { share?: string; schema?: string }): void {
  if (share.toLowerCase() === SHARE && schema.toLowerCase() === SCHEMA) return;
  throw new LakeError('ROUTE_NOT_FOUND', `The only share is "${SHARE}", and its only schema is "${SCHEMA}".`);
}

export async function listSharedTables(context: Context, options: PageOptions): Promise<Page<{ name: string }>> {
  const tables = (await listTables(context)).map(({ name }) => ({ name, schema: SCHEMA, share: SHARE }));
  return pageOf(tables, options);
}

/** The items are sorted by name. A token holds the next name, so a table that comes or goes moves no other across a page's end. */
export function pageOf<Item extends { name: string }>(
  items: readonly Item[],
  { maxResults = Infinity, pageToken }: PageOptions,
): Page<Item> {
  if (pageToken && !pageToken.startsWith(PAGE_TOKEN_PREFIX))
    throw invalidRequest('pageToken must be the nextPageToken of an earlier answer.');
  const first = pageToken?.slice(PAGE_TOKEN_PREFIX.length) ?? '';
  const rest = items.filter(({ name }) => name >= first);
  const next = rest[maxResults];
  return { items: rest.slice(0, maxResults), nextPageToken: next && PAGE_TOKEN_PREFIX + next.name };
}
