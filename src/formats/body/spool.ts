import { Readable } from 'node:stream';
import type { Writable } from 'node:stream';
import { LakeError } from '../../errors.ts';
import type { Limits } from '../../limits.ts';
import { localFiles } from '../../storage/scratch.ts';
import type { Scratch } from '../../storage/scratch.ts';
import type { ArrivalCheck } from '../text/arrival-check.ts';
import { Utf8Chunks } from '../text/utf8.ts';

export interface SpoolContext {
  readonly scratch: Scratch;
  readonly limits: Limits;
}

export interface Content {
  readonly size: number;
  /** The first bytes: all of them, unless there is a `path`. */
  readonly head: Buffer;
  readonly path: string | undefined;
  /** Whether all the bytes are valid UTF-8. They are checked on arrival, which saves reading them again. */
  readonly isUtf8: boolean;
  readonly arrival?: ArrivalCheck;
}

const IN_MEMORY_BYTES = 256 * 1024;
const WRITE_BUFFER_BYTES = 2 ** 20;

/** Reads a stream to its end: into memory if it is small, else into a scratch file. It never destroys the stream. */
export function spool(
  stream: Readable,
  { scratch, limits }: SpoolContext,
  announcedSize = 0,
  checkOf?: (head: Buffer) => ArrivalCheck | undefined,
): Promise<Content> {
  if (announcedSize > limits.maxBodyBytes) return Promise.reject(tooLarge(limits));
  if (stream.readableEnded) return Promise.resolve({ size: 0, head: Buffer.alloc(0), path: undefined, isUtf8: true });
  if (stream.destroyed) return Promise.reject(cutOff());

  return new Promise((resolve, reject) => {
    const first: Buffer[] = [];
    const utf8 = new Utf8Chunks();
    let size = 0;
    let file: Writable | undefined;
    let path: string | undefined;
    let arrival: ArrivalCheck | undefined;
    let failed = false;

    const fail = (error: unknown): void => {
      if (failed) return;
      failed = true;
      stream.off('data', take).pause();
      const discard = (): void =>
        void (path ? scratch.discard(path) : Promise.resolve()).then(() => reject(error), reject);
      if (file && !file.closed) file.destroy().once('close', discard);
      else discard();
    };
    const take = (chunk: Buffer): void => {
      size += chunk.length;
      if (size > limits.maxBodyBytes) return fail(tooLarge(limits));
      utf8.take(chunk);
      if (file) {
        arrival?.take(chunk);
        if (!file.write(chunk)) stream.pause();
        return;
      }
      first.push(chunk);
      if (size <= IN_MEMORY_BYTES) return;
      path = scratch.newPath('body');
      file = localFiles.writeStream(path, WRITE_BUFFER_BYTES);
      file.on('drain', () => stream.resume()).on('error', fail);
      const head = Buffer.concat(first);
      file.write(head);
      arrival = checkOf?.(head);
    };
    const finish = (): void => {
      const head = first.length === 1 ? (first[0] as Buffer) : Buffer.concat(first);
      if (!failed) resolve({ size, head, path, isUtf8: utf8.isWhole, arrival });
    };

    stream.on('data', take);
    stream.on('end', () => {
      arrival?.end();
      if (file) file.end().once('close', finish);
      else finish();
    });
    stream.on('error', (error: NodeJS.ErrnoException) => fail(error.code === 'ECONNRESET' ? cutOff() : error));
    stream.on('close', () => stream.readableEnded || fail(cutOff()));
  });
}

/** Spools content that is made on the way, and stops making it after a failure. */
export async function spoolChunks(chunks: AsyncIterable<Buffer>, context: SpoolContext): Promise<Content> {
  const stream = Readable.from(chunks, { objectMode: false });
  try {
    return await spool(stream, context);
  } finally {
    stream.destroy();
  }
}

export function tooLarge({ maxBodyBytes }: Limits): LakeError {
  const limit = `${maxBodyBytes} bytes, before or after decompression (LAKEPORT_MAX_BODY_BYTES)`;
  return new LakeError(
    'LIMIT_EXCEEDED',
    `The body is larger than ${limit}. Send it in parts; of an overwrite, append all but the first.`,
  );
}

function cutOff(): LakeError {
  return new LakeError('CANCELLED', 'The connection closed before the whole body had arrived.');
}
