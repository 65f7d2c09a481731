import assert from 'node:assert/strict';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { scratchFolder, startApp } from '../support/app.ts';
import { spawnLakeport } from '../support/process.ts';
import { onEachStore } from './support/each-store.ts';
import { AZURE_KEY } from './support/servers.ts';

onEachStore((server) => {
  async function refusal(dataDir, env = {}) {
    const child = spawnLakeport(['--data-dir', dataDir, '--port', '0'], env);
    const [output, errors, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
    assert.equal(code, 1);
    assert.doesNotMatch(output + errors, /dummy|ZHVtbXk|wrong|d3Jvbmc/i);
    return errors;
  }

  test('a missing bucket and a wrong key are refused at start-up, each with its cause', async () => {
    const connection = process.env.AZURE_STORAGE_CONNECTION_STRING?.replace(AZURE_KEY, btoa('wrong'));
    const wrongKey = { AWS_SECRET_ACCESS_KEY: 'wrong', AZURE_STORAGE_CONNECTION_STRING: connection };
    assert.match(await refusal(`${server.bucket}-none/x`), /^lakeport: \w+:\/\/lake-none does not exist/);
    assert.match(await refusal(server.newDataDir(), wrongKey), /^lakeport: .* credentials/);
  });

  test('a URL with credentials, or of another kind of store, is refused without being shown', async () => {
    for (const dataDir of ['s3://id:dummy@lake/x', 'az://lake/x?sig=dummy', 'gs://lake/x'])
      await assert.rejects(
        startApp({ dataDir }),
        ({ message }) => /must be a folder/.test(message) && !/dummy/.test(message),
      );
  });

  test('a store that ignores conditional puts is refused, as the data directory and for a writable table', async (t) => {
    const owner = await startApp();
    const api = await startApp({ dataDir: scratchFolder(), allowedLocations: [server.bucket], logLevel: 'silent' });
    t.after(() => Promise.all([owner.close(), api.close()]));
    await owner.post('/tables/t/append', [{ id: 1 }]);
    // The header is signed, so the proxy cannot take it out. It answers for the store instead.
    server.proxy.faultOf = ({ headers }) =>
      headers['if-none-match'] ? { status: server.isS3 ? 200 : 201 } : undefined;
    await assert.rejects(startApp(), /ignores conditional puts/);
    const location = `${owner.dataDir}/t`;
    const { detail } = await api.refuses('STORAGE_UNAVAILABLE', 'PUT', '/tables/t', { location, writable: true });
    assert.match(detail, /ignores conditional puts/);
    await api.put('/tables/t', { location });

    server.proxy.faultOf = ({ headers }) => (headers['if-none-match'] ? { status: 501 } : undefined);
    await assert.rejects(startApp(), /has no conditional puts/);
  });
});
