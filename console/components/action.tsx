import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useId, useRef, useState } from 'preact/hooks';
import type { Problem } from '../api/answers.ts';
import { fetchJson, problemOf } from '../api/client.ts';
import type { Call } from '../api/client.ts';
import { CurlBox } from './curl-box.tsx';
import { ProblemNote } from './notes.tsx';

interface ConfirmProps<Answer> {
  readonly title: string;
  /** The label of the button that goes ahead. */
  readonly verb: string;
  /** Undefined until it is known what to send. */
  readonly call: Call | undefined;
  readonly isDangerous?: boolean;
  readonly onDone: (answer: Answer) => void;
  readonly onRefused?: (problem: Problem) => void;
  readonly children: ComponentChildren;
}

/** A button that says what it will do, and sends its request once that is confirmed. */
export function Action<Answer>({ label, ...props }: ConfirmProps<Answer> & { label: string }): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button onClick={() => setOpen(true)}>{label}</button>
      {isOpen && <Confirm {...props} onClose={() => setOpen(false)} />}
    </>
  );
}

export function Confirm<Answer>(props: ConfirmProps<Answer> & { onClose: () => void }): JSX.Element {
  const { title, verb, call, isDangerous, onDone, onRefused, onClose, children } = props;
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const [isSending, setSending] = useState(false);
  const [problem, setProblem] = useState<Problem>();
  useEffect(() => dialog.current?.showModal(), []);

  async function confirm(): Promise<void> {
    if (!call || isSending) return;
    setSending(true);
    setProblem(undefined);
    try {
      const answer = await fetchJson<Answer>(call);
      dialog.current?.close();
      onDone(answer);
    } catch (error) {
      setProblem(problemOf(error));
      onRefused?.(problemOf(error));
    }
    setSending(false);
  }
  return (
    <dialog ref={dialog} aria-labelledby={titleId} onClose={onClose}>
      <h2 id={titleId}>{title}</h2>
      {children}
      {call && <CurlBox call={call} />}
      <ProblemNote problem={problem} />
      <div class="actions">
        <button autofocus onClick={() => dialog.current?.close()}>
          {isSending ? 'Close' : 'Cancel'}
        </button>
        <button
          class={isDangerous ? 'danger' : 'primary'}
          aria-disabled={!call || isSending}
          onClick={() => void confirm()}
        >
          {isSending ? 'Working…' : verb}
        </button>
      </div>
    </dialog>
  );
}
