import { useEffect, useState } from 'preact/hooks';
import type { Problem } from './answers.ts';
import { fetchJson, problemOf, urlOf } from './client.ts';
import type { Call } from './client.ts';

export interface Loaded<Data> {
  /** While `isLoading`, it is the answer for the key before. */
  readonly data?: Data;
  readonly problem?: Problem;
  readonly isLoading: boolean;
  readonly reload: () => void;
}

/**
 * Runs `load` whenever `key` changes, and not at all while that is undefined. With `refreshMs` it runs again that long
 * after each answer, unless the tab is hidden.
 */
export function useLoaded<Data>(
  key: string | undefined,
  load: (signal: AbortSignal) => Promise<Data>,
  refreshMs?: number,
): Loaded<Data> {
  const [state, setState] = useState<{ key?: string; data?: Data; problem?: Problem }>({});
  const [round, setRound] = useState(0);
  useEffect(() => {
    if (key === undefined) return setState({});
    const controller = new AbortController();
    let timer: number | undefined;
    const run = async (isRefresh: boolean): Promise<void> => {
      if (!isRefresh || !document.hidden) {
        const outcome = await load(controller.signal).then(
          (data) => ({ data }),
          (error: unknown) => ({ problem: problemOf(error) }),
        );
        if (controller.signal.aborted) return;
        setState({ key, ...outcome });
      }
      if (refreshMs) timer = setTimeout(() => void run(true), refreshMs);
    };
    void run(false);
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, [key, round]);
  const isLoading = key !== state.key;
  const reload = (): void => setRound((count) => count + 1);
  return { data: state.data, problem: isLoading ? undefined : state.problem, isLoading, reload };
}

export function useAnswer<Answer>(call: Call | undefined, refreshMs?: number): Loaded<Answer> {
  const key = call && JSON.stringify([urlOf(call), call.body]);
  return useLoaded(key, (signal) => fetchJson<Answer>(call as Call, signal), refreshMs);
}
