import type { StringMap } from '../../delta/log/actions.ts';
import { updateRows } from '../../engine/rows/update-and-delete.ts';
import { invalidRequest } from '../../errors.ts';
import type { Context } from '../context.ts';
import { parseAssignments, parserFor, predicateParameter } from './expression-options.ts';
import type { ExpressionOptions } from './expression-options.ts';
import { rewriteMetrics } from '../commit/commit-metrics.ts';
import type { CommitOptions, CommitResult } from '../commit/replay.ts';
import { existing, transact } from '../commit/transact.ts';
import { changeByKey } from './shared-by-key.ts';

export interface UpdateOptions extends CommitOptions, ExpressionOptions {
  readonly set: StringMap;
  /** Every row by default. */
  readonly where?: string;
}

export async function update(context: Context, name: string, options: UpdateOptions): Promise<CommitResult> {
  if (Object.keys(options.set).length === 0) throw invalidRequest('set must name a column, as in {"qty": "qty + 1"}.');
  const { targetAlias: alias = name } = options;
  const alone = (): Promise<CommitResult> =>
    transact(context, name, options, {
      name: 'UPDATE',
      plan: async (attempt) => {
        const { definition, files } = existing(attempt);
        const parse = parserFor({ alias, schema: definition.schema }, options.parse);
        const where = options.where === undefined ? undefined : await parse(attempt.session, options.where, 'where');
        const assignments = await parseAssignments(attempt.session, parse, options.set, 'set');
        const outcome = await updateRows(attempt.writer(definition), files, { alias, where }, [{ assignments }]);
        const metrics = { numUpdatedRows: outcome.rows.updated, ...rewriteMetrics(outcome) };
        return { ...outcome, definition, parameters: { predicate: predicateParameter(options.where) }, metrics };
      },
    });
  return changeByKey(context, name, options, alone);
}
