import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { client, scratchFolder } from '../support/app.ts';
import { addressOf } from '../support/process.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] });

async function assertServes(cwd, command, ...args) {
  assert.match(run(cwd, command, ...args, '--help'), /--data-dir/);
  const child = spawn(command, [...args, '--port', '0', '--data-dir', scratchFolder()], { cwd });
  try {
    const api = client(await addressOf(child));
    await api.post('/tables/t/append', 'id\n1\n');
    assert.deepEqual(await api.rows('t'), [{ id: 1 }]);
    assert.equal((await fetch(`${api.url}/docs/static/swagger-ui-bundle.js`)).status, 200);
    const assets = (await (await fetch(`${api.url}/ui`)).text()).match(/\/ui\/assets\/[^"]+/g);
    for (const asset of assets) assert.equal((await fetch(api.url + asset)).status, 200, asset);
  } finally {
    child.kill('SIGTERM');
  }
  assert.deepEqual(await once(child, 'exit'), [0, null]);
}

async function assertInstalls(source) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'package.json'), '{}');
  run(folder, 'npm', 'install', '--prefer-offline', source);
  await assertServes(folder, join(folder, 'node_modules', '.bin', 'lakeport'));
}

test("the command runs when installed from npm pack's tarball", async () => {
  const folder = scratchFolder();
  await assertInstalls(join(folder, run(ROOT, 'npm', 'pack', '--silent', '--pack-destination', folder).trim()));
});

test('the command runs when installed from a git URL', () => assertInstalls(`git+file://${ROOT}`));

test("the Dockerfile's COPY and npm steps, carried out in two folders, give a service that runs", async () => {
  const stages = [];
  let entryPoint;
  for (const line of readFileSync(join(ROOT, 'Dockerfile'), 'utf8').split('\n')) {
    const [instruction, ...words] = line.split(' ');
    if (instruction === 'FROM') stages.push(scratchFolder());
    if (instruction === 'RUN' && words[0] === 'npm') run(stages.at(-1), 'sh', '-c', words.join(' '));
    if (instruction === 'ENTRYPOINT') entryPoint = JSON.parse(words.join(' '));
    if (instruction !== 'COPY') continue;
    const from = words[0] === '--from=build' && words.shift() ? stages[0] : ROOT;
    const target = words.pop();
    for (const source of words.map((word) => word.replace('/app/', ''))) {
      cpSync(join(from, source), join(stages.at(-1), target === './' ? source : target), {
        recursive: true,
        verbatimSymlinks: true,
      });
    }
  }
  await assertServes(stages[1], ...entryPoint);
});
