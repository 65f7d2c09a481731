import { randomUUID } from 'node:crypto';
import { answerOf, lakeport } from './client.ts';

const answer = await answerOf(
  lakeport.POST('/v1/tables/{table}/append', {
    params: {
      path: { table: 'orders' },
      // The first write makes the table, with this key.
      query: { primaryKey: ['id'] },
      // Every retry sends the same key, so the rows are stored once. To be safe across a restart of your own program
      // too, use an id that the work already has, such as a message's.
      header: { 'Idempotency-Key': randomUUID() },
    },
    body: [
      { id: 1, customer: 'Ada', status: 'placed' },
      { id: 2, customer: 'Bo', status: 'placed' },
    ],
  }),
);
if ('version' in answer) console.log(`Version ${answer.version} has ${answer.metrics.numOutputRows} new rows.`);
