import { LakeError } from '../errors.ts';
import type { ErrorCode } from '../errors.ts';
import { formatLocation } from '../storage/locations.ts';
import { isLocalCopy } from '../storage/storage-errors.ts';
import { WORKING_PREFIX } from './sql-text.ts';

/** A query's failure. `kind` and `original` let the caller, who knows what the query was for, explain it better. */
export class EngineError extends LakeError {
  /** DuckDB's class of error, such as `Binder`, `Conversion` or `IO`; `Raised` for our own `raise`. */
  readonly kind: string;
  /** DuckDB's whole message. It may hold paths, so it is not for clients. */
  readonly original: string;

  constructor(code: ErrorCode, message: string, kind: string, cause: Error) {
    super(code, message, {}, { cause });
    this.kind = kind;
    this.original = cause.message;
  }
}

const CODES: Readonly<Record<string, ErrorCode>> = {
  Parser: 'INVALID_SQL',
  Syntax: 'INVALID_SQL',
  Binder: 'INVALID_SQL',
  Serialization: 'INVALID_SQL',
  Catalog: 'INVALID_SQL',
  'Not implemented': 'INVALID_SQL',
  'Mismatch Type': 'INVALID_SQL',
  'Invalid type': 'INVALID_SQL',
  'Parameter Not Resolved': 'INVALID_SQL',
  'Parameter Not Allowed': 'INVALID_SQL',
  'Extension Autoloading': 'INVALID_SQL',
  'Missing Extension': 'INVALID_SQL',
  Conversion: 'INVALID_VALUE',
  'Out of Range': 'INVALID_VALUE',
  'Invalid Input': 'INVALID_VALUE',
  'Divide by Zero': 'INVALID_VALUE',
  Decimal: 'INVALID_VALUE',
  'Out of Memory': 'LIMIT_EXCEEDED',
  IO: 'STORAGE_UNAVAILABLE',
  Permission: 'TABLE_CORRUPT',
};

const RAISED = new RegExp(`${WORKING_PREFIX}([A-Z_]+):(.*)`, 's');
const WORKING_NAME = new RegExp(`"?${WORKING_PREFIX}\\w*"?[.,]? ?`, 'g');
const DAMAGED_FILE =
  /TProtocolException|magic bytes|too small to be a Parquet|Footer length|Failed to read file|Corrupt/i;

export function explainEngineError(cause: Error, volumeRoot: string): EngineError {
  const [, kind = 'Unknown', text = cause.message] =
    /^(?:Failed to [^:]*: )?([\w ]+?) Error: (.*)/s.exec(cause.message) ?? [];
  const raised = RAISED.exec(withoutStatement(text));
  if (raised) return new EngineError(raised[1] as ErrorCode, raised[2] ?? '', 'Raised', cause);

  const message = withoutStatement(text)
    .replaceAll(`${volumeRoot}/`, '')
    .replaceAll(WORKING_NAME, '')
    .replace(/^Values list (".*?") does not have a column named/, '$1 has no column')
    .replace(/ when casting from source column [cv]\d+/, '')
    .trim();
  const explained = (code: ErrorCode, detail: string): EngineError => new EngineError(code, detail, kind, cause);
  if (kind === 'IO' && /No space left|quota exceeded/i.test(text)) {
    return explained('STORAGE_FULL', 'The volume is full. Nothing was written.');
  }
  if (kind === 'IO' && /No files found|No such file/.test(text)) {
    if (isLocalCopy(withoutStatement(text)))
      return explained('STORAGE_UNAVAILABLE', 'A file was deleted from the cache while it was being read. Try again.');
    const file = /"([^"]*)"/.exec(message)?.[1] ?? '';
    return explained('VERSION_EXPIRED', `The file ${file} is gone, as after a vacuum. Read a newer version.`);
  }
  if (kind === 'Out of Memory') {
    return explained('LIMIT_EXCEEDED', 'The query needs more memory than the engine has (LAKEPORT_ENGINE_MEMORY).');
  }
  if (kind !== 'Binder' && kind !== 'Conversion' && DAMAGED_FILE.test(text)) {
    return explained('TABLE_CORRUPT', `A Parquet file cannot be read: ${message}`);
  }
  return explained(CODES[kind] ?? 'INTERNAL_ERROR', message);
}

/** An object store finds that a file is missing before DuckDB can, and callers should not have to tell the two apart. */
export function fileGone({ path = '' }: NodeJS.ErrnoException, volumeRoot: string): EngineError {
  const file = path.startsWith(`${volumeRoot}/`) ? path : formatLocation(path);
  return explainEngineError(new Error(`IO Error: No such file "${file}"`), volumeRoot);
}

/** DuckDB ends a message with an excerpt of the statement, which is ours and not the user's. */
function withoutStatement(text: string): string {
  return text.replace(/\n+(?:LINE \d+:|Stack Trace:).*$/s, '');
}
