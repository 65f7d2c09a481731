// Takes the README's picture of the difference view, from a service on a temporary folder. The rows are invented.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { pino } from 'pino';
import { buildApp, openLake } from '../src/app.ts';
import { DEFAULT_SETTINGS } from '../src/settings.ts';
import { launchChromium } from './chromium.ts';

const PICTURE = fileURLToPath(new URL('../docs/difference.png', import.meta.url));

const WRITES = {
  'append?primaryKey=sku&types={"price":"decimal(10,2)"}': `sku,name,qty,price,shelf
B-104,Hex bolt M8,1200,0.25,A1
C-310,Spur gear 24T,8,12.50,C4
N-021,Lock nut M8,2500,0.10,A2
P-007,Split pin,40,0.05,B1
S-550,Return spring,310,0.80,B3
W-012,Flat washer M8,9000,0.01,A3`,
  'merge?mergeSchema=true': `sku,name,qty,price,shelf,supplier
B-104,Hex bolt M8,950,0.25,A1,
C-310,Spur gear 24T,8,13.90,C2,
R-200,Blind rivet,5000,0.02,B2,Northfield
S-550,Return spring,275,0.80,B3,Coil Works`,
  delete: `{"where": "sku = 'P-007'"}`,
};

const settings = { ...DEFAULT_SETTINGS, dataDir: mkdtempSync(join(tmpdir(), 'lakeport-picture-')) };
const logger = pino({ level: 'error' });
const lake = await openLake(settings, logger);
const app = await buildApp(lake, settings, logger);
const browser = await launchChromium();
try {
  const url = await app.listen({ host: '127.0.0.1', port: 0 });
  for (const [route, body] of Object.entries(WRITES)) {
    const answer = await fetch(`${url}/v1/tables/stock/${route}`, { method: 'POST', body });
    if (!answer.ok) throw new Error(await answer.text());
  }
  const page = await browser.newPage({ viewport: { width: 960, height: 900 }, deviceScaleFactor: 2 });
  await page.goto(`${url}/ui/tables/stock/diff?from=0&to=2`, { waitUntil: 'networkidle' });
  const rows = await page.getByRole('table', { name: 'Changed rows' }).boundingBox();
  if (!rows) throw new Error('The page shows no changed rows.');
  await page.screenshot({ path: PICTURE, clip: { x: 0, y: 0, width: 960, height: rows.y + rows.height + 16 } });
} finally {
  await browser.close();
  await app.close();
  await lake.close();
  rmSync(settings.dataDir, { recursive: true });
}
