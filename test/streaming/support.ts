import assert from 'node:assert/strict';
import { get } from 'node:http';
import type { IncomingMessage } from 'node:http';

/** Reads and acknowledges until the consumer has caught up, and gives the batches that had rows. */
export async function batchesOf(api, consumer) {
  const batches = [];
  for (let count = 0; count < 500; count++) {
    const batch = await api.get(`${consumer}/batch`);
    if (batch.rows.length > 0) batches.push(batch);
    await api.post(`${consumer}/ack`, { offset: batch.offset });
    if (batch.caughtUp) return batches;
  }
  return assert.fail(`${consumer} never caught up`);
}

export async function drain(api, consumer) {
  return (await batchesOf(api, consumer)).flatMap(({ rows }) => rows);
}

export function ids(rows) {
  return rows.map(({ id }) => id);
}

export function range(from, to) {
  return Array.from({ length: to - from }, (_, index) => from + index);
}

/** Rows with these ids, and `v` as given. */
export function rowsWith(numbers, v = 0) {
  return numbers.map((id) => ({ id, v }));
}

/** Opens an event stream. `events` and `comments` grow as they arrive. */
export async function listen(api, path, headers = {}) {
  const request = get(`${api.url}/v1${path}`, { agent: false, headers: { accept: 'text/event-stream', ...headers } });
  const response = await new Promise<IncomingMessage>((resolve, reject) =>
    request.on('response', resolve).on('error', reject),
  );
  const stream = { response, events: [], comments: [], hasEnded: false, close: () => request.destroy() };
  let rest = '';
  response.setEncoding('utf8').on('data', (text) => {
    const blocks = (rest + text).split('\n\n');
    rest = blocks.pop();
    for (const block of blocks) {
      if (block.startsWith(':')) stream.comments.push(block);
      else {
        const fields = Object.fromEntries(block.split('\n').map((line) => line.split(/: (.*)/s, 2)));
        stream.events.push({ ...fields, data: JSON.parse(fields.data) });
      }
    }
  });
  response.on('error', () => undefined).on('close', () => (stream.hasEnded = true));
  return stream;
}
