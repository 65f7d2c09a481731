import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { FastifyRequest } from 'fastify';
import { LakeError } from '../errors.ts';
import { requireTable } from '../operations/access/scoped-lake.ts';
import { requireRole } from '../operations/context.ts';
import type { App } from './app-types.ts';
import { isApiRoute, isSharingRoute } from './lifecycle.ts';
import { Tokens } from './tokens.ts';
import type { Caller } from './tokens.ts';

declare module 'fastify' {
  interface FastifyInstance {
    readonly tokens: Tokens;
  }
}

/** Finds each request's caller. The operations decide what a caller may do. Health checks and the docs need no token. */
export async function addAccessControl(app: App): Promise<void> {
  const { allowedHosts, host } = app.settings;
  const tokens = await Tokens.open(app.lake, app.settings);
  const anyone: Caller = { role: 'admin', lake: app.lake };
  const ownNames = new Set(['localhost', host.toLowerCase(), hostname().toLowerCase(), ...allowedHosts]);
  app.decorate('tokens', tokens);
  app.decorateRequest('caller');
  app.addHook('onClose', () => tokens.close());

  app.addHook('onRequest', (request, { raw }, done) => {
    const { url, config } = request.routeOptions;
    if ((!isApiRoute(request) && url !== '/metrics') || config.isSigned) return done();
    if (!tokens.areRequired) {
      refuseForeignHost(request, ownNames);
      refuseOtherSites(request);
    }
    const caller = (request.caller = tokens.areRequired ? callerOf(request, tokens) : anyone);
    // A write that has begun may finish, so that its client learns how it ended.
    if (request.method === 'GET' && caller.reads?.add(raw)) raw.once('close', () => caller.reads?.delete(raw));
    // The operation checks these too, but only after the whole body has been uploaded, or a job has been started.
    const { table } = request.params as { table?: string };
    if (table !== undefined && !isSharingRoute(request)) requireTable(caller.lake, table);
    if (config.body?.kind === 'rows') requireRole(caller, 'write', 'change a table');
    done();
  });
}

export function bearerTokenOf({ headers }: FastifyRequest): string | undefined {
  return /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
}

function callerOf(request: FastifyRequest, tokens: Tokens): Caller {
  const token = bearerTokenOf(request);
  if (!token) throw new LakeError('UNAUTHENTICATED', 'Send a token, as the header "Authorization: Bearer <token>".');
  const caller = tokens.callerWith(token);
  if (caller) return caller;
  throw new LakeError('UNAUTHENTICATED', 'The token is not one of those in LAKEPORT_TOKENS or LAKEPORT_TOKENS_FILE.');
}

/**
 * Stops DNS rebinding: a web page can point its own name at this machine, but that name then shows in the Host header.
 */
function refuseForeignHost({ headers }: FastifyRequest, ownNames: ReadonlySet<string>): void {
  const name = (headers.host ?? 'localhost').replace(/:\d*$/, '').toLowerCase();
  if (ownNames.has(name) || ownNames.has('*') || name.endsWith('.localhost') || isIP(name.replace(/^\[(.*)\]$/, '$1')))
    return;
  const message = `With no tokens, the service does not answer to the name "${name.slice(0, 100)}". Add it to LAKEPORT_ALLOWED_HOSTS, or set LAKEPORT_TOKENS.`;
  throw new LakeError('FORBIDDEN', message);
}

/** With no tokens, any page that the user's browser has open could otherwise change tables on localhost. */
function refuseOtherSites({ headers }: FastifyRequest): void {
  const { origin, host, 'sec-fetch-site': site = 'none' } = headers;
  const isOwnOrigin = origin === undefined || (URL.canParse(origin) && new URL(origin).host === host?.toLowerCase());
  if (isOwnOrigin && (site === 'none' || site === 'same-origin')) return;
  throw new LakeError(
    'FORBIDDEN',
    "With no tokens, the service does not answer requests that another site's page makes.",
  );
}
