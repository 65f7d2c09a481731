import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox';
import Fastify, { LogController } from 'fastify';
import type { Logger } from 'pino';
import { registerRoutes } from '../routes/index.ts';
import { addAccessControl } from './http/access.ts';
import type { App } from './http/app-types.ts';
import { addBodies } from './http/bodies.ts';
import { addCompression } from './http/compression.ts';
import { addJobs } from './http/run-as-job.ts';
import { addLifecycle } from './http/lifecycle.ts';
import { addMetrics } from './http/prometheus.ts';
import { addOpenApi } from './http/openapi.ts';
import { addProblems, answerClientError, sendProblem } from './http/problems.ts';
import { addStreaming } from './http/streaming.ts';
import { addValidation } from './http/validation.ts';
import { Lake } from './operations/lake.ts';
import type { Settings } from './settings.ts';
import type { FileSystem } from './storage/open-storage.ts';

/** Opens the volume and starts the engine. A test may pass a file system that injects faults. */
export function openLake(settings: Settings, logger: Logger, fileSystem?: FileSystem): Promise<Lake> {
  const { dataDir, cacheDir, cacheBytes, allowedLocations, engineMemory, sparkUrl } = settings;
  const spark = sparkUrl && {
    address: sparkUrl,
    dataDir: settings.sparkDataDir,
    thresholdBytes: settings.sparkThresholdBytes,
  };
  return Lake.open({
    dataDir,
    cacheDir,
    cacheBytes,
    allowedLocations,
    engineMemory,
    spark,
    limits: settings,
    logger,
    fileSystem,
  });
}

/** The HTTP API of a lake, ready to listen. It starts no background worker, and closing it leaves the lake open. */
export async function buildApp(lake: Lake, settings: Settings, logger: Logger): Promise<App> {
  const app = Fastify({
    loggerInstance: logger,
    logController: new LogController({ disableRequestLogging: true }),
    genReqId: requestIds(),
    return503OnClosing: false,
    frameworkErrors: sendProblem,
    clientErrorHandler: answerClientError,
    // Options travel in the URL, and a list of keys or a schema can be long.
    http: { maxHeaderSize: 256 * 1024 },
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 4096 },
  }).withTypeProvider<TypeBoxTypeProvider>() as unknown as App;

  app.decorate('lake', lake);
  app.decorate('settings', settings);

  addProblems(app);
  addMetrics(app);
  addLifecycle(app);
  await addAccessControl(app);
  addBodies(app);
  addValidation(app);
  addCompression(app);
  addStreaming(app);
  addJobs(app);
  await addOpenApi(app);
  registerRoutes(app);
  await app.ready();
  return app;
}

/** A request keeps the id that a proxy gave it, so that the proxy's logs and ours can be joined. */
function requestIds(): (request: IncomingMessage) => string {
  const prefix = randomBytes(4).toString('hex');
  let count = 0;
  return ({ headers }) => {
    const given = headers['x-request-id'];
    return typeof given === 'string' && /^[\w.:-]{1,128}$/.test(given) ? given : `${prefix}-${(++count).toString(36)}`;
  };
}
