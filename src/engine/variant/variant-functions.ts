// The SQL functions on variants. DuckDB calls them on the main thread, for up to 2,048 rows at a time.
import {
  ANY,
  BIGINT,
  BLOB,
  blobValue,
  BOOLEAN,
  DOUBLE,
  DuckDBScalarFunction,
  INTEGER,
  LIST,
  listValue,
  STRUCT,
  VARCHAR,
} from '@duckdb/node-api';
import type { DuckDBConnection, DuckDBType, DuckDBValue } from '@duckdb/node-api';
import { LakeError } from '../../errors.ts';
import { VARIANT_FIELDS, WORKING_PREFIX } from '../sql-text.ts';
import { encodedOf, engineValueOf, isVariantType, unshredded, variantOf } from './engine-values.ts';
import { decodeVariant, encodeVariant } from './variant-encoding.ts';
import type { Step } from './variant-encoding.ts';
import { jsonOfVariant, textOfVariant, variantOfJson, variantOfText } from './variant-json.ts';
import { compareVariants, sortKey } from './variant-order.ts';
import { fitsDouble, isNumber } from './variant-value.ts';
import type { Variant } from './variant-value.ts';

interface Argument {
  readonly value: DuckDBValue;
  readonly type: DuckDBType;
}

/** Each is null if an argument is. */
interface Definition {
  readonly takes: readonly DuckDBType[];
  /** The type of any further arguments. */
  readonly andThen?: DuckDBType;
  readonly gives: DuckDBType;
  readonly call: (first: Argument, ...others: Argument[]) => DuckDBValue;
}

type Value = Exclude<Variant, null>;

