import type { JSX } from 'preact';
import { useForm } from '../../components/use-form.ts';
import { navigate, tableUrl } from '../../router.ts';
import type { Query } from '../../router.ts';

interface Props {
  readonly table: string;
  readonly from: number;
  readonly to: number;
  /** Parameters that the next difference keeps. */
  readonly kept?: Query;
}

export function CompareForm({ table, from, to, kept }: Props): JSX.Element {
  function compare(form: FormData): void {
    const end = (name: string, otherwise: number): number => (form.get(name) ? Number(form.get(name)) : otherwise);
    navigate(tableUrl(table, 'diff', { from: end('from', from), to: end('to', to), ...kept }));
  }
  return (
    <form class="compare" {...useForm(compare, location.search)}>
      <VersionInput name="from" label="From" version={from} />
      <VersionInput name="to" label="to" version={to} />
      <button>Compare</button>
    </form>
  );
}

function VersionInput({ name, label, version }: { name: string; label: string; version: number }): JSX.Element {
  // As a default value, it follows the URL or new commits only until someone types.
  const text = version < 0 ? '' : String(version);
  return (
    <label>
      {label} <span class="roomy">version</span>{' '}
      <input
        name={name}
        aria-label={`${label} version`}
        type="number"
        min={-1}
        defaultValue={text}
        placeholder={text || 'none'}
      />
    </label>
  );
}
