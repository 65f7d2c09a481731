import { deleteRows } from '../../engine/rows/update-and-delete.ts';
import type { Context } from '../context.ts';
import { parserFor, predicateParameter } from './expression-options.ts';
import type { ExpressionOptions } from './expression-options.ts';
import { rewriteMetrics } from '../commit/commit-metrics.ts';
import type { CommitOptions, CommitResult } from '../commit/replay.ts';
import { existing, transact } from '../commit/transact.ts';
import { changeByKey } from './shared-by-key.ts';

export interface DeleteOptions extends CommitOptions, ExpressionOptions {
  readonly where: string;
}

/** Deletes the rows for which `where` is true. Those for which it is null stay. */
export async function deleteWhere(context: Context, name: string, options: DeleteOptions): Promise<CommitResult> {
  const { targetAlias: alias = name } = options;
  const alone = (): Promise<CommitResult> =>
    transact(context, name, options, {
      name: 'DELETE',
      plan: async (attempt) => {
        const { definition, files } = existing(attempt);
        const parse = parserFor({ alias, schema: definition.schema }, options.parse);
        const where = await parse(attempt.session, options.where, 'where');
        const outcome = await deleteRows(attempt.writer(definition), files, { alias, where });
        const metrics = { numDeletedRows: outcome.rows.deleted, ...rewriteMetrics(outcome) };
        return { ...outcome, definition, parameters: { predicate: predicateParameter(options.where) }, metrics };
      },
    });
  return changeByKey(context, name, options, alone);
}
