import { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { ByteRange } from '../formats/answers/kept-answers.ts';
import {
  CAPABILITIES_HEADER,
  chooseFormat,
  featuresNeeded,
  parseCapabilities,
} from '../operations/sharing/response-format.ts';
import { refreshTokenOf } from '../operations/sharing/shared-files.ts';
import type { SharedFiles } from '../operations/sharing/shared-files.ts';
import { sharingActions, sharingLine } from '../operations/sharing/sharing-lines.ts';
import { openSignedFile, urlSigner } from '../operations/sharing/signed-files.ts';
import type { SignedFile } from '../operations/sharing/signed-files.ts';
import { SHARING_PREFIX } from './lifecycle.ts';
import { rangeFor } from './ranged-reply.ts';

export const FILES_PATH = '/files';

const CHUNK_CHARACTERS = 64 * 1024;
const CHUNK_BYTES = 4 * 1024 * 1024;

/** Where the client reaches us. A forged header can only mislead the client that sent it. */
export function sharingEndpoint({ headers, server, host }: FastifyRequest): string {
  const forwarded = (name: string): string | undefined => headers[name]?.toString().split(',')[0]?.trim() || undefined;
  const scheme = forwarded('x-forwarded-proto') === 'https' ? 'https' : 'http';
  return (server.settings.publicUrl ?? `${scheme}://${forwarded('x-forwarded-host') ?? host}`) + SHARING_PREFIX;
}

/** Answers with a line for each action, in the format that suits both the client and the table. */
export async function sendShared(
  reply: FastifyReply,
  shared: SharedFiles,
  wantsRefreshToken = false,
): Promise<FastifyReply> {
  const { request } = reply;
  const { lake, settings } = request.server;
  const capabilities = parseCapabilities(request.headers[CAPABILITIES_HEADER]?.toString());
  const features = featuresNeeded(shared);
  const format = chooseFormat(capabilities, shared.table, features);
  const signer = await urlSigner(lake, shared, sharingEndpoint(request) + FILES_PATH, settings.sharingUrlSeconds);
  const wantsEnd = capabilities.get('includeendstreamaction')?.includes('true');
  const refreshToken = wantsRefreshToken && shared.snapshot ? refreshTokenOf(shared.snapshot) : undefined;
  const end = { endStreamAction: { refreshToken, minUrlExpirationTimestamp: signer.expiresAt } };

  function* chunks(): Generator<string> {
    let chunk = '';
    for (const action of sharingActions(shared, { format, features, signer })) {
      if ((chunk += sharingLine(action)).length < CHUNK_CHARACTERS) continue;
      yield chunk;
      chunk = '';
    }
    yield wantsEnd || refreshToken ? chunk + sharingLine(end) : chunk;
  }
  // Spark's client names the format whose file ids it wants, and checks the answer. Ours are the same in both.
  const { fileidhash } = request.headers;
  if (fileidhash) void reply.header('fileidhash', String(fileidhash).toLowerCase());
  return reply
    .headers({
      'delta-table-version': shared.version,
      [CAPABILITIES_HEADER]: `responseformat=${format}${wantsEnd ? ';includeendstreamaction=true' : ''}`,
      'cache-control': 'no-store',
    })
    .type('application/x-ndjson; charset=utf-8')
    .send(Readable.from(chunks(), { objectMode: false }));
}

export async function sendSignedFile(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
  const file = await openSignedFile(request.server.lake, request.url.slice(`${SHARING_PREFIX}${FILES_PATH}/`.length));
  const range = rangeFor(reply, file.size);
  const length = range.end - range.start;
  const bytes = (): Readable =>
    length === file.size ? file.whole() : Readable.from(bytesIn(file, range), { objectMode: false });
  return reply
    .headers({
      'accept-ranges': 'bytes',
      'content-length': length,
      'cache-control': 'private',
      'x-content-type-options': 'nosniff',
    })
    .type('application/octet-stream')
    .send(request.method === 'HEAD' ? Readable.from([]) : bytes());
}

async function* bytesIn(file: SignedFile, { start, end }: ByteRange): AsyncGenerator<Buffer> {
  for (let at = start; at < end; at += CHUNK_BYTES) yield await file.read(at, Math.min(CHUNK_BYTES, end - at));
}
