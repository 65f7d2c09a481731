import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import supertest from 'supertest';
import { buildApp, openLake } from '../../src/app.ts';
import { DEFAULT_SETTINGS } from '../../src/settings.ts';
import { startWorkers } from '../../src/workers.ts';

const folders = [];
process.on('exit', () => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true, maxRetries: 5 })));

/** A new folder that goes when the test process ends. */
export function scratchFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'lakeport-test-')));
  return folders.at(-1);
}

/** An empty data directory: a new folder or, in `npm run test:stores`, a new prefix of the bucket under test. */
export function newDataDir() {
  return process.env.TEST_BUCKET ? `${process.env.TEST_BUCKET}/${crypto.randomUUID()}` : scratchFolder();
}

/** Talks to a service. Paths are below /v1. Text and bytes are sent as they are, anything else as JSON. */
export function client(url, commonHeaders = {}) {
  async function call(method, path, body?, headers = {}) {
    let request = supertest(url)[method.toLowerCase()](`/v1${path}`).responseType('blob');
    if (body !== undefined) {
      const isRaw = typeof body === 'string' || body instanceof Uint8Array;
      request = request
        .type(isRaw ? 'application/octet-stream' : 'json')
        .serialize((bytes) => bytes)
        .send(Buffer.from(isRaw ? body : JSON.stringify(body)));
    }
    const response = await request.set({ ...commonHeaders, ...headers });
    const bytes = Buffer.isBuffer(response.body) ? response.body : Buffer.alloc(0);
    const text = bytes.toString();
    const isJson = /[/+]json/.test(response.headers['content-type'] ?? '') && text !== '';
    return {
      status: response.status,
      headers: response.headers,
      bytes,
      text,
      body: isJson ? JSON.parse(text) : undefined,
    };
  }
  const succeeding = (method) => async (path, body?, headers?) => {
    const answer = await call(method, path, body, headers);
    assert.ok(answer.status < 300, `${method} ${path}: ${answer.status} ${answer.text.slice(0, 600)}`);
    return answer.body ?? answer.bytes;
  };
  const get = succeeding('GET');
  return {
    url,
    call,
    get,
    post: succeeding('POST'),
    put: succeeding('PUT'),
    patch: succeeding('PATCH'),
    delete: succeeding('DELETE'),
    /** Expects this error code, and gives the problem. */
    async refuses(code, method, path, body?, headers?) {
      const answer = await call(method, path, body, headers);
      assert.equal(answer.body?.code, code, `${method} ${path}: ${answer.status} ${answer.text.slice(0, 600)}`);
      return answer.body;
    },
    rows: async (table, options = {}) => (await get(`/tables/${table}/rows${query(options)}`)).rows,
    changes: async (table, options) => (await get(`/tables/${table}/changes${query(options)}`)).rows,
  };
}

/**
 * The real app, listening on loopback. Pass a `dataDir` to restart on a volume, or to run a second replica. Only with
 * `workers: true` do checkpoints, compaction, log clean-up, continuous pipelines and the sweeps run, as in `main.ts`.
 */
export async function startApp({ workers: hasWorkers = false, ...given } = {}, { fileSystem, logStream } = {}) {
  const dataDir = given.dataDir ?? newDataDir();
  const settings = { ...DEFAULT_SETTINGS, logLevel: 'error', ...given, dataDir };
  const logger = pino({ level: settings.logLevel }, logStream);
  const lake = await openLake(settings, logger, fileSystem);
  const app = await buildApp(lake, settings, logger);
  const workers = hasWorkers ? startWorkers(lake, app.streaming, settings) : undefined;
  const url = await app.listen({ host: '127.0.0.1', port: 0 });
  async function shutDown() {
    await app.close();
    await workers?.close();
    await lake.close();
  }
  let closing;
  return { ...client(url), app, dataDir, close: () => (closing ??= shutDown()) };
}

/** One app for all the tests of a file or suite. */
export function useApp(settings = {}, surroundings = {}) {
  const api = {} as Awaited<ReturnType<typeof startApp>>;
  before(async () => void Object.assign(api, await startApp(settings, surroundings)));
  after(() => api.close());
  return api;
}

export function query(options) {
  const spelt = (value) => (typeof value === 'object' ? JSON.stringify(value) : String(value));
  return `?${new URLSearchParams(Object.entries(options).map(([name, value]) => [name, spelt(value)])).toString()}`;
}

/** `columns({ id: 'long' })` is a schema. */
export function columns(types) {
  return Object.entries(types).map(([name, type]) => ({ name, type }));
}

/** Compares in any order. */
export function sameRows(actual, expected, message?) {
  const sorted = (rows) =>
    rows.map((row) => JSON.stringify(Array.isArray(row) ? row : Object.entries(row).sort())).sort();
  assert.deepEqual(sorted(actual), sorted(expected), message);
}

/** The named fields of each row, as tuples. */
export function pick(rows, ...fields) {
  return rows.map((row) => fields.map((name) => row[name]));
}

export function logPath(dataDir, table, version, suffix = 'json') {
  return join(dataDir, table, '_delta_log', `${String(version).padStart(20, '0')}.${suffix}`);
}

/** The actions of one kind in a commit, as the file has them. */
export function actionsIn(dataDir, table, version, kind) {
  const lines = readFileSync(logPath(dataDir, table, version), 'utf8')
    .trim()
    .split('\n');
  return lines.map((line) => JSON.parse(line)[kind]).filter(Boolean);
}

/** Waits for background work. The bound only ends a test that would otherwise hang. */
export async function eventually(check, what = 'the condition') {
  for (let tries = 0; tries < 3000; tries++) {
    const result = await check();
    if (result) return result;
    await sleep(20);
  }
  return assert.fail(`${what} never came about`);
}
