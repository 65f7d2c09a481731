import { randomUUID } from 'node:crypto';
import type { Readable } from 'node:stream';
import pLimit from 'p-limit';
import { LakeError } from '../../errors.ts';
import { missingFile } from '../storage-errors.ts';
import type { FileStatus } from '../stored-files.ts';
import { Backoff, CallFailure, nameOf, SILENCE_MS } from './calls.ts';
import type { Calls } from './calls.ts';
import type { ListOptions, ObjectStatus, Page, Upload } from './object-service.ts';

/** The bytes of a new object, which may be too many to hold at once. */
export interface Content {
  readonly size: number;
  read(start: number, length: number): Promise<Uint8Array>;
}

const PART_BYTES = 8 << 20;
/** S3's limit. Azure allows five times as many. */
const MAX_PARTS = 10_000;
/** Each part is in memory while it is sent. */
const PARTS_AT_ONCE = 8;
const UPLOADS_PER_PAGE = 1000;

/** Whole operations on objects, by their paths. Each carries on through failures that may pass. */
export class Objects {
  readonly calls: Calls;
  private readonly admitPart = pLimit(PARTS_AT_ONCE);

  constructor(calls: Calls) {
    this.calls = calls;
  }

  async stat(path: string): Promise<FileStatus | undefined> {
    const status = await this.head(path);
    return status && fileStatus(status);
  }

  async get(path: string): Promise<Buffer | undefined> {
    for (const backoff = new Backoff(this.calls.usage, 'get'); ;) {
      try {
        const { status, body } = await this.open(path, 0, undefined);
        const chunks: Buffer[] = [];
        for await (const chunk of this.chunksOf(path, body, status.size)) chunks.push(chunk);
        return Buffer.concat(chunks);
      } catch (error) {
        if (isAbsent(error)) return undefined;
        await backoff.after(error);
      }
    }
  }

  /** The bytes from `start` to just before `end`. A body that breaks off is taken up where it stopped. */
  async *read(
    path: string,
    { start = 0, end, onStatus }: { start?: number; end?: number; onStatus?: (status: FileStatus) => void } = {},
  ): AsyncGenerator<Buffer> {
    let etag: string | undefined;
    for (let backoff = new Backoff(this.calls.usage, 'get'); start < (end ?? Infinity);) {
      try {
        const { status, body } = await this.open(path, start, end);
        if (etag === undefined) onStatus?.(fileStatus(status));
        if (status.etag !== (etag ??= status.etag)) {
          body.destroy();
          throw missingFile(path);
        }
        for await (const chunk of this.chunksOf(path, body, status.size)) {
          start += chunk.length;
          backoff = new Backoff(this.calls.usage, 'get');
          yield chunk;
        }
        return;
      } catch (error) {
        if (isAbsent(error)) throw missingFile(path);
        // The range starts at or beyond the object's end.
        if (error instanceof CallFailure && error.status === 416) return;
        await backoff.after(error);
      }
    }
  }

  /** Pages of what is below a folder, by names relative to it. */
  async *list(folder: string, options: ListOptions = {}): AsyncGenerator<Omit<Page, 'next'>> {
    const prefix = nameOf(`${folder}/`).key;
    const after = options.after === undefined ? undefined : prefix + options.after;
    const relative = (keys: readonly string[]): string[] =>
      keys.filter((key) => key.startsWith(prefix)).map((key) => key.slice(prefix.length));
    let next: string | undefined;
    do {
      const page = await this.calls.retried('list', `${folder}/`, (service, name, signal) =>
        service.list(name, { ...options, after }, next, signal),
      );
      yield { keys: relative(page.keys), folders: relative(page.folders).map((name) => name.slice(0, -1)) };
      ({ next } = page);
    } while (next !== undefined);
  }

  /**
   * Creates an object unless the name is taken, and gives its status if it is ours. Whatever the store answers to a
   * failed put, the object may be our own, from a try whose answer was lost. So each carries an id, which we read back.
   */
  async create(path: string, content: Content): Promise<FileStatus | undefined> {
    const writer = randomUUID();
    let isInDoubt = false;
    for (const backoff = new Backoff(this.calls.usage, 'put'); ;) {
      let failure: CallFailure;
      try {
        const etag = await this.send(path, content, writer);
        return fileStatus({ size: content.size, modifiedAt: Date.now(), etag, writer });
      } catch (error) {
        if (!(error instanceof CallFailure)) throw isInDoubt ? outcomeUnknown(error) : error;
        failure = error;
      }
      isInDoubt ||= failure.isInDoubt;
      const isRefused = failure.status === 412 || failure.status === 409;
      if (isInDoubt || isRefused || content.size > PART_BYTES) {
        const found = await this.head(path).catch((error: unknown) => {
          throw isInDoubt || isRefused ? outcomeUnknown(error) : error;
        });
        if (found) return found.writer === writer ? fileStatus(found) : undefined;
      }
      if (!((isRefused || failure.mayPass) && (await backoff.allowsAnother())))
        throw isInDoubt ? outcomeUnknown(failure) : failure;
    }
  }

  /** Creates or replaces a small object. */
  async put(path: string, text: string): Promise<void> {
    const content = Buffer.from(text);
    const options = { writer: randomUUID(), ifAbsent: false };
    await this.calls.retried(
      'put',
      path,
      (service, name, signal) => service.put(name, content, options, signal),
      content.length,
    );
  }

