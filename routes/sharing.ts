import type { FastifyRequest } from 'fastify';
import Type from 'typebox';
import { bearerTokenOf } from '../src/http/access.ts';
import type { App } from '../src/http/app-types.ts';
import { contextOf, SHARING_PREFIX } from '../src/http/lifecycle.ts';
import { TAGS } from '../src/http/openapi.ts';
import { FILES_PATH, sendShared, sendSignedFile, sharingEndpoint } from '../src/http/sharing-reply.ts';
import { assertShared, listSharedTables, pageOf, SCHEMA, SHARE } from '../src/operations/sharing/share-listing.ts';
import { queryShared, sharedChanges, sharedMetadata, sharedVersion } from '../src/operations/sharing/shared-files.ts';
import { AsOfOptions, options, TableParams, wholeNumber } from './schemas/common.ts';

const SHARE_PATH = `${SHARING_PREFIX}/shares/:share`;
const TABLE_PATH = `${SHARE_PATH}/schemas/:schema/tables/:table`;

const text = Type.Optional(Type.String());
const count = Type.Optional(wholeNumber(''));
const flag = Type.Optional(Type.Boolean());

const PageOptions = options({ maxResults: count, pageToken: text });

const QueryOptions = options({
  ...AsOfOptions,
  predicateHints: Type.Optional(Type.Array(Type.String())),
  jsonPredicateHints: text,
  limitHint: count,
  startingVersion: count,
  endingVersion: count,
  includeRefreshToken: flag,
  refreshToken: text,
});

const ChangeOptions = options({
  startingVersion: count,
  startingTimestamp: text,
  endingVersion: count,
  endingTimestamp: text,
  includeHistoricalMetadata: flag,
});

const Profile = Type.Object(
  { shareCredentialsVersion: Type.Integer(), endpoint: Type.String(), bearerToken: Type.String() },
  { description: 'The profile file. It holds the token, so keep it as secret.' },
);

export function sharingRoutes(app: App): void {
  app.get(
    '/v1/sharing/profile',
    {
      schema: {
        operationId: 'sharingProfile',
        tags: [TAGS.read],
        summary: 'Get a profile file for Delta Sharing',
        description: `With it, pandas, Spark or Power BI read the calling token's tables as ${SHARE}.${SCHEMA}.<table>.`,
        querystring: options({}),
        response: { 200: Profile },
      },
    },
    (request, reply) => {
      // Clients insist on a token, even where the service needs none.
      const bearerToken = bearerTokenOf(request) ?? 'none';
      void reply.header('cache-control', 'no-store');
      return { shareCredentialsVersion: 1, endpoint: sharingEndpoint(request), bearerToken };
    },
  );
  listingRoutes(app);
  sharedTableRoutes(app);
}

// The routes below follow the Delta Sharing protocol, which is their reference. So the OpenAPI document leaves them out.

function inShare(request: FastifyRequest): Promise<void> {
  assertShared(request.params as object);
  return Promise.resolve();
}

function listingRoutes(app: App): void {
  const route = { schema: { hide: true, querystring: PageOptions }, preHandler: inShare };
  app.get(`${SHARING_PREFIX}/shares`, route, ({ query }) => pageOf([{ name: SHARE }], query));
  app.get(SHARE_PATH, route, () => ({ share: { name: SHARE } }));
  app.get(`${SHARE_PATH}/schemas`, route, ({ query }) => pageOf([{ name: SCHEMA, share: SHARE }], query));
  for (const path of ['/all-tables', '/schemas/:schema/tables'])
    app.get(SHARE_PATH + path, route, (request) => listSharedTables(contextOf(request), request.query));
}

function sharedTableRoutes(app: App): void {
  const schema = { hide: true, params: TableParams };
  for (const [method, path] of [
    ['GET', '/version'],
    ['HEAD', ''],
  ] as const) {
    app.route({
      method,
      url: TABLE_PATH + path,
      schema: { ...schema, querystring: options({ startingTimestamp: text }) },
      preHandler: inShare,
      async handler(request, reply) {
        const version = await sharedVersion(contextOf(request), request.params.table, request.query.startingTimestamp);
        return reply.header('delta-table-version', version).send();
      },
    });
  }

  app.get(
    `${TABLE_PATH}/metadata`,
    { schema: { ...schema, querystring: options(AsOfOptions) }, preHandler: inShare },
    async (request, reply) =>
      sendShared(reply, await sharedMetadata(contextOf(request), request.params.table, request.query)),
  );

  app.post(
    `${TABLE_PATH}/query`,
    { schema: { ...schema, querystring: QueryOptions }, preHandler: inShare },
    async (request, reply) => {
      const { params, query } = request;
      return sendShared(reply, await queryShared(contextOf(request), params.table, query), query.includeRefreshToken);
    },
  );

  app.get(
    `${TABLE_PATH}/changes`,
    { schema: { ...schema, querystring: ChangeOptions }, preHandler: inShare },
    async (request, reply) =>
      sendShared(reply, await sharedChanges(contextOf(request), request.params.table, request.query)),
  );

  app.route({
    method: ['GET', 'HEAD'],
    url: `${SHARING_PREFIX}${FILES_PATH}/*`,
    schema: { hide: true },
    config: { isSigned: true },
    handler: sendSignedFile,
  });
}
