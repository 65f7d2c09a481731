import { ensureSharingClient } from './environment.ts';
import { Worker } from './worker.ts';

type Row = Record<string, unknown>;

/** The `delta-sharing` package. A `url` is `profile#share.schema.table`, and `options` are its own keyword arguments. */
export class SharingClient extends Worker {
  static async start(): Promise<SharingClient> {
    return new SharingClient(await ensureSharingClient(), 'sharing_worker.py');
  }

  rows(url: string, options: Row = {}): Promise<Row[]> {
    return this.python('result = rows(delta_sharing.load_as_pandas(url, **options))', { url, options });
  }

  changes(url: string, options: Row): Promise<Row[]> {
    return this.python('result = rows(delta_sharing.load_table_changes_as_pandas(url, **options))', { url, options });
  }
}
