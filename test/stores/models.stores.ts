// The tests that need only HTTP run again here, with their data directories in a bucket.
import { describe } from 'node:test';
import { onEachStore } from './support/each-store.ts';

const FILES = ['operations/write/model', 'operations/apply/apply-model', 'operations/commit/processes'];

onEachStore((server) => {
  for (const file of process.env.FILES?.split(',') ?? FILES)
    describe(file, () => import(`../${file}.test.ts?isS3=${server.isS3}`));
});
