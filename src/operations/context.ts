import { LakeError } from '../errors.ts';
import type { JobObserver } from './jobs/job-observer.ts';
import type { Lake } from './lake.ts';

/** Each role may do all that those before it may. */
export const ROLES = ['read', 'write', 'admin'] as const;
export type Role = (typeof ROLES)[number];

/** On whose behalf an operation runs. Operations check the role themselves, so that no route or statement can skip that. */
export interface Context {
  /** For a token that is limited to some tables, it refuses the others: see `access/scoped-lake.ts`. */
  readonly lake: Lake;
  readonly role: Role;
  /** Aborted when the caller has gone. A commit that is already under way still finishes. */
  readonly signal?: AbortSignal;
  /** What `signal.aborted` would say, for a context in which the signal is costly to make. */
  readonly isCancelled?: boolean;
  /** Present when the operation runs as a job. */
  readonly job?: JobObserver;
}

export function requireRole({ role }: Pick<Context, 'role'>, needed: Role, action: string): void {
  if (ROLES.indexOf(role) >= ROLES.indexOf(needed)) return;
  throw new LakeError('FORBIDDEN', `It takes the ${needed} role to ${action}, and this token has ${role}.`);
}
