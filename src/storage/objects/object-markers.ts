import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DEAD_AFTER_MS, HEARTBEAT_MS } from '../scratch.ts';
import type { Markers } from '../store.ts';
import type { Objects } from './objects.ts';

/** Most work ends sooner than this, and so costs no call. */
const PUBLISH_AFTER_MS = 500;
/** The time that another process gets for its put. */
const MARGIN_MS = 500;

/**
 * Each process keeps all its markers in one object, which it writes only for work that lasts. The rare caller of `list`
 * pays for that by waiting. It publishes its own markers first, so of two that add and then list, one sees the other.
 */
export class ObjectMarkers implements Markers {
  private readonly objects: Objects;
  private readonly folder: string;
  private readonly ownName = `${randomUUID()}.json`;
  /** Each marker, and whether a put may have shown it to others. */
  private readonly names = new Map<string, { isPublished: boolean; readonly timer: NodeJS.Timeout }>();
  private readonly heartbeat: NodeJS.Timeout;
  private publishing: Promise<void> = Promise.resolve();
  private queued: Promise<void> | undefined;
  private isStored = false;

  constructor(objects: Objects, folder: string) {
    this.objects = objects;
    this.folder = folder;
    this.heartbeat = setInterval(() => void this.publish().catch(() => undefined), HEARTBEAT_MS).unref();
  }

  add(name: string): Promise<void> {
    const publish = (): void => {
      if (!marker.isPublished) this.publish().catch(() => undefined);
    };
    const marker = { isPublished: false, timer: setTimeout(publish, PUBLISH_AFTER_MS).unref() };
    this.names.set(name, marker);
    return Promise.resolve();
  }

  async remove(name: string): Promise<void> {
    const marker = this.names.get(name);
    this.names.delete(name);
    clearTimeout(marker?.timer);
    if (marker?.isPublished) await this.publish().catch(() => undefined);
  }

  async list(): Promise<string[]> {
    await Promise.all([this.publish(), sleep(PUBLISH_AFTER_MS + MARGIN_MS)]);
    const names = [...this.names.keys()];
    for await (const { keys } of this.objects.list(this.folder)) {
      const others = keys.filter((key) => key !== this.ownName && key.endsWith('.json'));
      names.push(...(await Promise.all(others.map((key) => this.read(join(this.folder, key))))).flat());
    }
    return names;
  }

  async close(): Promise<void> {
    clearInterval(this.heartbeat);
    await Promise.all([...this.names.keys()].map((name) => this.remove(name)));
  }

  private async read(path: string): Promise<string[]> {
    const [status, content] = await Promise.all([this.objects.stat(path), this.objects.get(path)]);
    if (!status || !content) return [];
    if (Date.now() - status.modifiedAt <= DEAD_AFTER_MS)
      return (JSON.parse(content.toString()) as { markers: string[] }).markers;
    await this.objects.remove(path).catch(() => undefined);
    return [];
  }

  /** Puts go one at a time, so that an older list cannot replace a newer. Callers that wait share the next. */
  private publish(): Promise<void> {
    const next = (): Promise<void> => {
      this.queued = undefined;
      return this.write();
    };
    return (this.queued ??= this.publishing = this.publishing.then(next, next));
  }

  private async write(): Promise<void> {
    const path = join(this.folder, this.ownName);
    if (this.names.size > 0) {
      for (const marker of this.names.values()) marker.isPublished = true;
      this.isStored = true;
      await this.objects.put(path, JSON.stringify({ formatVersion: 1, markers: [...this.names.keys()] }));
    } else if (this.isStored) {
      await this.objects.remove(path);
      this.isStored = false;
    }
  }
}
