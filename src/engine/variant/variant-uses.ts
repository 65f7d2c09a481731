// What an expression does with a variant. Each use becomes a call that takes the variant's value in the form that the
// use needs, so that no value is rounded or compared as its bytes.
import { castTo, choicesIn, conditionsIn, mapChildren } from '../guard/rewriting.ts';
import { expressionsIn, OPERATORS } from '../guard/syntax-tree.ts';
import type { ExpressionNode } from '../guard/syntax-tree.ts';
import { VARIANT_FUNCTIONS } from './variant-functions.ts';
import type { VariantFunction } from './variant-functions.ts';

type IsVariant = (node: ExpressionNode | undefined) => boolean;

const words = (text: string): Set<string> => new Set(text.trim().split(/\s+/));

/** These give back one of the values of their first argument. */
export const PICKING = words(`
  any_value arbitrary first first_value lag last last_value lead mode nth_value arg_max arg_min argmax argmin max_by min_by`);
/** These only count or collect their arguments. */
const HOLDING = words(
  'approx_count_distinct array_agg count hash list list_value row struct_insert struct_pack struct_update',
);
const COMPUTING = words(`
  + - * / // % ** ^ abs approx_quantile avg ceil ceiling corr exp floor fsum greatest least ln log log10 log2 mad mean
  median pow power product quantile quantile_cont quantile_disc round sign sqrt stddev stddev_pop stddev_samp sum
  to_timestamp trunc var_pop var_samp variance`);
const COUNTING = words('array_length cardinality json_array_length len length');
const GIVING_JSON = words(
  'json json_array json_extract json_group_array json_group_object json_merge_patch json_object to_json',
);
const BY_SECOND = /^(?:arg_?m(?:ax|in)|m(?:ax|in)_by)$/;

export function call(name: VariantFunction, ...children: ExpressionNode[]): ExpressionNode {
  const order = { type: 'ORDER_MODIFIER', orders: [] };
  return {
    class: 'FUNCTION',
    type: 'FUNCTION',
    function_name: name,
    children: children.map((child) => ({ ...child, alias: '' })),
    order_bys: order,
  };
}

export function constant(id: string, value: string | number | boolean): ExpressionNode {
  return { class: 'CONSTANT', type: 'VALUE_CONSTANT', value: { type: { id }, is_null: false, value } };
}

export function isTrue(node: ExpressionNode): ExpressionNode {
  return call('variant_equals', node, constant('BOOLEAN', true));
}

/** The node with its variant operands converted, or the node itself if it takes them as they are. */
export async function withUses(node: ExpressionNode, isVariant: IsVariant): Promise<ExpressionNode> {
  const each = (change: (child: ExpressionNode, index: number) => ExpressionNode): Promise<ExpressionNode> =>
    mapChildren(node, (child, index) => Promise.resolve(change(child, index)));
  const { left, right, input, lower, upper, child, children = [] } = node;

  if (node.class === 'CAST' && child) return castOf(node, child, isVariant(child));
  if (node.class === 'COMPARISON' && left && right)
    return isVariant(left) || isVariant(right) ? comparison(node.type, left, right) : node;
  if (input && lower && upper && [input, lower, upper].some(isVariant)) {
    const bounds = [
      comparison('COMPARE_GREATERTHANOREQUALTO', input, lower),
      comparison('COMPARE_LESSTHANOREQUALTO', input, upper),
    ];
    return { class: 'CONJUNCTION', type: 'CONJUNCTION_AND', children: bounds };
  }
  const choices = choicesIn(node);
  if (choices) {
    const isMixed = choices.some(isVariant);
    return each((part) => {
      if (conditionsIn(node).includes(part)) return isVariant(part) ? isTrue(part) : part;
      return isMixed && !isVariant(part) ? asVariant(part) : part;
    });
  }
  if (!children.some(isVariant)) return node;
  if (/^COMPARE_(?:NOT_)?IN$/.test(node.type)) return each((part) => call('variant_key', part));
  if (node.class === 'CONJUNCTION' || node.type === 'OPERATOR_NOT')
    return each((part) => (isVariant(part) ? isTrue(part) : part));

  const name = node.function_name?.toLowerCase();
  const [first, second] = children as [ExpressionNode, ExpressionNode?];
  if (name === undefined || HOLDING.has(name) || VARIANT_FUNCTIONS.includes(name)) return node;
  if (PICKING.has(name))
    return each((part, at) => (at === 1 && BY_SECOND.test(name) && isVariant(part) ? call('variant_key', part) : part));
  if ((name === 'min' || name === 'max') && !second)
    return { ...node, function_name: `arg_${name}`, children: [first, call('variant_key', first)] };
  if (name === '->>' && second) return call('variant_text', call('variant_get', first, second));
  if (COUNTING.has(name) && !second) return call('variant_length', first);
  return each((part, at) => {
    if (!isVariant(part)) return part;
    if (/^(?:json|to_json$)/.test(name)) return asJson(part);
    if (at === 0 && (name === 'unnest' || name === 'unlist')) return call('variant_elements', part);
    return call(COMPUTING.has(name) ? 'variant_number' : 'variant_text', part);
  });
}

