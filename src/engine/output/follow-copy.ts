import { Readable } from 'node:stream';
import type { Relation, Session } from '../session.ts';
import { literal } from '../sql-text.ts';
import { localFiles } from '../../storage/scratch.ts';
import type { RangeReader } from '../../storage/scratch.ts';
import { copyOf } from './row-layouts.ts';
import type { RowLayout } from './row-layouts.ts';

/** How the engine writes rows to a file, and what turns that file's bytes into the answer, if they are not it already. */
export interface Encoding {
  readonly layout: RowLayout;
  readonly finish?: (chunks: AsyncIterable<Buffer>) => AsyncIterable<Uint8Array | string>;
}

const CHUNK_BYTES = 256 * 1024;
/** Until this much is written, a failure can still be answered with its status. */
const FIRST_BYTES = 64 * 1024;
const POLL_MS = 10;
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
  const path = session.scratch.newPath('answer');
  let running = true;
  let failure: { error: unknown } | undefined;
  let wake = (): void => undefined;
  const copy = session
    .run(`COPY (${query}) TO ${literal(path)} (${options}, USE_TMP_FILE false)`)
    .catch((error: unknown) => (failure = { error }))
    .then(() => {
      running = false;
      wake();
    });
  const progress = (): Promise<void> =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, running ? POLL_MS : 0);
      wake = () => resolve(clearTimeout(timer));
      if (!running) wake();
    });

  async function* chunks(file: RangeReader): AsyncGenerator<Buffer> {
    for (let position = 0, size = FIRST_BYTES; ;) {
      const isWhole = !running;
      const buffer = Buffer.allocUnsafe(size);
      const bytesRead = await file.read(buffer, position);
      if (failure) throw failure.error;
      position += bytesRead;
      if (bytesRead === size) size = CHUNK_BYTES;
      if (bytesRead > 0) yield buffer.subarray(0, bytesRead);
      else if (isWhole) return;
      else await progress();
    }
  }

  let file: RangeReader;
  try {
    do await progress();
    while (running && (await localFiles.size(path)) < FIRST_BYTES);
    if (failure) throw failure.error;
    // The engine must be the one to create the file. It would truncate an existing one, and ext4 flushes a truncated
    // file to disk when it is closed, which is slow.
    file = await localFiles.openRanges(path);
  } catch (error) {
    await copy;
    await session.scratch.discard(path);
    throw error;
  }
  const release = (): Promise<void> => file.close().finally(() => session.scratch.discard(path));
  const stream = Readable.from(encoding.finish?.(chunks(file)) ?? chunks(file), { objectMode: false });
  stream.once('close', () => void copy.then(release).catch(() => undefined));
  try {
    onStream(stream);
  } catch (error) {
    stream.destroy();
    throw error;
  } finally {
    await copy;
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
