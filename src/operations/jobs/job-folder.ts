import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { invalidRequest } from '../../errors.ts';
import type { Store } from '../../storage/store.ts';
import type { TableScope } from '../access/table-scope.ts';
import type { Role } from '../context.ts';
import type { Progress } from './job-observer.ts';

const FORMAT_VERSION = 1;

export const JOB_ID = /^[\da-f]{12}-[\da-f]{16}$/;

/** A problem document, as the request would have been answered with. */
export interface JobError {
  readonly status: number;
  readonly code: string;
  readonly detail: string;
}

/** How a job ended: with an answer in JSON, with rows in the folder, or with an error. */
export interface Outcome {
  readonly result?: unknown;
  /** The headers that describe the rows. */
  readonly rows?: Readonly<Record<string, string>>;
  readonly error?: JobError;
}

export interface JobSubject {
  readonly operation: string;
  readonly table?: string;
  /** Whether it may commit several times, as a pipeline's run does. Then a commit does not show that it finished. */
  readonly hasSteps: boolean;
}

/** The files of a job. Times are in milliseconds. */
export interface JobFiles {
  /** `scope` is there if the token had only some tables. */
  start: JobSubject & { readonly role: Role; readonly scope?: TableScope; readonly at: number };
  /** Rewritten by the job's process for as long as it lives. */
  heartbeat: { readonly progress: Progress; readonly at: number };
  /** Written before the job first tries to commit. */
  intent: { readonly table: string; readonly tableId: string; readonly isNew: boolean; readonly operation: string };
  /** Once this is there, the job starts no commit. */
  stop: { readonly reason: 'cancelled' | 'interrupted' };
  end: Outcome & { readonly at: number };
}

/** One job's state in the store. Each file but the heartbeat is written once. */
export class JobFolder {
  readonly id: string;
  readonly directory: string;
  readonly rowsPath: string;
  private readonly store: Store;

  constructor(store: Store, id: string) {
    this.store = store;
    this.id = id;
    this.directory = join(jobsDirectory(store), id);
    this.rowsPath = join(this.directory, 'rows');
  }

  static async create(store: Store): Promise<JobFolder> {
    const id = `${Date.now().toString(16).padStart(12, '0')}-${randomBytes(8).toString('hex')}`;
    const folder = new JobFolder(store, id);
    await store.folders.create(folder.directory);
    return folder;
  }

  /** Newest first. */
  static async list(store: Store): Promise<JobFolder[]> {
    const ids = (await store.list(jobsDirectory(store))).map(({ name }) => name).filter((name) => JOB_ID.test(name));
    return ids.sort((a, b) => (a < b ? 1 : -1)).map((id) => new JobFolder(store, id));
  }

  get createdAt(): number {
    return Number.parseInt(this.id.slice(0, 12), 16);
  }

  async read<Name extends keyof JobFiles>(name: Name): Promise<JobFiles[Name] | undefined> {
    const bytes = await this.store.get(this.pathOf(name));
    let content: (JobFiles[Name] & { formatVersion: number }) | undefined;
    try {
      content = bytes && JSON.parse(bytes.toString());
    } catch (error) {
      // The heartbeat is not synced, so a power cut can leave it empty.
      if (name !== 'heartbeat') throw error;
    }
    if (content && content.formatVersion !== FORMAT_VERSION)
      throw invalidRequest(`The job ${this.id} was started by a newer Lakeport. Ask a replica of that version.`);
    return content;
  }

  async put<Name extends keyof JobFiles>(name: Name, content: JobFiles[Name]): Promise<void> {
    const text = JSON.stringify({ formatVersion: FORMAT_VERSION, ...content });
    if (name === 'heartbeat') await this.store.put(this.pathOf(name), text);
    else await this.store.putIfAbsent(this.pathOf(name), text);
  }

  private pathOf(name: keyof JobFiles): string {
    return join(this.directory, `${name}.json`);
  }
}

function jobsDirectory(store: Store): string {
  return join(store.stateDirectory, 'jobs');
}
