/** Where `LocalCopy` puts a file, in the cache or in scratch space. */
const LOCAL_COPY = /\/_lakeport\/tmp\/[\da-f-]{36}\/[\da-f-]{36}\.copy\b/;

/** Whether the text names an object's copy on this machine. The loss of one says nothing about the object. */
export function isLocalCopy(text: string): boolean {
  return LOCAL_COPY.test(text);
}

/** The system's code for a failed call, such as `ENOSPC`. Every store reports a missing file with one. */
export function errnoOf(error: unknown): string | undefined {
  return error instanceof Error && 'syscall' in error ? (error as NodeJS.ErrnoException).code : undefined;
}

export function isMissing(error: unknown): boolean {
  const errno = errnoOf(error);
  return (errno === 'ENOENT' || errno === 'ENOTDIR') && !isLocalCopy((error as NodeJS.ErrnoException).path ?? '');
}

/** Turns "no such file" into `undefined`. Any other failure is thrown, so that it cannot pass for an absent file. */
export function unlessMissing<T>(call: Promise<T>): Promise<T | undefined> {
  return call.catch((error: unknown) => {
    if (isMissing(error)) return undefined;
    throw error;
  });
}

/** The reverse of `unlessMissing`, for a file that was there a moment ago: `undefined` becomes "no such file". */
export async function mustExist<T>(call: Promise<T | undefined>): Promise<T> {
  const found = await call;
  if (found !== undefined) return found;
  throw missingFile();
}

export function missingFile(path?: string): Error {
  const error = new Error('ENOENT: a file was removed while it was in use');
  return Object.assign(error, { code: 'ENOENT', syscall: 'open', path });
}
