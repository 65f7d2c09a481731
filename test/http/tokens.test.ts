import assert from 'node:assert/strict';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Tokens } from '../../src/http/tokens.ts';
import { client, eventually, scratchFolder, startApp } from '../support/app.ts';

test('tokens in a file are added, changed and withdrawn while the service runs', async (t) => {
  const tokensFile = join(scratchFolder(), 'tokens');
  writeFileSync(
    tokensFile,
    '\uFEFF# the team\r\nfirst#1:admin\r\n\r\nsecond:read@a  # a partner\r\ntwice:read\r\nsame:write\r\n',
  );
  const log = [];
  const api = await startApp({ tokensFile }, { logStream: { write: (line) => log.push(line) } });
  t.after(() => api.close());
  const grants = (...tokens) =>
    Promise.all(
      tokens.map(async (token) => {
        const { status, body } = await client(api.url, { authorization: `Bearer ${token}` }).call('GET', '/access');
        return status === 200 ? `${body.role} ${body.tables}` : status;
      }),
    );
  assert.deepEqual(await grants('first#1', 'second', 'third'), ['admin *', 'read a', 401]);

  const writer = client(api.url, { authorization: 'Bearer same' });
  await writer.post('/tables/a/append', [{ id: 1 }]);
  const follow = (token) =>
    fetch(`${api.url}/v1/tables/a/changes?sinceVersion=0&endingVersion=1`, {
      headers: { authorization: `Bearer ${token}`, accept: 'text/event-stream' },
    });
  const [withdrawn, kept] = [await follow('first#1'), await follow('same')];

  writeFileSync(tokensFile, 'second:write@a+b\nslip:reed\nthird:read\ntwice:read\ntwice:admin\nsame:write');
  await eventually(async () => (await grants('third'))[0] !== 401);
  assert.deepEqual(await grants('first#1', 'second', 'slip', 'twice'), [401, 'write a,b', 401, 401]);
  await writer.post('/tables/a/append', [{ id: 2 }]);
  await assert.rejects(withdrawn.text(), /terminated/);
  assert.match(await kept.text(), /"id":2/);
  assert.match(log.join(''), /Line 2 of LAKEPORT_TOKENS_FILE must be.*\n.*Line 5 of LAKEPORT_TOKENS_FILE repeats/);
  assert.doesNotMatch(log.join(''), /slip|twice/);
  await assert.rejects(Tokens.open(api.app.lake, api.app.settings), /Line 2 of LAKEPORT_TOKENS_FILE/);

  rmSync(tokensFile);
  await eventually(async () => (await grants('third'))[0] === 401);
  await api.refuses('UNAUTHENTICATED', 'GET', '/tables');
  await assert.rejects(Tokens.open(api.app.lake, api.app.settings), /cannot be read \(ENOENT\)/);
});
