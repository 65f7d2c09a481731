import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { LakeError } from '../../errors.ts';
import type { Limits } from '../../limits.ts';
import { localFiles } from '../../storage/scratch.ts';
import type { Scratch } from '../../storage/scratch.ts';
import { spool } from './spool.ts';
import type { Content, SpoolContext } from './spool.ts';
import { ArrivalCheck } from '../text/arrival-check.ts';
import type { EarlyPattern } from '../text/arrival-check.ts';
import { BY_CONTENT_TYPE, decodeText } from '../text/decode.ts';
import { gunzip, onlyPart, unpackerOf, unzstd } from './unwrap.ts';
import type { Unwrap } from './unwrap.ts';

export interface BodyHeaders {
  readonly contentType?: string;
  readonly contentEncoding?: string;
  readonly contentLength?: number;
}

/** The limit on a body that is read as one string, such as options or SQL. */
export const MAX_TEXT_BYTES = 16 * 2 ** 20;
const CHUNK_BYTES = 256 * 1024;
/** A smaller body is matched sooner than a thread starts. */
const MIN_CHECKED_BYTES = 4 * 2 ** 20;
const CONTENT_ENCODINGS: ReadonlyMap<string, Unwrap> = new Map([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  ['zstd', unzstd],
]);
/** An archive can be made to hold itself. */
const MAX_PACKINGS = 4;

/** A request's content, without its compression and multipart wrapping. It can be read any number of times. */
export class Body {
  readonly size: number;
  /** The content type without parameters, in lower case. */
  readonly mediaType: string;
  readonly charset: string | undefined;
  /** The first bytes: all of them, unless there is a `path`. */
  readonly head: Buffer;
  /** The spool file of a large body. */
  readonly path: string | undefined;
  readonly isUtf8: boolean;
  readonly arrival: ArrivalCheck | undefined;
  readonly limits: Limits;
  private readonly scratch: Scratch;

  constructor(content: Content, contentType: string, context: SpoolContext, charset?: string) {
    const parameters = contentType.indexOf(';');
    this.mediaType = (parameters < 0 ? contentType : contentType.slice(0, parameters)).trim().toLowerCase();
    this.charset = charset ?? (parameters < 0 ? undefined : /;\s*charset="?([^\s";]+)/i.exec(contentType)?.[1]);
    this.size = content.size;
    this.head = content.head;
    this.path = content.path;
    this.isUtf8 = content.isUtf8;
    this.arrival = content.arrival;
    this.limits = context.limits;
    this.scratch = context.scratch;
  }

  /** The same content, taken as text in this encoding. */
  inEncoding(encoding: string): Body {
    return new Body(this, this.mediaType, { scratch: this.scratch, limits: this.limits }, encoding);
  }

  /** Another body of the same media type, in memory. */
  withText(text: string): Body {
    const head = Buffer.from(text);
    const content = { size: head.length, head, path: undefined, isUtf8: true };
    return new Body(content, this.mediaType, { scratch: this.scratch, limits: this.limits });
  }

  chunks(start = 0, end = this.size): AsyncIterable<Buffer> | Iterable<Buffer> {
    return this.path ? fileChunks(this.path, start, end) : [this.head.subarray(start, end)];
  }

  async text(): Promise<string> {
    if (this.size > MAX_TEXT_BYTES) {
      throw new LakeError('LIMIT_EXCEEDED', `A body of options or SQL may have at most ${MAX_TEXT_BYTES} bytes.`);
    }
    let text = '';
    for await (const piece of decodeText(this, undefined, BY_CONTENT_TYPE)) text += piece;
    return text;
  }

  async digest(): Promise<string> {
    const hash = createHash('sha256');
    for await (const chunk of this.chunks()) hash.update(chunk);
    return hash.digest('hex');
  }

  async dispose(): Promise<void> {
    if (this.path) await this.scratch.discard(this.path);
  }
}

/** Opens the file only when it is read, so that a reader that gives up early leaves nothing behind. */
async function* fileChunks(path: string, start: number, end: number): AsyncGenerator<Buffer> {
  if (start >= end) return;
  const file = await localFiles.openRanges(path);
  const readAt = async (position: number): Promise<Buffer> => {
    const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, end - position));
    if ((await file.read(buffer, position)) < buffer.length) throw new Error('a spooled body has lost its end');
    return buffer;
  };
  // The next chunk is read while the caller works on this one.
  let next: Promise<Buffer> | undefined = readAt(start);
  try {
    for (let position = start; next;) {
      const chunk: Buffer = await next;
      position += chunk.length;
      next = position < end ? readAt(position) : undefined;
      next?.catch(() => undefined);
      yield chunk;
    }
  } finally {
    await Promise.allSettled([next]);
    await file.close();
  }
}

/**
 * Takes in a request's body. After a failure nothing is left on disk, and `stream` can still be answered. With `patternOf`,
 * the rows of a large body are matched as they arrive.
 */
export async function receiveBody(
  stream: Readable,
  headers: BodyHeaders,
  context: SpoolContext,
  patternOf?: (lines: Body) => Promise<EarlyPattern | undefined>,
): Promise<Body> {
  const encoding = headers.contentEncoding?.trim().toLowerCase() || 'identity';
  const decompress = CONTENT_ENCODINGS.get(encoding);
  if (!decompress && encoding !== 'identity') {
    throw new LakeError('INVALID_REQUEST', `Content-Encoding "${encoding}" is not supported. Use gzip, zstd or none.`);
  }
  let contentType = headers.contentType ?? '';
  const checkOf = (head: Buffer): ArrivalCheck | undefined => {
    if (!patternOf || decompress || (headers.contentLength ?? Infinity) < MIN_CHECKED_BYTES) return undefined;
    return new ArrivalCheck(head, (lines) =>
      patternOf(
        new Body({ size: lines.length, head: lines, path: undefined, isUtf8: isUtf8(lines) }, contentType, context),
      ),
    );
  };
  let body = new Body(await spool(stream, context, headers.contentLength, checkOf), contentType, context);
  if (body.size === 0) return body;

  const takeOff = async (unwrap: Unwrap | undefined): Promise<boolean> => {
    const wrapped = body;
    const inside = await unwrap?.(wrapped, context);
    if (!inside) return false;
    contentType = inside[1] ?? contentType;
    body = new Body(
      inside[0],
      contentType,
      context,
      wrapped.mediaType.startsWith('multipart/') ? undefined : wrapped.charset,
    );
    await wrapped.dispose();
    return true;
  };
  const unpack = async (): Promise<void> => {
    for (let depth = 0; unpackerOf(body) && (await takeOff(unpackerOf(body))); depth++) {
      if (depth === MAX_PACKINGS)
        throw new LakeError('MALFORMED_INPUT', `The body is packed more than ${MAX_PACKINGS} times over. Unpack it.`);
    }
  };
  try {
    if (decompress) await takeOff(decompress);
    await unpack();
    if (body.size > 0 && body.mediaType === 'multipart/form-data') {
      await takeOff((form) => onlyPart(form, contentType, context));
      await unpack();
    }
    return body;
  } catch (error) {
    await body.dispose();
    throw error;
  }
}
