import { LakeError } from '../../errors.ts';
import { noActions } from './actions.ts';
import type { Actions, AddFile, DomainMetadata, RemoveFile, Txn } from './actions.ts';
import { TableDefinition } from '../metadata/table-definition.ts';
import { byAge } from './file-order.ts';
import { isExpired, txnSlot } from '../commit/idempotency.ts';
import { LayeredMap } from './layered-map.ts';
import { fileKey } from '../files/file-paths.ts';
import { PROPERTIES } from '../metadata/properties.ts';
import { changesClustering, CLUSTERING_DOMAIN, parseClustering } from '../metadata/clustering.ts';

/** The actions of a checkpoint or a commit, and the version that the table has after them. */
export type Step = Readonly<Actions> & { readonly version: number };

/** A table at one version, without its tombstones. It never changes. */
export class Snapshot {
  readonly directory: string;
  readonly version: number;
  readonly definition: TableDefinition;
  /** The definition has been the same at least since this version. */
  readonly definedSince: number;
  private readonly live: LayeredMap<AddFile>;
  private readonly txns: LayeredMap<Txn>;
  private readonly domains: LayeredMap<DomainMetadata>;
  private liveFiles: readonly AddFile[] | undefined;

  /** Replays `steps` on top of `base`, by the protocol's rules of action reconciliation. */
  constructor(directory: string, base: Snapshot | undefined, steps: readonly Step[]) {
    const live = new Map<string, AddFile | undefined>();
    const txns = new Map<string, Txn>();
    const domains = new Map<string, DomainMetadata | undefined>();
    let { protocol, metadata } = base?.definition ?? {};
    let definedSince = base?.definedSince ?? 0;

    for (const step of steps) {
      if (step.protocol || step.metadata || changesClustering(step.domains)) definedSince = step.version;
      protocol = step.protocol ?? protocol;
      metadata = step.metadata ?? metadata;
      for (const remove of step.removes) live.set(fileKey(remove), undefined);
      for (const add of step.adds) live.set(fileKey(add), add);
      for (const txn of step.txns) txns.set(txnSlot(txn.appId), txn);
      for (const domain of step.domains) domains.set(domain.domain, domain.removed ? undefined : domain);
    }
    if (!protocol || !metadata) {
      throw new LakeError('TABLE_CORRUPT', `The table's log has no ${protocol ? 'metaData' : 'protocol'} action.`);
    }

    this.directory = directory;
    this.version = steps.at(-1)?.version ?? base?.version ?? 0;
    this.definedSince = definedSince;
    this.live = (base?.live ?? new LayeredMap()).with(live);
    this.txns = (base?.txns ?? new LayeredMap()).with(txns);
    this.domains = (base?.domains ?? new LayeredMap()).with(domains);
    this.definition =
      base?.definedSince === definedSince
        ? base.definition
        : new TableDefinition(protocol, metadata, parseClustering(this.domains.get(CLUSTERING_DOMAIN)));
  }

  /** Oldest first, and in the same order however the snapshot was loaded. */
  get files(): readonly AddFile[] {
    return (this.liveFiles ??= this.live.values().sort(byAge));
  }

  /** The same files in any order, which saves sorting them. */
  get unorderedFiles(): readonly AddFile[] {
    return this.liveFiles ?? this.live.values();
  }

  get domainMetadata(): readonly DomainMetadata[] {
    return this.domains.values();
  }

  /** The live file with the same path and deletion vector. */
  find(file: AddFile | RemoveFile): AddFile | undefined {
    return this.live.get(fileKey(file));
  }

  /** An application's last transaction, unless it has expired. */
  txn(appId: string): Txn | undefined {
    const txn = this.txns.get(txnSlot(appId));
    return txn && !isExpired(txn, this.definition.property(PROPERTIES.txnRetention), Date.now()) ? txn : undefined;
  }

  /** What a checkpoint of this version holds, except for tombstones. */
  liveActions(): Actions {
    const now = Date.now();
    const { protocol, metadata } = this.definition;
    const txnRetention = this.definition.property(PROPERTIES.txnRetention);
    return {
      ...noActions(),
      protocol,
      metadata,
      adds: this.live.values(),
      txns: this.txns.values().filter((txn) => !isExpired(txn, txnRetention, now)),
      domains: this.domains.values(),
    };
  }
}
