export const DEFAULT_CACHE_BYTES = 4 * 1024 ** 3;

export type CallKind = 'get' | 'head' | 'put' | 'list' | 'delete';

/** What this process has asked of object stores. Every try of a call counts, as the provider bills each. */
export class Usage {
  readonly calls: Record<CallKind, number> = { get: 0, head: 0, put: 0, list: 0, delete: 0 };
  readonly bytes = { read: 0, written: 0 };
  readonly cacheLookups = { hit: 0, miss: 0 };
  readonly retries: Record<CallKind, number> = { get: 0, head: 0, put: 0, list: 0, delete: 0 };
  cachedBytes = 0;
}
