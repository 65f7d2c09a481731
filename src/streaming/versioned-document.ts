import { createHash } from 'node:crypto';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { LakeError } from '../errors.ts';
import type { Lake } from '../operations/lake.ts';
import { isMissing, unlessMissing } from '../storage/storage-errors.ts';
import { GRACE_MS, nameBeingCreated } from '../storage/store.ts';

const FORMAT_VERSION = 1;
const PRUNE_EVERY = 16;
const MAX_TRIES = 1000;
const REVISION = /^(\d{20})\.json$/;

export interface Revision<Value> {
  readonly number: number;
  readonly value: Value;
  readonly text: string;
}

class Superseded extends Error {}

/**
 * A JSON value that replicas share and change by compare-and-swap. It is a folder of numbered files, of which the
 * highest counts.
 */
export class VersionedDocument<Value> {
  private readonly lake: Lake;
  private readonly directory: string;

  constructor(lake: Lake, ...names: string[]) {
    this.lake = lake;
    this.directory = join(lake.store.stateDirectory, ...names);
  }

  async read(): Promise<Revision<Value> | undefined> {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const number = await this.newest();
      if (number < 0) return undefined;
      const text = (await this.lake.store.get(this.path(number)))?.toString();
      if (text !== undefined) return { number, text, value: this.parse(text) };
    }
    throw contended();
  }

  /** Says whether `value` has taken the place of `base`. `first` must succeed before anyone can see it. */
  async replace(base: Revision<Value> | undefined, value: Value, first?: () => Promise<unknown>): Promise<boolean> {
    const { store } = this.lake;
    const number = numberAfter(base);
    // This runs once our temporary file exists. If our number is pruned or the folder removed after this check, the
    // temporary file is removed first, and so the creation fails.
    const before = async (): Promise<void> => {
      const [newest] = await Promise.all([this.read(), first?.()]);
      if (newest?.number !== base?.number || newest?.text !== base?.text) throw new Superseded();
    };
    try {
      if (!base) await store.folders.create(this.directory);
      const content = `${JSON.stringify({ formatVersion: FORMAT_VERSION, ...value })}\n`;
      const isStillValid = base && ((): Promise<boolean> => this.isUnpruned(base));
      if (!(await store.putIfAbsent(this.path(number), content, { before, isStillValid }))) return false;
    } catch (error) {
      if (error instanceof Superseded || isMissing(error)) return false;
      throw error;
    }
    // A failure only leaves old revisions, which the next pruning removes.
    const prune = (): Promise<void> => this.prune(number).catch(() => undefined);
    if (number === 0 || number % PRUNE_EVERY !== 0) return true;
    if (store.isRemote(this.directory)) void sleep(GRACE_MS, undefined, { ref: false }).then(prune);
    else await prune();
    return true;
  }

  /** Applies `change` to the newest value, again if another writer got in first. Giving the same value writes nothing. */
  async update(
    change: (value: Value | undefined) => Value | Promise<Value>,
    first?: () => Promise<unknown>,
  ): Promise<Value> {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const base = await this.read();
      const value = await change(base?.value);
      if (value === base?.value) {
        // The value's writer may have died before it made the file durable.
        await unlessMissing(this.lake.store.folders.flush(this.directory));
        return value;
      }
      if (await this.replace(base, value, first)) return value;
    }
    throw contended();
  }

  /** Removes the value for every replica at once, and says whether there was one. */
  async remove(): Promise<boolean> {
    return (await this.newest()) >= 0 && this.lake.store.folders.drop(this.directory);
  }

  /**
   * Removes the revisions between the first and `kept`. The temporary files of slow writers go first, or such a writer
   * could take a number that has just been freed.
   */
  private async prune(kept: number): Promise<void> {
    const { store } = this.lake;
    const names = (await store.list(this.directory)).map(({ name }) => name).sort();
    // The folder may have been removed and made again since, with a count of its own.
    if (!names.includes(basename(this.path(kept)))) return;
    const isOld = (name = ''): boolean => {
      const number = Number(REVISION.exec(name)?.[1]);
      return number > 0 && number < kept;
    };
    const temporaries = names.filter((name) => isOld(nameBeingCreated(name)));
    for (const name of [...temporaries, ...names.filter(isOld)]) await store.remove(join(this.directory, name));
  }

  /** Whether the number after `base` cannot have been freed, by a pruning or a removal, for a slow writer to take. */
  private async isUnpruned(base: Revision<Value>): Promise<boolean> {
    const [stored, newest] = await Promise.all([this.lake.store.get(this.path(base.number)), this.newest()]);
    // Pruning goes from old to new, but spares revision 0.
    const isPruned = base.number === 0 && newest >= numberAfter(base) + PRUNE_EVERY - 1;
    return newest >= 0 && stored?.toString() === base.text && !isPruned;
  }

  private async newest(): Promise<number> {
    const entries = await this.lake.store.list(this.directory);
    return entries.reduce((newest, { name }) => Math.max(newest, Number(REVISION.exec(name)?.[1] ?? -1)), -1);
  }

  private path(number: number): string {
    return join(this.directory, `${String(number).padStart(20, '0')}.json`);
  }

  private parse(text: string): Value {
    const place = this.directory.slice(this.lake.store.root.length + 1);
    let stored: { formatVersion?: unknown };
    try {
      stored = { ...(JSON.parse(text) as object) };
    } catch (cause) {
      throw new LakeError('TABLE_CORRUPT', `The state in ${place} is damaged. Restore or remove it.`, {}, { cause });
    }
    const { formatVersion, ...value } = stored;
    if (formatVersion === FORMAT_VERSION) return value as Value;
    throw new LakeError(
      'DELTA_UNSUPPORTED_FEATURES_FOR_READ',
      `A newer Lakeport wrote the state in ${place}. Upgrade.`,
    );
  }
}

/**
 * Revision 0 is never pruned, and the next number is derived from its content. So a folder that is removed and made
 * again does not reuse the numbers that a slow pruning of the old one is about to remove.
 */
function numberAfter(base: Revision<unknown> | undefined): number {
  if (!base) return 0;
  return (base.number || createHash('sha256').update(base.text).digest().readUIntBE(0, 6) * PRUNE_EVERY) + 1;
}

function contended(): LakeError {
  return new LakeError('OVERLOADED', 'Other requests keep changing the same consumer or pipeline. Try again.');
}
