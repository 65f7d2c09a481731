import { Counter, Gauge } from 'prom-client';
import type { Registry } from 'prom-client';
import type { Usage } from '../storage/usage.ts';

/** Shows what this process has asked of object stores. On a volume alone, every figure stays 0. */
export function addStoreMetrics(registry: Registry, usage: Usage): void {
  const registers = [registry];
  const count = (name: string, help: string, label: string, totals: Readonly<Record<string, number>>): void => {
    const counter: Counter = new Counter({
      name,
      help,
      labelNames: [label],
      registers,
      collect() {
        counter.reset();
        for (const [value, total] of Object.entries(totals)) counter.inc({ [label]: value }, total);
      },
    });
  };
  count('lakeport_store_calls_total', 'Calls to object stores, retries included.', 'call', usage.calls);
  count('lakeport_store_retries_total', 'Failed calls that were made again.', 'call', usage.retries);
  count('lakeport_store_bytes_total', 'Bytes of objects read and written.', 'direction', usage.bytes);
  count('lakeport_cache_lookups_total', 'Data files that were looked for in the cache.', 'result', usage.cacheLookups);
  const cached: Gauge = new Gauge({
    name: 'lakeport_cache_bytes',
    help: 'The size of the cache of data files.',
    registers,
    collect: () => cached.set(usage.cachedBytes),
  });
}
