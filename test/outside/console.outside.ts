import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { copyFileSync, linkSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { parseTokens } from '../../src/operations/access/grants.ts';
import { actionsIn, client, columns, logPath, query, scratchFolder, startApp, useApp } from '../support/app.ts';
import { writeCommit } from '../support/log.ts';
import { button, dropFile, inspect, linesOf, link, settles, useConsole } from './browser.ts';

const open = useConsole();
const api = useApp();

const STOCK = 'sku,qty,zip\nbolt,100,8001\nnut,250,3011\npin,7,1204\n';
const MARKUP = `<img src=x onerror=alert(1)><b>'"`;

/** Runs the curl command that the view shows. */
async function runShownCurl(page, env = {}) {
  const command = await page.locator('main > .curl code').innerText();
  const options = { cwd: scratchFolder(), env: { ...process.env, no_proxy: '127.0.0.1', ...env } };
  return JSON.parse((await promisify(execFile)('bash', ['-c', command], options)).stdout);
}

async function downloaded(page, name) {
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByLabel(name).click()]);
  return readFileSync(await download.path(), 'utf8');
}

test('a newcomer loads a file, changes it, sees what changed and restores it', async (t) => {
  const own = await startApp();
  t.after(() => own.close());
  const page = await open(t, own);
  await page.getByText('No tables yet').waitFor();
  await inspect(page, 'no-tables');

  await dropFile(page, 'Stock.csv', STOCK);
  await page.getByText('3 rows will be stored').waitFor();
  await page.getByLabel('Type of sku').selectOption('long');
  await page.getByRole('alert').getByText('Row 1, column sku', { exact: true }).waitFor();
  await inspect(page, 'load-refused');
  await page.getByLabel('Type of sku').selectOption('string');
  await page.getByLabel('Type of zip').selectOption('string');
  await page.getByText('3 rows will be stored').waitFor();
  assert.deepEqual((await own.get('/tables')).tables, []);
  // The answer is held back, so that the progress bar can be seen.
  await page.route('**/append*', async (route) => {
    await page.getByRole('progressbar').waitFor();
    await route.continue();
  });
  await button(page, 'Load as a new table').click();
  await settles(linesOf(page, 'Rows'), ['bolt|100|8001', 'nut|250|3011', 'pin|7|1204']);
  assert.equal((await own.get('/tables/stock')).schema[2].type, 'string');

  await dropFile(page, 'next day.csv', 'sku,qty,zip\nbolt,80,8001\ncog,NA,4051\nnut,250,3011\n');
  await page.getByRole('radio', { name: 'Replace' }).check();
  await page.getByText('3 rows will replace').waitFor();
  await page.getByRole('list', { name: 'Warnings' }).waitFor();
  await inspect(page, 'load');
  await button(page, 'Load and replace').click();
  const changes = linesOf(page, 'Changed rows');
  await settles(changes, ['updated|bolt|100 → 80|8001', 'added|cog|null|4051', 'removed|pin|7|1204']);
  assert.deepEqual((await runShownCurl(page)).counts, { inserted: 1, updated: 1, deleted: 1 });
  await inspect(page, 'difference');

  await link(page, 'SQL').click();
  await page.getByRole('textbox', { name: 'SQL' }).fill("UPDATE stock SET qty = 1 WHERE sku = 'nut'");
  await page.keyboard.press('Control+Enter');
  await link(page, 'See what changed').click();
  await settles(changes, ['updated|nut|250 → 1|3011']);

  await page.getByLabel('From version').fill('0');
  await button(page, 'Compare').click();
  await button(page, 'Restore version 0').click();
  await page.getByRole('dialog').getByText('2 updated').waitFor();
  await inspect(page, 'restore');
  // A commit that came after the confirmation was shown is not undone unseen.
  await own.post('/tables/stock/append', 'sku\nlate\n');
  await button(page, 'Restore').click();
  await page.getByRole('dialog').getByText('VERSION_MISMATCH').waitFor();
  await page.getByRole('dialog').getByText('2 removed').waitFor();
  await button(page, 'Restore').click();
  await page.waitForURL(/from=3&to=4/);
  assert.deepEqual(await own.rows('stock'), await own.rows('stock', { version: 0 }));

  await link(page, 'History').click();
  await settles(
    async () => (await linesOf(page, 'Versions')()).map((line) => line.replace(/\|[^|]*$/, '')),
    [
      '4|RESTORE to version 0|1 added 2 updated 2 removed',
      '3|WRITE append|1 added',
      "2|UPDATE where sku = 'nut'|1 updated",
      '1|WRITE overwrite|1 added 1 updated 1 removed',
      '0|WRITE append|3 added',
    ],
  );
  await inspect(page, 'history');
  await own.post('/tables/stock/delete', { where: 'qty = 7' });
  await link(page, 'DELETE').click();
  await settles(changes, ['removed|pin|7|1204']);
  await link(page, 'Tables').click();
  await settles(async () => /^stock\|2\|.*B\|5\|just now$/.test((await linesOf(page, 'Tables')())[0]), true);
  await inspect(page, 'tables');
});

