import type { Metrics } from '../../delta/commit/transaction.ts';
import type { StringMap } from '../../delta/log/actions.ts';
import type { TableDefinition } from '../../delta/metadata/table-definition.ts';
import { findField, foldName } from '../../delta/schema/schema.ts';
import type { Field, Schema } from '../../delta/schema/schema.ts';
import { oneOfTemplates, templateOf } from '../../engine/query/expression-templates.ts';
import type { ExpressionTemplate } from '../../engine/query/expression-templates.ts';
import { keyPartsOf, keyText } from '../../engine/query/key-conditions.ts';
import type { KeyPart } from '../../engine/query/key-conditions.ts';
import { countsByKey, hasKeyAmong, placeAmong } from '../../engine/query/rows-by-key.ts';
import type { Key } from '../../engine/query/rows-by-key.ts';
import { resolvePaths } from '../../engine/rows/assignments.ts';
import { deleteRows, updateRows } from '../../engine/rows/update-and-delete.ts';
import type { UpdateCase } from '../../engine/rows/update-and-delete.ts';
import { generationExpression } from '../../engine/write/conform.ts';
import { rewriteMetrics } from '../commit/commit-metrics.ts';
import type { CommitOptions, CommitResult } from '../commit/replay.ts';
import { existing } from '../commit/transact.ts';
import type { Attempt } from '../commit/transact.ts';
import type { Context } from '../context.ts';
import { parseAssignments, parserFor, predicateParameter } from './expression-options.ts';
import type { ExpressionOptions } from './expression-options.ts';
import { MustSplit, writeShared } from './shared-writes.ts';
import type { Fit, SharedChange } from './shared-writes.ts';

interface Options extends CommitOptions, ExpressionOptions {
  readonly where?: string;
  /** Absent for a delete. */
  readonly set?: StringMap;
}

interface Part {
  readonly keyNames: readonly string[];
  readonly key: Key;
  readonly set: readonly (readonly [column: string, value: ExpressionTemplate])[] | undefined;
}

/** Each kind of assignment is planned by itself. */
const MAX_CASES = 64;
const MAX_SET_LENGTH = 16 * 1024;

/** Lets an update or a delete of one key, such as `id = 7`, share a commit with others of other keys. Any other goes `alone`. */
export function changeByKey(
  context: Context,
  name: string,
  options: Options,
  alone: () => Promise<CommitResult>,
): Promise<CommitResult> {
  const { where, set, parse } = options;
  const isSmall = Object.values(set ?? {}).join().length <= MAX_SET_LENGTH;
  const parts = where !== undefined && !parse && isSmall ? keyPartsOf(where) : undefined;
  const operation = { name: set ? 'UPDATE' : 'DELETE' };
  const partFor = parts && ((table: TableDefinition) => Promise.resolve(partOf(table, name, parts, set)));
  return writeShared(name, { kind: operation.name, operation, plan }, { context, options, alone, partFor });
}

function partOf(
  { schema }: TableDefinition,
  alias: string,
  given: readonly KeyPart[],
  set: StringMap | undefined,
): (Fit & { part: Part }) | undefined {
  const parts = given.toSorted((a, b) => (foldName(a.name) < foldName(b.name) ? -1 : 1));
  const fields = parts.flatMap(({ name }) => findField(schema, name) ?? []);
  const key = fields.flatMap((each, index) => keyText(parts[index] as KeyPart, each) ?? []);
  if (key.length < parts.length) return undefined;
  // An update that gives a row another key could hand it to another request.
  const assigned = resolvePaths(schema, Object.keys(set ?? {}), alias).map(([column]) => column);
  if (set && fields.some((each) => assigned.includes(each) || generationExpression(each) !== undefined))
    return undefined;
  const keyNames = fields.map(({ name }) => name);
  const templates = set && Object.entries(set).map(([column, text]) => [column, templateOf(text, schema)] as const);
  return { layout: JSON.stringify(keyNames), claims: [JSON.stringify(key)], part: { keyNames, key, set: templates } };
}

async function plan(attempt: Attempt, parts: readonly Part[]): Promise<SharedChange> {
  const snapshot = existing(attempt);
  const { session, table } = attempt;
  const { definition, files } = snapshot;
  const { keyNames, set } = parts[0] as Part;
  const keyFields = keyNames.map((name) => findField(definition.schema, name) as Field);
  const keys = parts.map(({ key }) => key);
  const parse = parserFor({ alias: table.name, schema: definition.schema });
  const filter = { alias: table.name, where: await parse(session, hasKeyAmong(keyFields, keys), 'where') };
  const writer = attempt.writer(definition);
  const outcome = set
    ? await updateRows(writer, files, filter, await casesOf(attempt, keyFields, parts))
    : await deleteRows(writer, files, filter);
  const metricsOf = (count: number): Metrics => ({
    [set ? 'numUpdatedRows' : 'numDeletedRows']: count,
    ...rewriteMetrics(outcome),
  });
  const parameters = { predicate: predicateParameter(filter.where.text) };
  const metrics = metricsOf(outcome.rows.updated + outcome.rows.deleted);
  const counts = await countsByKey(session, snapshot, keyFields, keys);
  return { change: { ...outcome, definition, parameters, metrics }, shares: counts.map(metricsOf) };
}

/** Requests whose assignments differ only in their literals make one case. */
async function casesOf(attempt: Attempt, keyFields: Schema, parts: readonly Part[]): Promise<UpdateCase[]> {
  const alike = new Map<string, Part[]>();
  for (const part of parts) {
    const shape = JSON.stringify(part.set?.map(([column, value]) => [column, value.shape]));
    if (!alike.get(shape)?.push(part)) alike.set(shape, [part]);
  }
  if (alike.size > MAX_CASES) throw new MustSplit();
  const parse = parserFor({ alias: attempt.table.name, schema: existing(attempt).definition.schema });
  const cases: UpdateCase[] = [];
  for (const group of alike.values()) {
    const keys = group.map(({ key }) => key);
    const texts = (group[0]?.set ?? []).map(([column], at) => {
      const templates = group.map(({ set }) => set?.[at]?.[1] as ExpressionTemplate);
      return [column, oneOfTemplates(templates, placeAmong(keyFields, keys))] as const;
    });
    const assignments = await parseAssignments(attempt.session, parse, Object.fromEntries(texts), 'set');
    cases.push({ when: hasKeyAmong(keyFields, keys), assignments });
  }
  return cases;
}
