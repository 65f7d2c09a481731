import { once } from 'node:events';
import { connect } from 'node:net';
import type { Server } from './servers.ts';

export interface Load {
  readonly connections: number;
  readonly seconds: number;
  /** Ends the load early. */
  readonly signal?: AbortSignal;
}

export interface LoadResult {
  /** For each success, when it ended and how long it took, in milliseconds. */
  readonly samples: readonly { readonly at: number; readonly ms: number }[];
  readonly failed: number;
  readonly perSecond: number;
}

export const ONE_ROW = { id: 1, name: 'customer-1', qty: 3, price: 9.5 };

/**
 * Posts one row again and again. Bare sockets leave the most CPU to the server, and every request is waited for,
 * so that the table must end with exactly as many rows as there were successes.
 */
export async function postRows(
  server: Server,
  path: string,
  { connections, seconds, signal }: Load,
): Promise<LoadResult> {
  const body = JSON.stringify([ONE_ROW]);
  const request = Buffer.from(
    `POST ${path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n\r\n${body}`,
  );
  const samples: { at: number; ms: number }[] = [];
  let failed = 0;
  const started = performance.now();
  const goesOn = (): boolean => performance.now() - started < seconds * 1000 && !signal?.aborted;

  async function converse(): Promise<void> {
    const socket = connect({ host: '127.0.0.1', port: server.port, noDelay: true }).setEncoding('latin1');
    let [received, sentAt] = ['', 0];
    const send = (): void => {
      sentAt = goesOn() ? performance.now() : 0;
      if (sentAt) socket.write(request);
      else socket.destroy();
    };
    socket.on('data', (chunk: string) => {
      received += chunk;
      const bodyAt = received.indexOf('\r\n\r\n') + 4;
      if (bodyAt < 4 || received.length < bodyAt + Number(/content-length: (\d+)/i.exec(received)?.[1])) return;
      const now = performance.now();
      const succeeded = received.startsWith('HTTP/1.1 200');
      if (succeeded) samples.push({ at: now - started, ms: now - sentAt });
      else failed++;
      [received, sentAt] = ['', 0];
      // A server may close the connection after a failure, so the next request takes a new one.
      if (!succeeded) socket.destroy();
      else send();
    });
    socket.once('connect', send).setTimeout(300_000, () => socket.destroy());
    await once(socket, 'close');
    if (sentAt) failed++;
  }
  await Promise.all(
    Array.from({ length: connections }, async () => {
      while (goesOn()) await converse();
    }),
  );
  return { samples, failed, perSecond: (samples.length * 1000) / (performance.now() - started) };
}
