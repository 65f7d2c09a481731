import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Call } from '../api/client.ts';
import { curlOf } from '../api/curl.ts';

export function CurlBox({ call, label = 'The same with curl' }: { call: Call; label?: string }): JSX.Element {
  const command = curlOf(call);
  const code = useRef<HTMLElement>(null);
  const [copied, setCopied] = useState<string>();
  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(command);
      setCopied(command);
    } catch {
      // Browsers give the clipboard only to HTTPS and localhost.
      if (code.current) getSelection()?.selectAllChildren(code.current);
    }
  }
  return (
    <div class="curl">
      <div class="curl-head">
        <span>{label}</span>
        <button type="button" class="quiet" onClick={() => void copy()}>
          {copied === command ? 'Copied' : 'Copy'}
        </button>
      </div>
      <pre>
        <code ref={code}>{command}</code>
      </pre>
    </div>
  );
}
