import { ensurePython } from './environment.ts';
import { Worker } from './worker.ts';

type Row = Record<string, unknown>;

export class DeltaRs extends Worker {
  static async start(): Promise<DeltaRs> {
    return new DeltaRs(await ensurePython(), 'delta_rs_worker.py');
  }

  /** Through DataFusion. */
  rows(path: string, options: { where?: string; version?: number } = {}): Promise<Row[]> {
    return this.python('result = select(path, **options)', { path, options });
  }

  /** Through pyarrow, which is delta-rs's other reader. */
  arrowRows(path: string, version: number | null = null): Promise<Row[]> {
    return this.python('result = rows(DeltaTable(path, version=version).to_pyarrow_dataset().to_table())', {
      path,
      version,
    });
  }

  changes(path: string, start = 0): Promise<Row[]> {
    return this.python('result = rows(DeltaTable(path).load_cdf(starting_version=start).read_all())', { path, start });
  }
}
