import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { LakeError } from '../../errors.ts';
import { CallFailure, nameOf } from './calls.ts';
import { inMemory } from './objects.ts';
import type { Objects } from './objects.ts';

const [ROUNDS, RACERS] = [3, 4];

/**
 * Fails unless commits are safe in this folder. Some servers accept `If-None-Match` and ignore it, and some check it
 * apart from the write, which only a race shows.
 */
export async function probeObjects(objects: Objects, folder: string): Promise<void> {
  const { scheme, bucket } = nameOf(folder);
  const unsafe = (fault: string): LakeError =>
    new LakeError(
      'STORAGE_UNAVAILABLE',
      `${scheme}://${bucket} ${fault}, so commits could be lost there. Use another store.`,
    );
  const race = async (path: string): Promise<void> => {
    const tries = await Promise.allSettled(
      Array.from({ length: RACERS }, () => objects.create(path, inMemory('probe'))),
    );
    const winners = tries.flatMap((each) => {
      if (each.status === 'fulfilled') return each.value ?? [];
      const failure = (each.reason as Error).cause ?? each.reason;
      const isUnknown = failure instanceof CallFailure && failure.status === 501;
      throw isUnknown ? unsafe('has no conditional puts (If-None-Match)') : failure;
    });
    if (winners.length > 1 || (await objects.create(path, inMemory('late'))))
      throw unsafe('ignores conditional puts (If-None-Match): two writers both created one object');
    if (!winners[0] || (await objects.stat(path))?.tag !== winners[0].tag)
      throw unsafe("does not give back an object's metadata, by which a writer knows its own put");
  };

  // Only a listing tells a missing bucket from a missing object, and has a body that says why access was denied.
  await objects.list(folder, { limit: 1 }).next();
  for (let round = 0; round < ROUNDS; round++) {
    const path = join(folder, `.probe.${randomUUID()}.tmp`);
    await race(path).catch(async (error: unknown) => {
      await objects.remove(path).catch(() => undefined);
      throw error;
    });
    await objects.remove(path);
  }
}
