import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { allFields, containsType, structOf } from '../../delta/schema/schema.ts';
import { invalidRequest, LakeError } from '../../errors.ts';
import type { SharedFiles } from './shared-files.ts';

/** `parquet` gives plain files, which every client reads. `delta` gives log actions, for a client with a Delta library. */
export type ResponseFormat = 'parquet' | 'delta';

/** What a client can do, by lower-case key and values. */
export type Capabilities = ReadonlyMap<string, readonly string[]>;

export const CAPABILITIES_HEADER = 'delta-sharing-capabilities';

/** A client that overlooks one of these gets wrong rows, or a variant's raw bytes, and no error. Its Delta library refuses any other that it lacks. */
const MUST_BE_DECLARED = ['deletionVectors', 'columnMapping', 'variantType'];

/** Reads a header such as `responseformat=delta,parquet;readerfeatures=deletionvectors`. */
export function parseCapabilities(header = ''): Capabilities {
  const parts = header.toLowerCase().replaceAll(/\s/g, '').split(';');
  return new Map(parts.map((part) => part.split('=')).map(([key = '', values = '']) => [key, values.split(',')]));
}

/** The features that a reader of these files needs. A table's protocol may list more. */
export function featuresNeeded({ start, entries, snapshot }: SharedFiles): string[] {
  const needed = new Set<string>();
  for (const entry of [start, ...entries]) {
    if (entry.kind === 'definition') for (const feature of featuresOf(entry.definition)) needed.add(feature);
    else if (entry.file.deletionVector) needed.add('deletionVectors');
  }
  // A client picks its format by the metadata, before it has asked for any file.
  if (snapshot?.files.some((file) => file.deletionVector)) needed.add('deletionVectors');
  return [...needed];
}

export function chooseFormat(capabilities: Capabilities, table: string, features: readonly string[]): ResponseFormat {
  const formats = capabilities.get('responseformat') ?? ['parquet'];
  if (formats.includes('parquet') && features.length === 0) return 'parquet';
  const refusal = (needs: readonly string[], advice: string): LakeError =>
    new LakeError('DELTA_UNSUPPORTED_FEATURES_FOR_READ', `The table "${table}" uses ${needs.join(', ')}, ${advice}`, {
      features: needs,
    });
  if (formats.includes('delta')) {
    const declared = capabilities.get('readerfeatures')?.map((name) => name.replace(/-preview$/, '')) ?? [];
    const lacking = MUST_BE_DECLARED.filter(
      (name) => features.includes(name) && !declared.includes(name.toLowerCase()),
    );
    if (lacking.length === 0) return 'delta';
    throw refusal(lacking, `which the client does not list as readerfeatures in ${CAPABILITIES_HEADER}.`);
  }
  if (!formats.includes('parquet')) throw invalidRequest('responseformat must be parquet, delta or both.');
  throw refusal(
    features,
    'which the parquet response format cannot carry. Ask for the delta format: use_delta_format=True in Python, or ' +
      '.option("responseFormat", "delta") in Spark. For a client without it, the table\'s owner can share a copy with plain columns.',
  );
}

function featuresOf(definition: TableDefinition): string[] {
  const { schema, mapping } = definition;
  const hasType = (name: string): boolean => containsType(structOf(schema), (type) => type === name);
  const inUse = {
    deletionVectors: definition.writesDeletionVectors,
    columnMapping: mapping !== 'none',
    timestampNtz: hasType('timestamp_ntz'),
    variantType: hasType('variant'),
    typeWidening: allFields(schema).some(({ metadata }) => 'delta.typeChanges' in metadata),
  };
  return Object.entries(inUse).flatMap(([feature, isUsed]) => (isUsed ? feature : []));
}
