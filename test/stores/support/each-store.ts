import { after, afterEach, before, describe } from 'node:test';
import { StoreProxy } from './proxy.ts';
import { startAzure, startS3 } from './servers.ts';
import type { StoreServer } from './servers.ts';

export type TestedStore = StoreServer & { readonly isS3: boolean; readonly proxy: StoreProxy; newDataDir(): string };

const STARTS = { s3: startS3, azure: startAzure };

/**
 * Declares a suite for each kind of store. In it, this process's variables lead to that store through `proxy`, and a
 * service that is given no data directory gets one there. `STORES=s3` picks one kind.
 */
export function onEachStore(declare: (server: TestedStore) => unknown, kinds = Object.keys(STARTS)) {
  for (const kind of kinds.filter((each) => process.env.STORES?.split(',').includes(each) ?? true)) {
    describe(`on ${kind}`, () => {
      const server = {
        isS3: kind === 's3',
        newDataDir: () => `${server.bucket}/${crypto.randomUUID()}`,
      } as TestedStore;
      before(async () => {
        Object.assign(server, await STARTS[kind]());
        Object.assign(server, { proxy: await StoreProxy.before(server.port) });
        Object.assign(process.env, server.env(server.proxy.port), { TEST_BUCKET: server.bucket });
      });
      describe('a lake', async () => {
        afterEach(() => Object.assign(server.proxy, { calls: [], faultOf: () => undefined }));
        await declare(server);
      });
      after(() => {
        server.proxy.close();
        return server.stop();
      });
    });
  }
}
