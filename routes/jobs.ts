import type { FastifyRequest } from 'fastify';
import Type from 'typebox';
import type { App } from '../src/http/app-types.ts';
import { JobResource, presentJob } from '../src/http/job-resource.ts';
import { contextOf } from '../src/http/lifecycle.ts';
import { TAGS } from '../src/http/openapi.ts';
import { PROBLEM_TYPE } from '../src/http/problems.ts';
import { cancelJob, getJob, LATEST, listJobs, rowsOfJob } from '../src/operations/jobs/jobs.ts';
import type { Job } from '../src/operations/jobs/jobs.ts';
import { options, wholeNumber } from './schemas/common.ts';

const DEFAULT_LIMIT = 100;

const JobParams = Type.Object({
  job: Type.String({ maxLength: 128, description: `The job's id, or ${LATEST} for the newest.`, examples: [LATEST] }),
});

const WaitOptions = options({
  wait: Type.Optional(
    Type.Number({ minimum: 0, maximum: 3600, description: 'Seconds to wait for the job to end.', examples: [10] }),
  ),
});

export function jobRoutes(app: App): void {
  function awaitJob(request: FastifyRequest, id: string, seconds = 0): Promise<Job> {
    if (seconds > 0) request.exchange.becomeStream();
    return getJob(contextOf(request), id, seconds * 1000, () => !app.stopping.aborted);
  }

  app.get(
    '/v1/jobs',
    {
      schema: {
        operationId: 'listJobs',
        tags: [TAGS.jobs],
        summary: 'List jobs',
        description:
          'Those of every replica, newest first. A token sees the jobs started with its role or a lower one, and with no tables beyond its own.',
        querystring: options({
          limit: Type.Optional(wholeNumber(`The most to list; ${DEFAULT_LIMIT} by default.`, 1)),
        }),
        response: { 200: Type.Object({ jobs: Type.Array(JobResource) }, { description: 'The jobs.' }) },
      },
    },
    async (request) => ({
      jobs: (await listJobs(contextOf(request), request.query.limit ?? DEFAULT_LIMIT)).map(presentJob),
    }),
  );

  app.get(
    '/v1/jobs/:job',
    {
      schema: {
        operationId: 'getJob',
        tags: [TAGS.jobs],
        summary: "Show a job's progress or outcome",
        params: JobParams,
        querystring: WaitOptions,
        response: { 200: JobResource },
      },
    },
    async (request) => presentJob(await awaitJob(request, request.params.job, request.query.wait)),
  );

  app.get(
    '/v1/jobs/:job/result',
    {
      schema: {
        operationId: 'getJobResult',
        tags: [TAGS.jobs],
        summary: "Fetch a job's answer",
        description:
          "What the request would have answered: a commit, a problem, or a query's rows in the format it asked for.",
        params: JobParams,
        querystring: WaitOptions,
        response: {
          200: Type.Unknown({ description: 'The answer.' }),
          202: { ...JobResource, description: 'The job has not ended yet.' },
        },
      },
    },
    async (request, reply) => {
      const job = await awaitJob(request, request.params.job, request.query.wait);
      if (!job.endedAt) return reply.code(202).send(presentJob(job));
      if (job.error) {
        reply.statusCode = job.error.status;
        return reply.type(PROBLEM_TYPE).send(`${JSON.stringify(job.error)}\n`);
      }
      const rows = await rowsOfJob(contextOf(request), job);
      return rows ? reply.headers(rows.headers).send(rows.stream) : job.result;
    },
  );

  app.delete(
    '/v1/jobs/:job',
    {
      schema: {
        operationId: 'cancelJob',
        tags: [TAGS.cleanUp],
        summary: 'Cancel a job',
        description: 'Waits briefly for it to stop. A job that has ended, or is already committing, keeps its outcome.',
        params: JobParams,
        response: { 200: JobResource },
      },
    },
    async (request) => presentJob(await cancelJob(contextOf(request), request.params.job)),
  );
}