test('rows are filtered, sorted, paged and downloaded at any version, by a URL that can be shared', async (t) => {
  const sql = `SELECT range AS id, 'town ' || (range % 7) AS "the town", (range * 1.25)::DECIMAL(9,2) AS price,
    DATE '2026-01-01' + range::INT AS day FROM range(250)`;
  await api.post('/tables/sales/append', { query: sql, primaryKey: ['id'] });
  await api.post('/tables/sales/delete', { where: 'id >= 5' });
  const page = await open(t, api, '/tables/sales');
  const ids = async () => (await linesOf(page, 'Rows')()).map((line) => Number(line.split('|')[0]));
  await settles(ids, [0, 1, 2, 3, 4]);
  await page.getByLabel('Version', { exact: true }).fill('0');
  await page.getByLabel('Filter').fill(`"the town" <> 'town 0'`);
  await page.keyboard.press('Enter');
  await page.getByText('Rows 1–100 of 214').waitFor();
  await button(page, 'id').click();
  await page.locator('[aria-sort=ascending]').waitFor();
  await button(page, 'id').click();
  for (const range of ['101–200', '201–214']) {
    await button(page, 'Next').click();
    await page.getByText(`Rows ${range} of 214`).waitFor();
  }
  await page.reload();
  const last = [16, 15, 13, 12, 11, 10, 9, 8, 6, 5, 4, 3, 2, 1];
  await settles(ids, last);
  assert.deepEqual(
    (await runShownCurl(page)).rows.map(({ id }) => id),
    last,
  );
  assert.equal((await downloaded(page, 'Download CSV')).trim().split('\n').length, 215);
  await inspect(page, 'rows');

  await page.getByLabel('Filter').fill('Town 3');
  await page.keyboard.press('Enter');
  await page.getByRole('link', { name: 'Search every column' }).click();
  await page.getByText('Rows 1–36 of 36').waitFor();
});

