import { foldName } from '../../../delta/schema/schema.ts';
import { isRepeatable } from '../../guard/expression-guard.ts';
import { castTo, choicesIn, columnNode, mapChildren, nullWhereEqual } from '../../guard/rewriting.ts';
import type { ExpressionNode } from '../../guard/syntax-tree.ts';
import type { Session } from '../../session.ts';
import { assertSpelledOneWay } from './source-keys.ts';
import { asSubscript, sourcePath, sourceReference } from './source-references.ts';
import type { Sides, SourceReference } from './source-references.ts';
import { elementUse, endsAsText, fieldUse, memberName, parametersOf, UNKNOWN_USE, useInCast } from './value-uses.ts';
import type { Use } from './value-uses.ts';
import { argumentUses } from './argument-uses.ts';
import { Operands } from './operands.ts';
import type { Place } from './operands.ts';
import { wouldConvertTarget } from './source-values.ts';
import type { SourceValues } from './source-values.ts';

const COMPARING = new Set(['greatest', 'least', 'nullif']);
const TAKING_VARIANTS = new Set(['to_variant', 'variant_equals', 'variant_compare', 'variant_key']);
const EQUALITIES = /^COMPARE_(?:(?:NOT)?EQUAL|(?:NOT_)?IN|(?:NOT_)?DISTINCT_FROM)$/;

/**
 * Follows each source value through a merge's expressions to the use that gives it its type. It rewrites them to
 * take that value from a column of its own, so one value can be a number in one place and text in another.
 */
export class SourceRewriter {
  private readonly sides: Sides;
  private readonly operands: Operands;
  private readonly values: SourceValues;

  constructor(session: Session, sides: Sides, values: SourceValues) {
    this.sides = sides;
    this.operands = new Operands(session, sides);
    this.values = values;
  }

  async rewrite(node: ExpressionNode, use: Use, place: Place): Promise<ExpressionNode> {
    const reference = sourceReference(node, this.sides, place);
    if (reference) return this.read(node, reference, use, place);
    const each = (useOf: (child: ExpressionNode, index: number) => Use | Promise<Use>): Promise<ExpressionNode> =>
      mapChildren(node, async (child, index) => this.rewrite(child, await useOf(child, index), place));

    const choices = choicesIn(node);
    if (choices) {
      const among = use.kind === 'unknown' ? await this.operands.useAmong(choices, false, place) : use;
      const shared = among.kind === 'unknown' ? use : among;
      return each((child) => (choices.includes(child) ? shared : UNKNOWN_USE));
    }
    const subscript = asSubscript(node);
    if (subscript) {
      const { whole, step } = subscript;
      const wholeUse: Use =
        typeof step === 'string' ? { kind: 'fields', fields: [[step, use]] } : { kind: 'element', use };
      return each((child) => (child === whole ? wholeUse : UNKNOWN_USE));
    }
    switch (node.class) {
      case 'COLUMN_REF': {
        // DuckDB must see the column, to say what is wrong with the name.
        const path = sourcePath(node, this.sides, place);
        if (path) this.values.columns.add(foldName(path[0]));
        return node;
      }
      case 'COMPARISON':
      case 'BETWEEN':
        return this.compare(node, place);
      case 'CAST':
        return each(() => useInCast(node));
      case 'COLLATE':
        return each(() => ({ kind: 'text' }));
      case 'LAMBDA':
        return this.lambda(node, place);
      case 'FUNCTION':
        return this.call(node, use, place);
    }
    if (/^COMPARE_(?:NOT_)?IN$/.test(node.type)) return this.compare(node, place);
    if (node.type === 'ARRAY_CONSTRUCTOR') return each(() => elementUse(use));
    if (node.type === 'ARRAY_SLICE') return each((_, index) => (index === 0 ? use : UNKNOWN_USE));
    return each(() => (/^OPERATOR_IS_(?:NOT_)?NULL$/.test(node.type) ? { kind: 'tested' } : UNKNOWN_USE));
  }

  private read(node: ExpressionNode, reference: SourceReference, use: Use, place: Place): ExpressionNode {
    const name = this.values.valueFor(reference, use, place.isKey);
    return name === undefined ? node : { ...columnNode(name), alias: node.alias };
  }

