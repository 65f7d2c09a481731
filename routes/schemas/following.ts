import Type from 'typebox';
import type { TBoolean, TOptional, TUnsafe } from 'typebox';
import type { ConsumerDescription } from '../../src/streaming/consumers/consumers.ts';
import { name, oneOf, TableParams, wholeNumber } from './common.ts';

export const ConsumerParams = Type.Object({ ...TableParams.properties, consumer: name('consumer', 'billing') });

export const Wait = Type.Optional(
  Type.Number({ minimum: 0, maximum: 3600, description: 'Seconds to wait for rows, if there are none yet.' }),
);

export const StartOptions = {
  startingVersion: Type.Optional(
    Type.Union([wholeNumber('A version.'), oneOf(['latest', 'afterLastOverwrite'])], {
      description: 'From this version, inclusive; or "latest" for only what is to come; or "afterLastOverwrite".',
    }),
  ),
  startingTimestamp: Type.Optional(Type.String({ description: 'From the first version at or after this time.' })),
};

function flag(description: string): TOptional<TBoolean> {
  return Type.Optional(Type.Boolean({ description }));
}

export const ReadOptions = {
  ignoreDeletes: flag('Pass over commits that only remove files.'),
  ignoreChanges: flag('Give the rows of rewritten files again, changed or not. Deletes do not arrive.'),
  skipChangeCommits: flag('Pass over every commit that updates, deletes or overwrites rows.'),
  readChangeFeed: flag('Give every change as a row with _change_type. It works on any table.'),
  maxRows: Type.Optional(wholeNumber('The most rows in one batch.', 1)),
};

export const Lag = {
  lag: Type.Integer({ description: 'The versions from the first with unread rows to the newest.' }),
  lagSeconds: Type.Number({ description: 'The age of that first one.' }),
};

export function consumer(description: string): TUnsafe<ConsumerDescription> {
  const position = Type.Object({
    version: Type.Integer({ description: 'The first version that is not wholly acknowledged.' }),
    snapshot: Type.Boolean({
      description: "Whether that version is read as the whole table, and not as one commit's rows.",
    }),
  });
  const properties = {
    name: Type.String(),
    table: Type.String(),
    options: Type.Object(ReadOptions),
    position,
    batchId: Type.Integer({ description: 'Of the next batch.' }),
    tableVersion: Type.Integer(),
    ...Lag,
    error: Type.Optional(
      Type.Object(
        { code: Type.String(), detail: Type.String(), version: Type.Optional(Type.Integer()) },
        { description: 'In a list with diagnose: why it has stopped, and how to go on.' },
      ),
    ),
  };
  return Type.Unsafe<ConsumerDescription>(Type.Object(properties, { title: 'Consumer', description }));
}

export const BatchFacts = Type.Object({
  batchId: Type.Integer({ description: 'It rises with each acknowledged batch of rows, and with each seek.' }),
  offset: Type.String({ description: 'What to acknowledge. Opaque.' }),
  schemaChanged: Type.Boolean({ description: 'Whether the columns differ from those of the last rows acknowledged.' }),
  caughtUp: Type.Boolean({ description: 'Whether nothing lies beyond this batch.' }),
});

export const BatchHeaders = {
  'Lakeport-Offset': BatchFacts.properties.offset,
  'Lakeport-Batch-Id': BatchFacts.properties.batchId,
  'Lakeport-Schema-Changed': BatchFacts.properties.schemaChanged,
  'Lakeport-Caught-Up': BatchFacts.properties.caughtUp,
};
