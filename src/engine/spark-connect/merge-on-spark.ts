import type { Actions } from '../../delta/log/actions.ts';
import { CHANGE_TYPE } from '../../delta/metadata/table-definition.ts';
import { containsType, field, structOf } from '../../delta/schema/schema.ts';
import type { Field } from '../../delta/schema/schema.ts';
import { hasCode } from '../../errors.ts';
import type { PreparedMerge } from '../merge/merge.ts';
import { assignedRows } from '../rows/assignments.ts';
import type { FileChanges } from '../rows/row-changes.ts';
import { scanFiles } from '../scan/scan.ts';
import { column, identifier } from '../sql-text.ts';
import { checkCondition } from '../guard/expression-guard.ts';
import { enforcing } from '../write/enforce-rules.ts';
import type { FileWriter } from '../write/file-writer.ts';
import { rulesOf } from '../write/rules.ts';
import { adopt } from './adopt.ts';
import type { Adopted } from './adopt.ts';
import { Clone } from './clone.ts';
import { SOURCE } from './merge-source.ts';
import { MergeStatement, TARGET } from './merge-statement.ts';
import { unsupported } from './spark-errors.ts';
import { unusableResult, Workspace } from './workspace.ts';
import type { SparkUse } from './workspace.ts';
import { CURRENT_DEFAULT, hasFeature } from '../../delta/metadata/protocol.ts';
import { isIdentity } from '../../delta/schema/identity.ts';
import { hasVariants } from '../variant/variant-sql.ts';

const NO_CHANGES: FileChanges = {
  adds: [],
  removes: [],
  cdcs: [],
  rows: { inserted: 0, updated: 0, deleted: 0, copied: 0 },
};

/** Has Spark merge into a clone of the files that the merge can touch, and adopts what it wrote. */
export async function mergeOnSpark(spark: SparkUse, writer: FileWriter, merge: PreparedMerge): Promise<FileChanges> {
  const { session, definition } = writer;
  assertWritableBySpark(writer);
  const withBacktick = definition.schema.find(({ name }) => name.includes('`'));
  if (withBacktick)
    throw unsupported(`a merge into the column "${withBacktick.name}", which has a backtick in its name,`);
  await checkExpressions(writer, merge);
  const statement = new MergeStatement(session, definition, merge);
  const on = await statement.on();
  const matched = await statement.clauses('matched');
  const inserts = await statement.clauses('notMatched');
  const bySource = await statement.clauses('notMatchedBySource');
  if (matched.length + inserts.length + bySource.length === 0) return NO_CHANGES;
  // If a merge has only conditional matched clauses, Spark does not report several source rows for one target row when
  // the conditions exclude them. The embedded engine does, and an insert clause that never applies makes Spark do so
  // too.
  const { match, matched: asked } = merge.plan;
  const noOpInsert =
    match.kind === 'on' && inserts.length === 0 && asked.at(-1)?.condition ? [await statement.noOpInsertClause()] : [];

  return Workspace.use(spark, session, writer.directory, async (workspace) => {
    await statement.source.stage(workspace);
    async function run(
      clauses: readonly string[],
    ): Promise<{ clone: Clone; commit?: Actions; rows: FileChanges['rows'] }> {
      const clone = new Clone(workspace);
      await clone.fill(writer, merge.read.files);
      await workspace
        .run(`MERGE INTO ${clone.sql} AS ${TARGET} USING ${SOURCE} ON ${on} ${clauses.join(' ')}`)
        .catch((error: unknown) => {
          const isHarmless =
            matched.length === 0 && hasCode(error, 'DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE');
          throw isHarmless
            ? unsupported('whenNotMatchedBySource where several source rows match one target row')
            : error;
        });
      const commit = await clone.sparkCommit();
      return { clone, commit, rows: commit ? rowCounts(commit) : NO_CHANGES.rows };
    }

    let result = await run([...matched, ...inserts, ...noOpInsert, ...bySource]);
    // Spark rewrites every file that has a match, even if no row in it changed. A merge that only inserts must remain
    // an append, so it is run again with the insert clauses alone.
    const onlyInserts = result.rows.updated + result.rows.deleted === 0;
    if (onlyInserts && result.rows.inserted > 0 && result.commit?.removes.length) result = await run(inserts);
    const { clone, commit, rows } = result;
    if (!commit || (onlyInserts && rows.inserted === 0)) return NO_CHANGES;
    const adopted = await adopt(writer, clone, commit);
    await checkRules(writer, adopted);
    return { ...adopted, rows };
  });
}

