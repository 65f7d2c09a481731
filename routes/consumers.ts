import Type from 'typebox';
import type { App } from '../src/http/app-types.ts';
import { contextOf } from '../src/http/lifecycle.ts';
import { SHARED_SCHEMAS } from '../src/http/openapi-schemas.ts';
import { TAGS } from '../src/http/openapi.ts';
import { sendRows } from '../src/http/rows-reply.ts';
import { followContextOf } from '../src/http/streaming.ts';
import {
  acknowledge,
  deleteConsumer,
  describeConsumer,
  listConsumers,
  putConsumer,
  seekConsumer,
} from '../src/streaming/consumers/consumers.ts';
import { withStops } from '../src/streaming/consumers/consumer-stops.ts';
import { readBatch } from '../src/streaming/consumers/read-batch.ts';
import { NoContent, options, OutputOptions, TableParams } from './schemas/common.ts';
import {
  BatchFacts,
  BatchHeaders,
  consumer,
  ConsumerParams,
  ReadOptions,
  StartOptions,
  Wait,
} from './schemas/following.ts';

const CONSUMER = '/v1/tables/:table/consumers/:consumer';

export function consumerRoutes(app: App): void {
  app.put(
    CONSUMER,
    {
      config: { body: { kind: 'options', examples: { 'application/json': { readChangeFeed: true, maxRows: 1000 } } } },
      schema: {
        operationId: 'putConsumer',
        tags: [TAGS.consumers],
        summary: 'Create a consumer, or change its options',
        description: 'With no start it begins with the current snapshot. A start applies only to a new consumer.',
        params: ConsumerParams,
        querystring: options({ ...StartOptions, ...ReadOptions }),
        response: {
          201: consumer('Created.'),
          200: consumer('It existed. Its options are now these, and it has not moved.'),
        },
      },
    },
    async (request, reply) => {
      const { params, query } = request;
      const { created, description } = await putConsumer(
        followContextOf(request),
        params.table,
        params.consumer,
        query,
      );
      return reply.code(created ? 201 : 200).send(description);
    },
  );

  app.get(
    `${CONSUMER}/batch`,
    {
      config: { answersRows: 'The next batch. One that has rows is given again until it is acknowledged.' },
      schema: {
        operationId: 'readBatch',
        tags: [TAGS.consumers],
        summary: 'Read the next batch',
        params: ConsumerParams,
        querystring: options({ wait: Wait, ...OutputOptions }),
        response: {
          200: {
            headers: BatchHeaders,
            content: { 'application/json': { schema: { allOf: [BatchFacts, SHARED_SCHEMAS.Rows] } } },
          },
        },
      },
    },
    async (request, reply) => {
      const { params, query } = request;
      await readBatch(followContextOf(request), params.table, params.consumer, query.wait, (rows, facts) =>
        sendRows(
          reply,
          rows,
          query,
          { ...facts },
          {
            'cache-control': 'no-store',
            'delta-table-version': rows.version,
            'lakeport-offset': facts.offset,
            'lakeport-batch-id': facts.batchId,
            'lakeport-schema-changed': String(facts.schemaChanged),
            'lakeport-caught-up': String(facts.caughtUp),
          },
        ),
      );
      return reply;
    },
  );

  app.post(
    `${CONSUMER}/ack`,
    {
      config: {
        body: { kind: 'options', examples: { 'application/json': { batchId: 0 } } },
      },
      schema: {
        operationId: 'acknowledgeBatch',
        tags: [TAGS.consumers],
        summary: 'Acknowledge a batch',
        description: 'Moves the consumer past the batch. A repeat is harmless.',
        params: ConsumerParams,
        querystring: options({
          offset: Type.Optional(Type.String({ maxLength: 1024, description: 'The offset that came with the batch.' })),
          batchId: Type.Optional(
            Type.Integer({
              minimum: 0,
              description: 'By hand, in place of offset: the id of a batch with rows that was read without wait.',
            }),
          ),
        }),
        response: { 200: consumer('The position is on disk.') },
      },
    },
    (request) => acknowledge(followContextOf(request), request.params.table, request.params.consumer, request.query),
  );

  app.post(
    `${CONSUMER}/seek`,
    {
      config: {
        body: { kind: 'options', examples: { 'application/json': { startingVersion: 'afterLastOverwrite' } } },
      },
      schema: {
        operationId: 'seekConsumer',
        tags: [TAGS.consumers],
        summary: 'Move a consumer',
        description: 'With no start it begins again with the current snapshot. Offsets given out before are void.',
        params: ConsumerParams,
        querystring: options(StartOptions),
        response: { 200: consumer('The new position is on disk.') },
      },
    },
    (request) => seekConsumer(followContextOf(request), request.params.table, request.params.consumer, request.query),
  );

  app.get(
    CONSUMER,
    {
      schema: {
        operationId: 'describeConsumer',
        tags: [TAGS.consumers],
        summary: "A consumer's position and lag",
        params: ConsumerParams,
        response: { 200: consumer('The consumer.') },
      },
    },
    (request) => describeConsumer(contextOf(request), request.params.table, request.params.consumer),
  );

  app.get(
    '/v1/tables/:table/consumers',
    {
      schema: {
        operationId: 'listConsumers',
        tags: [TAGS.consumers],
        summary: "List a table's consumers",
        params: TableParams,
        querystring: options({
          diagnose: Type.Optional(
            Type.Boolean({ description: 'Give a consumer that has stopped the error that its next read would get.' }),
          ),
        }),
        response: { 200: Type.Object({ consumers: Type.Array(consumer('A consumer.')) }, { description: 'By name.' }) },
      },
    },
    async (request) => {
      const context = followContextOf(request);
      const consumers = await listConsumers(context, request.params.table);
      return { consumers: request.query.diagnose ? await withStops(context, consumers) : consumers };
    },
  );

  app.delete(
    CONSUMER,
    {
      schema: {
        operationId: 'deleteConsumer',
        tags: [TAGS.cleanUp],
        summary: 'Delete a consumer',
        description: 'Vacuum no longer keeps what it had yet to read.',
        params: ConsumerParams,
        response: { 204: NoContent },
      },
    },
    async (request, reply) => {
      await deleteConsumer(followContextOf(request), request.params.table, request.params.consumer);
      return reply.code(204).send(null);
    },
  );
}
