import swagger from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';
import { VERSION } from '../version.ts';
import type { App } from './app-types.ts';
import { forGenerators } from './openapi-clients.ts';
import { documentRoute } from './openapi-route.ts';
import { SHARED_SCHEMAS } from './openapi-schemas.ts';

/** The sections of Swagger UI, in an order in which every example works. */
export const TAGS = {
  tables: 'Tables',
  write: 'Write',
  read: 'Read',
  sql: 'SQL',
  consumers: 'Consumers',
  pipelines: 'Pipelines',
  maintenance: 'Upkeep',
  jobs: 'Jobs',
  cleanUp: 'Clean up',
  service: 'Service',
} as const;

const SUMMARIES: Readonly<Record<keyof typeof TAGS, string>> = {
  tables: 'Start here: make a table and look at it.',
  write: 'Each call is atomic, and on disk before it is answered.',
  read: 'Rows of any version, and what changed between versions.',
  sql: 'Queries and statements over the tables.',
  consumers: 'Follow a table in batches, from a position that the service keeps.',
  pipelines: 'Keep one table up to date from another, exactly once.',
  maintenance: 'Alter, restore, compact, vacuum and convert.',
  jobs: 'Long work that was sent with Prefer: respond-async.',
  cleanUp: 'Drop tables, and delete consumers, pipelines and jobs.',
  service: 'Health and metrics.',
};

const DESCRIPTION = `Delta Lake over HTTP. The tables are real Delta tables, which Spark and delta-rs open.
[The console](/ui) shows their rows, history and differences.

**To try it,** open each call from top to bottom and press *Execute*: the examples build on each other, on a table
called \`stock\`. Every option is optional unless marked, and
the list of them scrolls. If the service has tokens, give one under *Authorize* first.

Options go in the query string (lists comma-separated, structures as JSON) or in a JSON body.
Errors are \`application/problem+json\` with a stable \`code\`.`;

/**
 * Keeps the body and the Execute button in sight below a long list of options, and hides the button that turns "Try it
 * out" off.
 */
const STYLE = `
.swagger-ui .parameters-container .table-container { max-height: 19rem; overflow-y: scroll; border-bottom: 1px solid #ccc; }
.swagger-ui .try-out { display: none; }
.swagger-ui textarea { min-height: 200px; }`;

type Operation = { parameters?: { in: string }[] };

/** Lists the path parameters, which must be filled in, before the optional ones. */
function withPathParametersFirst<Spec extends { paths?: object }>(spec: Spec): Spec {
  const operations = Object.values(spec.paths ?? {}).flatMap((methods: Record<string, Operation>) =>
    Object.values(methods),
  );
  for (const { parameters } of operations)
    parameters?.sort((a, b) => Number(b.in === 'path') - Number(a.in === 'path'));
  return spec;
}

export async function addOpenApi(app: App): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: {
        title: 'Lakeport',
        version: VERSION,
        description: DESCRIPTION,
        license: { name: 'Apache-2.0', identifier: 'Apache-2.0' },
      },
      tags: Object.entries(TAGS).map(([key, name]) => ({ name, description: SUMMARIES[key as keyof typeof TAGS] })),
      components: {
        schemas: SHARED_SCHEMAS as never,
        securitySchemes: {
          token: {
            type: 'http',
            scheme: 'bearer',
            description: 'One of LAKEPORT_TOKENS. With none set, none is needed.',
          },
        },
      },
      security: [{ token: [] }, {}],
    },
    transformObject: (document) =>
      withPathParametersFirst(forGenerators('openapiObject' in document ? document.openapiObject : {})),
    transform: ({ schema, url, route }) => ({ url, schema: documentRoute(schema, url, route.config ?? {}) }),
  });
  await app.register(swaggerUi, {
    routePrefix: '/docs',
    theme: { title: 'Lakeport', css: [{ filename: 'lakeport.css', content: STYLE }] },
    uiConfig: {
      layout: 'BaseLayout',
      tryItOutEnabled: true,
      displayRequestDuration: true,
      defaultModelsExpandDepth: -1,
    },
  });
}
