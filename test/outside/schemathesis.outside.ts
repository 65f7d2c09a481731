import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { columns, scratchFolder } from '../support/app.ts';
import { startProcess } from '../support/process.ts';

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const VENV = inProject('.venv-schemathesis');

test('Schemathesis finds no 500, no hang and no answer off the spec', async (t) => {
  execFileSync(process.env.PYTHON ?? 'python3', ['-m', 'venv', VENV]);
  execFileSync(join(VENV, 'bin', 'pip'), [
    'install',
    '--quiet',
    '--disable-pip-version-check',
    '-r',
    inProject('test/outside/requirements.txt'),
  ]);
  const service = await startProcess(scratchFolder());
  t.after(() => service.kill());
  const schema = columns({ sku: 'string', qty: 'long', price: 'decimal(10,2)' });
  await service.post('/tables/stock/append', { schema, primaryKey: ['sku'], rows: [{ sku: 'bolt', qty: 1 }] });

  const args = [
    '--config-file',
    inProject('test/outside/schemathesis.toml'),
    '--no-color',
    'run',
    inProject('openapi.yaml'),
    '--url',
    service.url,
  ];
  const child = spawn(join(VENV, 'bin', 'schemathesis'), args, {
    cwd: scratchFolder(),
    env: { ...process.env, SCHEMATHESIS_HOOKS: inProject('test/outside/schemathesis_hooks.py') },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const [report, [code]] = await Promise.all([text(child.stdout), once(child, 'exit')]);
  assert.equal(code, 0, report);
  const cases = Number(/(\d+) generated/.exec(report)?.[1]);
  assert.ok(cases > 1000, report);
  t.diagnostic(`${cases} requests`);
});
