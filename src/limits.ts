/** Bounds on the work that one request, or all of them together, may cause. */
export interface Limits {
  /** Bytes in a request body, before and after decompression. */
  readonly maxBodyBytes: number;
  /** Levels of structs, arrays and maps in a value or a type. */
  readonly maxNesting: number;
  /** Columns in a table or a body, struct fields included. */
  readonly maxColumns: number;
  /** Partitions that one write may fill. */
  readonly maxPartitions: number;
  /** Seconds that one engine query may run. */
  readonly maxQuerySeconds: number;
  /** Requests that may be in progress or waiting at once. */
  readonly maxQueuedRequests: number;
  /** Long polls and event streams that may be open at once. */
  readonly maxOpenStreams: number;
  /** Seconds for which a write that meets conflicts is run again. */
  readonly commitRetrySeconds: number;
}

export const DEFAULT_LIMITS: Limits = {
  maxBodyBytes: 64 * 2 ** 30,
  maxNesting: 64,
  maxColumns: 10_000,
  maxPartitions: 20_000,
  maxQuerySeconds: 3600,
  maxQueuedRequests: 4096,
  maxOpenStreams: 2048,
  commitRetrySeconds: 300,
};
