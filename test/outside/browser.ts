import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { after, before } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import axe from 'axe-core';
import { launchChromium } from '../../scripts/chromium.ts';

const WIDE = { width: 1280, height: 860 };
const LOOKS = [
  ['dark', 'dark', WIDE],
  ['narrow', 'light', { width: 380, height: 760 }],
  ['light', 'light', WIDE],
];

/**
 * Builds the console, and gives a function that opens one of its pages. The test fails if that page throws, breaks the
 * content security policy, opens an alert or asks another host for anything.
 */
export function useConsole() {
  let browser;
  before(async () => {
    execFileSync('npm', ['run', '--silent', 'build:console']);
    browser = await launchChromium();
  });
  after(() => browser.close());
  return async (t, api, path = '') => {
    const page = await (await browser.newContext({ viewport: WIDE })).newPage();
    const complaints = [];
    page.setDefaultTimeout(30_000);
    page.on('pageerror', (error) => complaints.push(error.message));
    page.on('dialog', (dialog) => complaints.push(`alert ${dialog.message()}`) && dialog.dismiss());
    page.on('console', (line) => /Content.Security.Policy|Trusted/i.test(line.text()) && complaints.push(line.text()));
    page.on('request', (request) => request.url().includes(api.url) || complaints.push(`asked for ${request.url()}`));
    t.after(async () => {
      await page.context().close();
      assert.deepEqual(complaints, []);
    });
    await page.goto(`${api.url}/ui${path}`);
    return page;
  };
}

/** Checks the view in light, dark and narrow: for accessibility, and that it fits. Saves each if SCREENSHOTS names a folder. */
export async function inspect(page, name) {
  await page.evaluate(axe.source);
  for (const [look, colorScheme, viewport] of LOOKS) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(viewport);
    await settles(() => page.evaluate('document.documentElement.scrollWidth <= innerWidth'), true, `${name} fits`);
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${look}.png`), fullPage: true });
    const { violations } = await page.evaluate('axe.run({ preload: false })');
    const faults = violations.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`);
    assert.deepEqual(faults, [], `${name}, ${look}`);
  }
}

/** Waits until `read` gives what is expected, and fails with what it last gave. */
export async function settles(read, expected, message?) {
  for (let tries = 0; tries < 600 && !isDeepStrictEqual(await read(), expected); tries++) await sleep(50);
  assert.deepEqual(await read(), expected, message);
}

/** The text of each row of a table's body, with | between cells. */
export function linesOf(page, name) {
  const rows = page.getByRole('table', { name, exact: true }).locator('tbody tr');
  return () =>
    rows.evaluateAll((all) => all.map((row) => [...row.cells].map((cell) => cell.textContent.trim()).join('|')));
}

export async function dropFile(page, name, text) {
  await page.getByRole('navigation', { name: 'Sections' }).waitFor();
  const dataTransfer = await page.evaluateHandle(
    `(() => { const data = new DataTransfer(); data.items.add(new File(${JSON.stringify([text])}, ${JSON.stringify(name)})); return data; })()`,
  );
  await settles(async () => {
    await page.dispatchEvent('main', 'dragover', { dataTransfer });
    return page.getByText('Drop the file to load it').count();
  }, 1);
  await page.dispatchEvent('main', 'drop', { dataTransfer });
}

export const button = (within, name) => within.getByRole('button', { name, exact: true });
export const link = (within, name) => within.getByRole('link', { name, exact: true });
