import { fieldsNamed } from '../../delta/metadata/define-table.ts';
import { CHANGE_COLUMNS } from '../../delta/metadata/table-definition.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { foldName } from '../../delta/schema/schema.ts';
import { emptyRelation } from '../../engine/relations.ts';
import type { Session } from '../../engine/session.ts';
import { invalidRequest } from '../../errors.ts';
import { assertFeedNamesFree } from '../../operations/read/changes.ts';
import { mayUse } from '../../operations/access/scoped-lake.ts';
import type { Context } from '../../operations/context.ts';
import type { Lake } from '../../operations/lake.ts';
import { compileQuery, tablesNamedIn } from '../../operations/query/run-query.ts';
import { schemaOf } from '../batches/batch-rows.ts';
import { allPipelines } from './registry.ts';
import type { Pipeline, PipelineDefinition } from './registry.ts';

export function checkKeys(keys: readonly string[]): void {
  if (keys.length === 0) throw invalidRequest('Give keys: the columns by which a row is found in the target.');
  if (new Set(keys.map(foldName)).size < keys.length) throw invalidRequest('keys names a column twice.');
  const reserved = keys.find((key) => CHANGE_COLUMNS.includes(foldName(key)));
  if (reserved)
    throw invalidRequest(`${reserved} is not stored, so it is no key. Give it another name in the query, with AS.`);
}

/**
 * Binds the query to an empty batch. If it names a table that a pipeline has yet to make, only the guard on users' SQL
 * checks it.
 */
export function checkQuery(
  context: Context,
  { source, target, query, keys }: PipelineDefinition & { query: string },
  definition: TableDefinition | undefined,
): Promise<void> {
  const { lake, signal } = context;
  const check = async (session: Session): Promise<void> => {
    const named = await tablesNamedIn(lake, session, query, ['batch']);
    const expected = [source, target, ...(await allPipelines(lake)).map((pipeline) => pipeline.target)];
    for (const name of named) if (expected.includes(name) && !(await lake.table(name).log.head())) return;
    if (!definition) return;
    assertFeedNamesFree(definition);
    const schema = schemaOf({ definition, isFeed: true });
    const relations = new Map([['batch', emptyRelation(schema)]]);
    const { relation } = await compileQuery(context, session, query, { relations, forStorage: true });
    fieldsNamed(relation.schema, keys, 'keys');
  };
  return lake.engine.withSession(check, { signal });
}

export function assertNoCycle(lake: Lake, { source, target }: PipelineDefinition, others: readonly Pipeline[]): void {
  const shown = (table: string): string => (mayUse(lake, table) ? table : '…');
  // Iterating a Map also visits the entries that are added meanwhile, which makes this a breadth-first search.
  const paths = new Map([[target, [source, target]]]);
  for (const [table, path] of paths) {
    if (table === source)
      throw invalidRequest(
        `This pipeline would close a cycle, ${path.map(shown).join(' > ')}, in which changes would go round for ever.`,
      );
    for (const next of others)
      if (next.source === table && !paths.has(next.target)) paths.set(next.target, [...path, next.target]);
  }
}
