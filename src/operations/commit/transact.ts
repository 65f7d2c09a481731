import { Conflict, conflictsWithAppends } from '../../delta/commit/conflicts.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import type { Snapshot } from '../../delta/log/snapshot.ts';
import { refusalOfFolder } from '../../delta/files/table-folder.ts';
import { tableNotFound } from '../../delta/log/table-log.ts';
import type { Head } from '../../delta/log/table-log.ts';
import { changesDefinition, isBlindAppend, readsWholeTable } from '../../delta/commit/transaction.ts';
import type { Change, Transaction } from '../../delta/commit/transaction.ts';
import type { WriteLease } from '../../delta/commit/write-leases.ts';
import type { Session } from '../../engine/session.ts';
import { FileWriter } from '../../engine/write/file-writer.ts';
import { NewFiles } from '../../engine/write/new-files.ts';
import { hasCode, LakeError } from '../../errors.ts';
import { assertMayWrite } from '../../storage/attached/router.ts';
import { requireRole } from '../context.ts';
import type { Context } from '../context.ts';
import type { Table } from '../lake.ts';
import { withLearnedSpellings } from './learned-spellings.ts';
import { LostRaces } from './lost-races.ts';
import { hasQueried, pinHead } from '../query/session-tables.ts';
import { answerRepeat, checkCommitOptions, isRepeat, idempotencyRecordsFor, schemaIfChanged } from './replay.ts';
import type { CommitOptions, CommitResult } from './replay.ts';
import { warnOfSimilarTables } from './similar-tables.ts';
import { completeChange } from './complete-change.ts';
import { isIdentity } from '../../delta/schema/identity.ts';

/** One try at an operation. What it writes through `writer` is removed again unless it commits. */
export interface Attempt {
  readonly table: Table;
  /** Absent if there is no table yet. */
  readonly head: Head | undefined;
  readonly snapshot: Snapshot | undefined;
  readonly session: Session;
  readonly writer: (definition: TableDefinition) => FileWriter;
  /** Drops the files, warnings and learned spellings so far, for an operation that plans again on the same snapshot. */
  readonly startOver: () => Promise<void>;
}

export interface Operation {
  /** Spark's name for it in the history, such as `WRITE` or `MERGE`. */
  readonly name: string;
  /** Whether it may run beside this process's other writes to the table. */
  readonly isConcurrent?: boolean;
  /** Whether it runs inside another write. It then never queues behind one, as two could wait for each other. */
  readonly isNested?: boolean;
  /** Runs when only a conflict can still stop the commit, but not in a dry run. It runs again after a conflict. */
  readonly beforeCommit?: (session: Session) => Promise<void>;
  /** Says what to commit. After a conflict it is called again, on the newer snapshot. */
  readonly plan: (attempt: Attempt) => Promise<Omit<Change, 'operation'>>;
}

const CONFLICTS_BEFORE_LEASE = 2;

/** Runs an operation and commits its change, again and again if other writers get in the way. */
export async function transact(
  context: Context,
  name: string,
  options: CommitOptions,
  operation: Operation,
): Promise<CommitResult> {
  requireRole(context, 'write', 'change a table');
  checkCommitOptions(options);
  const table = context.lake.table(name);
  const run = (): Promise<CommitResult> => new Write(context, table, options, operation).run();
  if (operation.isNested) return run();
  const head = operation.isConcurrent ? (table.log.lastSeen ?? (await table.log.head())) : undefined;
  // Appends that ran side by side would give out the same identity values, and all but one would have to start again.
  return head && !head.snapshot.definition.schema.some(isIdentity) ? run() : table.exclusive(run);
}

/** The attempt's snapshot. It throws if there is no such table. */
export function existing({ table, snapshot }: Attempt): Snapshot {
  if (!snapshot) throw tableNotFound(table.name);
  return snapshot;
}

class Write {
  private readonly context: Context;
  private readonly table: Table;
  private readonly options: CommitOptions;
  private readonly operation: Operation;
  private readonly deadline: number;
  private lease: WriteLease | undefined;
  private isHinderedByAppends = false;

  constructor(context: Context, table: Table, options: CommitOptions, operation: Operation) {
    this.context = context;
    this.table = table;
    this.options = options;
    this.operation = operation;
    this.deadline = Date.now() + context.lake.limits.commitRetrySeconds * 1000;
  }

  async run(): Promise<CommitResult> {
    const { table } = this;
    const races = new LostRaces(table);
    for (let conflicts = 1; ; conflicts++) {
      const started = Date.now();
      const outcome = await this.attempt(races).finally(() => this.lease && table.leases.release(this.lease));
      if (!(outcome instanceof Conflict)) return outcome;
      this.context.lake.events.emit('conflict', table, outcome);
      // Even past the deadline, a slow operation gets one try under a lease, which holds other writers back.
      if (Date.now() > this.deadline && conflicts > CONFLICTS_BEFORE_LEASE) {
        throw new LakeError(
          outcome.code,
          `${outcome.message} ${conflicts} tries met conflicts, and nothing was written.`,
          outcome.context,
        );
      }
      if (conflicts >= CONFLICTS_BEFORE_LEASE) {
        const duration = 2 * (Date.now() - started) + 500;
        this.lease = await table.leases.claim(
          duration,
          this.isHinderedByAppends,
          Math.max(this.deadline, Date.now() + duration),
        );
      }
    }
  }

