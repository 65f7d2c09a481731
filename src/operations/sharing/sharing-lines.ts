import { createHash } from 'node:crypto';
import { parse, stringify } from 'lossless-json';
import { deletionVectorUri } from '../../delta/files/deletion-vectors.ts';
import { decodePath } from '../../delta/files/file-paths.ts';
import { totalSize } from '../../delta/log/actions.ts';
import type { Metadata, Protocol } from '../../delta/log/actions.ts';
import { PROPERTIES } from '../../delta/metadata/properties.ts';
import { ORDER_PROPERTY } from '../../delta/metadata/remembered-order.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { namesOf, structOf } from '../../delta/schema/schema.ts';
import { TIMESTAMP_ORIGIN, without } from '../alter/alter-properties.ts';
import type { ResponseFormat } from './response-format.ts';
import type { SharedDefinition, SharedFile, SharedFiles } from './shared-files.ts';
import type { UrlSigner } from './signed-files.ts';

export interface Encoding {
  readonly format: ResponseFormat;
  /** Those that the files need. */
  readonly features: readonly string[];
  readonly signer: UrlSigner;
}

/** The client builds a log of its own from our lines, which has no checkpoint and no `commitInfo`. These would not hold for it. */
const LOG_FEATURES = ['v2Checkpoint', 'checkpointProtection', 'vacuumProtocolCheck', 'inCommitTimestamp'];
const LOG_PROPERTIES = [
  PROPERTIES.inCommitTimestamps.key,
  ...TIMESTAMP_ORIGIN,
  PROPERTIES.checkpointPolicy.key,
  ORDER_PROPERTY,
];

/** The actions of an answer: the protocol, the metadata, and then the files. */
export function* sharingActions(shared: SharedFiles, encoding: Encoding): Generator<object> {
  const { start, entries, snapshot } = shared;
  const isDelta = encoding.format === 'delta';
  yield { protocol: isDelta ? { deltaProtocol: protocolOf(shared, encoding.features) } : { minReaderVersion: 1 } };
  const describe = ({ definition }: SharedDefinition): object =>
    isDelta ? { deltaMetadata: deltaMetadata(definition) } : parquetMetadata(definition);
  const totals = snapshot && { size: totalSize(snapshot.files), numFiles: snapshot.files.length };
  yield { metaData: { ...describe(start), version: start.version, ...totals } };

  let current = start;
  for (const entry of entries) {
    if (entry.kind !== 'definition') {
      yield (isDelta ? deltaFile : parquetFile)(entry, current.definition, encoding.signer);
    } else if (JSON.stringify(describe(entry)) !== JSON.stringify(describe(current))) {
      yield { metaData: { ...describe((current = entry)), version: entry.version } };
    }
  }
}

/** A line is all ASCII, since the Python client would also split it at U+2028 or U+0085 in a value. */
export function sharingLine(action: object): string {
  const escaped = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(action).replaceAll(/[\x7f-\uffff]/g, escaped)}\n`;
}

/** One protocol must cover a whole range. A feature that no file needs is left out, as an older client would refuse it. */
function protocolOf({ start, entries }: SharedFiles, needed: readonly string[]): Protocol {
  const protocols = [start, ...entries].flatMap((each) => (each.kind === 'definition' ? each.definition.protocol : []));
  const isKept = (feature: string): boolean =>
    feature.startsWith('variant')
      ? needed.includes('variantType')
      : feature.startsWith('typeWidening')
        ? needed.includes('typeWidening')
        : !LOG_FEATURES.includes(feature);
  const featuresIn = (list: 'readerFeatures' | 'writerFeatures'): string[] =>
    [...new Set(protocols.flatMap((protocol) => protocol[list] ?? []))].filter(isKept);
  const highest = (version: 'minReaderVersion' | 'minWriterVersion'): number =>
    protocols.reduce((most, protocol) => Math.max(most, protocol[version]), 1);
  const [minReaderVersion, minWriterVersion] = [highest('minReaderVersion'), highest('minWriterVersion')];
  return {
    minReaderVersion,
    minWriterVersion,
    readerFeatures: minReaderVersion >= 3 ? featuresIn('readerFeatures') : undefined,
    writerFeatures: minWriterVersion >= 7 ? featuresIn('writerFeatures') : undefined,
  };
}

function deltaMetadata({ metadata }: TableDefinition): Metadata {
  const format = { provider: 'parquet', options: metadata.format?.options ?? {} };
  return {
    ...metadata,
    format,
    schemaString: withoutWritersNotes(metadata.schemaString),
    configuration: without(metadata.configuration, LOG_PROPERTIES),
  };
}

function parquetMetadata({ id, metadata, schema, partitionFields, hasChangeFeed }: TableDefinition): object {
  return {
    id,
    name: metadata.name,
    description: metadata.description,
    format: { provider: 'parquet' },
    schemaString: withoutWritersNotes(JSON.stringify(structOf(schema))),
    partitionColumns: namesOf(partitionFields),
    configuration: hasChangeFeed ? { enableChangeDataFeed: 'true' } : {},
  };
}

/** Ordinary writes change these parts of a field's metadata, and a client would take each time for a change of schema. */
function withoutWritersNotes(schemaString: string): string {
  const isNote = (key: string): boolean => key === 'delta.identity.highWaterMark' || key.startsWith('lakeport.');
  return stringify(parse(schemaString, (key, value) => (isNote(key) ? undefined : value))) as string;
}

function parquetFile(entry: SharedFile, definition: TableDefinition, signer: UrlSigner): object {
  const { kind, file, version, timestamp } = entry;
  const values = definition.partitionFields.map((field) => [field.name, definition.partitionValue(file, field)]);
  return {
    [kind === 'cdc' ? 'cdf' : kind]: {
      url: signer.urlOf(file.path),
      id: fileId(definition, file.path),
      partitionValues: Object.fromEntries(values) as object,
      size: file.size,
      stats: file.stats ?? undefined,
      version,
      timestamp,
      expirationTimestamp: signer.expiresAt,
    },
  };
}

function deltaFile(entry: SharedFile, definition: TableDefinition, signer: UrlSigner): object {
  const { kind, file, version, timestamp } = entry;
  const vector = file.deletionVector ?? undefined;
  const vectorUri = vector && deletionVectorUri(vector);
  const action = {
    ...file,
    path: signer.urlOf(file.path),
    deletionVector: vectorUri ? { ...vector, storageType: 'p', pathOrInlineDv: signer.urlOf(vectorUri) } : vector,
  };
  return {
    file: {
      id: fileId(definition, file.path),
      deletionVectorFileId: vectorUri && fileId(definition, vectorUri),
      version,
      timestamp,
      expirationTimestamp: signer.expiresAt,
      deltaSingleAction: { [kind === 'file' ? 'add' : kind]: action },
    },
  };
}

/** Clients cache a file's bytes by this. */
function fileId({ id }: TableDefinition, uri: string): string {
  return createHash('sha256')
    .update(`${id}\0${decodePath(uri)}`)
    .digest('hex')
    .slice(0, 32);
}
