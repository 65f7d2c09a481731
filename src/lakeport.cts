#!/usr/bin/env node
// Queries and file calls share libuv's threads. Their number is fixed at first use, and loading an ES module is
// such a use, so this entry point is CommonJS.
process.env.UV_THREADPOOL_SIZE ??= '24';
// V8 takes requests that wait for a commit to be long-lived, and would then keep each until a full collection.
process.getBuiltinModule('node:v8').setFlagsFromString('--no-allocation-site-pretenuring');
void import('./main.ts').then(({ main }) => main(process.argv.slice(2)));
