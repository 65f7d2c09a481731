// The parts of the API's answers that the console reads. openapi.yaml has the whole of each.
import type { Row } from './exact-json.ts';

export interface Column {
  readonly name: string;
  readonly type: string;
  readonly nullable: boolean;
}

export interface TableList {
  readonly tables: readonly { readonly name: string; readonly version: number }[];
}

export interface Table {
  readonly name: string;
  readonly version: number;
  readonly timestamp?: string;
  readonly schema: readonly Column[];
  readonly partitionBy: readonly string[];
  readonly clusterBy?: readonly string[];
  readonly primaryKey: readonly string[];
  readonly properties: Readonly<Record<string, string>>;
  readonly constraints: Readonly<Record<string, string>>;
  readonly sizeInBytes: number;
  readonly numRows?: number;
  readonly writable?: boolean;
}

export interface Rows {
  readonly version?: number;
  readonly schema: readonly Column[];
  readonly rows: readonly Row[];
}

export interface Counts {
  readonly inserted: number;
  readonly updated: number;
  readonly deleted: number;
}

export interface HistoryEntry {
  readonly version: number;
  readonly timestamp: string;
  readonly operation: string | null;
  readonly operationParameters: Readonly<Record<string, unknown>>;
  readonly operationMetrics: Readonly<Record<string, unknown>>;
  readonly userMetadata?: unknown;
  readonly rowCounts?: Counts & { readonly exact: boolean };
}

export interface History {
  readonly history: readonly HistoryEntry[];
}

export type ChangeType = 'insert' | 'update' | 'delete';

export interface ColumnPair {
  readonly from?: Column;
  readonly to?: Column;
  readonly updated: number;
}

export interface RowChange {
  readonly type: ChangeType;
  readonly from?: Row;
  readonly to?: Row;
  readonly changed?: readonly number[];
}

export interface Diff {
  readonly from: number;
  readonly to: number;
  readonly keys: readonly string[];
  readonly keysInferred: boolean;
  readonly columns: readonly ColumnPair[];
  readonly counts: Counts;
  readonly rows: readonly RowChange[];
}

export interface Warning {
  readonly code: string;
  readonly column?: string;
  readonly row?: number;
  readonly detail: string;
}

export interface Commit {
  readonly version: number;
  readonly operation: string;
  readonly metrics: Readonly<Record<string, number>>;
  readonly schema?: readonly Column[];
  readonly warnings?: readonly Warning[];
}

export interface Problem {
  readonly status?: number;
  readonly code: string;
  readonly detail: string;
  readonly row?: number;
  readonly column?: string | number;
  readonly position?: number;
  readonly version?: number;
}

export interface Lag {
  readonly lag?: number;
  readonly lagSeconds?: number;
}

export interface Consumer extends Lag {
  readonly name: string;
  readonly table: string;
  readonly options: Readonly<Record<string, boolean | number>>;
  readonly position: { readonly version: number; readonly snapshot: boolean };
  readonly tableVersion: number;
  readonly error?: Problem;
}

export interface Pipeline extends Lag {
  readonly name: string;
  readonly source: string;
  readonly target: string;
  readonly keys?: readonly string[];
  readonly query?: string;
  readonly trigger?: string;
  readonly status: 'idle' | 'following' | 'stopped';
  readonly sourceVersion: number | null;
  readonly error?: Problem;
}

export interface Job {
  readonly id: string;
  readonly operation: string;
  readonly table?: string;
  readonly state: string;
  readonly progress?: { readonly stage?: string; readonly tasks?: number; readonly tasksDone?: number };
  readonly createdAt: string;
  readonly endedAt?: string;
  readonly result?: Partial<Commit>;
  readonly resultUrl?: string;
  readonly error?: Problem;
}
