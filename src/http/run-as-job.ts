import type { FastifyReply, FastifyRequest, RouteOptions } from 'fastify';
import { requireRole } from '../operations/context.ts';
import { RunningJob } from '../operations/jobs/running-job.ts';
import type { App } from './app-types.ts';
import { JobResource, presentJob } from './job-resource.ts';
import { contextOf } from './lifecycle.ts';
import { problemOf } from './problems.ts';
import { RecordedReply } from './recorded-reply.ts';
import type { OptionSchema } from './validation.ts';

type Handler = (request: FastifyRequest, reply: FastifyReply) => unknown;

/** The operationIds of the routes that can run as jobs although their config does not say `commits`. */
const LONG_ROUTES = new Set(['vacuum', 'runPipeline']);
/** In Swagger UI this route's example runs as a job, so that the examples of the job routes have one to show. */
const EXAMPLE_ROUTE = 'optimize';
const ASYNC = 'respond-async';

/** Lets each long route run as a job, for a request with `Prefer: respond-async` (RFC 7240). */
export function addJobs(app: App): void {
  const running = new Map<RunningJob, Promise<void>>();

  async function startJob(request: FastifyRequest, reply: FastifyReply, handler: Handler): Promise<FastifyReply> {
    const operation = request.routeOptions.schema?.operationId ?? '';
    // The operation checks the role too, but by then the client would have been answered with a 202.
    if (operation !== 'sql') requireRole(request.caller, 'write', 'change a table');
    // If the client has gone, its spooled body has been removed, and the job would have nothing to read.
    request.exchange.signal.throwIfAborted();
    const exchange = (request.exchange = request.exchange.handOver());
    const context = contextOf(request);
    const { table } = request.params as { table?: string };
    const subject = { operation, table, hasSteps: operation === 'runPipeline' };
    // Reading the signal creates it. Without that, a cancellation that came early would have nothing to abort.
    exchange.signal.throwIfAborted();
    const job = await RunningJob.start(context, subject, (reason) => exchange.abort(reason)).catch((error: unknown) => {
      exchange.end();
      throw error;
    });
    exchange.job = job;
    // A write reports this stage itself, once it has stopped waiting for other writes to the table.
    if (!request.routeOptions.config.commits) job.report({ stage: 'computing' });
    const finish = (): void => {
      exchange.end();
      running.delete(job);
    };
    running.set(job, runJob(job, request, handler).finally(finish));
    const resource = presentJob(job.view);
    return reply.code(202).headers({ location: resource.url, 'preference-applied': ASYNC }).send(resource);
  }

  app.addHook('onRoute', (route) => {
    if (!route.config?.commits && !LONG_ROUTES.has(route.schema?.operationId ?? '')) return;
    const handler = route.handler as Handler;
    route.handler = (request, reply) =>
      prefersAsync(request) ? startJob(request, reply, handler) : handler(request, reply);
    documentAsync(route);
  });

  // Jobs get the same time to finish as requests do, counted from the same moment.
  let overdue: NodeJS.Timeout | undefined;
  app.stopping.addEventListener('abort', () => {
    const interrupt = (): void => running.forEach((_, job) => job.stop('interrupted'));
    overdue = setTimeout(interrupt, app.settings.shutdownSeconds * 1000).unref();
  });
  app.addHook('onClose', async () => {
    await Promise.all(running.values());
    clearTimeout(overdue);
  });
}

function prefersAsync({ headers: { prefer } }: FastifyRequest): boolean {
  return prefer !== undefined && /(?:^|,)\s*respond-async\s*(?:[,;]|$)/i.test(String(prefer));
}

async function runJob(job: RunningJob, request: FastifyRequest, handler: Handler): Promise<void> {
  const outcome = await new RecordedReply(request, (rows) => job.keepRows(rows))
    .record((reply) => handler(request, reply))
    .catch((error: unknown) => {
      const problem = problemOf(error, request.server.lake.store.root);
      if (problem.status >= 500 && problem.code !== 'JOB_INTERRUPTED')
        request.log.error({ err: error, job: job.id }, 'job failed');
      return { error: { ...problem, requestId: request.id } };
    });
  await job
    .end(outcome)
    .catch((err: unknown) => request.log.error({ err, job: job.id }, "a job's end was not recorded"));
}

function documentAsync(route: RouteOptions): void {
  const { headers, response, operationId } = route.schema ?? {};
  const prefer = {
    type: 'string',
    description: `With ${ASYNC}, the answer is a 202 at once, and the work goes on as a job.`,
    ...(operationId === EXAMPLE_ROUTE ? { examples: [ASYNC] } : {}),
  };
  route.schema = {
    ...route.schema,
    headers: { type: 'object', properties: { ...(headers as OptionSchema | undefined)?.properties, prefer } },
    response: { ...(response as object), 202: { ...JobResource, description: 'The job has started.' } },
  };
}
