import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { launchChromium } from '../../scripts/chromium.ts';
import { useApp } from '../support/app.ts';

const api = useApp({ tokens: new Map([['try-me', 'write']]) });

test('a newcomer goes through create, append, merge, history and changes in Swagger UI', async (t) => {
  const browser = await launchChromium();
  t.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1280, height: 1000 } });
  page.setDefaultTimeout(120_000);
  const complaints = [];
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on(
    'request',
    (request) =>
      request.url().startsWith('http') &&
      !request.url().startsWith(api.url) &&
      complaints.push(`asked for ${request.url()}`),
  );
  const screenshot = (name, target = page) =>
    process.env.SCREENSHOTS &&
    target.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true });

  await page.goto(api.url);
  await page.locator('.opblock').first().waitFor();
  await screenshot('page');
  await page.getByRole('button', { name: 'Authorize', exact: true }).click();
  await page.locator('.modal-ux input').fill('try-me');
  await page.locator('.modal-ux button.authorize').click();
  await page.locator('.modal-ux button.btn-done').click();

  async function execute(operationId) {
    const block = page.locator(`.opblock[id$="-${operationId}"]`);
    await block.locator('.opblock-summary-control').click();
    const answered = page.waitForResponse((response) => response.url().includes('/v1/'));
    await block.getByRole('button', { name: 'Execute' }).click();
    const response = await answered;
    const shown = block.locator('.live-responses-table .response');
    assert.equal(await shown.locator('.response-col_status').innerText(), String(response.status()));
    const body = JSON.parse(await shown.locator('.highlight-code code').innerText());
    assert.ok(response.ok(), `${operationId}: ${JSON.stringify(body)}`);
    await screenshot(operationId, block);
    return body;
  }
  assert.equal((await execute('createTable')).version, 0);
  assert.equal((await execute('append')).metrics.numOutputRows, 3);
  assert.equal((await execute('merge')).metrics.numTargetRowsUpdated, 1);
  assert.deepEqual(
    (await execute('history')).history.map(({ operation }) => operation),
    ['MERGE', 'WRITE', 'CREATE TABLE'],
  );
  assert.deepEqual(
    (await execute('changes')).rows.map((row) => row._change_type),
    ['update_preimage', 'update_postimage', 'insert'],
  );
  assert.deepEqual(complaints, []);
});
