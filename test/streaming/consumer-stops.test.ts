import assert from 'node:assert/strict';
import { test } from 'node:test';
import { useApp } from '../support/app.ts';

const api = useApp();

test('a list with diagnose has the error of a stopped consumer, and gives out no batch', async () => {
  await api.post('/tables/t/append', 'id\n1\n2\n');
  await api.put('/tables/t/consumers/appends', { startingVersion: 'latest' });
  await api.put('/tables/t/consumers/feed', { startingVersion: 'latest', readChangeFeed: true });
  await api.post('/tables/t/delete', { where: 'id = 1' });
  const [appends, feed] = (await api.get('/tables/t/consumers?diagnose=true')).consumers;
  const { code, detail } = await api.refuses(appends.error.code, 'GET', '/tables/t/consumers/appends/batch');
  assert.deepEqual([appends.error, feed.error], [{ code, detail, version: 1 }, undefined]);
  await api.refuses('INVALID_OFFSET', 'POST', '/tables/t/consumers/feed/ack', { batchId: 0 });

  await api.post('/tables/t/vacuum', { retainHours: 0, force: true, ignoreConsumers: true });
  assert.equal((await api.get('/tables/t/consumers?diagnose=true')).consumers[1].error.code, 'VERSION_EXPIRED');
});
