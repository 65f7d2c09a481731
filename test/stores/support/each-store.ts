import { after, before, describe } from 'node:test';
import { startAzure, startS3 } from './servers.ts';
import type { StoreServer } from './servers.ts';

export type TestedStore = StoreServer & { readonly isS3: boolean; newDataDir(): string };

const STARTS = { s3: startS3, azure: startAzure };

/** Declares a suite for each kind of store, in which this process's variables lead to its server. `STORES=s3` picks one. */
export function onEachStore(declare: (server: TestedStore) => void, kinds = Object.keys(STARTS)) {
  for (const kind of kinds.filter((each) => process.env.STORES?.split(',').includes(each) ?? true)) {
    describe(`on ${kind}`, () => {
      const server = {
        isS3: kind === 's3',
        newDataDir: () => `${server.bucket}/${crypto.randomUUID()}`,
      } as TestedStore;
      before(async () => {
        Object.assign(server, await STARTS[kind]());
        Object.assign(process.env, server.env());
      });
      describe('a lake', () => declare(server));
      after(() => server.stop());
    });
  }
}