function castOf(node: ExpressionNode, child: ExpressionNode, isOfVariant: boolean): ExpressionNode {
  if (node.cast_type?.id === 'VARIANT') return asVariant(child);
  return isOfVariant ? { ...node, child: call(isJson(node) ? 'variant_json' : 'variant_text', child) } : node;
}

/** Our functions are not told that a text is of the type JSON, so that is decided here. */
function asVariant(node: ExpressionNode): ExpressionNode {
  // A plain null has no type that our functions can read, and neither have the elements of an empty list.
  const empty = call('parse_json', constant('VARCHAR', '[]'));
  if (node.value?.is_null) return call('variant_at', empty, constant('INTEGER', 1));
  if (node.function_name === 'list_value' && !node.children?.length) return empty;
  // DuckDB would give a written list's elements one type, and so make a number of the string in `[1, '2']`.
  if (node.function_name === 'list_value' || node.function_name === 'struct_pack') {
    const nameOf = (part: ExpressionNode): string | undefined =>
      node.function_name === 'struct_pack' ? part.alias || part.column_names?.at(-1) : '';
    const children = node.children?.map((part) => ({ ...asVariant(part), alias: nameOf(part) }));
    return call('to_variant', { ...node, children });
  }
  return isJson(node) ? call('parse_json', castTo(node, 'VARCHAR')) : call('to_variant', node);
}

export function isJson({ cast_type: type, function_name: name = '' }: ExpressionNode): boolean {
  return (
    (type as { type_info?: { name?: string } } | undefined)?.type_info?.name?.toLowerCase() === 'json' ||
    GIVING_JSON.has(name.toLowerCase())
  );
}

function asJson(node: ExpressionNode): ExpressionNode {
  return { ...call('variant_json', call('variant_json', node)), function_name: 'json' };
}

function comparison(type: string, left: ExpressionNode, right: ExpressionNode): ExpressionNode {
  const compare = (one: ExpressionNode, other: ExpressionNode): ExpressionNode => ({
    class: 'COMPARISON',
    type,
    left: one,
    right: other,
  });
  const operator = OPERATORS[type];
  // A join can be hashed only on an equality of two values, one from each side.
  const mayJoin =
    operator === '=' && [left, right].every((side) => [...expressionsIn(side)].some((part) => part.column_names));
  if (!operator || mayJoin) return compare(call('variant_key', left), call('variant_key', right));
  if (operator === '=' || operator === '<>')
    return compare(call('variant_equals', left, right), constant('BOOLEAN', true));
  return compare(call('variant_compare', left, right), constant('INTEGER', 0));
}
