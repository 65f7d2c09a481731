import type { ComponentChildren, JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Problem, Warning } from '../api/answers.ts';
import { formatCount } from '../format.ts';

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Lakeport`;
  }, [title]);
}

export function PageTitle({ title, children }: { title: string; children?: ComponentChildren }): JSX.Element {
  useTitle(title);
  return (
    <div class="page-title">
      <h1>{title}</h1>
      <div class="actions">{children}</div>
    </div>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): JSX.Element {
  return (
    <div class="empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function Loading({ label = 'Loading…' }: { label?: string }): JSX.Element {
  return (
    <p class="loading" role="status">
      {label}
    </p>
  );
}

interface ProblemProps {
  readonly problem: Problem | undefined;
  readonly title?: string;
  readonly retry?: () => void;
  readonly children?: ComponentChildren;
}

export function ProblemNote({ problem, title, retry, children }: ProblemProps): JSX.Element | null {
  if (!problem) return null;
  return (
    <div class="note problem" role="alert">
      <p class="note-head">
        {title && <strong>{title}</strong>}
        <Place {...problem} />
        <code>{problem.code}</code>
      </p>
      <p>{problem.detail}</p>
      {children}
      {retry && <button onClick={retry}>Try again</button>}
    </div>
  );
}

export function Warnings({ warnings = [] }: { warnings: readonly Warning[] | undefined }): JSX.Element | null {
  if (warnings.length === 0) return null;
  return (
    <ul class="note warning" aria-label="Warnings">
      {warnings.map((warning, at) => (
        <li key={at}>
          <p class="note-head">
            <Place {...warning} />
            <code>{warning.code}</code>
          </p>
          <p>{warning.detail}</p>
        </li>
      ))}
    </ul>
  );
}

function Place({ row, column }: Pick<Problem, 'row' | 'column'>): JSX.Element | null {
  const parts = [row !== undefined && `row ${formatCount(row)}`, typeof column === 'string' && `column ${column}`];
  const text = parts.filter(Boolean).join(', ');
  return text ? <strong class="place">{text.charAt(0).toUpperCase() + text.slice(1)}</strong> : null;
}
