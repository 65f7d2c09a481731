import { createRequire } from 'node:module';
import { dirname, extname, join } from 'node:path';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { LakeError } from '../src/errors.ts';
import type { App } from '../src/http/app-types.ts';
import { localFiles } from '../src/storage/scratch.ts';
import { isMissing } from '../src/storage/storage-errors.ts';

const BUILT = join(dirname(createRequire(import.meta.url).resolve('lakeport/package.json')), 'dist', 'console');

const ASSET_TYPES = new Map([
  ['.js', 'text/javascript; charset=utf-8'],
  ['.css', 'text/css; charset=utf-8'],
  ['.svg', 'image/svg+xml'],
  ['.woff2', 'font/woff2'],
  ['.txt', 'text/plain; charset=utf-8'],
]);

/** The page runs only its own script, which can turn no text into markup, and it talks only to this service. */
const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'font', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors', 'trusted-types'].map((directive) => `${directive} 'none'`),
  "require-trusted-types-for 'script'",
].join('; ');

/** The console's files hold no data, so they need no token. Every path but an asset's is a view of its one page. */
export function consoleRoutes(app: App): void {
  const hidden = { schema: { hide: true } };
  const page = (_request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> =>
    sendBuilt(reply, 'index.html', 'text/html; charset=utf-8', 'no-cache');
  app.get('/ui', hidden, page);
  app.get('/ui/*', hidden, page);

  app.get('/ui/assets/:name', hidden, (request, reply) => {
    const { name } = request.params as { name: string };
    const type = /^[\w-]{1,100}\.\w+$/.test(name) && ASSET_TYPES.get(extname(name));
    if (!type) throw new LakeError('ROUTE_NOT_FOUND', 'The console has no such file.');
    // An asset's name has a digest of its content.
    return sendBuilt(reply, name, type, 'public, max-age=31536000, immutable');
  });
}

async function sendBuilt(reply: FastifyReply, name: string, type: string, caching: string): Promise<FastifyReply> {
  const content = await localFiles.read(join(BUILT, name)).catch((error: unknown) => {
    if (!isMissing(error)) throw error;
    throw new LakeError('ROUTE_NOT_FOUND', `The console has no file ${name}. In a checkout, npm run build makes them.`);
  });
  const headers = {
    'cache-control': caching,
    'content-security-policy': POLICY,
    'referrer-policy': 'no-referrer',
    'x-content-type-options': 'nosniff',
  };
  return reply.headers(headers).type(type).send(content);
}
