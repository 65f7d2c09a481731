import { isLosslessNumber, parse as parseLossless, stringify as stringifyLossless } from 'lossless-json';
import { LakeError } from '../../errors.ts';

export type StringMap = Readonly<Record<string, string>>;
export type PartitionValues = Readonly<Record<string, string | null>>;

export interface Protocol {
  readonly minReaderVersion: number;
  readonly minWriterVersion: number;
  readonly readerFeatures?: readonly string[];
  readonly writerFeatures?: readonly string[];
}

export interface Metadata {
  readonly id: string;
  readonly name?: string;
  readonly description?: string;
  readonly format: { readonly provider: string; readonly options?: StringMap };
  readonly schemaString: string;
  readonly partitionColumns: readonly string[];
  readonly configuration: StringMap;
  readonly createdTime?: number;
}

export interface DeletionVector {
  readonly storageType: 'u' | 'i' | 'p';
  readonly pathOrInlineDv: string;
  readonly offset?: number;
  readonly sizeInBytes: number;
  readonly cardinality: number;
}

/** What it takes to read a file's rows. */
export interface DataFile {
  /** A URI, relative to the table or absolute. */
  readonly path: string;
  readonly partitionValues: PartitionValues;
  readonly deletionVector?: DeletionVector;
}

/** With row tracking, the id of a file's first row, and the version that first added the file. */
interface RowIds {
  readonly baseRowId?: number | null;
  readonly defaultRowCommitVersion?: number | null;
}

export interface AddFile extends DataFile, RowIds {
  readonly size: number;
  readonly modificationTime: number;
  readonly dataChange: boolean;
  readonly stats?: string;
  readonly tags?: StringMap;
  /** The implementation that clustered the file. */
  readonly clusteringProvider?: string | null;
}

export interface RemoveFile extends RowIds {
  readonly path: string;
  readonly deletionTimestamp?: number;
  readonly dataChange: boolean;
  readonly extendedFileMetadata?: boolean;
  readonly partitionValues?: PartitionValues;
  readonly size?: number;
  readonly tags?: StringMap;
  readonly deletionVector?: DeletionVector;
}

export interface CdcFile extends DataFile {
  readonly size: number;
  readonly dataChange: false;
}

export interface Txn {
  readonly appId: string;
  readonly version: bigint;
  readonly lastUpdated?: number;
}

export interface DomainMetadata {
  readonly domain: string;
  readonly configuration: string;
  readonly removed: boolean;
}

export interface CommitInfo {
  readonly timestamp?: number;
  readonly inCommitTimestamp?: number;
  readonly operation?: string;
  readonly operationParameters?: Readonly<Record<string, unknown>>;
  readonly operationMetrics?: Readonly<Record<string, unknown>>;
  readonly isBlindAppend?: boolean;
  readonly engineInfo?: string;
  readonly [other: string]: unknown;
}

/** The actions of a commit or a checkpoint, by kind. */
export interface Actions {
  commitInfo?: CommitInfo;
  protocol?: Protocol;
  metadata?: Metadata;
  readonly adds: AddFile[];
  readonly removes: RemoveFile[];
  readonly cdcs: CdcFile[];
  readonly txns: Txn[];
  readonly domains: DomainMetadata[];
  readonly sidecars: { readonly path: string }[];
}

export interface Commit extends Readonly<Actions> {
  readonly version: number;
}

interface ActionLine {
  commitInfo?: CommitInfo;
  protocol?: Protocol;
  metaData?: Metadata;
  add?: AddFile;
  remove?: RemoveFile;
  cdc?: CdcFile;
  txn?: Txn;
  domainMetadata?: DomainMetadata;
  sidecar?: { path: string };
}

export function noActions(): Actions {
  return { adds: [], removes: [], cdcs: [], txns: [], domains: [], sidecars: [] };
}

/** Reads lines of JSON into `actions`. Unknown actions and fields are passed over, as the protocol asks. */
export function parseActions(lines: Iterable<string>, fileName: string, actions = noActions()): Actions {
  for (const line of lines) {
    if (line.trim() === '') continue;
    try {
      collect(JSON.parse(line) as ActionLine, line, actions);
    } catch (cause) {
      const message = `The log file ${fileName} holds a line that is no valid action: ${line.slice(0, 80)}`;
      throw new LakeError('TABLE_CORRUPT', message, {}, { cause });
    }
  }
  return actions;
}

function collect(action: ActionLine, line: string, into: Actions): void {
  if (action.add) into.adds.push(checkedFile(action.add));
  if (action.remove) into.removes.push(checkedFile(action.remove));
  if (action.cdc) into.cdcs.push(checkedFile(action.cdc));
  if (action.sidecar) into.sidecars.push(checkedFile(action.sidecar));
  if (action.txn) into.txns.push({ ...withoutNulls(action.txn), version: exactTxnVersion(action.txn, line) });
  if (action.domainMetadata) into.domains.push(action.domainMetadata);
  if (action.protocol) into.protocol = withoutNulls(action.protocol);
  if (action.commitInfo) into.commitInfo = action.commitInfo;
  if (action.metaData) {
    const { partitionColumns, configuration } = action.metaData;
    const metadata = {
      ...action.metaData,
      partitionColumns: partitionColumns ?? [],
      configuration: configuration ?? {},
    };
    into.metadata = withoutNulls(metadata);
  }
}

function checkedFile<File extends { path: string }>(file: File): File {
  if (typeof file.path !== 'string' || file.path === '') throw new Error('a file action has no path');
  return file;
}

function withoutNulls<T extends object>(action: T): T {
  return Object.fromEntries(Object.entries(action).filter(([, value]) => value !== null)) as T;
}

/** `JSON.parse` has rounded a version beyond 2^53. */
function exactTxnVersion(txn: Txn, line: string): bigint {
  if (Number.isSafeInteger(txn.version)) return BigInt(txn.version);
  const { version } = (parseLossless(line) as { txn: { version: unknown } }).txn;
  if (!isLosslessNumber(version)) throw new Error('a txn action has no version');
  return BigInt(version.value);
}

/** One line of JSON for each action, `commitInfo` first, as in-commit timestamps require. */
export function* formatActions(actions: Readonly<Actions>): Generator<string> {
  const { commitInfo, protocol, metadata } = actions;
  if (commitInfo) yield JSON.stringify({ commitInfo });
  if (protocol) yield JSON.stringify({ protocol });
  if (metadata) yield JSON.stringify({ metaData: metadata });
  for (const txn of actions.txns) yield stringifyLossless({ txn }) as string;
  for (const domainMetadata of actions.domains) yield JSON.stringify({ domainMetadata });
  for (const remove of actions.removes) yield JSON.stringify({ remove });
  for (const add of actions.adds) yield JSON.stringify({ add });
  for (const cdc of actions.cdcs) yield JSON.stringify({ cdc });
}

/** The path and deletion vector are copied as they are: another spelling would name another file to some readers. */
export function removalOf(file: AddFile, dataChange = true): RemoveFile {
  return {
    path: file.path,
    deletionTimestamp: Date.now(),
    dataChange,
    extendedFileMetadata: true,
    partitionValues: file.partitionValues,
    size: file.size,
    tags: file.tags ?? undefined,
    deletionVector: file.deletionVector ?? undefined,
    baseRowId: file.baseRowId ?? undefined,
    defaultRowCommitVersion: file.defaultRowCommitVersion ?? undefined,
  };
}

export function totalSize(files: readonly { readonly size?: number }[]): number {
  return files.reduce((sum, file) => sum + (file.size ?? 0), 0);
}
