import { LakeError } from '../../errors.ts';
import { GRACE_MS } from '../store.ts';
import type { CreateOptions } from '../stored-files.ts';
import { outcomeUnknown } from './objects.ts';
import type { Content, Objects } from './objects.ts';

/**
 * `putIfAbsent` with its options. An object store cannot make a put depend on another object, so time stands in for
 * that: no name is freed within `GRACE_MS` of the change that `before` looks for. A put that takes longer is checked again.
 */
export async function guardedCreate(
  objects: Objects,
  path: string,
  content: Content,
  { before, after, isStillValid, onStatus }: CreateOptions = {},
): Promise<boolean> {
  let checkedAt = performance.now();
  await before?.();
  if (performance.now() - checkedAt > GRACE_MS / 2) {
    checkedAt = performance.now();
    await before?.();
  }
  const status = await objects.create(path, content);
  if (!status) return false;
  const isPrompt = performance.now() - checkedAt < GRACE_MS;
  onStatus?.(status);
  try {
    if (!isPrompt && isStillValid && !(await isStillValid())) {
      // A drop may have removed our file already, and another may have its name by now.
      if ((await objects.stat(path))?.tag === status.tag) await objects.remove(path);
      throw new LakeError(
        'STORAGE_UNAVAILABLE',
        'The store was slow, and what the write built on was removed meanwhile.',
      );
    }
    await after?.(isPrompt);
  } catch (error) {
    throw outcomeUnknown(error);
  }
  return true;
}
