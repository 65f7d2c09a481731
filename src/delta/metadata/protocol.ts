import { invalidRequest, LakeError } from '../../errors.ts';
import type { Protocol, StringMap } from '../log/actions.ts';
import { CONSTRAINT_PREFIX, PROPERTIES, readProperty } from './properties.ts';
import type { Property } from './properties.ts';
import { allFields, containsType, structOf } from '../schema/schema.ts';
import type { Schema } from '../schema/schema.ts';
import { IDENTITY_PREFIX } from '../schema/identity.ts';

export const GENERATION_EXPRESSION = 'delta.generationExpression';
export const INVARIANTS = 'delta.invariants';
export const CURRENT_DEFAULT = 'CURRENT_DEFAULT';

/** The writer version that brought each feature from before there were feature lists. */
const LEGACY_FEATURES: ReadonlyMap<string, number> = new Map([
  ['appendOnly', 2],
  ['invariants', 2],
  ['checkConstraints', 3],
  ['changeDataFeed', 4],
  ['generatedColumns', 4],
  ['columnMapping', 5],
  ['identityColumns', 6],
]);

/** Features that concern readers, and that we both read and write. */
const READER_WRITER_FEATURES = [
  'columnMapping',
  'deletionVectors',
  'timestampNtz',
  'typeWidening',
  'typeWidening-preview',
  'v2Checkpoint',
  'vacuumProtocolCheck',
  'variantType',
  'variantType-preview',
  'variantShredding',
  'variantShredding-preview',
];

const READABLE = new Set(READER_WRITER_FEATURES);
const WRITABLE = new Set([
  ...READER_WRITER_FEATURES,
  'appendOnly',
  'invariants',
  'checkConstraints',
  'changeDataFeed',
  'generatedColumns',
  'domainMetadata',
  'inCommitTimestamp',
  'identityColumns',
  'allowColumnDefaults',
  'rowTracking',
  'clustering',
  'checkpointProtection',
]);

/** The features that a table can have only together with another. */
const PREREQUISITES: Readonly<Record<string, string>> = {
  rowTracking: 'domainMetadata',
  clustering: 'domainMetadata',
  variantShredding: 'variantType',
};

export function writerFeatures(protocol: Protocol): readonly string[] {
  if (protocol.minWriterVersion >= 7) return protocol.writerFeatures ?? [];
  return [...LEGACY_FEATURES].filter(([, since]) => since <= protocol.minWriterVersion).map(([name]) => name);
}

export function hasFeature(protocol: Protocol, feature: string): boolean {
  if (feature === 'columnMapping' && protocol.minReaderVersion === 2) return true;
  return writerFeatures(protocol).includes(feature) || (protocol.readerFeatures ?? []).includes(feature);
}

export function assertReadableProtocol(protocol: Protocol): void {
  const unknown =
    protocol.minReaderVersion <= 3
      ? (protocol.readerFeatures ?? []).filter((feature) => !READABLE.has(feature))
      : [`reader version ${protocol.minReaderVersion}`];
  if (unknown.length > 0) throw unreadable(unknown);
}

export function unreadable(features: readonly string[]): LakeError {
  const message = `The table needs ${features.join(', ')}, which Lakeport cannot read.`;
  return new LakeError('DELTA_UNSUPPORTED_FEATURES_FOR_READ', message, { features });
}

export function assertWritableProtocol(protocol: Protocol, verb = 'write to', advice = 'It can still read one.'): void {
  const features =
    protocol.minWriterVersion <= 7
      ? writerFeatures(protocol).filter((feature) => !WRITABLE.has(feature))
      : [`writer version ${protocol.minWriterVersion}`];
  if (features.length === 0) return;
  const message = `Lakeport cannot ${verb} a table that needs ${features.join(', ')}. ${advice}`;
  throw new LakeError('DELTA_UNSUPPORTED_FEATURES_FOR_WRITE', message, { features });
}

