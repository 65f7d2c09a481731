import Type from 'typebox';
import { dictionary, wholeNumber } from './common.ts';

export const CommitOptions = {
  expectedVersion: Type.Optional(
    wholeNumber('Write only if the table is at this version; -1 if it must not exist yet.', -1),
  ),
  userMetadata: Type.Optional(Type.String({ maxLength: 1_000_000, description: 'A note for the history.' })),
  txnAppId: Type.Optional(
    Type.String({
      minLength: 1,
      maxLength: 1024,
      pattern: '^[^\\u0000]*$',
      description: "The writer's name, for txnVersion.",
    }),
  ),
  txnVersion: Type.Optional(
    Type.Unsafe<number | string>({
      type: ['integer', 'string'],
      minimum: 0,
      pattern: '^[0-9]{1,19}$',
      description:
        "A whole number that the writer raises with each write. One no higher than the writer's last writes nothing.",
    }),
  ),
};

const Warning = Type.Object({
  code: Type.String(),
  column: Type.Optional(Type.String()),
  row: Type.Optional(Type.Integer()),
  detail: Type.String(),
});

export const Commit = Type.Object(
  {
    version: Type.Integer({
      description: 'The version that holds the write. Unchanged if there was nothing to write.',
    }),
    operation: Type.String(),
    metrics: dictionary<number>('number', "Counts under Delta's names, such as numOutputRows."),
    schema: Type.Optional(
      Type.Array(Type.Object({ name: Type.String(), type: Type.String(), nullable: Type.Boolean() }), {
        description: "The table's columns, if the write made or changed them, and in every dry run.",
      }),
    ),
    dryRun: Type.Optional(
      Type.Boolean({ description: 'True if nothing was stored. The version is then the current one, or -1.' }),
    ),
    warnings: Type.Optional(
      Type.Unsafe<readonly Type.Static<typeof Warning>[]>(
        Type.Array(Warning, {
          description: 'What the write did that you may not have meant. Absent if there is nothing.',
        }),
      ),
    ),
    replayed: Type.Optional(
      Type.Boolean({ description: 'True if this write had been made before, and nothing was written now.' }),
    ),
  },
  {
    title: 'Commit',
    description: 'The commit is on disk and visible to every reader.',
    examples: [{ version: 1, operation: 'WRITE', metrics: { numFiles: 1, numOutputRows: 3 } }],
  },
);
