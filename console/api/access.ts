import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Table } from './answers.ts';

export interface Access {
  readonly role: 'read' | 'write' | 'admin';
  /** Patterns, in which `*` stands for any characters. */
  readonly tables: readonly string[];
  readonly tokenRequired: boolean;
}

export const AccessContext = createContext<Access>({ role: 'read', tables: [], tokenRequired: true });

export function useAccess(): Access {
  return useContext(AccessContext);
}

/** Whether the token may use a table of this name, which need not exist. */
export function reaches({ tables }: Access, name: string): boolean {
  // Apart from the star, a pattern has only the characters of names, and none of those needs an escape.
  return tables.some((pattern) => new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(name));
}

/** Whether to offer writes: to any table, or to one. Listings hold only tables that the token reaches. */
export function useMayWrite(table?: Pick<Table, 'writable'>): boolean {
  return useAccess().role !== 'read' && table?.writable !== false;
}
