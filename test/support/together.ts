/** Sends all at once while the table is busy, so that all but the first wait together. */
export async function sendTogether(api, table, route, requests) {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  const handle = api.app.lake.table(table);
  const head = handle.log.head.bind(handle.log);
  handle.log.head = () => opened.then(() => head());
  let arrived = 0;
  const onRequest = (request) =>
    request.on('end', () => ++arrived === requests.length && setTimeout(() => open(), 100));
  api.app.server.on('request', onRequest);
  try {
    return await Promise.all(
      requests.map(([body, headers]) => api.call('POST', `/tables/${table}/${route}`, body, headers)),
    );
  } finally {
    api.app.server.off('request', onRequest);
    handle.log.head = head;
  }
}

export const versionsOf = (answers) => new Set(answers.map(({ body }) => body.version)).size;
