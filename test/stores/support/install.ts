// The test files run side by side, so what they share is installed before any of them starts.
import { ensurePython } from '../../interop/peers/environment.ts';
import { ensureAzurite, ensureS3Proxy } from './servers.ts';

ensureS3Proxy();
ensureAzurite();
await ensurePython();
