import { openStorage } from '../../src/storage/open-storage.ts';
import { testStoreContract } from '../storage/store-contract.ts';
import { onEachStore } from './support/each-store.ts';

onEachStore((server) =>
  testStoreContract('its bucket', () => openStorage(`${server.bucket}/the contract+é`), {
    failsBelowFiles: server.isS3 && !process.env.SEAWEEDFS,
    listsEmptyFolders: server.isS3 && !!process.env.SEAWEEDFS,
  }),
);