test('the difference keeps digits, nulls and unseen characters, and shows nested and schema changes', async (t) => {
  const long = (word) => `${'The same words come first. '.repeat(9)}${word}${' The same words follow.'.repeat(9)}`;
  const types = {
    id: 'long',
    n: 'long',
    sum: 'decimal(38,10)',
    note: 'string',
    at: 'struct<city:string,geo:array<long>>',
  };
  const write = (more, ...rows) =>
    api.post(
      `/tables/exact/overwrite${query({ schema: columns({ ...types, ...more }), primaryKey: 'id', overwriteSchema: true })}`,
      rows.map((row, id) => `{"id":${id},${row}}`).join('\n'),
    );
  const at = (n) => `"at":{"city":"Bern","geo":[1,${n}]}`;
  await write(
    { old: 'string' },
    '"n":9007199254740992',
    '"sum":"1234567890123456789012345678.0000000001"',
    '"note":null',
    '"note":"a"',
    at('9007199254740995'),
    `"note":"${long('before')}"`,
    '"old":"x"',
    '"note":"caf\\u00e9"',
  );
  await write(
    { fresh: 'date' },
    '"n":9007199254740993',
    '"sum":"1234567890123456789012345678.0000000002"',
    '"note":""',
    '"note":"a \\u200b"',
    at('9007199254740997'),
    `"note":"${long('after')}"`,
    '"fresh":"2026-03-01"',
    '"note":"cafe\\u0301"',
  );
  const page = await open(t, api, '/tables/exact/diff');
  await settles(
    () => page.locator('td.changed').allTextContents(),
    [
      '9007199254740992 → 9007199254740993',
      '1234567890123456789012345678.0000000001 → 1234567890123456789012345678.0000000002',
      'null → ',
      'a → a \u200b',
      '.geo[1] 9007199254740995 → 9007199254740997More',
      '…rds come first. before The same words … → …rds come first. after The same words …More',
      '2026-03-01',
      'x',
      'caf\u00e9 → cafe\u0301U+00E9 became U+0065 U+0301',
    ],
  );
  assert.equal(await page.locator('ins').getByRole('img', { name: 'empty string' }).count(), 1);
  assert.equal(await page.locator('ins [data-symbol="U+200B"]').count(), 1);
  const schema = page.getByRole('region', { name: 'Schema changes' });
  await settles(
    () => schema.locator('dt, dd').allTextContents(),
    ['Column added', 'fresh: date', 'Column dropped', 'old: string'],
  );
  assert.match(page.url(), /from=0&to=1$/);
  await inspect(page, 'difference-exact');

  await schema.getByRole('checkbox').check();
  await link(page, '7 updated').waitFor();
  await link(page, 'Swap').click();
  await settles(() => page.locator('td.changed').first().textContent(), '9007199254740993 → 9007199254740992');
  await link(page, 'Rows').click();
  await page.getByRole('cell', { name: '{"city": "Bern", "geo": [1, 9007199254740997]}' }).waitFor();
  await inspect(page, 'rows-exact');
});

test('a large difference is paged and narrowed, and its rows can be matched by other columns', async (t) => {
  const rows = (change) => ({
    query: `SELECT range % 2 AS half, range % 3 AS a, range % 5 AS b, range AS n, ${change} AS v FROM range(50000)`,
  });
  await api.post('/tables/large/append', rows('0'));
  await api.post('/tables/large/overwrite', rows('(range % 200 = 0)::INT'));
  const page = await open(t, api, '/tables/large/diff?from=0&to=1');
  await page.getByText('Changes 1–100 of 500').waitFor();
  await page.getByText('No key').click();
  await page.getByRole('checkbox', { name: 'n', exact: true }).check();
  await inspect(page, 'difference-matching');
  await button(page, 'Match rows').click();
  await link(page, '250 updated').click();
  await button(page, 'Next').click();
  await settles(async () => (await linesOf(page, 'Changed rows')())[0], 'updated|0|2|0|20000|0 → 1');
});

test('an upsert of a whole file counts only what it changed, and a lost answer stores nothing twice', async (t) => {
  await api.post('/tables/parts/append?primaryKey=sku', STOCK);
  const page = await open(t, api, '/tables/parts');
  await dropFile(page, 'parts.csv', STOCK.replace('250', '251'));
  await button(page, 'Load and upsert').click();
  await settles(linesOf(page, 'Changed rows'), ['updated|nut|250 → 251|3011']);
  await link(page, 'History').click();
  await settles(async () => (await linesOf(page, 'Versions')())[0]?.split('|')[2], '1 updated');

  const more = 'sku,qty\ncog,4\nrod,many\n';
  await dropFile(page, 'more.csv', more);
  await page.getByRole('radio', { name: 'Append' }).check();
  await page.getByLabel('Set bad rows aside').check();
  await page.getByText('1 row will be added. 1 row will be set aside.').waitFor();
  const loseAnswer = async (route) => {
    const headers = { 'idempotency-key': route.request().headers()['idempotency-key'] };
    await fetch(route.request().url(), { method: 'POST', body: more, headers });
    await route.abort();
  };
  await page.route('**/append*', loseAnswer, { times: 1 });
  await button(page, 'Load and append').click();
  await page.getByRole('alert').getByText('No answer came').waitFor();
  await button(page, 'Load and append').click();
  await link(page, 'See the 1 row set aside').waitFor();
  assert.equal((await api.rows('parts')).length, 4);
});

