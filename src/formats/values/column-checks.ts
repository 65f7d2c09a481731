import { LakeError } from '../../errors.ts';
import type { Limits } from '../../limits.ts';
import { isWellFormed } from './exact-text.ts';
import { columnError, shown } from './value-errors.ts';

export function assertUsableName(name: string, path: string): void {
  if (name !== '' && !name.includes('\0') && isWellFormed(name)) return;
  const message = `${shown(name)} cannot name a column: a name is Unicode text, not empty and without NUL. Rename it.`;
  throw columnError('SCHEMA_MISMATCH', path, message);
}

export function tooManyColumns({ maxColumns }: Limits): LakeError {
  const advice = 'For objects with many different keys, give a map type in the schema option.';
  return new LakeError(
    'LIMIT_EXCEEDED',
    `The body has more than ${maxColumns} columns (LAKEPORT_MAX_COLUMNS). ${advice}`,
  );
}

export function tooDeep(maxNesting: number): LakeError {
  return new LakeError(
    'LIMIT_EXCEEDED',
    `A value is nested more than ${maxNesting} levels deep (LAKEPORT_MAX_NESTING).`,
  );
}
