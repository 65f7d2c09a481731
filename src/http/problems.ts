import { STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import type { FastifyError, FastifyReply, FastifyRequest, HTTPMethods } from 'fastify';
import { ERROR_STATUS, invalidRequest, LakeError } from '../errors.ts';
import { errnoOf } from '../storage/storage-errors.ts';
import type { App } from './app-types.ts';
import { isSharingRoute } from './lifecycle.ts';
import { wrongMethod } from './wrong-method.ts';

export const PROBLEM_TYPE = 'application/problem+json';

const METHODS: HTTPMethods[] = ['GET', 'PUT', 'POST', 'PATCH', 'DELETE'];

/** An error as the client sees it: a problem document of RFC 9457, with our stable `code`. */
export interface Problem {
  readonly type: string;
  readonly title: string;
  readonly status: number;
  readonly code: string;
  readonly detail: string;
  readonly [context: string]: unknown;
}

export function addProblems(app: App): void {
  app.setErrorHandler(sendProblem);
  // An unknown route is refused before its body is received, which may be large.
  app.addHook('preParsing', (request, reply, payload, done) => {
    if (!request.is404) return done(null, payload);
    const [path = ''] = request.url.split('?');
    const allowed = METHODS.filter((method) => app.findRoute({ method, url: path }));
    if (allowed.length === 0)
      throw new LakeError('ROUTE_NOT_FOUND', `There is no route ${path.slice(0, 200)}. See /docs for those there are.`);
    reply.header('allow', allowed.join(', '));
    throw wrongMethod(request.method, path, allowed);
  });
}

export function sendProblem(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const problem = problemOf(error, request.server.lake.store.root);
  if (problem.status >= 500 && problem.code !== 'OVERLOADED') request.log.error({ err: error }, 'request failed');
  if (problem.status === 503) reply.header('retry-after', '1');
  if (problem.status === 401) reply.header('www-authenticate', 'Bearer');
  reply.removeHeader('content-encoding');
  // Delta Sharing has an error form of its own.
  const [type, body] = isSharingRoute(request)
    ? ['application/json', { errorCode: problem.code, message: problem.detail }]
    : [PROBLEM_TYPE, { ...problem, requestId: request.id }];
  void reply
    .code(problem.status)
    .type(type)
    .send(`${JSON.stringify(body)}\n`);
}

/** Turns any error into what a client may be told of it, which leaves out the volume's path and internal messages. */
export function problemOf(error: unknown, volumeRoot: string): Problem {
  const { code, message, context } = asLakeError(error);
  const status = ERROR_STATUS[code];
  const detail = volumeRoot.length > 1 ? message.replaceAll(`${volumeRoot}/`, '') : message;
  return { type: 'about:blank', title: STATUS_CODES[status] ?? 'Cancelled', status, code, detail, ...context };
}

/**
 * Answers a request that Node could not parse as HTTP. Fastify has no reply for it, so the answer goes straight to the
 * socket.
 */
export function answerClientError(error: Error & { code?: string }, socket: Duplex): void {
  if (!socket.writable || error.code === 'ECONNRESET') return void socket.destroy();
  const failure =
    error.code === 'HPE_HEADER_OVERFLOW'
      ? new LakeError(
          'LIMIT_EXCEEDED',
          'The URL or the headers are too long. Send long options in a JSON body, and a long read as a query to POST /v1/sql.',
        )
      : new LakeError(
          'INVALID_REQUEST',
          `The request is not valid HTTP (${error.code}). Spaces and quotes in a URL must be encoded, as by curl --url-query, or for a GET by -G --data-urlencode.`,
        );
  const problem = problemOf(failure, '');
  const body = `${JSON.stringify(problem)}\n`;
  const head = [
    `HTTP/1.1 ${problem.status} ${problem.title}`,
    `Content-Type: ${PROBLEM_TYPE}`,
    `Content-Length: ${Buffer.byteLength(body)}`,
    'Connection: close',
  ];
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`, () => socket.destroy());
}

function asLakeError(error: unknown): LakeError {
  if (error instanceof LakeError && error.code !== 'INTERNAL_ERROR') return error;
  const errno = errnoOf(error);
  if (errno === 'ENOSPC' || errno === 'EDQUOT')
    return new LakeError('STORAGE_FULL', 'The volume is full. Nothing was written.');
  if (errno === 'ENAMETOOLONG')
    return new LakeError(
      'LIMIT_EXCEEDED',
      'A path is too long for the volume. Use fewer or shorter partition columns.',
    );
  if (errno) return new LakeError('STORAGE_UNAVAILABLE', `The volume failed (${errno}). Nothing was written.`);
  const { code, statusCode = 500, message } = (error ?? {}) as Partial<FastifyError>;
  if (code === 'ECONNRESET' || code === 'ERR_STREAM_PREMATURE_CLOSE')
    return new LakeError('CANCELLED', 'The client has gone.');
  if (code?.startsWith('FST_') && statusCode < 500) return invalidRequest(message ?? '');
  if (error instanceof RangeError && message?.includes('call stack'))
    return new LakeError('LIMIT_EXCEEDED', 'The request is nested too deeply.');
  return new LakeError(
    'INTERNAL_ERROR',
    "This is a bug in Lakeport. The service's log has the details, under this request's id.",
  );
}