test('markup stays text in cells, names, notes and messages', async (t) => {
  const rows = (value) =>
    `[{"id": 1, ${JSON.stringify(MARKUP)}: ${JSON.stringify(value)}, "__proto__": {"__proto__": 5}}]`;
  await api.post(`/tables/markup/append${query({ primaryKey: 'id', userMetadata: MARKUP })}`, rows(MARKUP));
  await api.post('/tables/markup/merge', rows(`</td>${MARKUP}`));
  const page = await open(t, api, '/tables/markup');
  const showsAsText = async (place) => {
    await place
      .filter({ hasText: MARKUP.slice(0, -2) })
      .first()
      .waitFor();
    assert.equal(await page.locator('img, b').count(), 0);
  };
  await settles(linesOf(page, 'Rows'), [`1|</td>${MARKUP}|{"__proto__": 5}`]);
  await showsAsText(page.getByRole('columnheader'));
  await button(page, MARKUP).click();
  await page.locator('[aria-sort]').waitFor();
  assert.equal((await runShownCurl(page)).rows[0][MARKUP], `</td>${MARKUP}`);
  await link(page, 'History').click();
  await showsAsText(page.getByRole('cell'));
  await link(page, 'MERGE').click();
  await showsAsText(page.locator('ins'));
  await dropFile(page, `${MARKUP}.csv`, 'id\n<img src=x onerror=alert(1)><b>\n');
  await showsAsText(page.getByRole('alert'));
  await page.goto(`${api.url}/ui/sql${query({ q: `SELECT "${MARKUP.slice(0, -2)}"` })}`);
  await showsAsText(page.getByRole('alert'));

  const policy = (await fetch(`${api.url}/ui/tables/markup`)).headers.get('content-security-policy');
  assert.match(policy, /^default-src 'none'; script-src 'self'; style-src 'self';.*require-trusted-types-for 'script'/);
  assert.equal((await fetch(`${api.url}/ui/assets/..%2F..%2Fpackage.json`)).status, 404);
});

test('SQL shows rows and errors at their position, and a link never runs a statement', async (t) => {
  await api.post('/tables/kept/append', 'id\n1\n');
  const page = await open(t, api, `/sql${query({ q: 'DELETE FROM kept' })}`);
  const box = page.getByRole('textbox', { name: 'SQL' });
  await settles(() => box.inputValue(), 'DELETE FROM kept');
  const run = async (sql) => {
    await box.fill(sql);
    await button(page, 'Run').click();
  };
  await run("SELECT '🙂' AS a,\n  missing FROM kept");
  await settles(() => page.locator('mark').allTextContents(), ['missing']);
  assert.equal(await box.evaluate((element) => element.selectionStart), 20);
  await inspect(page, 'sql-error');
  await run('SELECT id, 9223372036854775807 AS most FROM kept');
  await settles(linesOf(page, 'Rows'), ['1|9223372036854775807']);
  assert.equal(await downloaded(page, 'Download CSV'), 'id,most\n1,9223372036854775807\n');
  await inspect(page, 'sql');
  for (const [count, status] of [
    [1000, '1,000 rows'],
    [5_000_000, 'The first 1,000 rows. A download has them all.'],
  ]) {
    await run(`FROM range(${count})`);
    await page.getByText(status, { exact: true }).waitFor();
    assert.equal((await linesOf(page, 'Rows')()).length, 1000);
  }
  await run('SELECT 1; DELETE FROM kept');
  await page.getByRole('alert').getByText('INVALID_SQL').waitFor();
  await run('DELETE FROM kept WHERE id = 9');
  await page.getByText('Done.').waitFor();
  assert.equal(await link(page, 'See what changed').count(), 0);
  assert.equal((await api.get('/tables/kept')).version, 0);
});

