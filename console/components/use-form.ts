import type { Ref } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

interface FormProps {
  readonly ref: Ref<HTMLFormElement>;
  readonly onSubmit: (event: Event) => void;
}

/** Props for a form whose fields keep their own values. They go back to their defaults whenever `resetKey` changes. */
export function useForm(submit: (form: FormData) => void, resetKey?: string): FormProps {
  const ref = useRef<HTMLFormElement>(null);
  useLayoutEffect(() => ref.current?.reset(), [resetKey]);
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    submit(new FormData(event.currentTarget as HTMLFormElement));
  };
  return { ref, onSubmit };
}
