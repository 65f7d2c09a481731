import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Column, Problem } from '../../api/answers.ts';
import { Characters } from '../../components/cell.tsx';
import { TableBox } from '../../components/grid.tsx';
import type { Choices } from './load-plan.ts';

const TYPES = ['string', 'long', 'integer', 'double', 'decimal(18,2)', 'boolean', 'date', 'timestamp', 'timestamp_ntz'];
const OTHER = 'Another type…';

interface Props {
  readonly columns: readonly Column[];
  /** The columns that the table has already, whose types a load cannot choose. */
  readonly fixed: readonly Column[];
  /** Undefined if this kind of load has no key. */
  readonly keys: readonly string[] | undefined;
  readonly refused: Problem['column'];
  readonly types: Choices['types'];
  readonly choose: (changes: Partial<Choices>) => void;
}

export function ColumnChoices({ columns, fixed, keys, refused, types, choose }: Props): JSX.Element {
  const toggleKey = (name: string): void =>
    choose({ keys: keys?.includes(name) ? keys.filter((key) => key !== name) : [...(keys ?? []), name] });
  return (
    <TableBox label="Columns" kind="list columns">
      <thead>
        <tr>
          <th scope="col">Column</th>
          <th scope="col">Type</th>
          {keys && (
            <th scope="col">
              Key <span class="muted">identifies a row</span>
            </th>
          )}
        </tr>
      </thead>
      <tbody>
        {columns.map(({ name, type }) => (
          <tr key={name} class={name === refused ? 'refused' : undefined}>
            <td>
              <Characters text={name} />
            </td>
            <td>
              {fixed.some((column) => column.name === name) ? (
                <code>{type}</code>
              ) : (
                <TypeChoice
                  name={name}
                  type={types.get(name) ?? type}
                  setType={(chosen) => choose({ types: new Map([...types, [name, chosen]]) })}
                />
              )}
            </td>
            {keys && (
              <td>
                <input
                  type="checkbox"
                  aria-label={`Key: ${name}`}
                  checked={keys.includes(name)}
                  onChange={() => toggleKey(name)}
                />
              </td>
            )}
          </tr>
        ))}
      </tbody>
    </TableBox>
  );
}

function TypeChoice({
  name,
  type,
  setType,
}: {
  name: string;
  type: string;
  setType: (type: string) => void;
}): JSX.Element {
  const [inferred] = useState(type);
  const [isTyped, setTyped] = useState(false);
  return (
    <div class="actions">
      <select
        aria-label={`Type of ${name}`}
        value={isTyped ? OTHER : type}
        onChange={({ currentTarget: { value } }) => {
          setTyped(value === OTHER);
          if (value !== OTHER) setType(value);
        }}
      >
        {[...new Set([...TYPES, inferred, type, OTHER])].map((each) => (
          <option key={each}>{each}</option>
        ))}
      </select>
      {isTyped && (
        <input
          class="code"
          aria-label={`Another type for ${name}`}
          defaultValue={type}
          spellcheck={false}
          onChange={({ currentTarget }) => setType(currentTarget.value)}
        />
      )}
    </div>
  );
}
