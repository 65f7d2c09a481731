import { setImmediate as nextTurn } from 'node:timers/promises';
import { DuckDBDataChunk } from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import type { StructType } from '../../delta/schema/schema.ts';
import { explainEngineError } from '../engine-errors.ts';
import type { Relation, Session } from '../session.ts';
import { identifier, sqlType, working } from '../sql-text.ts';
import type { StructBuffer } from './column-buffers.ts';

const MAX_CHUNK_BYTES = 8 * 2 ** 20;
/** Adding up the buffers' sizes after each row would cost as much as the row. */
const ROWS_PER_SIZE_CHECK = 16;

/**
 * Makes a temporary table of the rows that `fill` adds to the fields of `row`. It calls `isFull` after each row, and
 * then `flush` if that says so.
 */
export async function loadColumns(
  session: Session,
  row: StructBuffer,
  fill: (chunk: { isFull(): boolean; flush(): Promise<void> }) => Promise<void>,
): Promise<Relation> {
  const schema = (row.type as StructType).fields;
  const [first] = row.fields;
  const maxRows = duckdb.vector_size();
  const declared = schema.map(({ type }, index) => `${working(`c${index}`)} ${sqlType(type)}`);
  const table = await session.append(declared.join(', '), async (appender) => {
    const chunk = DuckDBDataChunk.create(schema.map((_, index) => appender.columnType(index)));
    const flush = async (): Promise<void> => {
      const count = first?.length ?? 0;
      row.fields.forEach((each, index) => each.moveTo(duckdb.data_chunk_get_vector(chunk.chunk, index)));
      chunk.rowCount = count;
      try {
        appender.appendDataChunk(chunk);
      } catch (error) {
        throw explainEngineError(error as Error, session.store.root);
      }
      chunk.reset();
      await nextTurn();
      session.signal?.throwIfAborted();
    };
    const isFull = (): boolean => {
      const count = first?.length ?? 0;
      return count === maxRows || (count % ROWS_PER_SIZE_CHECK === 0 && row.byteLength > MAX_CHUNK_BYTES);
    };
    await fill({ isFull, flush });
    await flush();
  });
  const columns = schema.map(({ name }, index) => `${working(`c${index}`)} AS ${identifier(name)}`);
  return { sql: `SELECT ${columns.join(', ')} FROM ${table}`, schema };
}
