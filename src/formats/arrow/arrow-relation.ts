import type { StructType } from '../../delta/schema/schema.ts';
import type { Session } from '../../engine/session.ts';
import { hasCode, LakeError } from '../../errors.ts';
import type { Body } from '../body/body.ts';
import { loadColumns } from '../../engine/input/load-columns.ts';
import { assertUsableSchema } from '../sources/typed-source.ts';
import type { TypedRows } from '../sources/typed-source.ts';
import { atRow } from '../values/value-errors.ts';
import { arrowBatches } from './arrow-batches.ts';
import { fieldsReader } from './arrow-readers.ts';
import type { Batch } from './arrow-readers.ts';
import { unitWarnings } from './arrow-schema.ts';

/** The rows of an Arrow body. The engine cannot read Arrow, so they go into a temporary table as columns. */
export async function arrowRelation(session: Session, body: Body): Promise<TypedRows> {
  const tables = arrowBatches(body);
  let row = 0;
  try {
    const arrowSchema = (await tables.next()).value?.schema ?? { fields: [] };
    const reader = fieldsReader(arrowSchema.fields, session.warnings);
    const schema = (reader.buffer.type as StructType).fields;
    assertUsableSchema(schema, body.limits);
    for (const warning of unitWarnings(arrowSchema)) session.warnings.add(warning);
    const rows = await loadColumns(session, reader.buffer, async (chunk) => {
      for await (const table of tables) {
        const batches = table.children.flatMap((column) => column.data as Batch[]);
        const count = Math.max(0, ...batches.map(({ length }) => length));
        for (let index = 0; index < count; index++) {
          row++;
          reader.add(batches, index);
          if (chunk.isFull()) await chunk.flush();
        }
      }
    });
    return { ...rows, arrowSchema };
  } catch (error) {
    session.signal?.throwIfAborted();
    if (hasCode(error, 'INVALID_VALUE')) {
      const message = `${error.message} Correct it: rejectsTo cannot set such a row aside.`;
      throw atRow(new LakeError(error.code, message, error.context), row);
    }
    if (error instanceof LakeError) throw error;
    if ((error as NodeJS.ErrnoException).syscall) throw error;
    const reason = error instanceof RangeError && !('code' in error) ? error.message : 'it is damaged';
    const advice = 'With curl, send it with --data-binary.';
    throw new LakeError(
      'MALFORMED_INPUT',
      `The body cannot be read as Arrow IPC: ${reason}. ${advice}`,
      {},
      { cause: error },
    );
  } finally {
    await tables.return();
  }
}
