// Variants that come several at a time: the elements of an array, and the rows of a subquery.
import { arrayOf } from '../../delta/schema/schema.ts';
import type { DataType, Schema } from '../../delta/schema/schema.ts';
import { LakeError } from '../../errors.ts';
import { columnNode } from '../guard/rewriting.ts';
import type { ExpressionNode, QueryNode } from '../guard/syntax-tree.ts';
import { hasVariant } from './variant-sql.ts';
import { call } from './variant-uses.ts';

export const TRANSFORMING = /^(?:(?:list|array)_(?:transform|apply)|apply)$/;
export const FILTERING = /^(?:(?:list|array)_)?filter$/;
const REARRANGING =
  /^(?:list|array)_(?:reverse|slice|select|where|resize|pop_back|pop_front|concat|cat|distinct|intersect)$/;
const TAKING_ONE = /^(?:list|array)_(?:first|last|any_value|element|extract)$/;
const COUNTING = /^(?:list|array)_(?:length|count|unique)$/;
const SEARCHING = /^(?:list|array)_(?:contains|has)$/;
const JOINING = /^(?:array_to_string|list_string_agg)$/;

/** The call of a list function, with its first argument as a list. Most would sort or print the elements' bytes. */
export function listCall(node: ExpressionNode, list: ExpressionNode): { node: ExpressionNode; type?: DataType } {
  const name = node.function_name?.toLowerCase() ?? '';
  const [, ...others] = node.children ?? [];
  const on = (first: ExpressionNode): ExpressionNode => ({ ...node, children: [first, ...others] });
  if (REARRANGING.test(name)) return { node: on(list), type: arrayOf('variant') };
  if (TAKING_ONE.test(name)) return { node: on(list), type: 'variant' };
  if (COUNTING.test(name)) return { node: on(list) };
  if (SEARCHING.test(name)) return { node: call('variant_contains', list, ...others) };
  if (JOINING.test(name)) return { node: on(call('variant_texts', list)) };
  const message = `${name}() cannot take the elements of a variant. Cast the array, as in payload.tags::TEXT[] or payload.sizes::DOUBLE[], or unnest it.`;
  throw new LakeError('INVALID_SQL', message);
}

/** `IN`, `ANY` or `ALL` with a variant on either side. Equal values may differ in their bytes, but not in their keys. */
export function comparedByKeys(node: ExpressionNode, query: QueryNode, columns: Schema): ExpressionNode {
  if (columns.length > 1 || !/^COMPARE_(?:NOT)?EQUAL$/.test(node.comparison_type as string)) {
    const message = 'Variants can be compared with the rows of a subquery only by = or <>, and one column at a time.';
    throw new LakeError('INVALID_SQL', `${message} Cast them, or use EXISTS.`);
  }
  const keys = selectFrom(query, call('variant_key', columnNode('candidate')), ['candidate']);
  return { ...node, child: call('variant_key', node.child as ExpressionNode), subquery: { node: keys } };
}

/** For SUMMARIZE, which would give the least and the greatest bytes. */
export function withVariantsAsJson(query: QueryNode, columns: Schema): QueryNode {
  const replaced = columns
    .filter(({ type }) => hasVariant(type))
    .map(({ name }) => ({ key: name, value: call('variant_json', columnNode(name)) }));
  const star = { class: 'STAR', type: 'STAR', exclude_list: [], replace_list: replaced };
  return replaced.length > 0 ? selectFrom(query, star) : query;
}

function selectFrom(query: QueryNode, item: ExpressionNode, names: readonly string[] = []): QueryNode {
  return {
    type: 'SELECT_NODE',
    cte_map: { map: [] },
    select_list: [item],
    from_table: { type: 'SUBQUERY', subquery: { node: query }, alias: 'inner_rows', column_name_alias: names },
    aggregate_handling: 'STANDARD_HANDLING',
    modifiers: [],
  };
}
