// Words for a commit. Any engine may have written its parameters, so none is taken to have a type.
import type { HistoryEntry } from '../../api/answers.ts';

const MAX_DETAIL = 200;

export function nameOf({ operation }: HistoryEntry): string {
  return operation || 'Unnamed operation';
}

export function detailOf({ operation, operationParameters, userMetadata }: HistoryEntry): string {
  const { mode, predicate, version } = operationParameters;
  const condition = operation === 'MERGE' ? '' : conditionOf(predicate);
  const parts = [
    textOf(mode).toLowerCase(),
    operation === 'RESTORE' && textOf(version) && `to version ${textOf(version)}`,
    condition && `where ${condition}`,
    textOf(userMetadata) && `“${textOf(userMetadata)}”`,
  ];
  const detail = Array.from(parts.filter(Boolean).join(' '));
  return detail.slice(0, MAX_DETAIL).join('') + (detail.length > MAX_DETAIL ? '…' : '');
}

/** Spark records a list of conditions as JSON, and delta-rs one as it is. */
function conditionOf(predicate: unknown): string {
  try {
    return (JSON.parse(textOf(predicate)) as string[]).join(' AND ');
  } catch {
    return textOf(predicate);
  }
}

function textOf(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}
