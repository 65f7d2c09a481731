import type { Session } from '../session.ts';

/** `scalar` gives one value for one row. `set` aggregates rows or makes several. */
export type FunctionKind = 'scalar' | 'set';

/** These see or change the engine's state, run SQL text, or only waste time. */
const FORBIDDEN =
  /^(?:__|pg_|has_|inet_|duckdb_|txid_|json_serialize_|json_deserialize_|json_execute_|parse_duckdb_|current_(?!date|local)|(?:alias|get_block_size|getenv|getvariable|in_search_path|nextval|currval|setseed|sleep_ms|write_log|error|stats|vector_type|format_type|format_pg_type|map_to_pg_oid|(?:sh)?obj_description|col_description|user|session_user|combine|finalize)$)/;

const VOLATILE = new Set(['random', 'uuid', 'uuidv4', 'uuidv7', 'gen_random_uuid']);

let catalog: ReadonlyMap<string, FunctionKind> | undefined;

/** The functions that users may call: DuckDB's built-in ones that compute on values alone. No table function is one. */
export async function allowedFunctions(session: Session): Promise<ReadonlyMap<string, FunctionKind>> {
  if (catalog) return catalog;
  const functions = await session.all<{ name: string; isSet: boolean }>(`
    SELECT lower(function_name) AS name,
           bool_or(function_type = 'aggregate' OR contains(lower(coalesce(macro_definition, '')), 'unnest(')) AS isSet
    FROM duckdb_functions() WHERE internal AND function_type IN ('scalar', 'aggregate', 'macro') GROUP BY ALL`);
  const allowed = functions.filter(({ name }) => !FORBIDDEN.test(name));
  // The binder itself expands these, so the engine does not list them.
  allowed.push({ name: 'unnest', isSet: true }, { name: 'unlist', isSet: true });
  return (catalog = new Map(allowed.map(({ name, isSet }) => [name, isSet ? 'set' : 'scalar'])));
}

/** Why a function cannot be called, as the end of a sentence, or `undefined` if it can. */
export function whyNotCallable(
  functions: ReadonlyMap<string, FunctionKind>,
  name: string,
  isRowLevel: boolean,
): string | undefined {
  const kind = functions.get(name);
  if (!kind) return FORBIDDEN.test(name) ? 'is not allowed' : 'is unknown or not allowed';
  return isRowLevel && kind === 'set' ? 'works on several rows' : undefined;
}

export function isVolatile(functionName: string): boolean {
  return VOLATILE.has(functionName.toLowerCase());
}
