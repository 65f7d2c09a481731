import { findField } from '../../delta/schema/schema.ts';
import type { Schema } from '../../delta/schema/schema.ts';
import { LakeError } from '../../errors.ts';
import type { Body } from '../body/body.ts';
import type { ReadOptions } from '../sources/read-options.ts';
import type { RowVisitor } from '../text/row-walk.ts';
import { INCOMPLETE, TextWindow } from '../text/text-window.ts';
import { unmatchedText } from '../text/unmatched-text.ts';
import type { CsvRecord } from './csv-record.ts';

const SAMPLE_CHARACTERS = 400_000;
const LINE = /[^\r\n]*(?:\n|\r\n|\r(?!$))/y;

/** Opens a file's text below the lines that `skipRows` names, with enough of it in the window to judge its layout. */
export function openCsvText<T>(
  body: Body,
  options: ReadOptions,
  use: (window: TextWindow) => Promise<T>,
  visitor?: RowVisitor<CsvRecord>,
): Promise<T> {
  const text = unmatchedText(body, options.encoding, options.skipRows ? undefined : visitor, (unread) => unread === '');
  return TextWindow.over(
    (window) => withFinalLineEnd(text(window)),
    async (window) => {
      let skipped = 0;
      const skipLine = (): boolean => {
        if (skipped >= (options.skipRows ?? 0)) return false;
        LINE.lastIndex = window.position;
        const found = LINE.test(window.text);
        if (!found && !window.ended) throw INCOMPLETE;
        window.position = found ? LINE.lastIndex : window.text.length;
        skipped++;
        return found;
      };
      await window.repeat(skipLine, () => Promise.resolve());
      do await window.advance();
      while (!window.ended && window.text.length < SAMPLE_CHARACTERS);
      return use(window);
    },
  );
}

/** `curl -d @file` strips line ends. So a body of one line with no end is refused, unless it cannot be such a file. */
export function assertHasLines(body: Body, text: string, { header }: ReadOptions, known: Schema): void {
  if (body.head.includes('\n') || body.head.includes('\r')) return;
  const names = text.split(/[,;\t|]/).map((name) => name.replaceAll('"', '').trim());
  if (header === false ? !body.mediaType.endsWith('urlencoded') : names.every((name) => findField(known, name))) return;
  const advice =
    'With curl, use --data-binary @file: -d strips line ends. If it is meant as one line, add its line end.';
  throw new LakeError('MALFORMED_INPUT', `The body is not JSON, and as CSV it is one line with no end. ${advice}`);
}

async function* withFinalLineEnd(pieces: AsyncGenerator<string, void>): AsyncGenerator<string, void> {
  let last = '';
  for await (const piece of pieces) {
    last = piece || last;
    yield piece;
  }
  if (!/[\r\n]/.test(last.slice(-1))) yield last.includes('\r\n') ? '\r\n' : '\n';
}