  private async compare(node: ExpressionNode, place: Place): Promise<ExpressionNode> {
    const operands = [node.left, node.right, node.input, node.lower, node.upper, ...(node.children ?? [])].filter(
      (operand) => operand !== undefined,
    );
    const isEquality = EQUALITIES.test(node.type);
    const width = operands[0]?.children?.length;
    if (!operands.every((each) => each.function_name === 'row' && each.children?.length === width))
      return this.compareAs(node, await this.operands.useInComparison(operands, isEquality, place), place);
    // Rows such as `(a, b) = (c, d)` are compared place by place.
    return mapChildren(node, (row) =>
      mapChildren(row, async (part, index) => {
        const parts = operands.flatMap(({ children }) => children?.[index] ?? []);
        return this.operand(part, await this.operands.useInComparison(parts, isEquality, place), place);
      }),
    );
  }

  private compareAs(node: ExpressionNode, use: Use, place: Place): Promise<ExpressionNode> {
    return mapChildren(node, (operand) => this.operand(operand, use, place));
  }

  private operand(node: ExpressionNode, use: Use, place: Place): Promise<ExpressionNode> {
    return use.kind === 'compared' && use.type === 'string'
      ? this.asText(node, use, place)
      : this.rewrite(node, use, place);
  }

  /** Beside a number, DuckDB would turn the table's text into one, and find `007` equal to 7. */
  private async asText(node: ExpressionNode, use: Use, place: Place): Promise<ExpressionNode> {
    const choices = choicesIn(node);
    if (choices) {
      return mapChildren(node, (child) =>
        choices.includes(child) ? this.asText(child, use, place) : this.rewrite(child, UNKNOWN_USE, place),
      );
    }
    const rewritten = await this.rewrite(node, use, place);
    if (this.operands.carriesSource(node, place)) return rewritten;
    const type = await this.operands.typeOf(node, place);
    if (!type || !wouldConvertTarget(type, 'string', true)) return rewritten;
    assertSpelledOneWay(undefined, type, 'string');
    return castTo(rewritten, 'VARCHAR');
  }

  private async call(given: ExpressionNode, use: Use, place: Place): Promise<ExpressionNode> {
    const node = this.operands.unchained(given, place);
    const [name, args] = [node.function_name?.toLowerCase() ?? '', node.children ?? []];
    if (!args.some((arg) => this.operands.readsSource(arg, place))) return given;
    const each = (useOf: (child: ExpressionNode, index: number) => Use | Promise<Use>): Promise<ExpressionNode> =>
      mapChildren(node, async (child, index) => this.rewrite(child, await useOf(child, index), place));
    if (name === 'struct_pack' || name === 'struct_insert' || name === 'struct_update') {
      const named = name === 'struct_pack' ? 0 : 1;
      return mapChildren(node, async (arg, index) => {
        if (index < named) return this.rewrite(arg, UNKNOWN_USE, place);
        const alias = memberName(arg);
        const rewritten = await this.rewrite(arg, fieldUse(use, alias), place);
        return rewritten === arg ? arg : { ...rewritten, alias };
      });
    }
    if (TAKING_VARIANTS.has(name)) return each(() => ({ kind: 'assigned', type: 'variant' }));
    if (COMPARING.has(name)) {
      const [value, other] = args;
      // What `nullif` compares as a number, it may still hand on as text.
      if (name === 'nullif' && value && other && isRepeatable(value) && !this.sides.isTyped)
        return this.rewrite({ ...nullWhereEqual(value, other), alias: node.alias }, use, place);
      const among = await this.operands.useAmong(args, false, place);
      if (among.kind === 'unknown' && endsAsText(use)) return each(() => ({ kind: 'unknown', keepsText: true }));
      return this.compareAs(node, among.kind === 'unknown' ? { kind: 'computed' } : among, place);
    }
    return each(await argumentUses(this.operands, node, use, place));
  }

  private async lambda(node: ExpressionNode, place: Place): Promise<ExpressionNode> {
    const parameters = parametersOf(node);
    // `json -> 'key'` is written as a lambda is.
    const isJsonArrow = parameters.length === 0 || (node.expr as ExpressionNode).class === 'CONSTANT';
    const inner = isJsonArrow && this.operands.readsSource(node.lhs as ExpressionNode, place) ? place : undefined;
    return mapChildren(node, async (child) => {
      if (child === node.lhs) return inner ? this.rewrite(child, UNKNOWN_USE, place) : child;
      return this.rewrite(child, UNKNOWN_USE, { ...place, bound: [...place.bound, ...parameters] });
    });
  }
}
