import { answerOf, lakeport } from './client.ts';

const follows = process.argv.includes('--follow');
const path = { table: 'orders', consumer: 'shipping' };

// If the consumer exists, it keeps its position, so the program goes on where it stopped.
await answerOf(
  lakeport.PUT('/v1/tables/{table}/consumers/{consumer}', {
    params: { path },
    body: { startingVersion: 0, readChangeFeed: true, maxRows: 1000 },
  }),
);

for (;;) {
  const batch = await answerOf(
    lakeport.GET('/v1/tables/{table}/consumers/{consumer}/batch', {
      params: { path, query: { wait: follows ? 30 : 0 } },
    }),
  );
  // After a crash here, the same batch comes again. To handle each row once, store batch.batchId with your results.
  for (const row of batch.rows) console.log(row._change_type, row.id, row.customer, row.status);

  await answerOf(
    lakeport.POST('/v1/tables/{table}/consumers/{consumer}/ack', { params: { path }, body: { offset: batch.offset } }),
  );
  if (batch.caughtUp && !follows) break;
}
