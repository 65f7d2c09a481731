// Finds the variants in a user's expression or query, and the paths into them, such as `payload.items[1].sku`.
import { arrayOf, field, findField, isPrimitive, isStruct, sameName, structOf } from '../../delta/schema/schema.ts';
import type { DataType, Field, Schema } from '../../delta/schema/schema.ts';
import type { Scope } from '../guard/column-references.ts';
import { choicesIn, columnNode, mapChildren } from '../guard/rewriting.ts';
import { expressionsIn, expressionSql } from '../guard/syntax-tree.ts';
import type { ExpressionNode, QueryNode, TreeNode } from '../guard/syntax-tree.ts';
import { aliasOf } from '../query/pushdown.ts';
import type { Session } from '../session.ts';
import { givesVariant } from './variant-functions.ts';
import { hasVariant, hasVariants } from './variant-sql.ts';
import { call, constant, isJson, isTrue, PICKING, withUses } from './variant-uses.ts';
import { LakeError } from '../../errors.ts';
import { orderedFromOutside, withNamedVariants } from './variant-ordering.ts';
import type { Order } from './variant-ordering.ts';

/** The columns of the relations that a query can name, by their names in its tree. */
type Relations = ReadonlyMap<unknown, Schema>;

/** Only the types that lead to a variant matter here. Any other is given as this one. */
const OTHER: DataType = 'void';
const COLLECTING = ['list', 'list_value', 'array_agg'];

/** Whether there can be a variant in a tree that reads these columns. */
export function mayHaveVariants(tree: unknown, schemas: Iterable<Schema>): boolean {
  return (
    [...schemas].some(hasVariants) ||
    [...expressionsIn(tree)].some(({ function_name: name = '' }) => givesVariant(name.toLowerCase()))
  );
}

/** Rewrites trees so that the engine can run them. A part that has no variant stays the same object. */
export class VariantRewriter {
  private readonly session: Session;
  private readonly types = new WeakMap<object, DataType>();
  private readonly relations: Map<unknown, Schema>;

  constructor(session: Session, relations: Relations = new Map()) {
    this.session = session;
    this.relations = new Map(relations);
  }

  /** `scopes` has the innermost first. */
  async expression(given: ExpressionNode, scopes: readonly Scope[]): Promise<ExpressionNode> {
    const node = given.column_names ? this.reference(given, scopes) : await this.operation(given, scopes);
    if (node === given || !given.alias) return node;
    return this.typed({ ...node, alias: given.alias }, this.types.get(node));
  }

  /** Gives the query, and its columns. */
  async query(given: QueryNode, outer: readonly Scope[] = []): Promise<{ node: QueryNode; columns: Schema }> {
    const changed: Record<string, unknown> = {};
    const commons: unknown[] = [];
    for (const common of (given.cte_map as { map?: { key: string; value: TreeNode }[] } | undefined)?.map ?? []) {
      const { node, columns } = await this.query((common.value.query as { node: QueryNode }).node, outer);
      this.relations.set(common.key, renamed(columns, common.value.aliases));
      commons.push({ ...common, value: { ...common.value, query: { ...(common.value.query as object), node } } });
    }
    if (commons.length > 0) changed.cte_map = { map: commons };

    let [columns, scopes]: [Schema, readonly Scope[]] = [[], outer];
    for (const side of given.select_list ? [] : ['left', 'right'].filter((each) => given[each])) {
      const part = await this.query(given[side] as QueryNode, outer);
      changed[side] = part.node;
      if (side === 'left') this.relations.set(given.cte_name, (columns = part.columns));
    }
    if (given.select_list) {
      const from = await this.source(given.from_table as TreeNode, outer);
      scopes = [...from.scopes, ...outer];
      const items: ExpressionNode[] = [];
      for (const item of given.select_list) items.push(await this.item(item, scopes));
      columns = items.flatMap((item) => this.columnsOf(item, from.scopes));
      Object.assign(changed, { from_table: from.node, select_list: items });
      // A clause may also name a column of the result.
      scopes = [...scopes, { alias: '', schema: columns }];
      for (const clause of ['where_clause', 'having', 'qualify'])
        changed[clause] = await this.condition(given[clause], scopes);
      changed.group_expressions = await this.within(given.group_expressions, scopes);
    }
    const modifiers = withNamedVariants(given, columns);
    changed.modifiers = await this.within(modifiers, [{ alias: '', schema: columns }, ...scopes]);
    return { node: orderedFromOutside({ ...given, ...changed }), columns };
  }

  private readonly isVariant = (node: ExpressionNode | undefined): boolean =>
    !!node && this.types.get(node) === 'variant';

  private typed(node: ExpressionNode, type: DataType | undefined): ExpressionNode {
    if (type) this.types.set(node, type);
    return node;
  }

