import type { JSX } from 'preact';
import type { Table } from '../../api/answers.ts';
import { Characters } from '../../components/cell.tsx';
import { counted } from '../../format.ts';

export function SchemaPanel({ table }: { table: Table }): JSX.Element {
  const { schema, primaryKey, partitionBy, constraints, properties } = table;
  const settings = Object.entries(properties).filter(([key]) => !key.startsWith('delta.constraints.'));
  return (
    <aside class="card schema" aria-label="Schema" tabIndex={0}>
      <h2>
        Schema <span class="muted">{counted(schema.length, 'column')}</span>
      </h2>
      <dl>
        {schema.map(({ name, type, nullable }) => (
          <div key={name}>
            <dt>
              <Characters text={name} /> {primaryKey.includes(name) && <span class="badge accent">key</span>}{' '}
              {partitionBy.includes(name) && <span class="badge">partition</span>}
            </dt>
            <dd>
              {type.split(/(?<=[<,])(?!\d)/).flatMap((part, at) => [part, <wbr key={at} />])}
              {!nullable && ' not null'}
            </dd>
          </div>
        ))}
      </dl>
      <Settings title="Constraints" entries={Object.entries(constraints)} />
      <Settings title="Properties" entries={settings} />
    </aside>
  );
}

function Settings({ title, entries }: { title: string; entries: readonly [string, string][] }): JSX.Element | null {
  if (entries.length === 0) return null;
  return (
    <details>
      <summary>{title}</summary>
      <dl>
        {entries.map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
    </details>
  );
}