const VARIANT = STRUCT({ [VARIANT_FIELDS.metadata]: BLOB, [VARIANT_FIELDS.value]: BLOB });
const PATH_STEP = /\.([^.["]+)|\."([^"]*)"|\[\s*(?:'([^']*)'|"([^"]*)"|(-?\d+))\s*\]/gy;

const decoded = ({ value, type }: Argument): Variant => variantOf(value, type);
const orNull = (part: Variant | undefined): DuckDBValue =>
  part === undefined || part === null ? null : engineValueOf(part);

/** A function of the values of its arguments, which is also null for a JSON null. */
function ofValues(count: number, gives: DuckDBType, call: (one: Value, other: Value) => DuckDBValue): Definition {
  return {
    takes: Array<DuckDBType>(count).fill(ANY),
    gives,
    call(...given) {
      const values = given.map(decoded);
      return values.includes(null) ? null : call(values[0] as Value, values[1] as Value);
    },
  };
}

const FUNCTIONS = {
  to_variant: {
    takes: [ANY],
    gives: VARIANT,
    call: (given) => (isVariantType(given.type) ? given.value : engineValueOf(decoded(given))),
  },
  parse_json: { takes: [VARCHAR], gives: VARIANT, call: ({ value }) => engineValueOf(variantOfJson(value as string)) },
  variant_of_text: {
    takes: [VARCHAR],
    gives: VARIANT,
    call: ({ value }) => engineValueOf(variantOfText(value as string)),
  },
  variant_of_file: { takes: [ANY], gives: VARIANT, call: ({ value, type }) => engineValueOf(unshredded(value, type)) },
  variant_get: {
    takes: [ANY, ANY],
    gives: VARIANT,
    call: (whole, path) => partOf(whole, stepsOfPath(path?.value ?? null)),
  },
  variant_at: {
    takes: [ANY],
    andThen: ANY,
    gives: VARIANT,
    call: (whole, ...steps) => partOf(whole, steps.map(subscript)),
  },
  variant_json: { takes: [ANY], gives: VARCHAR, call: (given) => jsonOfVariant(decoded(given)) },
  variant_text: ofValues(1, VARCHAR, textOfVariant),
  variant_number: ofValues(1, DOUBLE, (value) => (isNumber(value) ? exactDouble(textOfVariant(value)) : null)),
  variant_elements: ofValues(1, LIST(VARIANT), (value) => (Array.isArray(value) ? listValue(value.map(orNull)) : null)),
  variant_texts: ofValues(1, LIST(VARCHAR), (value) =>
    Array.isArray(value) ? listValue(value.map((each) => (each === null ? null : textOfVariant(each)))) : null,
  ),
  variant_length: ofValues(1, BIGINT, (value) => {
    if (typeof value === 'string') return BigInt(Array.from(value).length);
    return Array.isArray(value) ? BigInt(value.length) : value instanceof Map ? BigInt(value.size) : null;
  }),
  variant_contains: ofValues(2, BOOLEAN, (list, item) =>
    Array.isArray(list) ? list.some((each) => each !== null && compareVariants(each, item) === 0) : null,
  ),
  variant_key: ofValues(1, BLOB, (value) => blobValue(sortKey(value))),
  variant_equals: ofValues(2, BOOLEAN, (one, other) => compareVariants(one, other) === 0),
  variant_compare: ofValues(2, INTEGER, (one, other) => compareVariants(one, other) ?? null),
} satisfies Record<string, Definition>;

export type VariantFunction = keyof typeof FUNCTIONS;

export const VARIANT_FUNCTIONS: readonly string[] = Object.keys(FUNCTIONS);

export function givesVariant(name: string): boolean {
  return VARIANT_FUNCTIONS.includes(name) && FUNCTIONS[name as VariantFunction].gives === VARIANT;
}

/** Adds the functions to the connection's database, for all its connections. */
export function registerVariantFunctions(connection: DuckDBConnection): void {
  for (const [name, { takes, andThen, gives, call }] of Object.entries<Definition>(FUNCTIONS)) {
    const scalar = DuckDBScalarFunction.create({
      name,
      parameterTypes: takes,
      varArgsType: andThen,
      returnType: gives,
      mainFunction(info, input, output) {
        try {
          const columns = Array.from({ length: input.columnCount }, (_, index) => input.getColumnVector(index));
          for (let row = 0, count = input.rowCount; row < count; row++) {
            const given = columns.map((column): Argument => ({ value: column.getItem(row), type: column.type }));
            output.setItem(row, given.some(({ value }) => value === null) ? null : call(...(given as [Argument])));
          }
          output.flush();
        } catch (error) {
          // This is the form of `raise`, by which the failure keeps its code.
          const { code, message } =
            error instanceof LakeError
              ? error
              : {
                  code: 'INVALID_VALUE',
                  message: `A variant is damaged, or nested too deeply: ${(error as Error).message}`,
                };
          info.setError(`${WORKING_PREFIX}${code}:${message}`);
        }
      },
    });
    connection.registerScalarFunction(scalar);
    scalar.destroySync();
  }
}

function partOf(whole: Argument, steps: readonly Step[]): DuckDBValue {
  return orNull(
    decodeVariant(isVariantType(whole.type) ? encodedOf(whole.value) : encodeVariant(decoded(whole)), steps),
  );
}

/** A key, or a place that counts from 1 as in any list. */
function subscript({ value }: Argument): Step {
  if (typeof value === 'string') return value;
  const place = Number(value);
  if (Number.isInteger(place) && place !== 0) return place > 0 ? place - 1 : place;
  throw new LakeError(
    'INVALID_SQL',
    `A subscript is a key, or a place that counts from 1, unlike [${String(value)}]. Only a path such as '$.items[0]' counts from 0.`,
  );
}

/** A JSON path such as `$.items[0].sku`, or one key, or one place from 0. */
function stepsOfPath(path: DuckDBValue): Step[] {
  if (typeof path !== 'string') return [Number(path)];
  if (!/^\$(?:$|[.[])/.test(path)) return [path];
  const steps = [...path.slice(1).matchAll(PATH_STEP)];
  if (steps.reduce((length, [text]) => length + text.length, 1) < path.length || steps.some(([, bare]) => bare === '*'))
    throw new LakeError('INVALID_SQL', `${JSON.stringify(path)} is no path to one value, such as '$.items[0].sku'.`);
  return steps.map(([, bare, dotted, single, double, place]) => bare ?? dotted ?? single ?? double ?? Number(place));
}

function exactDouble(text: string): number {
  if (text.length <= 15 || fitsDouble(text)) return Number(text);
  const message = `A variant's numbers are computed as doubles, which cannot hold ${text}. First cast it, to BIGINT or DECIMAL for instance.`;
  throw new LakeError('INVALID_VALUE', message);
}
