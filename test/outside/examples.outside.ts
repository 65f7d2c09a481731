import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { parseTokens } from '../../src/operations/access/grants.ts';
import { ROOT } from '../docs/pages.ts';
import { ensurePython } from '../interop/peers/environment.ts';
import { scratchFolder, useApp } from '../support/app.ts';

const api = useApp({ tokens: parseTokens('example:write') });

async function run(cwd, url, command, ...args) {
  const env = { ...process.env, LAKEPORT_URL: url, LAKEPORT_TOKEN: 'example', no_proxy: '127.0.0.1' };
  const { stdout } = await promisify(execFile)(command, args, { cwd, env }).catch((error) =>
    assert.fail(error.stdout + error.stderr),
  );
  return stdout;
}

/** Passes every request on to the service, but loses the answer to the first of each two. */
async function lossyProxy(t) {
  let count = 0;
  async function pass(request, response) {
    const { method, url, headers } = request;
    const body = method === 'GET' ? undefined : await buffer(request);
    const passed = Object.entries(headers).filter(([name]) =>
      /^(?:authorization|idempotency-key|content-type)$/.test(name),
    );
    const answer = await fetch(api.url + url, { method, body, headers: passed });
    const text = await answer.text();
    if (count++ % 2 === 0) response.destroy();
    else response.writeHead(answer.status, { 'content-type': answer.headers.get('content-type') }).end(text);
  }
  const server = createServer((request, response) => void pass(request, response)).listen(0, '127.0.0.1');
  t.after(() => server.close());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

test('the TypeScript examples fit the generated types, and store and read each row once through lost answers', async (t) => {
  const copy = scratchFolder();
  for (const name of ['openapi.yaml', 'examples']) cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  const [folder, url] = [join(copy, 'examples', 'typescript'), await lossyProxy(t)];
  const npm = (...args) => run(folder, url, 'npm', ...args);
  await npm('install', '--prefer-offline');
  await npm('run', 'generate');
  assert.deepEqual(readFileSync(join(folder, 'lakeport.d.ts'), 'utf8').match(/^ .*Record<string, never>.*/gm), null);
  writeFileSync(
    join(folder, 'checks.ts'),
    `import { answerOf, lakeport } from './client.ts';
    const params = { path: { table: 't' } };
    await lakeport.POST('/v1/tables/{table}/optimize', { params });
    const read = await answerOf(lakeport.GET('/v1/tables/{table}/rows', { params: { ...params, query: { params: '[1]' } } }));
    const names: string[] = read.schema.map(({ name }) => name);
    // @ts-expect-error
    await lakeport.POST('/v1/tables/{table}/append', { params: { ...params, query: { dryRun: 'yes' } }, body: [] });`,
  );
  await npm('run', 'typecheck');

  const example = (name) => run(folder, url, 'npx', 'tsx', name);
  assert.equal(await example('append.ts'), 'Version 0 has 2 new rows.\n');
  assert.equal(await example('upsert.ts'), 'Version 1 updated 1 and inserted 1.\n');
  assert.deepEqual((await example('consume.ts')).trimEnd().split('\n'), [
    'insert 1 Ada placed',
    'insert 2 Bo placed',
    'update_preimage 2 Bo placed',
    'update_postimage 2 Bo shipped',
    'insert 3 Cy placed',
  ]);
  assert.equal(await example('consume.ts'), '');
});

test('the Python example takes a frame in and out with every digit', async () => {
  assert.equal(
    await run(ROOT, api.url, await ensurePython(), 'examples/python/frames.py'),
    'Wrote version 0.\nmeter,day,pulses,cost\nnorth,2026-03-01,9007199254740993,12.50\nsouth,2026-03-01,,7.25\n',
  );
});