  private reference(node: ExpressionNode, scopes: readonly Scope[]): ExpressionNode {
    const names = node.column_names ?? [];
    const [first = '', second = ''] = names;
    const qualified = scopes.flatMap(
      ({ alias, schema }) => (sameName(alias, first) && findField(schema, second)) || [],
    )[0];
    let type = (qualified ?? scopes.flatMap(({ schema }) => findField(schema, first) ?? [])[0])?.type;
    let length = qualified ? 2 : 1;
    for (; type && isStruct(type) && length < names.length; length++)
      type = findField(type.fields, names[length] as string)?.type;
    const row = names.length === 1 && !type ? scopes.find(({ alias }) => sameName(alias, first)) : undefined;
    if (length >= names.length) return this.typed(node, row ? structOf(row.schema) : type);
    if (type !== 'variant') return node;
    const keys = names.slice(length).map((name) => constant('VARCHAR', name));
    return this.typed(call('variant_at', columnNode(...names.slice(0, length)), ...keys), 'variant');
  }

  private async operation(given: ExpressionNode, scopes: readonly Scope[]): Promise<ExpressionNode> {
    if (given.class === 'LAMBDA') return this.arrow(given, scopes);
    if (given.function_name === '->>' && this.endsInVariant(given.children?.[0], scopes)) throw looseArrow();
    const inner = await this.members(given, scopes);
    const [whole, key] = inner.children ?? [];
    const name = inner.function_name?.toLowerCase() ?? '';
    if (whole && key && (inner.type === 'STRUCT_EXTRACT' || inner.type === 'ARRAY_EXTRACT')) {
      if (!this.isVariant(whole)) return this.typed(inner, typeInside(this.types.get(whole), key.value?.value));
      const above = whole.function_name === 'variant_at' ? (whole.children ?? []) : [whole];
      return this.typed(call('variant_at', ...above, key), 'variant');
    }
    const node = await withUses(
      isPrinting(inner) ? await mapChildren(inner, (part) => Promise.resolve(this.asOneVariant(part))) : inner,
      this.isVariant,
    );
    if (name === 'struct_pack')
      return this.typed(
        node,
        structOf(
          (inner.children ?? []).map((part) =>
            field(part.alias || part.column_names?.at(-1) || '', this.types.get(part) ?? OTHER),
          ),
        ),
      );
    if (whole && COLLECTING.includes(name)) return this.typed(node, arrayOf(this.types.get(whole) ?? OTHER));
    const picks = PICKING.has(name) || name === 'min' || name === 'max';
    if (givesVariant(node.function_name?.toLowerCase() ?? '') || choicesIn(inner)?.some(this.isVariant))
      return this.typed(node, 'variant');
    if (name === 'unnest' && whole)
      return this.typed(node, this.isVariant(whole) ? 'variant' : typeInside(this.types.get(whole), 1));
    return this.typed(node, picks && whole ? this.types.get(whole) : undefined);
  }

  /** A struct or a list with a variant inside would be printed with that variant's bytes. */
  private asOneVariant(node: ExpressionNode): ExpressionNode {
    const type = this.types.get(node);
    return type && type !== 'variant' && hasVariant(type) ? this.typed(call('to_variant', node), 'variant') : node;
  }

  /** `payload -> 'key'` is written as a lambda is. A real lambda's parameters hide the columns of their names. */
  private async arrow(given: ExpressionNode, scopes: readonly Scope[]): Promise<ExpressionNode> {
    const [lhs, body] = [given.lhs as ExpressionNode, given.expr as ExpressionNode];
    const whole = await this.expression(lhs, scopes);
    if (this.isVariant(whole) && body.class === 'CONSTANT')
      return this.typed(call('variant_get', whole, body), 'variant');
    const readsNothing = ![...expressionsIn(body)].some(
      ({ column_names: names }) => names?.[0] === lhs.column_names?.[0],
    );
    if (this.endsInVariant(lhs, scopes) || (this.isVariant(whole) && readsNothing)) throw looseArrow();
    const parameters = [...expressionsIn(lhs)].flatMap(
      ({ column_names: names }) => names?.map((name) => field(name, OTHER)) ?? [],
    );
    const expr = await this.expression(body, [{ alias: '', schema: parameters }, ...scopes]);
    return expr === body ? given : { ...given, expr };
  }

  /** DuckDB binds an arrow so loosely that in `a AND payload ->> 'k'` its left side is `a AND payload`. */
  private endsInVariant(node: ExpressionNode | undefined, scopes: readonly Scope[]): boolean {
    const isLoose = node?.class === 'CONJUNCTION' || node?.class === 'COMPARISON' || node?.type === 'OPERATOR_NOT';
    const last = isLoose ? (node.right ?? node.children?.at(-1)) : undefined;
    return last?.column_names
      ? this.isVariant(this.reference(last, scopes))
      : !!last && this.endsInVariant(last, scopes);
  }

