import Type from 'typebox';
import type { TUnsafe } from 'typebox';
import type { App } from '../src/http/app-types.ts';
import { contextOf } from '../src/http/lifecycle.ts';
import { TAGS } from '../src/http/openapi.ts';
import { followContextOf } from '../src/http/streaming.ts';
import { deletePipeline, describePipeline, listPipelines, putPipeline } from '../src/streaming/pipelines/pipelines.ts';
import type { PipelineDescription } from '../src/streaming/pipelines/pipelines.ts';
import { TRIGGERS } from '../src/streaming/pipelines/registry.ts';
import { runPipeline } from '../src/streaming/pipelines/run.ts';
import { columnNames, dictionary, name, NoContent, oneOf, options } from './schemas/common.ts';
import { Lag } from './schemas/following.ts';

const PIPELINE = '/v1/pipelines/:pipeline';
const EXAMPLE = { source: 'stock', target: 'stock_copy', keys: ['sku'], trigger: 'manual' };

const Params = Type.Object({ pipeline: name('pipeline', 'copy-stock') });

const Definition = {
  source: name('source table', 'stock'),
  target: name('target table', 'stock_copy'),
  keys: Type.Optional(
    columnNames("What finds a row in the target. With no query, the source's primary key by default.", 1),
  ),
  query: Type.Optional(
    Type.String({
      minLength: 1,
      description:
        'SQL over `batch`, the new change rows, and any table. A result row whose _change_type is delete deletes.',
    }),
  ),
  trigger: Type.Optional(oneOf(TRIGGERS, 'Whether it runs on request, the default, or after every commit.')),
};

function pipeline(description: string): TUnsafe<PipelineDescription> {
  const properties = {
    name: Type.String(),
    ...Definition,
    status: oneOf(['idle', 'following', 'stopped']),
    error: Type.Optional(
      Type.Object(
        { code: Type.String(), detail: Type.String() },
        { description: 'Why it has stopped, and how to go on.' },
      ),
    ),
    sourceVersion: Type.Unsafe({ type: ['integer', 'null'], description: 'The last one applied.' }),
    targetVersion: Type.Unsafe({ type: ['integer', 'null'] }),
    ...Type.Partial(Type.Object(Lag)).properties,
  };
  return Type.Unsafe<PipelineDescription>(Type.Object(properties, { title: 'Pipeline', description }));
}

export function pipelineRoutes(app: App): void {
  app.put(
    PIPELINE,
    {
      config: { body: { kind: 'options', examples: { 'application/json': EXAMPLE } } },
      schema: {
        operationId: 'putPipeline',
        tags: [TAGS.pipelines],
        summary: 'Create a pipeline, or change one',
        description: 'With no query the target mirrors the source by keys, deletes included.',
        params: Params,
        querystring: options(Definition),
        response: { 201: pipeline('Created.'), 200: pipeline('It existed, and is now defined so.') },
      },
    },
    async (request, reply) => {
      const { created, description } = await putPipeline(
        followContextOf(request),
        request.params.pipeline,
        request.query,
      );
      return reply.code(created ? 201 : 200).send(description);
    },
  );

  app.post(
    `${PIPELINE}/run`,
    {
      config: { body: { kind: 'options', examples: { 'application/json': {} } } },
      schema: {
        operationId: 'runPipeline',
        tags: [TAGS.pipelines],
        summary: 'Apply everything new, exactly once',
        description: 'The first run takes the snapshot, and creates a missing target.',
        params: Params,
        querystring: options({
          rebuild: Type.Optional(
            Type.Boolean({ description: "Replace the target's rows and columns by what a first run would give." }),
          ),
        }),
        response: {
          200: Type.Object(
            {
              sourceVersion: Type.Integer(),
              targetVersion: Type.Integer(),
              metrics: dictionary<number>('number', "This run's counts, under Delta's names."),
            },
            { description: 'The target holds the source up to sourceVersion.' },
          ),
        },
      },
    },
    (request) => runPipeline(followContextOf(request), request.params.pipeline, request.query.rebuild),
  );

  app.get(
    PIPELINE,
    {
      schema: {
        operationId: 'describePipeline',
        tags: [TAGS.pipelines],
        summary: "A pipeline's status and lag",
        params: Params,
        response: { 200: pipeline('The pipeline.') },
      },
    },
    (request) => describePipeline(contextOf(request), request.params.pipeline),
  );

  app.get(
    '/v1/pipelines',
    {
      schema: {
        operationId: 'listPipelines',
        tags: [TAGS.pipelines],
        summary: 'List the pipelines',
        response: { 200: Type.Object({ pipelines: Type.Array(pipeline('A pipeline.')) }, { description: 'By name.' }) },
      },
    },
    async (request) => ({ pipelines: await listPipelines(contextOf(request)) }),
  );

  app.delete(
    PIPELINE,
    {
      schema: {
        operationId: 'deletePipeline',
        tags: [TAGS.cleanUp],
        summary: 'Delete a pipeline',
        description: 'Its target stays.',
        params: Params,
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      await deletePipeline(followContextOf(request), request.params.pipeline);
      return reply.code(204).send(null);
    },
  );
}
