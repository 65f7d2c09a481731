import { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { LakeError } from '../errors.ts';
import type { EncodeOptions } from '../formats/answers/encode-rows.ts';
import { answerChanged, KeptAnswer, KeptAnswers } from '../formats/answers/kept-answers.ts';
import type { ByteRange } from '../formats/answers/kept-answers.ts';
import type { Rows } from '../operations/read/read-rows.ts';
import type { Scratch } from '../storage/scratch.ts';

/** `start` is negative for the last bytes of an answer, and `end` is infinite for all up to its end. */
type AskedRange = ByteRange;

const NO_BYTES: ByteRange = { start: 0, end: 0 };
const keptByScratch = new WeakMap<Scratch, KeptAnswers>();

/** Whether the client needs the answer's length, or a part of it, neither of which a stream can give. */
export function wantsFile(request: FastifyRequest): boolean {
  return request.method === 'HEAD' || rangeIn(request) !== undefined;
}

/**
 * Sets the status of an answer to HEAD or a `Range`, and gives the rest of it from a kept file. The caller has checked
 * that the client may read these rows.
 */
export async function fileAnswer(
  reply: FastifyReply,
  rows: Rows,
  options: EncodeOptions,
): Promise<{ headers: Record<string, string | number>; content: Readable }> {
  const { request } = reply;
  const { headers } = request;
  const { session, relation, version } = rows;
  const answers = keptByScratch.get(session.scratch) ?? new KeptAnswers(session.scratch);
  keptByScratch.set(session.scratch, answers);
  const key = JSON.stringify([request.ip, headers['user-agent'], headers.authorization, request.url, options.format]);
  const asked = rangeIn(request);
  const ifMatch = headers['if-match'] === '*' ? undefined : headers['if-match'];
  const ifRange = headers['if-range']?.toString();
  const etag = ifMatch ?? ifRange;

  // A reader starts with HEAD, with Parquet's footer, or with the whole answer, and then gets the table as it is now.
  const isStart = !asked || asked.start < 0 || (asked.start === 0 && asked.end === Infinity);
  const find = (under: string): Promise<KeptAnswer | undefined> => answers.find(under, asked ?? NO_BYTES, etag);
  // A client that only ever asks for ranges, as `curl -r` does, starts anew whenever it asks for the first byte.
  const bareKey = `${key} bare`;
  let answer = isStart && etag === undefined ? undefined : await find(key);
  if (etag !== undefined || (asked?.start ?? 0) > 0) answer ??= await find(bareKey);
  answer ??= answers.open(isStart ? key : bareKey, await KeptAnswer.write(session, relation, options, version));
  if (ifMatch !== undefined && !ifMatch.includes(answer.etag)) throw answerChanged();

  const range =
    (ifRange ?? answer.etag) === answer.etag ? rangeFor(reply, answer.size) : { start: 0, end: answer.size };
  if (asked) answer.noteSent(range);
  return {
    headers: {
      'accept-ranges': 'bytes',
      'content-length': range.end - range.start,
      'delta-table-version': answer.version,
      etag: answer.etag,
    },
    content: Readable.from(request.method === 'HEAD' ? [] : answer.bytes(range), { objectMode: false }),
  };
}

/** The bytes to send of a file of this size. If the client asks for a part, it sets the status and `Content-Range`. */
export function rangeFor(reply: FastifyReply, size: number): ByteRange {
  const asked = rangeIn(reply.request);
  if (!asked) return { start: 0, end: size };
  const part = within(asked, size);
  if (part.start >= size) {
    reply.header('content-range', `bytes */${size}`);
    throw new LakeError('RANGE_NOT_SATISFIABLE', `The answer has ${size} bytes, and the range starts beyond them.`);
  }
  reply.code(206).header('content-range', `bytes ${part.start}-${part.end - 1}/${size}`);
  return part;
}

/** HTTP lets a server ignore a `Range`, as this does if it is malformed or has several parts. */
function rangeIn({ method, headers }: FastifyRequest): AskedRange | undefined {
  const [, first, last] = (method === 'GET' && /^bytes=(\d{0,15})-(\d{0,15})$/i.exec(headers.range ?? '')) || [];
  if (!first) return Number(last) > 0 ? { start: -Number(last), end: Infinity } : undefined;
  const range = { start: Number(first), end: last ? Number(last) + 1 : Infinity };
  return range.start < range.end ? range : undefined;
}

function within({ start, end }: AskedRange, size: number): ByteRange {
  return { start: start < 0 ? Math.max(size + start, 0) : start, end: Math.min(end, size) };
}
