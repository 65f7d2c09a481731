import type { CheckpointCodec } from '../../delta/checkpoint.ts';
import { hasCode, LakeError } from '../../errors.ts';
import type { Engine } from '../engine.ts';
import { readAdds, readOtherActions } from './read.ts';
import { writeActions } from './write.ts';

export function checkpointCodec(engine: Engine): CheckpointCodec {
  return {
    async read(path) {
      const [adds, lines] = await Promise.all([
        engine.withSession((session) => readAdds(session, path), { lane: 'quick' }),
        engine.withSession((session) => readOtherActions(session, path), { lane: 'quick' }),
      ]).catch(asDamage);
      return { adds, lines };
    },
    write: (path, lines, definition) => engine.withSession((session) => writeActions(session, path, lines, definition)),
  };
}

function asDamage(cause: unknown): never {
  if (!hasCode(cause, 'INVALID_VALUE', 'INVALID_SQL', 'VERSION_EXPIRED', 'INTERNAL_ERROR')) throw cause;
  throw new LakeError('TABLE_CORRUPT', `A checkpoint of the table cannot be read: ${cause.message}`, {}, { cause });
}
