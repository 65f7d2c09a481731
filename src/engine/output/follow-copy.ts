import { Readable } from 'node:stream';
import type { Relation, Session } from '../session.ts';
import { GrowingFile } from './growing-file.ts';
import { copyOf } from './row-layouts.ts';
import type { RowLayout } from './row-layouts.ts';

/** How the engine writes rows to a file, and what turns that file's bytes into the answer, if they are not it already. */
export interface Encoding {
  readonly layout: RowLayout;
  readonly finish?: (chunks: AsyncIterable<Buffer>) => AsyncIterable<Uint8Array | string>;
}

/** An answer from so few bytes of files is first tried in memory, if it has at most so many rows of at most this length. */
const [SMALL_BYTES, SMALL_ROWS, SMALL_ROW_LENGTH] = [16 * 1024, 256, 16 * 1024];

/**
 * Has the engine write a scratch file, and streams that as it grows. The engine never waits for a slow client,
 * and is free again when this resolves.
 */
export async function followCopy(
  session: Session,
  relation: Relation,
  encoding: Encoding,
  onStream: (stream: Readable) => void,
): Promise<void> {
  const { query, options } = copyOf(relation, encoding.layout);
  const isSmall = encoding.layout.kind === 'jsonObjects' && (relation.sizeInBytes ?? Infinity) <= SMALL_BYTES;
  const whole = isSmall && (await inMemory(session, query, encoding));
  if (whole) return onStream(Readable.from([whole], { objectMode: false }));
  const copy = await GrowingFile.start(session, query, options);
  const stream = Readable.from(encoding.finish?.(copy.chunks()) ?? copy.chunks(), { objectMode: false });
  stream.once('close', () => void copy.release().catch(() => undefined));
  try {
    onStream(stream);
  } catch (error) {
    stream.destroy();
    throw error;
  } finally {
    await copy.written;
  }
}

/** A scratch file would take as long as the query. A small file can still hold many or long rows, and then this gives up. */
async function inMemory(session: Session, query: string, { finish }: Encoding): Promise<Buffer | undefined> {
  const lines = await session.values<string | null>(
    `SELECT CASE WHEN strlen(line) <= ${SMALL_ROW_LENGTH} THEN line END FROM (${query}) AS lines(line) LIMIT ${SMALL_ROWS + 1}`,
  );
  if (lines.length > SMALL_ROWS || lines.includes(null)) return undefined;
  const chunks = lines.length > 0 ? [Buffer.from(`${lines.join('\n')}\n`)] : [];
  if (!finish) return Buffer.concat(chunks);
  const parts: Buffer[] = [];
  for await (const part of finish(Readable.from(chunks))) parts.push(Buffer.from(part));
  return Buffer.concat(parts);
}
