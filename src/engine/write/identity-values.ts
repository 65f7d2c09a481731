import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import {
  identityOf,
  isIdentity,
  isLong,
  nextValue,
  pastValue,
  withHighWaterMark,
} from '../../delta/schema/identity.ts';
import type { Identity } from '../../delta/schema/identity.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import { LakeError } from '../../errors.ts';
import { column } from '../sql-text.ts';
import type { FileWriter } from './file-writer.ts';
import type { NewFiles } from './new-files.ts';

/**
 * Gives each new row of `table`, a temporary one, the next value of each identity column that it has none for.
 * `isNew` tells those rows from updated ones. The values follow the order of the rows.
 */
export async function withIdentityValues(writer: FileWriter, table: string, isNew = 'true'): Promise<string> {
  const { session, definition, newFiles } = writer;
  const replaced: string[] = [];
  for (const field of definition.schema.filter(isIdentity)) {
    const value = column(field.name);
    const before = newFiles.identities.get(field.name) ?? validIdentity(field);
    const [found] = await session.all<{ lacking: bigint; given: bigint | null }>(
      `SELECT count(*) - count(${value}) AS lacking, ${before.step > 0n ? 'max' : 'min'}(${value}) AS given FROM ${table} WHERE ${isNew}`,
    );
    const [lacking, given] = [found?.lacking ?? 0n, found?.given ?? undefined];
    if (given !== undefined && !before.allowsExplicit) {
      const message = `A new row has the value ${given} for "${field.name}", which is GENERATED ALWAYS AS IDENTITY. Leave it out to have it filled in.`;
      throw new LakeError('CONSTRAINT_VIOLATED', message, { column: field.name });
    }
    // Counting goes on past the values that rows bring, so that none of them is given out later.
    const identity = pastValue(before, given);
    const { step } = identity;
    const [first, last] = [nextValue(identity), nextValue(identity) + (lacking - 1n) * step];
    if (lacking > 0n && !isLong(last)) {
      const message = `The identity column "${field.name}" has run out of values: a long cannot hold ${last}.`;
      throw new LakeError('LIMIT_EXCEEDED', message, { column: field.name });
    }
    newFiles.identities.set(field.name, lacking > 0n ? pastValue(identity, last) : identity);
    if (lacking === 0n) continue;
    const lacks = `${isNew} AND ${value} IS NULL`;
    const earlier = `CAST(count(*) FILTER (${lacks}) OVER (ROWS UNBOUNDED PRECEDING) - 1 AS HUGEINT)`;
    replaced.push(
      `CASE WHEN ${lacks} THEN CAST((${first}) + ${earlier} * (${step}) AS BIGINT) ELSE ${value} END AS ${value}`,
    );
  }
  return replaced.length > 0 ? `SELECT * REPLACE (${replaced.join(', ')}) FROM ${table}` : `FROM ${table}`;
}

/** The schema with the high water marks that these files need. */
export function withUsedIdentities({ schema }: TableDefinition, { identities }: NewFiles): Schema {
  return schema.map((each) => {
    const used = identities.get(each.name);
    return used ? withHighWaterMark(each, used.highWaterMark) : each;
  });
}

function validIdentity(field: Field): Identity {
  const identity = identityOf(field);
  if (identity) return identity;
  const message = `The settings of the identity column "${field.name}" are not in a form that Lakeport can read.`;
  throw new LakeError('DELTA_UNSUPPORTED_FEATURES_FOR_WRITE', message, { column: field.name });
}
