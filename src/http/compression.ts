import { pipeline, Readable } from 'node:stream';
import { constants, createGzip } from 'node:zlib';
import Negotiator from 'negotiator';
import type { App } from './app-types.ts';
import { isApiRoute } from './lifecycle.ts';

const SMALLEST_WORTHWHILE = 1024;
/** Parquet is compressed already, and events must not wait in a buffer. */
const LEFT_AS_IS = /parquet|event-stream/;

/** Compresses answers for clients that ask, at gzip's quickest level. */
export function addCompression(app: App): void {
  app.addHook('onSend', (request, reply, payload, done) => {
    const isWhole = typeof payload === 'string' || Buffer.isBuffer(payload);
    const isLarge = payload instanceof Readable || (isWhole && payload.length >= SMALLEST_WORTHWHILE);
    if (!isLarge || !isApiRoute(request) || LEFT_AS_IS.test(String(reply.getHeader('content-type'))))
      return done(null, payload);
    // The length and the ranges of a file are those of its bytes as they are.
    if (reply.hasHeader('etag') || request.routeOptions.config.isSigned) return done(null, payload);
    reply.header('vary', 'Accept, Accept-Encoding');
    if (new Negotiator(request.raw).encoding(['gzip', 'identity']) !== 'gzip') return done(null, payload);
    reply.header('content-encoding', 'gzip').removeHeader('content-length');
    const gzip = createGzip({ level: constants.Z_BEST_SPEED, chunkSize: 256 * 1024 });
    // A failure on either side destroys the other, and Fastify then breaks the connection.
    done(
      null,
      pipeline(payload instanceof Readable ? payload : Readable.from([payload]), gzip, () => undefined),
    );
  });
}
