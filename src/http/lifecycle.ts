import { setMaxListeners } from 'node:events';
import type { FastifyRequest } from 'fastify';
import { LakeError } from '../errors.ts';
import type { Context } from '../operations/context.ts';
import type { JobObserver } from '../operations/jobs/job-observer.ts';
import type { App } from './app-types.ts';
import { Exchange } from './exchange.ts';
import type { Load } from './exchange.ts';

/**
 * This is a class because, with a getter in an object literal, V8 keeps each request in memory until a full collection.
 */
class RequestContext implements Context {
  readonly lake: Context['lake'];
  readonly role: Context['role'];
  readonly job: JobObserver | undefined;
  private readonly request: FastifyRequest;

  constructor(request: FastifyRequest) {
    this.lake = request.caller.lake;
    this.role = request.caller.role;
    this.job = request.exchange.job;
    this.request = request;
  }

  get signal(): AbortSignal {
    return this.request.exchange.signal;
  }

  get isCancelled(): boolean {
    return this.request.exchange.isAborted;
  }
}

/** The context in which this request's operations run. Do not spread it: `signal` is a getter, and would be lost. */
export function contextOf(request: FastifyRequest): Context {
  return new RequestContext(request);
}

export const SHARING_PREFIX = '/delta-sharing';

const API_ROUTE = new RegExp(`^(?:/v1|${SHARING_PREFIX})/`);

export function isSharingRoute(request: FastifyRequest): boolean {
  return (request.routeOptions.url ?? request.url).startsWith(`${SHARING_PREFIX}/`);
}

export function isApiRoute(request: FastifyRequest): boolean {
  // The answer is cached, because Fastify builds `routeOptions` at each use and this is asked several times a request.
  return (request.isApi ??= API_ROUTE.test(request.routeOptions.url ?? ''));
}

/** Admits requests, logs them, and at shutdown lets those in flight finish. */
export function addLifecycle(app: App): void {
  const load: Load = { requests: 0, streams: 0 };
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  app.decorate('stopping', stopping.signal);
  app.decorateRequest('exchange');
  app.decorateRequest('isApi');

  app.addHook('onRequest', (request, reply, done) => {
    const exchange = (request.exchange = new Exchange(load, app.settings));
    reply.header('x-request-id', request.id);
    reply.raw.once('close', () => {
      exchange.end();
      // The query string and the headers are not logged, as they may hold users' values and tokens.
      const status = reply.raw.writableFinished ? reply.statusCode : 499;
      const line = {
        method: request.method,
        path: request.url.split('?', 1)[0],
        status,
        ms: Math.round(reply.elapsedTime * 10) / 10,
      };
      request.log[isApiRoute(request) ? 'info' : 'debug'](line, 'request');
    });
    if (!isApiRoute(request)) return done();
    if (stopping.signal.aborted)
      return done(new LakeError('OVERLOADED', 'The service is shutting down. Try again, or another replica.'));
    exchange.admit();
    done();
  });

  app.addHook('preClose', (done) => {
    stopping.abort();
    const idle = setInterval(() => app.server.closeIdleConnections(), 20).unref();
    const overdue = setTimeout(() => app.server.closeAllConnections(), app.settings.shutdownSeconds * 1000).unref();
    app.server.once('close', () => {
      clearInterval(idle);
      clearTimeout(overdue);
    });
    done();
  });
}
