import type { Change, Metrics } from '../../delta/commit/transaction.ts';
import { fieldsNamed } from '../../delta/metadata/define-table.ts';
import { namesOf } from '../../delta/schema/schema.ts';
import type { RowSource } from '../../engine/row-source.ts';
import { shareOfMerge } from '../commit/commit-metrics.ts';
import { existing } from '../commit/transact.ts';
import type { Attempt } from '../commit/transact.ts';
import type { EngineOption } from '../engine-choice.ts';
import type { MergeRequest } from './merge-plan.ts';
import type { SharedRows } from './shared-rows.ts';

export interface MergeChange extends Omit<Change, 'operation'> {
  /** For each source row, how many of the table's rows have the same values in these columns. */
  readonly matchCounts: (keys: readonly string[]) => Promise<number[]>;
}

/** How a merge shares a commit with others, or `undefined` unless it is a simple upsert. */
export function sharedUpsert(
  request: MergeRequest & EngineOption,
  planMerge: (attempt: Attempt, source: RowSource, request: MergeRequest) => Promise<MergeChange>,
): SharedRows | undefined {
  const { keys, absentKeys, on, sequenceBy, whenMatched, whenNotMatched, whenNotMatchedBySource, engine } = request;
  if ((on ?? sequenceBy ?? whenMatched ?? whenNotMatched ?? whenNotMatchedBySource ?? engine) !== undefined)
    return undefined;
  return {
    kind: JSON.stringify(['upsert', keys, absentKeys === 'null']),
    operation: { name: 'MERGE' },
    fit({ columns, lines, isComplete }, { schema, primaryKey }) {
      const keyFields = fieldsNamed(schema, keys ?? primaryKey, 'keys');
      // What one row leaves out and the next has is kept row by row, which only a merge of its own can do.
      if (!isComplete || keyFields.length === 0 || !keyFields.every((key) => columns.includes(key))) return undefined;
      // Two upserts of one key go in successive commits, so that the change feed has both.
      const claims = lines.map((line) => {
        const row = JSON.parse(line) as Record<string, unknown>;
        return JSON.stringify(keyFields.map(({ name }) => row[name]));
      });
      return new Set(claims).size < claims.length
        ? undefined
        : { layout: JSON.stringify(namesOf(columns).sort()), claims };
    },
    async plan(attempt, source, sizes) {
      const change = await planMerge(attempt, source, { keys, absentKeys });
      const {
        numSourceRows: rows = 0,
        numTargetRowsInserted: inserted,
        numTargetRowsUpdated: updated,
      } = change.metrics;
      const { schema, primaryKey } = existing(attempt).definition;
      let matches: number[];
      if (inserted === rows) matches = Array<number>(rows).fill(0);
      else if (inserted === 0 && updated === rows) matches = Array<number>(rows).fill(1);
      else matches = await change.matchCounts(namesOf(fieldsNamed(schema, keys ?? primaryKey, 'keys')));
      return { change, shares: sizes.map((size) => shareOf(change.metrics, matches.splice(0, size))) };
    },
  };
}

function shareOf(metrics: Metrics, matches: readonly number[]): Metrics {
  const inserted = matches.filter((count) => count === 0).length;
  const updated = matches.reduce((sum, count) => sum + count, 0);
  return shareOfMerge(metrics, { sent: matches.length, inserted, updated, deleted: 0 });
}
