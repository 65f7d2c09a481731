// One file, so that all suites share one JVM. Each step is awaited: Spark never writes to a table while we do.
import { describe } from 'node:test';
import { bucketTests } from './spark/buckets.ts';
import { featureTests } from './spark/features.ts';
import { logTests } from './spark/logs.ts';
import { mergeTests } from './spark/merges.ts';
import { newTypeTests } from './spark/new-types.ts';
import { usePeers } from './spark/peers.ts';
import { sequenceTests } from './spark/sequences.ts';
import { upkeepTests } from './spark/upkeep.ts';
import { valueTests } from './spark/values.ts';
import { variantTests } from './spark/variants.ts';
import { writerFeatureTests } from './spark/writer-features.ts';

const peers = usePeers();

describe('values', () => valueTests(peers));
describe('buckets', () => bucketTests(peers));
describe('features', () => featureTests(peers));
describe('writer features', () => writerFeatureTests(peers));
describe('variants', () => variantTests(peers));
describe('new types', () => newTypeTests(peers));
describe('sequences', () => sequenceTests(peers));
describe('merges', () => mergeTests(peers));
describe('upkeep', () => upkeepTests(peers));
describe('logs', () => logTests(peers));
