import { searchOf } from '../router.ts';
import type { Query } from '../router.ts';
import type { Problem, Rows } from './answers.ts';
import { rowsIn } from './exact-json.ts';
import { currentToken, TOKEN_EVENT } from './token.ts';

/** A request, which can be sent or shown as a curl command. */
export interface Call {
  readonly method?: 'POST' | 'PUT' | 'DELETE';
  /** Below /v1. */
  readonly path: string;
  readonly query?: Query;
  /** Text and files are sent as they are, and anything else as JSON. */
  readonly body?: string | File | object;
}

export class ApiError extends Error {
  readonly problem: Problem;

  constructor(problem: Problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

const UNREACHABLE = { code: 'NO_ANSWER', detail: 'The service did not answer. Check that it is running.' };

export function problemOf(error: unknown): Problem {
  return error instanceof ApiError ? error.problem : { code: 'NO_ANSWER', detail: String(error) };
}

export function tablePath(table: string, rest = ''): string {
  return `/tables/${encodeURIComponent(table)}${rest}`;
}

export function urlOf({ path, query }: Call): string {
  return `/v1${path}${searchOf(query)}`;
}

/** Names as an option takes them: between commas, or as JSON where that would misread one. */
export function nameList(names: readonly string[]): string {
  return names.every((name) => /^\w+$/.test(name)) ? names.join() : JSON.stringify(names);
}

/** Rejects with an `ApiError` unless the answer is a success. */
export async function send(call: Call, signal?: AbortSignal, token = currentToken()): Promise<Response> {
  const { method, body } = call;
  const content = typeof body === 'object' ? JSON.stringify(body) : body;
  const headers: HeadersInit = token === null ? {} : { authorization: `Bearer ${token}` };
  const response = await fetch(urlOf(call), { method, body: content, headers, signal, cache: 'no-store' }).catch(() => {
    throw new ApiError(UNREACHABLE);
  });
  if (response.ok) return response;
  if (response.status === 401 && call.path !== '/access') dispatchEvent(new Event(TOKEN_EVENT));
  throw refusal(response.status, await response.text());
}

export async function fetchJson<Answer>(call: Call, signal?: AbortSignal): Promise<Answer> {
  const response = await send(call, signal);
  return (response.status === 204 ? undefined : await response.json()) as Answer;
}

export async function fetchRows(call: Call, signal?: AbortSignal): Promise<Rows> {
  return parseRows(await (await send(call, signal)).text());
}

export function parseRows(json: string): Rows {
  return { ...(JSON.parse(json) as Rows), rows: rowsIn(json) };
}

interface UploadOptions {
  readonly signal?: AbortSignal;
  readonly idempotencyKey?: string;
  /** Gets the part of the file that has been sent, from 0 to 1. */
  readonly onProgress: (sent: number) => void;
}

/** Uses XMLHttpRequest, because `fetch` tells nothing of an upload's progress. */
export function upload<Answer>(call: Call, { signal, idempotencyKey, onProgress }: UploadOptions): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open('POST', urlOf(call));
    const token = currentToken();
    if (token !== null) request.setRequestHeader('authorization', `Bearer ${token}`);
    if (idempotencyKey) request.setRequestHeader('idempotency-key', idempotencyKey);
    // The browser guesses a type from the file's name, often wrongly. The service goes by the bytes.
    request.setRequestHeader('content-type', 'application/octet-stream');
    request.upload.addEventListener('progress', ({ loaded, total }) => onProgress(loaded / total));
    request.addEventListener('loadend', () => {
      const { status, responseText } = request;
      if (status === 200) return resolve(JSON.parse(responseText) as Answer);
      const detail =
        'No answer came. If the file has changed on disk, choose it again. Otherwise try again: the rows will be stored only once.';
      reject(status === 0 ? new ApiError({ ...UNREACHABLE, detail }) : refusal(status, responseText));
    });
    signal?.addEventListener('abort', () => request.abort());
    request.send(call.body as File);
  });
}

/** A proxy's error page is no problem document. */
function refusal(status: number, text: string): ApiError {
  try {
    const problem = JSON.parse(text) as Problem;
    if (typeof problem.detail === 'string') return new ApiError(problem);
  } catch {}
  return new ApiError({ code: `HTTP_${status}`, detail: `The request failed with status ${status}.` });
}
