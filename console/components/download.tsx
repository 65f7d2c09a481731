import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { problemOf, send, urlOf } from '../api/client.ts';
import type { Call } from '../api/client.ts';
import { currentToken } from '../api/token.ts';

const FORMATS = { csv: 'CSV', json: 'JSON', parquet: 'Parquet' };

export function Downloads({ call, name }: { call: Call; name: string }): JSX.Element {
  return (
    <div class="downloads">
      <span aria-hidden="true">Download</span>
      {Object.entries(FORMATS).map(([format, label]) => (
        <Download
          key={format}
          call={{ ...call, query: { ...call.query, format } }}
          name={`${name}.${format}`}
          label={label}
        />
      ))}
    </div>
  );
}

/** A link lets the browser stream to disk. It can carry neither a token nor a body, so such answers are fetched first. */
export function Download({ call, name, label }: { call: Call; name: string; label: string }): JSX.Element {
  const [state, setState] = useState<{ isBusy?: boolean; failure?: string }>({});
  async function fetchAndSave(event: Event): Promise<void> {
    if (currentToken() === null && !call.method) return;
    event.preventDefault();
    if (state.isBusy) return;
    setState({ isBusy: true });
    try {
      const href = URL.createObjectURL(await (await send(call)).blob());
      Object.assign(document.createElement('a'), { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      setState({});
    } catch (error) {
      setState({ failure: problemOf(error).detail });
    }
  }
  const shared = {
    'aria-label': `Download ${label}`,
    'aria-busy': state.isBusy,
    onClick: (event: Event) => void fetchAndSave(event),
  };
  return (
    <>
      {call.method ? (
        <button class="link" {...shared}>
          {label}
        </button>
      ) : (
        <a href={urlOf(call)} download={name} {...shared}>
          {label}
        </a>
      )}
      {state.failure && (
        <span class="failure" role="alert">
          {state.failure}
        </span>
      )}
    </>
  );
}
