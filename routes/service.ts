import Type from 'typebox';
import type { App } from '../src/http/app-types.ts';
import { TAGS } from '../src/http/openapi.ts';
import { metricsFor } from '../src/http/prometheus.ts';
import { LakeError } from '../src/errors.ts';
import { scopeOf } from '../src/operations/access/scoped-lake.ts';
import { EVERY_TABLE } from '../src/operations/access/table-scope.ts';
import { ROLES } from '../src/operations/context.ts';
import { options } from './schemas/common.ts';

const Status = Type.Object({ status: Type.String() }, { description: 'All is well.' });

const Access = Type.Object(
  {
    role: Type.Enum(ROLES),
    tables: Type.Array(Type.String(), { description: 'Patterns of the tables that the role is for; * is any text.' }),
    tokenRequired: Type.Boolean({ description: 'False if the service has no tokens, and every caller is an admin.' }),
  },
  { description: 'What the caller may do.' },
);

export function serviceRoutes(app: App): void {
  app.get('/', { schema: { hide: true } }, (_request, reply) => reply.redirect('/docs'));
  app.get('/openapi.json', { schema: { hide: true } }, () => app.swagger());

  app.get(
    '/v1/access',
    {
      schema: {
        operationId: 'describeAccess',
        tags: [TAGS.service],
        summary: 'What may this token do?',
        querystring: options({}),
        response: { 200: Access },
      },
    },
    ({ caller: { role, lake } }) => ({
      role,
      tables: [...(scopeOf(lake) ?? EVERY_TABLE)],
      tokenRequired: app.tokens.areRequired,
    }),
  );

  app.get(
    '/healthz',
    {
      schema: {
        operationId: 'health',
        tags: [TAGS.service],
        summary: 'Is the process alive?',
        response: { 200: Status },
      },
    },
    () => ({ status: 'ok' }),
  );

  app.get(
    '/readyz',
    {
      schema: {
        operationId: 'readiness',
        tags: [TAGS.service],
        summary: 'Can it commit?',
        description: 'Writes a small file to the volume or the bucket, and answers 503 if that fails.',
        response: { 200: Status },
      },
    },
    async () => {
      if (app.stopping.aborted) throw new LakeError('OVERLOADED', 'The service is shutting down.');
      await app.lake.checkStore();
      return { status: 'ready' };
    },
  );

  app.get(
    '/metrics',
    {
      schema: {
        operationId: 'metrics',
        tags: [TAGS.service],
        summary: 'Metrics for Prometheus',
        response: {
          200: { description: "This process's figures.", content: { 'text/plain': { schema: Type.String() } } },
        },
      },
    },
    async ({ caller }, reply) => reply.type(app.metrics.contentType).send(await metricsFor(app.metrics, caller.lake)),
  );
}
