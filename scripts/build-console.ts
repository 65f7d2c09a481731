// Bundles console/ into dist/console, which routes/console.ts serves.
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const OUT = join(ROOT, 'dist', 'console');
const read = (...path: string[]): string => readFileSync(join(ROOT, ...path), 'utf8');

const { outputFiles, metafile } = await build({
  absWorkingDir: ROOT,
  entryPoints: ['console/main.tsx', 'console/icon.svg'],
  entryNames: '[name]-[hash]',
  outdir: OUT,
  publicPath: '/ui/assets',
  loader: { '.svg': 'copy', '.woff2': 'file' },
  target: 'es2023',
  bundle: true,
  minify: true,
  metafile: true,
  write: false,
});
const files = new Map<string, string | Uint8Array>(outputFiles.map(({ path, contents }) => [basename(path), contents]));

// The bundle is a copy of these packages, so it must carry their licences.
const packages = new Set(
  Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []),
);
files.set(
  'licenses.txt',
  [...packages].map((folder) => `${basename(folder)}\n\n${read(folder, 'LICENSE')}`).join('\n\n'),
);

const assetOf = (extension: string): string => [...files.keys()].find((name) => name.endsWith(extension)) ?? '';
files.set(
  'index.html',
  read('console', 'index.html').replaceAll(/\*(\.\w+)/g, (_, extension: string) => assetOf(extension)),
);

// A service may be running from this folder, so each file appears whole, and the page after its assets.
mkdirSync(OUT, { recursive: true });
for (const [name, content] of files) {
  const partial = join(OUT, `.${process.pid}`);
  writeFileSync(partial, content);
  renameSync(partial, join(OUT, name));
}
for (const name of readdirSync(OUT))
  if (!files.has(name) && !name.startsWith('.')) rmSync(join(OUT, name), { force: true });
