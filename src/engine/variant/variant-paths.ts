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
import { comparedByKeys, FILTERING, listCall, TRANSFORMING, withVariantsAsJson } from './variant-lists.ts';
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
      else columns = united(columns, part.columns, given.setop_type === 'UNION_BY_NAME');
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
    if (given.class === 'SUBQUERY') return this.subquery(given, scopes);
    if (given.class === 'STAR' && given.relation_name) this.refuseStarOfVariant(given.relation_name as string, scopes);
    const name = given.function_name?.toLowerCase() ?? '';
    if (given.children?.[1]?.class === 'LAMBDA' && (TRANSFORMING.test(name) || FILTERING.test(name)))
      return this.mapping(given, FILTERING.test(name), scopes);
    const inner = await this.members(given, scopes);
    const [whole, key] = inner.children ?? [];
    const isOfList = /^(?:list|array)_/.test(name) && !COLLECTING.includes(name) && !(name === 'array_length' && !key);
    if (whole && isOfList && (this.isVariant(whole) || this.elementType(whole) === 'variant')) {
      const children = inner.children?.map((part) => this.asList(part));
      const { node, type } = listCall(/contains|has$/.test(name) ? inner : { ...inner, children }, this.asList(whole));
      return this.typed(node, type);
    }
    if (whole && inner.type === 'ARRAY_SLICE') {
      const list = this.asList(whole);
      const sliced = list === whole ? inner : { ...inner, children: inner.children?.with(0, list) };
      return this.typed(sliced, this.types.get(list));
    }
    if (
      whole &&
      key &&
      (name === 'struct_extract' || inner.type === 'STRUCT_EXTRACT' || inner.type === 'ARRAY_EXTRACT')
    ) {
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
    if (whole && COLLECTING.includes(name))
      return this.typed(node, arrayOf(this.typeAmong(inner.children ?? []) ?? OTHER));
    const picks = PICKING.has(name) || name === 'min' || name === 'max';
    if (givesVariant(node.function_name?.toLowerCase() ?? '') || choicesIn(inner)?.some(this.isVariant))
      return this.typed(node, 'variant');
    if (name === 'unnest' && whole)
      return this.typed(node, this.isVariant(whole) ? 'variant' : typeInside(this.types.get(whole), 1));
    return this.typed(node, picks && whole ? this.types.get(whole) : this.typeAmong(choicesIn(inner) ?? []));
  }

  private async subquery(given: ExpressionNode, scopes: readonly Scope[]): Promise<ExpressionNode> {
    const { node: query, columns } = await this.query((given.subquery as { node: QueryNode }).node, scopes);
    const child = given.child && (await this.expression(given.child, scopes));
    const node = { ...given, child, subquery: { ...(given.subquery as object), node: query } };
    if (child && (this.isVariant(child) || hasVariants(columns))) return comparedByKeys(node, query, columns);
    return this.typed(node, given.subquery_type === 'SCALAR' ? columns[0]?.type : undefined);
  }

  /** `list_transform` or `list_filter`, whose lambda's first parameter has the type of the elements. */
  private async mapping(given: ExpressionNode, isFilter: boolean, scopes: readonly Scope[]): Promise<ExpressionNode> {
    const [first, lambda] = given.children as [ExpressionNode, ExpressionNode];
    const list = this.asList(await this.expression(first, scopes));
    const element = this.elementType(list) ?? OTHER;
    const schema = parametersOf(lambda).map((name, at) => field(name, at === 0 ? element : OTHER));
    const body = await this.expression(lambda.expr as ExpressionNode, [{ alias: '', schema }, ...scopes]);
    const expr = isFilter && this.isVariant(body) ? isTrue(body) : body;
    const node = list === first && expr === lambda.expr ? given : { ...given, children: [list, { ...lambda, expr }] };
    return this.typed(node, arrayOf(isFilter ? element : (this.types.get(body) ?? OTHER)));
  }

  /** The type of values that are given one type, some of which may be plain nulls. */
  private typeAmong(nodes: readonly ExpressionNode[]): DataType | undefined {
    return nodes.map((node) => this.types.get(node)).find((type) => type && hasVariant(type));
  }

  private asList(node: ExpressionNode): ExpressionNode {
    return this.isVariant(node) ? this.typed(call('variant_elements', node), arrayOf('variant')) : node;
  }

  private elementType(node: ExpressionNode): DataType | undefined {
    const type = this.types.get(node);
    return type && !isPrimitive(type) && type.type === 'array' ? type.elementType : undefined;
  }

  /** `payload.*` would give the two byte strings of the encoding. */
  private refuseStarOfVariant(name: string, scopes: readonly Scope[]): void {
    if (scopes.some(({ alias }) => sameName(alias, name)) || !this.isVariant(this.reference(columnNode(name), scopes)))
      return;
    throw new LakeError('INVALID_SQL', `A variant has no fixed fields for ${name}.* to give. Name its keys.`);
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
    const parameters = parametersOf(given).map((name) => field(name, OTHER));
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
    if (given.show_type === 'SUMMARY') {
      const { node, columns } = await this.query(given.query as QueryNode, outer);
      return { node: { ...given, query: withVariantsAsJson(node, columns) }, scopes: [] };
    }
    // What is left is a list of values, or a function such as `unnest`.
    const node = await this.members(given, outer);
    const rows = (node.values as ExpressionNode[][] | undefined) ?? [
      node.function ? [node.function as ExpressionNode] : [],
    ];
    return {
      node,
      scopes: named(
        (rows[0] ?? []).map((cell, at) =>
          field(
            cell.function_name === 'unnest' ? 'unnest' : `col${at}`,
            this.typeAmong(rows.flatMap((row) => row[at] ?? [])) ?? OTHER,
          ),
        ),
      ),
    };
  }
}

function parametersOf({ lhs }: ExpressionNode): string[] {
  const head = lhs as ExpressionNode;
  return (head.children ?? [head]).flatMap(({ column_names: names }) => names ?? []);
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

/** The columns of a UNION. One side may have a plain null, or no column, where the other has a variant. */
function united(left: Schema, right: Schema, isByName: boolean): Schema {
  const shared = left.map((each, at) => {
    const twin = isByName ? findField(right, each.name) : right[at];
    return twin && hasVariant(twin.type) ? { ...each, type: twin.type } : each;
  });
  return isByName ? [...shared, ...right.filter(({ name }) => !findField(left, name))] : shared;
}

function renamed(columns: Schema, names: unknown): Schema {
  return columns.map((each, at) => ({ ...each, name: (names as string[] | undefined)?.[at] ?? each.name }));
}
