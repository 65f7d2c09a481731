// Writes openapi.yaml from the route schemas.
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { buildApp } from '../src/app.ts';
import { DEFAULT_SETTINGS } from '../src/settings.ts';

const dataDir = await mkdtemp(join(tmpdir(), 'lakeport-openapi-'));
const app = await buildApp({ ...DEFAULT_SETTINGS, dataDir, logLevel: 'silent' });
const spec: unknown = JSON.parse(JSON.stringify(app.swagger()));
await app.close();
await rm(dataDir, { recursive: true });
const header = '# Generated from the route schemas by `npm run openapi`. Do not edit.\n';
await writeFile(new URL('../openapi.yaml', import.meta.url), header + stringify(spec, { lineWidth: 120 }));
