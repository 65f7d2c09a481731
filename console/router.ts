import { useEffect, useState } from 'preact/hooks';

export type Query = Readonly<Record<string, string | number | boolean | undefined>>;

const MOVED = 'lakeport:moved';

/** With its question mark, or empty. Members that are undefined are left out. */
export function searchOf(query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  return given.length > 0 ? `?${new URLSearchParams(given).toString()}` : '';
}

export function tableUrl(table: string, view?: 'history' | 'diff' | 'consumers', query?: Query): string {
  return `/ui/tables/${encodeURIComponent(table)}${view ? `/${view}` : ''}${searchOf(query)}`;
}

/** The difference that one version made. */
export function commitUrl(table: string, version: number): string {
  return tableUrl(table, 'diff', { from: version - 1, to: version });
}

/** The present URL, with some of its parameters changed or removed. */
export function hereWith(changes: Query): string {
  return location.pathname + searchOf({ ...Object.fromEntries(new URLSearchParams(location.search)), ...changes });
}

export function parameter(name: string): string | undefined {
  return new URLSearchParams(location.search).get(name) ?? undefined;
}

export function wholeParameter(name: string): number | undefined {
  const text = parameter(name);
  return text !== undefined && /^-?\d{1,15}$/.test(text) ? Number(text) : undefined;
}

export function navigate(url: string, { replace = false } = {}): void {
  const isSame = url === location.pathname + location.search;
  history[replace || isSame ? 'replaceState' : 'pushState'](null, '', url);
  dispatchEvent(new Event(MOVED));
}

/** Renders the component again whenever the URL changes. */
export function useLocation(): void {
  const [, setUrl] = useState(location.href);
  useEffect(() => {
    const update = (): void => setUrl(location.href);
    addEventListener('popstate', update);
    addEventListener(MOVED, update);
    update();
    return () => {
      removeEventListener('popstate', update);
      removeEventListener(MOVED, update);
    };
  }, []);
}

/** Makes plain clicks on links within the console change the view without loading the page again. */
export function followLinks(): void {
  document.addEventListener('click', (event) => {
    const href = (event.target as Element).closest('a')?.getAttribute('href');
    if (!href?.startsWith('/ui') || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(href);
  });
}