/** The lowest protocol, at or above `current`, for a table with this schema and these properties. */
export function requiredProtocol(current: Protocol | undefined, schema: Schema, configuration: StringMap): Protocol {
  const asked = askedProtocol(configuration);
  const minReaderVersion = Math.max(current?.minReaderVersion ?? 1, asked.minReaderVersion);
  const minWriterVersion = Math.max(current?.minWriterVersion ?? 2, asked.minWriterVersion);
  const start = { ...current, minReaderVersion, minWriterVersion };
  const needed = [...featuresInUse(schema, configuration), ...(asked.writerFeatures ?? [])]
    .flatMap((feature) => [PREREQUISITES[feature] ?? [], feature].flat())
    // A table that has a feature under its preview name goes on with that name.
    .filter((feature) => !current?.readerFeatures?.includes(`${feature}-preview`));
  if (minReaderVersion === 2) needed.push('columnMapping');

  if (minReaderVersion < 3 && minWriterVersion < 7 && needed.every((feature) => LEGACY_FEATURES.has(feature))) {
    return {
      minReaderVersion: needed.includes('columnMapping') ? 2 : minReaderVersion,
      minWriterVersion: Math.max(minWriterVersion, ...needed.map((feature) => LEGACY_FEATURES.get(feature) ?? 0)),
    };
  }
  const features = [...new Set([...writerFeatures(current ?? start), ...needed])];
  const forReaders = [
    ...new Set([...(current?.readerFeatures ?? []), ...features.filter((name) => READABLE.has(name))]),
  ];
  if (minReaderVersion >= 3 || forReaders.some((feature) => feature !== 'columnMapping')) {
    return { minReaderVersion: 3, minWriterVersion: 7, readerFeatures: forReaders, writerFeatures: features };
  }
  return { minReaderVersion: forReaders.length > 0 ? 2 : 1, minWriterVersion: 7, writerFeatures: features };
}

function askedProtocol(configuration: StringMap): Protocol {
  const entries = Object.entries(configuration);
  const version = (key: string, highest: number): number => {
    const text = entries.find(([name]) => name.toLowerCase() === key.toLowerCase())?.[1] ?? '1';
    if (!/^[1-9]$/.test(text) || Number(text) > highest) throw invalidRequest(`${key} must be from 1 to ${highest}.`);
    return Number(text);
  };
  const features = entries.flatMap(([key, value]) => {
    const feature = /^delta\.feature\.(.+)$/i.exec(key)?.[1];
    if (feature && !/^(?:supported|enabled)$/i.test(value)) throw invalidRequest(`${key} must be "supported".`);
    return feature ? [feature] : [];
  });
  return {
    minReaderVersion: version('delta.minReaderVersion', 3),
    minWriterVersion: version('delta.minWriterVersion', 7),
    writerFeatures: features,
  };
}

function featuresInUse(schema: Schema, configuration: StringMap): string[] {
  const fields = allFields(schema);
  const isOn = (property: Property<boolean>): boolean => readProperty(configuration, property);
  const hasKey = (prefix: string): boolean =>
    fields.some(({ metadata }) => Object.keys(metadata).some((key) => key.startsWith(prefix)));
  const inUse: Record<string, boolean> = {
    appendOnly: isOn(PROPERTIES.appendOnly),
    invariants: hasKey(INVARIANTS) || fields.some((each) => !each.nullable),
    checkConstraints: Object.keys(configuration).some((key) => key.startsWith(CONSTRAINT_PREFIX)),
    changeDataFeed: isOn(PROPERTIES.changeDataFeed),
    generatedColumns: hasKey(GENERATION_EXPRESSION),
    columnMapping: readProperty(configuration, PROPERTIES.columnMapping) !== 'none',
    identityColumns: hasKey(IDENTITY_PREFIX),
    allowColumnDefaults: hasKey(CURRENT_DEFAULT),
    deletionVectors: isOn(PROPERTIES.deletionVectors),
    timestampNtz: containsType(structOf(schema), (type) => type === 'timestamp_ntz'),
    inCommitTimestamp: isOn(PROPERTIES.inCommitTimestamps),
    typeWidening: isOn(PROPERTIES.typeWidening),
    v2Checkpoint: readProperty(configuration, PROPERTIES.checkpointPolicy) === 'v2',
    rowTracking: isOn(PROPERTIES.rowTracking),
    variantType: containsType(structOf(schema), (type) => type === 'variant'),
    variantShredding: isOn(PROPERTIES.variantShredding),
    icebergCompatV1: isOn(PROPERTIES.icebergCompatV1),
    icebergCompatV2: isOn(PROPERTIES.icebergCompatV2),
  };
  return Object.keys(inUse).filter((feature) => inUse[feature]);
}
