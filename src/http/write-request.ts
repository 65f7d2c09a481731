import type { FastifyRequest } from 'fastify';
import { idempotencyAppId } from '../delta/idempotency.ts';
import type { Schema } from '../delta/schema.ts';
import { parseSchema } from '../delta/type-syntax.ts';
import type { ColumnSpec } from '../delta/type-syntax.ts';
import type { RowSource } from '../engine/row-source.ts';
import { invalidRequest } from '../errors.ts';
import type { ReadOptions } from '../formats/read-options.ts';
import type { CommitOptions } from '../operations/replay.ts';

/** Commit options as they come in. A `txnVersion` beyond 2^53 is a string. */
export type CommitQuery = Omit<CommitOptions, 'txnVersion' | 'idempotencyId'> & {
  readonly txnVersion?: number | string;
};

export type RowsQuery = Omit<ReadOptions, 'schema'> & { readonly schema?: readonly ColumnSpec[] };

const RESERVED_APP_IDS = 'lakeport.';

/** The request's options, with those for its commit in the form that operations take. */
export async function withCommitOptions<Query extends CommitQuery>(
  request: FastifyRequest,
  query: Query,
): Promise<Omit<Query, 'txnVersion'> & CommitOptions> {
  if (query.txnAppId?.startsWith(RESERVED_APP_IDS))
    throw invalidRequest(`A txnAppId that starts with "${RESERVED_APP_IDS}" is the service's own.`);
  const txnVersion = query.txnVersion === undefined ? undefined : BigInt(query.txnVersion);
  if (txnVersion !== undefined && txnVersion >= 2n ** 63n) throw invalidRequest('txnVersion must be below 2^63.');
  const key = request.headers['idempotency-key'];
  return {
    ...query,
    txnVersion,
    idempotencyId: key === undefined ? undefined : await idempotencyId(request, String(key)),
  };
}

/** The rows that a write request carries, and its `schema` option parsed. */
export function rowsOf(request: FastifyRequest, query: RowsQuery): { source: RowSource; schema: Schema | undefined } {
  const schema = query.schema && parseSchema(query.schema);
  const source = request.rowsBody?.source?.({ ...query, schema });
  if (!source) throw invalidRequest('The body has no rows.');
  return { source, schema };
}

/** Two requests are the same if their route, options and content are, in whatever order the options come. */
async function idempotencyId(request: FastifyRequest, key: string): Promise<string> {
  if (key === '' || key.length > 1024) throw invalidRequest('An Idempotency-Key must have from 1 to 1024 characters.');
  const options = Object.entries(request.query as object).sort(([a], [b]) => (a < b ? -1 : 1));
  const content = request.rowsBody ? await request.content?.digest() : undefined;
  return idempotencyAppId(key, JSON.stringify([request.method, request.routeOptions.url, options, content]));
}
