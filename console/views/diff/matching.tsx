import type { JSX } from 'preact';
import type { Diff } from '../../api/answers.ts';
import { nameList } from '../../api/client.ts';
import { hereWith, navigate } from '../../router.ts';

/** Says by which columns old and new rows were paired, and lets the reader choose others. */
export function Matching({ diff: { keys, keysInferred, columns } }: { diff: Diff }): JSX.Element {
  const shared = columns.flatMap(({ from, to }) => (from && to ? [to.name] : []));
  const summary =
    keys.length > 0 ? `Rows matched by ${keys.join(', ')}` : 'No key, so a changed row is removed and added';
  return (
    <details
      class="matching"
      onKeyDown={({ key, currentTarget }) => {
        if (key === 'Escape') close(currentTarget);
      }}
    >
      <summary>
        {summary}
        {keysInferred && ' (a guess)'}
      </summary>
      <form
        key={keys.join()}
        class="card"
        onSubmit={(event) => {
          event.preventDefault();
          const chosen = new FormData(event.currentTarget).getAll('key').map((at) => shared[Number(at)] as string);
          close(event.currentTarget.parentElement as HTMLDetailsElement);
          navigate(hereWith({ keys: nameList(chosen), offset: undefined }));
        }}
      >
        <fieldset>
          <legend>
            {keysInferred && 'The table has no primary key, and these columns are unique in both versions. '}
            An old and a new row are one updated row if they alone agree on:
          </legend>
          {shared.map((name, at) => (
            <label key={name} class="check">
              <input type="checkbox" name="key" value={at} defaultChecked={keys.includes(name)} /> {name}
            </label>
          ))}
        </fieldset>
        <button class="primary">Match rows</button>
      </form>
    </details>
  );
}

function close(details: HTMLDetailsElement): void {
  details.open = false;
  details.querySelector('summary')?.focus();
}
