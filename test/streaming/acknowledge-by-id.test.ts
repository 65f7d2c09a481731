import assert from 'node:assert/strict';
import { test } from 'node:test';
import { useApp } from '../support/app.ts';

const api = useApp();

test('a batch can be acknowledged by its id, but only once it has been given out', async () => {
  const consumer = '/tables/t/consumers/c';
  await api.post('/tables/t/append', [{ id: 1 }, { id: 2 }]);
  await api.put(consumer, { maxRows: 1 });
  await api.refuses('INVALID_OFFSET', 'POST', `${consumer}/ack`, { batchId: 0 });
  const { batchId, offset } = await api.get(`${consumer}/batch`);
  await api.refuses('INVALID_OFFSET', 'POST', `${consumer}/ack`, { batchId: batchId + 1 });
  await api.refuses('INVALID_REQUEST', 'POST', `${consumer}/ack`, { batchId, offset });
  await api.post(`${consumer}/ack`, { batchId });
  assert.deepEqual((await api.get(`${consumer}/batch`)).rows, [{ id: 2 }]);
  await api.post(`${consumer}/ack`, { batchId });
  assert.deepEqual((await api.get(`${consumer}/batch`)).rows, [{ id: 2 }]);
});