  /** Rewrites the expressions and queries at any depth of a part of a tree. */
  private async within(part: unknown, scopes: readonly Scope[]): Promise<unknown> {
    if (Array.isArray(part)) {
      const items: unknown[] = [];
      for (const item of part) items.push(await this.within(item, scopes));
      return items.every((item, at) => item === part[at]) ? part : items;
    }
    if (typeof part !== 'object' || part === null) return part;
    if ('class' in part) return this.expression(part as ExpressionNode, scopes);
    if ('modifiers' in part) return (await this.query(part as QueryNode, scopes)).node;
    const node = await this.members(part, scopes);
    const { expression } = node as Partial<Order>;
    return expression && 'null_order' in node && this.isVariant(expression)
      ? { ...node, expression: call('variant_key', expression) }
      : node;
  }

  private async members<Node extends object>(node: Node, scopes: readonly Scope[]): Promise<Node> {
    const changed: Record<string, unknown> = {};
    for (const [name, member] of Object.entries(node)) {
      const rewritten = await this.within(member, scopes);
      if (rewritten !== member) changed[name] = rewritten;
    }
    return Object.keys(changed).length > 0 ? { ...node, ...changed } : node;
  }

  private async condition(given: unknown, scopes: readonly Scope[]): Promise<unknown> {
    const node = (await this.within(given, scopes)) as ExpressionNode;
    return this.isVariant(node) ? isTrue(node) : node;
  }

  /** A column without an alias is named after its expression, so one that is rewritten gets the user's text. */
  private async item(given: ExpressionNode, scopes: readonly Scope[]): Promise<ExpressionNode> {
    const node = await this.expression(given, scopes);
    if (node === given || given.alias || given.class === 'STAR') return node;
    const alias = given.column_names?.at(-1) ?? (await expressionSql(this.session, given)).slice(1, -1);
    return this.typed({ ...node, alias }, this.types.get(node));
  }

  private columnsOf(item: ExpressionNode, scopes: readonly Scope[]): Field[] {
    if (item.class !== 'STAR')
      return [field(item.alias || item.column_names?.at(-1) || '', this.types.get(item) ?? OTHER)];
    const excluded = (item.exclude_list ?? []) as string[];
    const replaced = (item.replace_list ?? []) as { key: string; value: ExpressionNode }[];
    return scopes
      .filter(({ alias }) => !item.relation_name || sameName(alias, item.relation_name as string))
      .flatMap(({ schema }) => schema.filter(({ name }) => !excluded.some((each) => sameName(each, name))))
      .map((each) => {
        const value = replaced.find(({ key }) => sameName(key, each.name))?.value;
        return value ? field(each.name, this.types.get(value) ?? OTHER) : each;
      });
  }

  private async source(given: TreeNode, outer: readonly Scope[]): Promise<{ node: TreeNode; scopes: Scope[] }> {
    const named = (columns: Schema): Scope[] => [
      { alias: aliasOf(given), schema: renamed(columns, given.column_name_alias) },
    ];
    if (given.type === 'BASE_TABLE') return { node: given, scopes: named(this.relations.get(given.table_name) ?? []) };
    if (given.type === 'SUBQUERY') {
      const { node, columns } = await this.query((given.subquery as { node: QueryNode }).node, outer);
      return { node: { ...given, subquery: { ...(given.subquery as object), node } }, scopes: named(columns) };
    }
    if (given.type === 'JOIN') {
      const left = await this.source(given.left as TreeNode, outer);
      const right = await this.source(given.right as TreeNode, [...left.scopes, ...outer]);
      const scopes = [...left.scopes, ...right.scopes];
      const condition = await this.condition(given.condition, [...scopes, ...outer]);
      return { node: { ...given, left: left.node, right: right.node, condition }, scopes };
    }
    // What is left is a list of values, whose first row shows its types, or a function such as `unnest`.
    const node = await this.members(given, outer);
    const row =
      (node.values as ExpressionNode[][] | undefined)?.[0] ?? (node.function ? [node.function as ExpressionNode] : []);
    return {
      node,
      scopes: named(
        row.map((cell, at) =>
          field(cell.function_name === 'unnest' ? 'unnest' : `col${at}`, this.types.get(cell) ?? OTHER),
        ),
      ),
    };
  }
}

function isPrinting(node: ExpressionNode): boolean {
  return node.cast_type?.id === 'VARCHAR' || isJson(node);
}

function looseArrow(): LakeError {
  const message =
    "Beside other operators, -> and ->> need brackets, as in (payload->>'kind') = 'click'. Or write payload.kind.";
  return new LakeError('INVALID_SQL', message);
}

function typeInside(type: DataType | undefined, key: unknown): DataType | undefined {
  if (type === undefined || isPrimitive(type)) return undefined;
  if (type.type === 'struct') return findField(type.fields, String(key))?.type;
  return type.type === 'array' ? type.elementType : type.valueType;
}

function renamed(columns: Schema, names: unknown): Schema {
  return columns.map((each, at) => ({ ...each, name: (names as string[] | undefined)?.[at] ?? each.name }));
}
