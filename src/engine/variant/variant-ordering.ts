// ORDER BY on the variants of a query's result. They are sorted by a key, which needs an expression to compute it from.
import { stringify } from 'lossless-json';
import type { Schema } from '../../delta/schema/schema.ts';
import { columnNode } from '../guard/rewriting.ts';
import type { ExpressionNode, QueryNode } from '../guard/syntax-tree.ts';
import { constant } from './variant-uses.ts';

export interface Order {
  readonly expression: ExpressionNode;
}

type Modifier = QueryNode['modifiers'][number];

/** The query's modifiers. Where ORDER BY has a variant of the result by its number, by its text or in ALL, it is named. */
export function withNamedVariants(
  { modifiers, select_list: items = [] }: QueryNode,
  columns: Schema,
): readonly Modifier[] {
  if (!columns.some(({ type }) => type === 'variant')) return modifiers;
  const texts = items.length === columns.length ? items.map(textOf) : [];
  const named = (order: Order): Order[] => {
    const { class: kind, value } = order.expression;
    const place = value?.type.id === 'INTEGER' ? Number(value.value) : texts.indexOf(textOf(order.expression)) + 1;
    if (kind !== 'STAR' && place === 0) return [order];
    return (kind === 'STAR' ? columns.map((_, at) => at + 1) : [place]).map((each) => {
      const column = columns[each - 1];
      return { ...order, expression: column?.type === 'variant' ? columnNode(column.name) : constant('INTEGER', each) };
    });
  };
  return modifiers.map((modifier) =>
    modifier.orders ? { ...modifier, orders: (modifier.orders as Order[]).flatMap(named) } : modifier,
  );
}

/** After GROUP BY ALL or a UNION, DuckDB orders only by the result's own columns. A query around it can use keys. */
export function orderedFromOutside(query: QueryNode): QueryNode {
  const isDistinct = ({ type }: Modifier): boolean => type === 'DISTINCT_MODIFIER';
  const usesKey = query.modifiers.some(({ orders = [] }) =>
    (orders as Order[]).some(
      ({ expression }) =>
        expression.function_name === 'variant_key' && expression.children?.[0]?.column_names?.length === 1,
    ),
  );
  if (!usesKey || (query.select_list && query.aggregate_handling !== 'FORCE_AGGREGATES')) return query;
  const inner = { ...query, modifiers: query.modifiers.filter(isDistinct) };
  return {
    type: 'SELECT_NODE',
    cte_map: { map: [] },
    select_list: [{ class: 'STAR', type: 'STAR', exclude_list: [] }],
    from_table: { type: 'SUBQUERY', subquery: { node: inner } },
    aggregate_handling: 'STANDARD_HANDLING',
    modifiers: query.modifiers.filter((each) => !isDistinct(each)),
  };
}

function textOf(node: ExpressionNode): string | undefined {
  return stringify({ ...node, alias: '' }, (key, value) => (key === 'query_location' ? undefined : value));
}
