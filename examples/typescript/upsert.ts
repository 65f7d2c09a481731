import { randomUUID } from 'node:crypto';
import { answerOf, lakeport } from './client.ts';

const answer = await answerOf(
  lakeport.POST('/v1/tables/{table}/merge', {
    params: { path: { table: 'orders' }, query: { keys: ['id'] }, header: { 'Idempotency-Key': randomUUID() } },
    body: [
      // A column that a row leaves out keeps its value.
      { id: 2, status: 'shipped' },
      { id: 3, customer: 'Cy', status: 'placed' },
    ],
  }),
);
if ('version' in answer) {
  const { numTargetRowsUpdated, numTargetRowsInserted } = answer.metrics;
  console.log(`Version ${answer.version} updated ${numTargetRowsUpdated} and inserted ${numTargetRowsInserted}.`);
}
