import { createRequire } from 'node:module';

/** By the package's own name, which resolves alike from the source and from the build. */
export const VERSION = (createRequire(import.meta.url)('lakeport/package.json') as { version: string }).version;
