import { CONVERTED } from '../../engine/input/csv-file.ts';
import type { CsvColumn } from '../../engine/input/csv-file.ts';
import { escapePattern } from '../values/canonical-patterns.ts';
import type { NullValues } from '../values/null-values.ts';
import type { Member } from '../values/shape.ts';
import type { CsvLayout } from './csv-layout.ts';
import { TOTALS_LABEL } from './totals-row.ts';

/** What a pattern depends on, beside the columns. */
export interface LineSyntax extends CsvLayout {
  readonly nulls: NullValues;
  /** Whether any cell so far was in quotes. */
  readonly hasQuotes: boolean;
  /** Whether the header was guessed. */
  readonly isGuess: boolean;
}

/**
 * Matches a line, with its end, whose cells are plain values of these columns. A cell without a column is empty.
 * If the header was guessed, a line that starts like the header or like a total does not match, so that it gets parsed.
 */
export function linePattern(members: readonly (Member | undefined)[], syntax: LineSyntax): string | undefined {
  const { delimiter, top, nulls } = syntax;
  const isOddNull = (text: string): boolean =>
    text !== text.trim() || text.includes(delimiter) || /["\0-\x1f]/.test(text);
  if (!',;\t|'.includes(delimiter) || !top.lineEnd.endsWith('\n') || [...nulls.named].some(isOddNull)) return undefined;
  const between = `[${delimiter}]`;
  const header = top.cells.slice(0, 2).map((name) => ` *"?${escapePattern(name ?? '')}"?`);
  const doubtful = [`[\\s"${delimiter}]*${TOTALS_LABEL}`, `\\uFEFF?${header.join(between)}[${delimiter}\\r\\n]`];
  const refused = [`[\\s"${delimiter}]*?[\\r\\n]`, ...(syntax.isGuess ? doubtful : [])];
  return `(?!${refused.join('|')})${members.map((member) => cellPattern(member, syntax)).join(between)}${top.lineEnd}`;
}

/** How the engine must read the cells that the pattern matches. */
export function engineColumn({ name, shape: { scalar } }: Member, { nulls, padded }: LineSyntax): CsvColumn {
  const markers = scalar?.type === 'string' ? [] : (scalar?.plainMarkers ?? []);
  return { name, nulls: [...nulls.named, ...markers], isPadded: padded, ...scalar?.plainCells('').spelling };
}

function cellPattern(member: Member | undefined, syntax: LineSyntax): string {
  const { delimiter, padded, quotesAll, hasQuotes, nulls } = syntax;
  const column = member?.shape.scalar;
  const named = [...nulls.named].filter(Boolean).map(escapePattern);
  // Only the parser can tell what a named null means when it has spaces around it, or is the whole of a list.
  const likeNamed = `(?:${[...named, ...(nulls.whole ? [escapePattern(nulls.whole)] : [])].join('|') || '[]'})\\s*`;
  const unlessNamed = nulls.areNamed
    ? `(?!"?\\s*(?:${likeNamed})${nulls.named.has('') ? '?' : ''}"?[${delimiter}\\r\\n])`
    : '';
  const nullTexts = member ? [...named, ...(column?.plainMarkers.map(escapePattern) ?? [])] : [];
  const quoted = (text: string | undefined): string[] => (text && (hasQuotes || quotesAll) ? [`"(?:${text})"`] : []);

  let [bare, inQuotes] = [column?.plainCells(delimiter).pattern, quoted(column?.plainCells('').pattern)];
  if (column?.plainType === 'string') {
    const start = `(?![${CONVERTED}${padded ? ' ' : ''}])`;
    const isConverted = padded || nulls.areNamed;
    bare = `${isConverted ? start : ''}[^"${delimiter}\\r\\n\\0]+`;
    inQuotes = [`"${isConverted ? start : ''}${quotesAll || padded ? '(?!"[^"])' : ''}[^"\\0]*(?:""[^"\\0]*)*"`];
  }
  const nullText = nullTexts.join('|');
  const plain = [...(bare ? [`${unlessNamed}(?:${bare})`] : []), ...nullTexts, ''].join('|');
  const choices = [...inQuotes.map((each) => unlessNamed + each), ...quoted(nullText), ...(quotesAll ? ['""'] : [])];
  // Where every cell is in quotes, trying those first saves time.
  const unquoted = `${padded ? ' *' : ''}(?:${plain})`;
  return `(?:${(quotesAll ? [...choices, unquoted] : [unquoted, ...choices]).join('|')})`;
}
