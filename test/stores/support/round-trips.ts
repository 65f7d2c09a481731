import type { StoreProxy } from './proxy.ts';

const QUIET_MS = 60;

/**
 * Counts the calls of `work` that wait one after another. The proxy holds each call until no more come, and then lets
 * them all go as one round trip. A busy machine can split a round trip in two, so take the least of several counts.
 */
export async function countRoundTrips(proxy: StoreProxy, work: () => Promise<unknown>): Promise<number> {
  const { faultOf } = proxy;
  let held: (() => void)[] = [];
  let [roundTrips, timer]: [number, NodeJS.Timeout?] = [0];
  const release = (): void => {
    roundTrips++;
    for (const each of held) each();
    held = [];
  };
  const hold = (): Promise<void> =>
    new Promise((resolve) => {
      held.push(resolve);
      clearTimeout(timer);
      timer = setTimeout(release, QUIET_MS);
    });
  proxy.faultOf = () => ({ after: hold });
  try {
    await work();
    return roundTrips;
  } finally {
    proxy.faultOf = faultOf;
  }
}