test('a stopped consumer and pipeline say why, and go on from there; jobs show their outcome', async (t) => {
  await api.post('/tables/source/append?primaryKey=id', 'id,v\n1,2\n2,x\n');
  await api.put('/tables/source/consumers/billing', { startingVersion: 'latest', maxRows: 50 });
  await api.put('/tables/source/consumers/search', { readChangeFeed: true });
  await api.post('/tables/source/update', { set: { v: "'3'" }, where: 'id = 1' });
  const page = await open(t, api, '/consumers');
  const billing = page.getByRole('region', { name: 'billing on source' });
  await billing.getByText('changes or deletes rows').waitFor();
  await billing.getByText('1 version behind').waitFor();
  await inspect(page, 'consumers');
  await button(billing, 'Read the change feed').click();
  await button(page, 'Set it').click();
  await billing.getByText('stopped').waitFor({ state: 'detached' });
  assert.deepEqual((await api.get('/tables/source/consumers/billing')).options, { maxRows: 50, readChangeFeed: true });

  await api.put('/pipelines/mirror', { source: 'source', target: 'copy' });
  await api.put('/pipelines/numbers', {
    source: 'source',
    target: 'numbers',
    keys: ['id'],
    query: 'SELECT id, v::INT AS v FROM batch',
  });
  await api.refuses('INVALID_VALUE', 'POST', '/pipelines/numbers/run');
  await link(page, 'Pipelines').click();
  const numbers = page.getByRole('region', { name: 'numbers' });
  await numbers.getByText('has stopped').waitFor();
  await inspect(page, 'pipelines');
  await button(numbers, 'Change the query').click();
  await page.getByRole('textbox', { name: 'Query' }).fill('SELECT id, TRY_CAST(v AS INT) AS v FROM batch');
  await button(page, 'Save').click();
  await button(numbers, 'Run').click();
  await button(page.getByRole('dialog'), 'Run').click();
  await numbers.getByText('Caught up').waitFor();

  const start = (sql) => api.post('/sql', sql, { prefer: 'respond-async' });
  await start('SELECT 42 AS answer');
  await start('SELECT v::INT FROM source');
  await start('SELECT count(*) FROM range(1000000000000) WHERE range % 7 = 9');
  await link(page, 'Jobs').click();
  await page.getByText('INVALID_VALUE').waitFor();
  await page.getByRole('progressbar').waitFor();
  assert.match(await downloaded(page, 'Download Result'), /"answer":42/);
  await inspect(page, 'jobs');
  await button(page, 'Cancel').click();
  await button(page, 'Stop the job').click();
  await page.getByText('cancelled', { exact: true }).waitFor();
});

test('it asks for a token, offers only what that may do, and works by keyboard', async (t) => {
  const own = await startApp({ tokens: parseTokens('owner:write,reader:read@stock') });
  t.after(() => own.close());
  const owner = client(own.url, { authorization: 'Bearer owner' });
  for (const table of ['stock', 'stock', 'secret']) await owner.post(`/tables/${table}/append`, STOCK);
  const page = await open(t, own, '/tables/stock/diff?from=0&to=1');
  const signIn = async (token) => {
    await page.getByLabel('Token').fill(token);
    await page.keyboard.press('Enter');
  };
  const tabTo = async (target) => {
    await target.waitFor();
    for (let presses = 0; !(await target.evaluate((element) => element.matches(':focus'))); presses++) {
      assert.ok(presses < 60, 'Tab never reaches it');
      await page.keyboard.press('Tab');
    }
    await page.keyboard.press('Enter');
  };
  await signIn('wrong');
  await page.getByRole('alert').waitFor();
  await inspect(page, 'sign-in');
  await signIn('reader');
  await link(page, '3 added').waitFor();
  assert.equal(await page.getByText(/Restore|Load/).count(), 0);
  assert.doesNotMatch(await page.locator('body').innerText(), /reader/);
  assert.equal((await runShownCurl(page, { LAKEPORT_TOKEN: 'reader' })).counts.inserted, 3);
  await inspect(page, 'reader');
  await tabTo(link(page, 'Tables'));
  await settles(async () => (await linesOf(page, 'Tables')()).map((line) => line.split('|')[0]), ['stock']);
  await tabTo(link(page, 'stock'));
  assert.equal((await downloaded(page, 'Download CSV')).trim().split('\n').length, 7);

  await tabTo(button(page, 'Sign out'));
  await signIn('owner');
  await tabTo(link(page, 'History'));
  await tabTo(link(page, 'WRITE').first());
  await tabTo(button(page, 'Restore version 0'));
  await tabTo(button(page, 'Restore'));
  await link(page, '3 removed').waitFor();
});

