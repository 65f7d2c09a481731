import { setTimeout as sleep } from 'node:timers/promises';
import createClient from 'openapi-fetch';
import type { components, paths } from './lakeport.d.ts';

const { LAKEPORT_URL = 'http://localhost:8080', LAKEPORT_TOKEN } = process.env;
const MAX_TRIES = 6;

/** After a lost answer or a 5xx, a write may or may not be stored. So a POST is repeated only if that is harmless. */
async function fetchWithRetries(request: Request): Promise<Response> {
  const mayRepeat = request.method !== 'POST' || request.headers.has('Idempotency-Key') || request.url.endsWith('/ack');
  for (let tries = 1; mayRepeat && tries < MAX_TRIES; tries++) {
    try {
      const response = await fetch(request.clone());
      // The connection can also break in the middle of the answer.
      await response.clone().arrayBuffer();
      if (response.status < 500) return response;
    } catch {
      request.signal.throwIfAborted();
    }
    await sleep(100 * 2 ** tries * (0.5 + Math.random()));
  }
  return fetch(request);
}

// Rows can also come as CSV or Parquet. Naming the content types leaves those out of the answers' types.
export const lakeport = createClient<paths, 'application/json' | 'application/problem+json'>({
  baseUrl: LAKEPORT_URL,
  headers: LAKEPORT_TOKEN ? { Authorization: `Bearer ${LAKEPORT_TOKEN}` } : {},
  fetch: fetchWithRetries,
});

/** Gives the answer, or throws the refusal. */
export async function answerOf<Data>(
  call: Promise<{ data?: Data; error?: components['schemas']['Problem']; response: Response }>,
): Promise<Data> {
  const { data, error, response } = await call;
  if (response.ok) return data as Data;
  throw new Error(`${error?.code ?? response.status}: ${error?.detail ?? response.statusText}`, { cause: error });
}
