import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { navigate, searchOf } from '../../router.ts';

const OFFERED = 'lakeport:file';

/** A URL cannot hold a file, so one that is dropped on another view waits here for the load view. */
let waiting: File | undefined;

function offer(file: File | undefined, table?: string): void {
  if (!file) return;
  waiting = file;
  if (location.pathname !== '/ui/load') navigate(`/ui/load${searchOf({ table })}`);
  dispatchEvent(new Event(OFFERED));
}

/** The file that was last dropped or chosen. */
export function useDroppedFile(): File | undefined {
  const [file, setFile] = useState(waiting);
  useEffect(() => {
    const take = (): void => {
      if (waiting) setFile(waiting);
      waiting = undefined;
    };
    take();
    addEventListener(OFFERED, take);
    return () => removeEventListener(OFFERED, take);
  }, []);
  return file;
}

/** Takes a file that is dropped anywhere in the window. On a table's page, it is meant for that table. */
export function DropAnywhere({ table }: { table: string | undefined }): JSX.Element | null {
  const [isOver, setOver] = useState(false);
  useEffect(() => {
    const handle = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      setOver(event.type === 'dragover' || (event.type === 'dragleave' && event.relatedTarget !== null));
      if (event.type === 'drop') offer(event.dataTransfer.files[0], table);
    };
    const types = ['dragover', 'dragleave', 'drop'] as const;
    for (const type of types) addEventListener(type, handle);
    return () => types.forEach((type) => removeEventListener(type, handle));
  }, [table]);
  return isOver ? <div class="drop-overlay">Drop the file to load it{table && ` into ${table}`}</div> : null;
}

export function FilePicker({ title }: { title: string }): JSX.Element {
  return (
    <div class="drop-zone">
      <h2>{title}</h2>
      <p class="muted">Excel, CSV, JSON, Parquet or Arrow. You see its columns before anything is stored.</p>
      <FileButton label="Choose a file" isPrimary />
    </div>
  );
}

export function FileButton({ label, isPrimary }: { label: string; isPrimary?: boolean }): JSX.Element {
  return (
    <label class={isPrimary ? 'button primary file' : 'button file'}>
      {label}
      <input
        type="file"
        onChange={({ currentTarget }) => {
          offer(currentTarget.files?.[0]);
          // Otherwise choosing the same file again, after correcting it, would be no change.
          currentTarget.value = '';
        }}
      />
    </label>
  );
}
