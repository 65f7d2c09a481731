// The types that `Store` and `DataFiles` share.

export interface FileStatus {
  readonly size: number;
  readonly modifiedAt: number;
  /** When the file was last written or given its name. Unlike `modifiedAt`, no writer can set it. */
  readonly changedAt: number;
  /** Stays the same while the file does, and differs once another file has taken its name. */
  readonly tag: string;
}

export interface FolderEntry {
  readonly name: string;
  readonly kind: 'file' | 'directory' | 'link';
}

export interface CreateOptions {
  /** The time that the file should show, in a store that lets a writer choose it. */
  readonly modifiedAt?: number;
  /**
   * Must succeed before anyone can see the file, and must fail if the folder has been dropped. It may run twice. If the
   * folder is dropped after it starts, the file does not outlast the drop, provided that `isStillValid` is given too.
   */
  readonly before?: () => Promise<unknown>;
  /**
   * An object store asks this if its put took so long that a drop or a clean-up may have come since `before`. False
   * removes the file again, and is reported as COMMIT_STATE_UNKNOWN.
   */
  readonly isStillValid?: () => Promise<boolean>;
  /**
   * Runs once others can see the file, so a failure here is reported as COMMIT_STATE_UNKNOWN. An object store says
   * whether that was within `GRACE_MS` of the start of `before`.
   */
  readonly after?: (isPrompt?: boolean) => Promise<unknown>;
  /** Receives the size and tag that the file will have if it is created, which saves a `stat`. */
  readonly onStatus?: (status: FileStatus | undefined) => void;
}
