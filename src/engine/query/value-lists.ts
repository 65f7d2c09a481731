import { stringify } from 'lossless-json';
import { expressionsIn } from '../guard/syntax-tree.ts';
import type { ExpressionNode, QueryNode, TreeNode } from '../guard/syntax-tree.ts';
import { LakeError } from '../../errors.ts';
import type { GuardedQuery } from './guarded-query.ts';

/** A query whose columns are the parts of other columns. */
export interface SpreadQuery {
  readonly query: GuardedQuery;
  /** For each of its columns, the index of the column that it is part of. */
  readonly owners: readonly number[];
  /** The indexes of the columns that are true where a row says DEFAULT. */
  readonly defaults: ReadonlySet<number>;
}

const MAX_CELLS = 1e6;

const NULL: ExpressionNode = {
  class: 'CONSTANT',
  type: 'VALUE_CONSTANT',
  value: { type: { id: 'NULL' }, is_null: true },
};

const TRUE: ExpressionNode = { ...NULL, value: { type: { id: 'BOOLEAN' }, is_null: false, value: true } };

/**
 * VALUES gives a column one type for all its rows, which would round `'1.25'` beside `1.5`, or a long beside `1e0`.
 * So each kind of value gets a column of its own, null in the other rows, to be cast to the table's type by itself.
 */
export function spreadValues(query: GuardedQuery): SpreadQuery | undefined {
  const rows = bareValues(query.tree);
  if (!rows) return undefined;
  const places = new Map<string, number>();
  const owners: number[] = [];
  const defaults = new Set<number>();
  const placed = rows.map((row) =>
    row.map((cell, column) => {
      const key = `${column} ${kindOf(cell)}`;
      if (!places.has(key)) places.set(key, owners.push(column) - 1);
      if (cell.class === 'DEFAULT') defaults.add(places.get(key) as number);
      return [places.get(key) as number, storable(cell)] as const;
    }),
  );
  if (owners.length * rows.length > MAX_CELLS)
    throw new LakeError(
      'LIMIT_EXCEEDED',
      'VALUES has too many rows of too many kinds. Send them as the rows of an append.',
    );
  const values = placed.map((cells) => {
    const byPlace = new Map(cells);
    return owners.map((_, place) => byPlace.get(place) ?? NULL);
  });
  const tree = { ...query.tree, from_table: { ...(query.tree.from_table as TreeNode), values } };
  return { query: { ...query, tree }, owners, defaults };
}

/** The rows of a query that is VALUES and nothing more. */
function bareValues(query: QueryNode): ExpressionNode[][] | undefined {
  const from = query.from_table as TreeNode | undefined;
  const isBare = from?.type === 'EXPRESSION_LIST' && query.modifiers.length === 0;
  return isBare ? (from.values as ExpressionNode[][]) : undefined;
}

/** Gives one key to expressions that differ only in their literals' values, as those share a type without loss. */
function kindOf(cell: ExpressionNode): string {
  const parts = [...expressionsIn(cell)].map((node) => {
    const literal = node.value?.type as { id: string; type_info?: { scale?: unknown } } | undefined;
    const id = literal?.id === 'BIGINT' ? 'INTEGER' : literal?.id;
    const { type, function_name: name, alias, cast_type: cast, subquery } = node;
    return stringify([type, name, alias, cast, id, literal?.type_info?.scale, subquery]);
  });
  return [...new Set(parts)].join();
}

function storable(cell: ExpressionNode): ExpressionNode {
  if (cell.class === 'DEFAULT') return TRUE;
  // Too long for a long, yet a decimal column may hold it.
  const isHuge = cell.value?.type.id.endsWith('HUGEINT');
  return isHuge ? { class: 'CAST', type: 'OPERATOR_CAST', child: cell, cast_type: { id: 'VARCHAR' } } : cell;
}
