import { LakeError } from '../../errors.ts';
import { objectNameOf } from '../locations.ts';
import type { Store } from '../store.ts';
import type { AllowedLocations } from './allowed-locations.ts';
import { parseAttached } from './attached-paths.ts';

/** The stores that reach beyond the data directory. There is no remote one unless a bucket is allowed. */
export interface OuterStores {
  readonly local: Store;
  readonly remote: Store | undefined;
}

export interface Route {
  readonly store: Store;
  readonly path: string;
}

/** Finds the store for a path, and refuses a path that is not allowed. */
export class Router {
  private readonly own: Store;
  private readonly allowed: AllowedLocations;
  private readonly outer: OuterStores;

  constructor(own: Store, allowed: AllowedLocations, outer: OuterStores) {
    this.own = own;
    this.allowed = allowed;
    this.outer = outer;
  }

  /** It checks nothing, so the answer suits only a question about the store itself. */
  unchecked(path: string): Route {
    const target = parseAttached(path)?.target;
    if (target === undefined) return { store: this.own, path };
    const store = objectNameOf(target) ? this.outer.remote : this.outer.local;
    if (!store) throw notAllowed();
    return { store, path: target };
  }

  async route(path: string): Promise<Route> {
    const target = parseAttached(path)?.target;
    if (target !== undefined && (await this.allowed.confine(target)) === undefined) throw notAllowed();
    return this.unchecked(path);
  }

  reading<T>(path: string, call: (store: Store, path: string) => Promise<T>): Promise<T> {
    if (!parseAttached(path)) return call(this.own, path);
    return this.route(path).then((route) => call(route.store, route.path));
  }

  writing<T>(path: string, call: (store: Store, path: string) => Promise<T>): Promise<T> {
    return parseAttached(path)?.isWritable === false ? Promise.reject(readOnly()) : this.reading(path, call);
  }
}

/** For an operation that should refuse before it does any work. */
export function assertMayWrite(path: string): void {
  if (parseAttached(path)?.isWritable === false) throw readOnly();
}

function readOnly(): LakeError {
  const message = 'The table is attached read-only. To change it, detach it and attach it with "writable": true.';
  return new LakeError('FORBIDDEN', message);
}

function notAllowed(): LakeError {
  const message = 'A file of the attached table lies outside LAKEPORT_ALLOWED_LOCATIONS, so it is never opened.';
  return new LakeError('TABLE_CORRUPT', message);
}
