// An attached table's files have paths such as `/read-only:/s3:/bucket/table/file` or `/writable:/mnt/table/file`.
// As the right to write travels with the path, no operation can change a read-only table by forgetting to ask.

const [READ_ONLY, WRITABLE] = ['/read-only:', '/writable:'];

export interface AttachedPath {
  /** Where the file really is. */
  readonly target: string;
  readonly isWritable: boolean;
}

export function attachedPath({ target, isWritable }: AttachedPath): string {
  return (isWritable ? WRITABLE : READ_ONLY) + target;
}

/** `undefined` for a path in the data directory. */
export function parseAttached(path: string): AttachedPath | undefined {
  if (path.startsWith(READ_ONLY)) return { target: path.slice(READ_ONLY.length), isWritable: false };
  return path.startsWith(WRITABLE) ? { target: path.slice(WRITABLE.length), isWritable: true } : undefined;
}
