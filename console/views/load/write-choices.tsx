import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { reaches, useAccess } from '../../api/access.ts';
import type { Problem } from '../../api/answers.ts';
import { rejectsTableOf } from './load-plan.ts';
import type { Choices, Mode } from './load-plan.ts';

const MODES = [
  { mode: 'append', label: 'Append', hint: 'Add every row of the file.' },
  { mode: 'merge', label: 'Upsert', hint: 'Update the rows whose key is there, and add the others.' },
  { mode: 'overwrite', label: 'Replace', hint: 'Keep only the rows of the file. The old ones stay in the history.' },
] as const;

const READING_OPTIONS = [
  { option: 'sheet', label: 'Sheet', example: 'Sheet1' },
  { option: 'skipRows', label: 'Lines to skip', example: '2' },
  { option: 'delimiter', label: 'Delimiter', example: ';' },
  { option: 'encoding', label: 'Encoding', example: 'windows-1252' },
  { option: 'dateFormat', label: 'Date format', example: 'dd/MM/yyyy' },
  { option: 'decimalSeparator', label: 'Decimal mark', example: ',' },
  { option: 'nullValue', label: 'Null texts', example: '-,?' },
  { option: 'rowsAt', label: 'Path in JSON', example: 'data.items' },
];

interface Props {
  readonly choices: Choices;
  readonly choose: (changes: Partial<Choices>) => void;
}

/** A new table has no `mode`. */
export function ModeChoices({ name, mode, choices, choose }: Props & { name: string; mode?: Mode }): JSX.Element {
  const { changesSchema, setsAside } = choices;
  const maySetAside = reaches(useAccess(), rejectsTableOf(name));
  return (
    <>
      {mode && (
        <fieldset class="modes">
          <legend>What to do with the rows</legend>
          {MODES.map((each) => (
            <label key={each.mode} class="check">
              <input
                type="radio"
                name="mode"
                checked={each.mode === mode}
                onChange={() => choose({ mode: each.mode })}
              />
              <span>
                <strong>{each.label}</strong> <span class="muted">{each.hint}</span>
              </span>
            </label>
          ))}
        </fieldset>
      )}
      {mode && (
        <label class="check">
          <input type="checkbox" checked={changesSchema} onChange={() => choose({ changesSchema: !changesSchema })} />
          {mode === 'overwrite' ? 'Take the columns and types from the file' : 'Add new columns, and widen numbers'}
        </label>
      )}
      {(maySetAside || setsAside) && (
        <label class="check">
          <input type="checkbox" checked={setsAside} onChange={() => choose({ setsAside: !setsAside })} />
          <span>Set bad rows aside{setsAside && `, in the table ${rejectsTableOf(name)}`}</span>
        </label>
      )}
    </>
  );
}

/** It opens by itself when a refusal asks for one of its options, as that of a workbook with several sheets does. */
export function ReadingChoices({ choices: { reading }, choose, problem }: Props & { problem?: Problem }): JSX.Element {
  const details = useRef<HTMLDetailsElement>(null);
  useEffect(() => {
    if (details.current && READING_OPTIONS.some(({ option }) => problem?.detail.includes(option)))
      details.current.open = true;
  }, [problem]);
  const set = (option: string, value: string | undefined): void => choose({ reading: { ...reading, [option]: value } });
  return (
    <details ref={details}>
      <summary>How to read the file</summary>
      <div class="reading">
        {READING_OPTIONS.map(({ option, label, example }) => (
          <label key={option} class="field">
            <span>
              {label} {label.toLowerCase() !== option && <code class="muted">{option}</code>}
            </span>
            <input
              placeholder={`such as ${example}`}
              spellcheck={false}
              onChange={({ currentTarget }) => set(option, currentTarget.value || undefined)}
            />
          </label>
        ))}
        <label class="field">
          <span>
            First row <code class="muted">header</code>
          </span>
          <select onChange={({ currentTarget }) => set('header', currentTarget.value || undefined)}>
            <option value="">Recognise it</option>
            <option value="true">Names the columns</option>
            <option value="false">Is data</option>
          </select>
        </label>
      </div>
    </details>
  );
}