  async remove(path: string): Promise<void> {
    try {
      await this.calls.retried('delete', path, (service, name, signal) => service.remove(name, signal));
    } catch (error) {
      // An Azure account with a hierarchical namespace lists its folders among its files.
      if (!isAbsent(error) && !(error instanceof CallFailure && error.reason === 'DirectoryIsNotEmpty')) throw error;
    }
  }

  /** Aborts the uploads below a folder that began before a time. S3 bills their parts, and lists them as no object. */
  async abortUploads(folder: string, before: number): Promise<void> {
    const prefix = nameOf(`${folder}/`).key;
    for (let after: Upload | undefined; ;) {
      const uploads = await this.calls.retried('list', `${folder}/`, (service, name, signal) =>
        service.listUploads(name, after, signal),
      );
      for (const { key, id, startedAt } of uploads)
        if (key.startsWith(prefix) && startedAt < before) await this.abort(`${folder}/${key.slice(prefix.length)}`, id);
      if (uploads.length < UPLOADS_PER_PAGE || uploads.at(-1)?.id === after?.id) return;
      after = uploads.at(-1);
    }
  }

  private async head(path: string): Promise<ObjectStatus | undefined> {
    try {
      return await this.calls.retried('head', path, (service, name, signal) => service.head(name, signal));
    } catch (error) {
      if (isAbsent(error)) return undefined;
      throw error;
    }
  }

  private open(path: string, start: number, end?: number): Promise<{ status: ObjectStatus; body: Readable }> {
    return this.calls.once('get', path, (service, name, signal) => service.get(name, start, end, signal));
  }

  /** Fails if the body stalls, or ends before its size. Time that the caller takes is no stall. */
  private async *chunksOf(path: string, body: Readable, size: number): AsyncGenerator<Buffer> {
    const broken = (): CallFailure => new CallFailure(nameOf(path), 'get', undefined, 'IncompleteBody');
    const watch = (): NodeJS.Timeout => setTimeout(() => body.destroy(broken()), SILENCE_MS);
    let timer = watch();
    let received = 0;
    try {
      for await (const chunk of body as AsyncIterable<Buffer>) {
        clearTimeout(timer);
        received += chunk.length;
        this.calls.usage.bytes.read += chunk.length;
        yield chunk;
        timer = watch();
      }
    } catch {
      throw broken();
    } finally {
      clearTimeout(timer);
    }
    if (received < size) throw broken();
  }

  private async send(path: string, content: Content, writer: string): Promise<string> {
    const { size } = content;
    if (size > PART_BYTES) return this.sendInParts(path, content, writer);
    const put = async (): Promise<string> => {
      const bytes = await content.read(0, size);
      const options = { writer, ifAbsent: true };
      return this.calls.once('put', path, (service, name, signal) => service.put(name, bytes, options, signal), size);
    };
    return size > PART_BYTES / 8 ? this.admitPart(put) : put();
  }

  private async sendInParts(path: string, content: Content, writer: string): Promise<string> {
    const { calls } = this;
    const partSize = Math.max(PART_BYTES, Math.ceil(content.size / MAX_PARTS));
    const id = await calls.retried('put', path, (service, name, signal) => service.startUpload(name, writer, signal));
    let hasFailed = false;
    const sendPart = async (index: number): Promise<string> => {
      if (hasFailed) return '';
      try {
        const bytes = await content.read(index * partSize, Math.min(partSize, content.size - index * partSize));
        return await calls.retried(
          'put',
          path,
          (service, name, signal) => service.putPart(name, id, index + 1, bytes, signal),
          bytes.length,
        );
      } catch (error) {
        hasFailed = true;
        // No object can come of a part, so this must not look like a put that is in doubt.
        throw error instanceof CallFailure && error.isInDoubt ? new LakeError(error.code, error.message) : error;
      }
    };
    const count = Math.ceil(content.size / partSize);
    const parts = Array.from({ length: count }, (_, index) => this.admitPart(sendPart, index));
    try {
      const receipts = await Promise.all(parts);
      return await calls.once('put', path, (service, name, signal) =>
        service.finishUpload(name, id, receipts, writer, signal),
      );
    } catch (error) {
      // A part that arrives after the abort would be kept, and billed.
      await Promise.allSettled(parts);
      await this.abort(path, id).catch(() => undefined);
      throw error;
    }
  }

  private async abort(path: string, id: string): Promise<void> {
    await this.calls
      .retried('delete', path, (service, name, signal) => service.abortUpload(name, id, signal))
      .catch((error: unknown) => {
        if (!isAbsent(error)) throw error;
      });
  }
}

export function inMemory(content: string | Uint8Array): Content {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  return { size: bytes.length, read: (start, length) => Promise.resolve(bytes.subarray(start, start + length)) };
}

export function outcomeUnknown(cause: unknown): LakeError {
  if (cause instanceof LakeError && cause.code === 'COMMIT_STATE_UNKNOWN') return cause;
  return new LakeError(
    'COMMIT_STATE_UNKNOWN',
    `${cause instanceof LakeError ? cause.message : 'The store failed.'} That was at the last step, so the write may or may not be there. ` +
      'Send it again with the same Idempotency-Key or txnVersion.',
    {},
    { cause },
  );
}

function isAbsent(error: unknown): boolean {
  return error instanceof CallFailure && error.isMissing;
}

/** S3's ETag is a digest of the content, so it alone would not tell a file from an equal one that replaced it. */
function fileStatus({ size, modifiedAt, etag, writer }: ObjectStatus): FileStatus {
  return { size, modifiedAt, changedAt: modifiedAt, tag: writer ?? `${etag}-${modifiedAt}` };
}