test("a load offers only a token's own tables, and takes a type for a column of any name", async (t) => {
  const own = await startApp({ tokens: parseTokens('shop:write@stock+sales_*') });
  t.after(() => own.close());
  const page = await open(t, own);
  await page.getByLabel('Token').fill('shop');
  await page.keyboard.press('Enter');
  await dropFile(page, 'other.csv', 'sku,`qty`\nbolt,1\n');
  await page.getByText('This token is only for the tables stock, sales_*.').waitFor();
  await page.getByLabel('Table name').fill('stock');
  await page.getByLabel('Type of `qty`').selectOption('double');
  assert.equal(await page.getByLabel('Set bad rows aside').count(), 0);
  await page.getByLabel('Table name').fill('sales_1');
  await page.getByLabel('Set bad rows aside').waitFor();
  await button(page, 'Load as a new table').click();
  await settles(linesOf(page, 'Rows'), ['bolt|1.0']);
});

test('an attached table that is read-only shows its difference, and offers no write', async (t) => {
  for (const id of [1, 2]) await api.post('/tables/theirs/append', [{ id }]);
  const own = await startApp({ allowedLocations: [api.dataDir] });
  t.after(() => own.close());
  await own.put('/tables/guest', { location: `${api.dataDir}/theirs` });
  const page = await open(t, own, '/tables/guest/diff');
  await settles(linesOf(page, 'Changed rows'), ['added|2']);
  await page.getByText('Read-only').waitFor();
  assert.equal(
    await page
      .getByRole('main')
      .getByText(/Restore|Load/)
      .count(),
    0,
  );
});

test('history asks for one page of 100,000 versions at a time', async (t) => {
  await api.post('/tables/busy/append', 'id\n1\n');
  const { log } = api.app.lake.table('busy');
  await log.checkpoint(await log.requireHead());
  const [first] = actionsIn(api.dataDir, 'busy', 0, 'commitInfo');
  // Each run of 1,000 commits is one file under many names, which is far quicker to make and to delete.
  const path = (version) => logPath(api.dataDir, 'busy', version);
  for (let version = 1; version < 100_000; version++) {
    if (version % 1000 !== 1) linkSync(path(version - 1), path(version));
    else
      writeCommit(api.dataDir, 'busy', version, [{ commitInfo: { ...first, timestamp: first.timestamp + version } }]);
  }
  // Those commits change no rows, so the first checkpoint holds for the last of them too.
  const checkpoint = (version) => logPath(api.dataDir, 'busy', version, 'checkpoint.parquet');
  copyFileSync(checkpoint(0), checkpoint(99_999));
  assert.equal((await api.get('/tables/busy')).version, 99_999);
  await api.post('/tables/busy/append', 'id\n2\n');
  const page = await open(t, api, '/tables/busy/history');
  const sizes = [];
  page.on('response', (response) => {
    if (response.url().includes('/history'))
      response.json().then(
        ({ history }) => sizes.push(history.length),
        () => {},
      );
  });
  await page.getByText('Versions 99951 to 100000').waitFor();
  await button(page, 'Older').click();
  await page.getByText('Versions 99901 to 99950').waitFor();
  await page.getByLabel('Go to version').fill('20');
  await button(page, 'Go').click();
  await page.getByText('Versions 0 to 20').waitFor();
  assert.equal(Math.max(...sizes), 50);
  await inspect(page, 'history-long');
});

test('Swagger UI links to the console', async (t) => {
  const page = await open(t, api);
  await link(page, 'API').click();
  assert.equal(await link(page, 'The console').evaluate((element) => element.href), `${api.url}/ui`);
});
