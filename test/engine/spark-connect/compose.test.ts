import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { parse } from 'yaml';
import { readCommand } from '../../../src/settings.ts';

const read = (path) => readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8');
const { services } = parse(read('docker-compose.yml'), { merge: true });

test('without a profile, Compose starts one container', () => {
  assert.deepEqual(
    Object.keys(services).filter((name) => !services[name].profiles),
    ['lakeport'],
  );
});

test('Compose publishes ports on loopback only', () => {
  assert.deepEqual(
    Object.keys(services).flatMap((name) => services[name].ports ?? []),
    ['127.0.0.1:8080:8080', '127.0.0.1:8081:8080', '127.0.0.1:8082:8080'],
  );
});

test("Compose's default settings are valid, and name its Connect server", () => {
  const defaults = Object.entries(services.lakeport.environment).map(([name, value]) => [
    name,
    String(value).replace(/^\$\{\w+:-(.*)\}$/, '$1'),
  ]);
  const command = readCommand([], { ...Object.fromEntries(defaults), LAKEPORT_HOST: '0.0.0.0' });
  assert.ok(command.kind === 'serve' && command.settings.sparkUrl.target.split(':')[0] in services);
});

test("Spark's image has the versions that the tests run", () => {
  const pinned = (text) => text.match(/(?:pyspark|delta-spark)==[\d.]+/g);
  assert.deepEqual(pinned(read('docker/spark.Dockerfile')), pinned(read('test/interop/peers/requirements.txt')));
});
