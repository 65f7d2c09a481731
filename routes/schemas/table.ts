import Type from 'typebox';
import { columnNames, dictionary, options } from './common.ts';

const Long = Type.Unsafe<number | string>({
  type: ['integer', 'string'],
  description: '1 by default. Beyond 2^53, a string.',
});

const Filling = {
  default: Type.Optional(
    Type.String({ description: "Spark SQL for the value of a row that leaves the column out, such as 'new'." }),
  ),
  identity: Type.Optional(
    options(
      {
        generated: Type.Optional(
          Type.Unsafe<'always' | 'byDefault'>({
            type: 'string',
            enum: ['always', 'byDefault'],
            description: 'With byDefault, a row may bring its own value.',
          }),
        ),
        start: Type.Optional(Long),
        step: Type.Optional(Long),
      },
      { description: 'Gives each new row a number of its own, in a column of type long.' },
    ),
  ),
};

export const Column = options({
  name: Type.String({ minLength: 1 }),
  type: Type.Unsafe<unknown>({
    type: ['string', 'object'],
    description: "Such as string, long, decimal(10,2), timestamp or array<struct<a:long>>; or Delta's JSON form.",
  }),
  nullable: Type.Optional(Type.Boolean({ description: 'True by default.' })),
  ...Filling,
  metadata: Type.Optional(
    Type.Unsafe<Record<string, unknown>>({
      type: 'object',
      description: "Delta's column metadata, such as delta.generationExpression.",
    }),
  ),
});

const BucketBy = options(
  { columns: columnNames('The columns to hash.', 1), count: Type.Integer({ minimum: 1, maximum: 2 ** 31 - 1 }) },
  { description: "Adds the partition column delta_partition, equal to Spark's abs(hash(columns)) % count." },
);

/** The options that describe a new table, besides its columns. */
export const TableOptions = {
  partitionBy: Type.Optional(columnNames("A new table's partition columns.")),
  clusterBy: Type.Optional(columnNames("A new table's clustering columns, by which optimize orders its rows.")),
  primaryKey: Type.Optional(
    columnNames("A new table's key: the default for merging and for pairing changes. Append does not enforce it."),
  ),
  bucketBy: Type.Optional(BucketBy),
  properties: Type.Optional(
    dictionary<string | number | boolean>(
      ['string', 'number', 'boolean'],
      "A new table's Delta properties, such as delta.enableDeletionVectors.",
    ),
  ),
  constraints: Type.Optional(dictionary<string>('string', "A new table's CHECK constraints by name, in Spark SQL.")),
};

/** The options that attach a table, and that its description then has. */
export const AttachOptions = {
  location: Type.Optional(
    Type.String({
      minLength: 1,
      description: 'An existing Delta table: a folder, or an s3:// or az:// URL, under LAKEPORT_ALLOWED_LOCATIONS.',
    }),
  ),
  writable: Type.Optional(
    Type.Boolean({ description: 'Whether the attached table may be changed. False by default.' }),
  ),
  upkeep: Type.Optional(
    Type.Boolean({ description: 'Whether compaction and log clean-up run on the attached table. False by default.' }),
  ),
};

const Names = Type.Unsafe<readonly string[]>({ type: 'array', items: { type: 'string' } });

export const TableDescription = Type.Object(
  {
    name: Type.String(),
    id: Type.String(),
    version: Type.Integer(),
    timestamp: Type.Optional(Type.String()),
    schema: Type.Array(Type.Object({ name: Type.String(), type: Type.String(), nullable: Type.Boolean(), ...Filling })),
    partitionBy: Names,
    clusterBy: Type.Optional(Names),
    primaryKey: Names,
    bucketBy: Type.Optional(Type.Object({ columns: Names, count: Type.Integer() })),
    properties: dictionary<string>('string'),
    constraints: dictionary<string>('string'),
    protocol: Type.Object({
      minReaderVersion: Type.Integer(),
      minWriterVersion: Type.Integer(),
      readerFeatures: Type.Optional(Names),
      writerFeatures: Type.Optional(Names),
    }),
    numFiles: Type.Integer(),
    sizeInBytes: Type.Integer(),
    numRows: Type.Optional(Type.Integer({ description: 'Absent if a file has no statistics.' })),
    ...AttachOptions,
  },
  { description: 'The table.' },
);
