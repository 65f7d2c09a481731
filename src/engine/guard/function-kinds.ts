import { SCALAR_FUNCTIONS, SET_FUNCTIONS } from './allowed-functions.ts';
import { VARIANT_FUNCTIONS } from '../variant/variant-functions.ts';

/** These give one value for one row. */
const SCALAR = new Set([...SCALAR_FUNCTIONS, ...VARIANT_FUNCTIONS]);
/** These aggregate rows or make several. */
const SET = new Set(SET_FUNCTIONS);
const VOLATILE = new Set(['random', 'uuid', 'uuidv4', 'uuidv7', 'gen_random_uuid']);

/** Why a function cannot be called, as the end of a sentence, or `undefined` if it can. `name` is in lower case. */
export function whyNotCallable(name: string, isRowLevel: boolean): string | undefined {
  if (SET.has(name)) return isRowLevel ? 'works on several rows' : undefined;
  return SCALAR.has(name) ? undefined : 'is unknown or not allowed';
}

export function isScalar(functionName: string): boolean {
  return SCALAR.has(functionName.toLowerCase());
}

export function isVolatile(functionName: string): boolean {
  return VOLATILE.has(functionName.toLowerCase());
}