  private async attempt(races: LostRaces): Promise<CommitResult | Conflict> {
    this.context.signal?.throwIfAborted();
    this.context.job?.report({ stage: 'computing' });
    const head = await this.table.log.head();
    return this.attemptOn(head).catch((error: unknown) => races.conflictBehind(error, head?.snapshot));
  }

  private async attemptOn(head: Head | undefined): Promise<CommitResult | Conflict> {
    const { table, options, operation } = this;
    const { lake, signal } = this.context;
    const snapshot = head?.snapshot;
    assertMayWrite(table.directory);
    if (snapshot && isRepeat(snapshot, options)) return answerRepeat(table, snapshot, options, operation.name);
    checkExpectedVersion(snapshot, options.expectedVersion);
    snapshot?.definition.assertWritable();

    // A folder with other people's files is refused before we add ours, or a concurrent convert could adopt those too.
    const refusal = head ? undefined : await refusalOfFolder(table.log);
    const newFiles = new NewFiles(lake.store, table.directory, { isFirstWrite: !head, isDryRun: options.dryRun });
    let mayBeCommitted = false;
    try {
      const result = await lake.engine.withSession(
        async (session) => {
          await lake.holds.keep(session, table.name, snapshot?.version ?? -1);
          const writer = (definition: TableDefinition): FileWriter => {
            if (refusal) throw refusal;
            return new FileWriter(session, definition, newFiles);
          };
          // A query inside the write must see this same version. If it reads the table, any change to it is a conflict.
          pinHead(session, table.name, head);
          const startOver = (): Promise<void> => {
            session.warnings.clear();
            session.spellings.clear();
            return newFiles.removeAll();
          };
          const planned = await operation.plan({ table, head, snapshot, session, writer, startOver });
          const change = await completeChange(session, newFiles, snapshot, planned);
          if (!head) await warnOfSimilarTables(this.context, table.name, session.warnings);
          const warnings = session.warnings.list;
          const committed = await this.commit(session, {
            ...change,
            definition: withLearnedSpellings(change, session),
            read: hasQueried(session, table.name) ? readsWholeTable(snapshot) : change.read,
            operation: operation.name,
            base: snapshot,
            newFiles: [...newFiles.paths, ...(change.adoptedFiles ?? [])],
            idempotencyRecords: change.idempotencyRecords ?? idempotencyRecordsFor(options, change.metrics, warnings),
            mustBeNext: options.expectedVersion !== undefined,
            userMetadata: options.userMetadata,
          });
          return warnings && !(committed instanceof Conflict) ? { ...committed, warnings } : committed;
        },
        { signal },
      );
      mayBeCommitted = !options.dryRun && !(result instanceof Conflict);
      if (mayBeCommitted) await newFiles.keep();
      return result;
    } catch (error) {
      mayBeCommitted = hasCode(error, 'COMMIT_STATE_UNKNOWN');
      throw error;
    } finally {
      if (!mayBeCommitted) await newFiles.discard();
    }
  }

  private async commit(session: Session, transaction: Transaction): Promise<CommitResult | Conflict> {
    const { base, definition, operation, metrics } = transaction;
    if (base?.definition.property(PROPERTIES.appendOnly) && transaction.removes?.some((remove) => remove.dataChange)) {
      const message = `The table only takes appends. To update or delete rows, set ${PROPERTIES.appendOnly.key} to false.`;
      throw new LakeError('CONSTRAINT_VIOLATED', message);
    }
    if (this.options.dryRun) {
      const version = base?.version ?? -1;
      return { version, operation, metrics, ...schemaIfChanged(undefined, definition), dryRun: true };
    }
    await this.operation.beforeCommit?.(session);
    if (base && changesNothing(transaction)) return { version: base.version, operation, metrics };
    this.isHinderedByAppends = conflictsWithAppends(transaction);
    if (!this.lease)
      await this.table.leases.wait(isBlindAppend(transaction) && !changesDefinition(transaction), this.deadline);
    const receipt = await this.context.job?.beforeCommit(this.table.name, transaction);
    this.context.signal?.throwIfAborted();
    const outcome = await this.table.committer.commit(
      receipt ? { ...transaction, idempotencyRecords: [...transaction.idempotencyRecords, receipt] } : transaction,
    );
    if (outcome.kind === 'conflict') return outcome.conflict;
    return { version: outcome.version, operation, metrics, ...schemaIfChanged(base?.definition, definition) };
  }
}

function changesNothing(transaction: Transaction): boolean {
  const { adds, removes, domains, idempotencyRecords } = transaction;
  return (
    !adds?.length &&
    !removes?.length &&
    !domains?.length &&
    idempotencyRecords.length === 0 &&
    !changesDefinition(transaction)
  );
}

function checkExpectedVersion(snapshot: Snapshot | undefined, expected: number | undefined): void {
  const version = snapshot?.version ?? -1;
  if (expected === undefined || expected === version) return;
  const actual = snapshot ? `it is at version ${version}` : 'there is no such table';
  throw new LakeError('VERSION_MISMATCH', `expectedVersion is ${expected}, but ${actual}. Nothing was written.`, {
    version,
  });
}
