import { once } from 'node:events';
import { Agent, createServer, request as send } from 'node:http';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';

export interface Call {
  readonly method: string;
  /** The path and the query, decoded. */
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
}

/** What is to happen to one call. */
export interface Fault {
  /** The call goes to the store once this has settled. */
  readonly before?: Promise<unknown>;
  /** The proxy gives this status, in place of the store or, with `hasActed`, of the store's answer. */
  readonly status?: number;
  readonly hasActed?: boolean;
  /** The store acts, and the connection breaks before its answer or half-way through the body. */
  readonly breaks?: 'answer' | 'body';
  /** The answer is held back until this has settled. */
  readonly after?: () => Promise<unknown>;
}

const CODES: Readonly<Record<number, string>> = {
  409: 'ConditionalRequestConflict',
  500: 'InternalError',
  503: 'SlowDown',
};

/** Stands between a client and a store on loopback. It records each call, and does to it what `faultOf` says. */
export class StoreProxy {
  calls: Call[] = [];
  faultOf: (call: Call) => Fault | undefined = () => undefined;
  private readonly target: number;
  private readonly agent = new Agent({ keepAlive: true });
  private readonly server = createServer(
    { keepAliveTimeout: 0 },
    (request, response) => void this.pass(request, response).catch(() => response.destroy()),
  );

  private constructor(target: number) {
    this.target = target;
  }

  static async before(target: number): Promise<StoreProxy> {
    const proxy = new StoreProxy(target);
    await once(proxy.server.listen(0, '127.0.0.1'), 'listening');
    return proxy;
  }

  get port(): number {
    return (this.server.address() as AddressInfo).port;
  }

  close(): void {
    this.server.close().closeAllConnections();
    this.agent.destroy();
  }

  private async pass(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = '', url = '', headers } = request;
    const body = await buffer(request);
    const call = { method, url: decodeURIComponent(url), headers };
    this.calls.push(call);
    const fault = this.faultOf(call) ?? {};
    await fault.before;
    if (fault.status && !fault.hasActed) return refuse(response, fault.status);

    const options = { host: '127.0.0.1', port: this.target, method, path: url, headers, agent: this.agent };
    const [answer] = (await once(send(options).end(body), 'response')) as [IncomingMessage];
    const content = await buffer(answer);
    await fault.after?.();
    if (fault.status) return refuse(response, fault.status);
    if (fault.breaks === 'answer' || (fault.breaks && content.length < 2)) return void response.destroy();
    const { connection: _, 'keep-alive': __, ...kept } = answer.headers;
    response.writeHead(answer.statusCode ?? 500, kept);
    if (fault.breaks) response.write(content.subarray(0, content.length >> 1), () => response.destroy());
    else response.end(content);
  }
}

function refuse(response: ServerResponse, status: number): void {
  if (status < 300) return void response.writeHead(status).end();
  const code = CODES[status] ?? 'Refused';
  response.writeHead(status, { 'content-type': 'application/xml', 'x-ms-error-code': code });
  response.end(`<?xml version="1.0"?><Error><Code>${code}</Code><Message>From the proxy</Message></Error>`);
}
