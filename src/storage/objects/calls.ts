import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { LakeError } from '../../errors.ts';
import { objectNameOf } from '../locations.ts';
import type { ObjectName, Scheme } from '../locations.ts';
import type { CallKind, Usage } from '../usage.ts';
import type { ObjectService } from './object-service.ts';

/** How long a store may stay silent. An upload gets more, by its size. */
export const SILENCE_MS = 20_000;
const SLOWEST_BYTES_PER_MS = 100;
const MAX_CALLS_AT_ONCE = 128;
const MAX_TRIES = 10;
const MAX_RETRY_MS = 60_000;
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [25, 2000];
/** S3 counts bytes and Azure characters, so this holds for both. */
const MAX_KEY_BYTES = 1024;

/** Causes that come with a status of 400 or 403, and that a second try can still get past. */
const PASSING = /^(?:RequestTimeout|RequestTimeTooSkewed|IncompleteBody|BadDigest|Md5Mismatch|ExpiredToken)$/;
/** S3's 409 means to send the call again, but these of Azure's describe the blob. */
const LASTING_CONFLICT = /^(?:Blob|Directory|Lease|Snapshots)/;
/** These fail before anything is sent. */
const UNREACHABLE = /^(?:ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH)$/;
const NO_CREDENTIALS = /^(?:Credentials?\w*Error|\w*AuthenticationError|AuthenticationRequiredError)$/;
const UNTRUSTED = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|^EPROTO$/;
const NO_BUCKET = /^(?:NoSuchBucket|ContainerNotFound|InvalidBucketName|InvalidResourceName)$/;
const WRONG_KEY = /^(?:InvalidAccessKeyId|SignatureDoesNotMatch|AuthenticationFailed|ExpiredToken|InvalidToken)$/;

/** A failed call. It keeps nothing of the SDK's error but its code, as the rest can hold keys and signed URLs. */
export class CallFailure extends LakeError {
  readonly status: number | undefined;
  readonly reason: string;

  constructor(name: ObjectName, kind: CallKind, status: number | undefined, code: string) {
    const reason = /^[\w.]{1,64}$/.test(code) ? code : 'Error';
    const details = [status, reason].filter(Boolean).join(' ');
    super('STORAGE_UNAVAILABLE', `${name.scheme}://${name.bucket} ${causeOf(kind, status, reason)} (${details}).`);
    this.status = status;
    this.reason = reason;
  }

  get isMissing(): boolean {
    return this.status === 404 && !NO_BUCKET.test(this.reason);
  }

  /** Whether the store may have acted, or may yet. */
  get isInDoubt(): boolean {
    if (this.status !== undefined) return this.status < 300 || this.status >= 500;
    return ![UNREACHABLE, NO_CREDENTIALS, UNTRUSTED].some((kind) => kind.test(this.reason));
  }

  get mayPass(): boolean {
    const { status, reason } = this;
    if (status === 409) return !LASTING_CONFLICT.test(reason);
    if (status === 408 || status === 429 || PASSING.test(reason) || UNREACHABLE.test(reason)) return true;
    return this.isInDoubt && status !== 501;
  }
}

function causeOf(kind: CallKind, status: number | undefined, reason: string): string {
  if (NO_BUCKET.test(reason)) return 'does not exist. Create it first';
  if (NO_CREDENTIALS.test(reason)) return 'needs credentials, and none were found';
  if (WRONG_KEY.test(reason)) return 'refused the credentials. Check the key and its secret';
  if (status === 401 || status === 403) return `denied access to ${kind}. Check the credentials and their permissions`;
  if (UNREACHABLE.test(reason)) return 'cannot be reached. Check the endpoint';
  if (UNTRUSTED.test(reason)) return 'has no certificate that this machine trusts';
  return status === undefined ? `did not answer a ${kind}` : `failed a ${kind}`;
}

/** Counts the tries of one piece of work, and pauses between them. */
export class Backoff {
  private readonly usage: Usage;
  private readonly kind: CallKind;
  private readonly startedAt = performance.now();
  private tries = 1;

  constructor(usage: Usage, kind: CallKind) {
    this.usage = usage;
    this.kind = kind;
  }

  /** Pauses, unless the tries are used up. The jitter keeps callers that failed together from returning together. */
  async allowsAnother(): Promise<boolean> {
    if (this.tries >= MAX_TRIES || (this.tries > 2 && performance.now() - this.startedAt > MAX_RETRY_MS)) return false;
    await sleep(Math.min(FIRST_PAUSE_MS * 2 ** (this.tries++ - 1), LONGEST_PAUSE_MS) * (0.5 + Math.random() / 2));
    this.usage.retries[this.kind]++;
    return true;
  }

  /** Throws the error, unless it is worth another try. */
  async after(error: unknown): Promise<void> {
    if (!(error instanceof CallFailure && error.mayPass && (await this.allowsAnother()))) throw error;
  }
}

type Call<T> = (service: ObjectService, name: ObjectName, signal: AbortSignal) => Promise<T>;

/** Makes calls to whichever provider a path belongs to. */
export class Calls {
  readonly usage: Usage;
  private readonly environment: NodeJS.ProcessEnv;
  private readonly services = new Map<Scheme, Promise<ObjectService>>();
  private readonly admit = pLimit(MAX_CALLS_AT_ONCE);

  constructor(environment: NodeJS.ProcessEnv, usage: Usage) {
    this.environment = environment;
    this.usage = usage;
  }

  /** One try. `bytes` is the size of what it sends. */
  async once<T>(kind: CallKind, path: string, call: Call<T>, bytes = 0): Promise<T> {
    const name = nameOf(path);
    const service = await this.service(name.scheme);
    return this.admit(async () => {
      const timeout = new AbortController();
      const timer = setTimeout(() => timeout.abort(), SILENCE_MS + bytes / SLOWEST_BYTES_PER_MS);
      this.usage.calls[kind]++;
      this.usage.bytes.written += bytes;
      try {
        return await call(service, name, timeout.signal);
      } catch (error) {
        if (error instanceof LakeError) throw error;
        const { status, code } = service.failureOf(error);
        throw new CallFailure(name, kind, status, timeout.signal.aborted ? 'Timeout' : code);
      } finally {
        clearTimeout(timer);
      }
    });
  }

  /** For a call that is safe to repeat. */
  async retried<T>(kind: CallKind, path: string, call: Call<T>, bytes = 0): Promise<T> {
    for (const backoff = new Backoff(this.usage, kind); ;) {
      try {
        return await this.once(kind, path, call, bytes);
      } catch (error) {
        await backoff.after(error);
      }
    }
  }

  private service(scheme: Scheme): Promise<ObjectService> {
    const open = async (): Promise<ObjectService> =>
      scheme === 's3'
        ? (await import('./s3-service.ts')).openS3(this.environment)
        : (await import('./azure-service.ts')).openAzure(this.environment);
    const service = this.services.get(scheme) ?? open();
    this.services.set(scheme, service);
    return service;
  }
}

export function nameOf(path: string): ObjectName {
  const name = objectNameOf(path);
  if (!name) throw new Error('the path is not in an object store');
  if (Buffer.byteLength(name.key) <= MAX_KEY_BYTES) return name;
  const message = `A path is longer than the ${MAX_KEY_BYTES} bytes that an object store allows. Use fewer or shorter partition columns.`;
  throw new LakeError('LIMIT_EXCEEDED', message);
}
