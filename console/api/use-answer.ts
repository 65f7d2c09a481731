import { useEffect, useRef, useState } from 'preact/hooks';
import type { Problem } from './answers.ts';
import { fetchJson, problemOf, urlOf } from './client.ts';
import type { Call } from './client.ts';

export interface Loaded<Data> {
  /** While `isLoading`, it is the answer for the key before. It also outlasts a refresh that fails. */
  readonly data?: Data;
  readonly problem?: Problem;
  readonly isLoading: boolean;
  readonly reload: () => void;
}

/**
 * Runs `load` whenever `key` changes, and not at all while that is undefined. With `refreshMs` it runs again that long
 * after each answer, unless the tab is hidden. A refresh may give back the `previous` data, to say that nothing is new.
 */
export function useLoaded<Data>(
  key: string | undefined,
  load: (signal: AbortSignal, previous?: Data) => Promise<Data>,
  refreshMs?: number,
): Loaded<Data> {
  const [state, setState] = useState<{ key?: string; data?: Data; problem?: Problem }>({});
  const [round, setRound] = useState(0);
  const latest = useRef({ key, load });
  latest.current = { key, load };
  useEffect(() => {
    if (key === undefined) return setState({});
    const controller = new AbortController();
    let timer: number | undefined;
    const run = async (isRefresh: boolean, previous?: Data): Promise<void> => {
      let [data, problem] = [previous, undefined as Problem | undefined];
      if (latest.current.key !== key) return;
      if (!isRefresh || !document.hidden) {
        try {
          data = await latest.current.load(controller.signal, previous);
        } catch (error) {
          problem = problemOf(error);
        }
        if (controller.signal.aborted) return;
        setState((old) =>
          old.key === key && old.data === data && old.problem === problem ? old : { key, data, problem },
        );
      }
      if (refreshMs) timer = setTimeout(() => void run(true, data), refreshMs);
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