export function assertWritableBySpark({ definition }: FileWriter): void {
  // Building the rules also vets the expressions of generated columns, which Spark will evaluate.
  rulesOf(definition);
  if (hasVariants(definition.schema)) throw unsupported('a table with a variant');
  // Spark works on a clone, and would number rows from the clone's own marks.
  if (hasFeature(definition.protocol, 'rowTracking')) throw unsupported('a write to a table with row tracking');
  if (hasFeature(definition.protocol, 'clustering')) throw unsupported('a write to a clustered table');
  if (definition.schema.some(isIdentity)) throw unsupported('a write to a table with an identity column');
  if (definition.schema.some(({ metadata }) => CURRENT_DEFAULT in metadata))
    throw unsupported('a write to a table with column defaults');
  if (containsType(structOf(definition.schema), (type) => type === 'void'))
    throw unsupported('a write to a void column');
  if (definition.partitionFields.some(({ type }) => type === 'binary')) throw unsupported('a binary partition column');
}

/** Has DuckDB check the clauses that `prepareMerge` did not, so that a mistake gets the same error on both engines. */
async function checkExpressions(writer: FileWriter, { plan, source }: PreparedMerge): Promise<void> {
  const { session, definition } = writer;
  const t = `(${(await scanFiles(session, writer, [], { positions: true })).sql}) AS ${identifier(plan.targetAlias)}`;
  const s = `(${source.sql}) AS ${identifier(plan.sourceAlias)}`;
  const lists = [
    [plan.notMatchedBySource, t],
    [source.count > 0 ? plan.matched : [], `${t}, ${s}`],
    [source.count > 0 ? plan.notMatched : [], s],
  ] as const;
  for (const [clauses, from] of lists) {
    for (const { action, condition, assignments } of clauses) {
      if (condition) await checkCondition(session, condition, from);
      const origin = { from, alias: plan.targetAlias, isUpdate: action === 'update' };
      if (assignments) await assignedRows(session, definition, assignments, origin);
    }
  }
}

function rowCounts({ commitInfo }: Actions): FileChanges['rows'] {
  const count = (what: string): number => {
    const number = Number(commitInfo?.operationMetrics?.[`numTargetRows${what}`]);
    if (!Number.isSafeInteger(number)) throw unusableResult('it does not count its rows');
    return number;
  };
  return {
    inserted: count('Inserted'),
    updated: count('Updated'),
    deleted: count('Deleted'),
    copied: count('Copied'),
    updatedUnmatched: count('NotMatchedBySourceUpdated'),
    deletedUnmatched: count('NotMatchedBySourceDeleted'),
  };
}

/**
 * Checks the rows that Spark wrote against the table's rules. It reads the change files if there are any, since those
 * leave out the rows that were only copied.
 */
async function checkRules(writer: FileWriter, { adds, cdcs }: Adopted): Promise<void> {
  const { session, definition } = writer;
  const { schema } = definition;
  const rules = rulesOf(definition);
  if (rules.length === 0) return;
  const changes = await scanFiles(session, writer, cdcs, { schema: [...schema, field(CHANGE_TYPE, 'string')] });
  const rows =
    cdcs.length > 0
      ? `FROM (${changes.sql}) WHERE ${CHANGE_TYPE} IN ('insert', 'update_postimage')`
      : (
          await scanFiles(
            session,
            writer,
            adds.filter((add) => !add.deletionVector),
          )
        ).sql;
  await session.run(`SELECT count(${column((schema[0] as Field).name)}) FROM (${enforcing(rules, rows, schema)})`);
}
