import { notFinite } from './numbers.ts';

export type DecimalSeparator = '.' | ',';

export const GAP = `[ \u00a0\u202f\u2009'\u2019]`;
const SPELLINGS: Readonly<Record<DecimalSeparator, RegExp>> = {
  // The second grouping is India's: 12,34,567.
  '.': spelling(String.raw`[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3}`, String.raw`\.`),
  ',': spelling(String.raw`[1-9]\d{0,2}(?:\.\d{3})+`, ','),
};

function spelling(grouped: string, point: string): RegExp {
  const whole = String.raw`\d*|${grouped}|[1-9]\d{0,2}(?:${GAP}\d{3})+`;
  return new RegExp(String.raw`^([+-]?)(?=${point}?\d)(${whole})(?:${point}(\d*))?([eE][+-]?\d+)?$`);
}

/** A number as a spreadsheet may write it, in its plain spelling. */
export function plainNumber(text: string, separator: DecimalSeparator): string | undefined {
  if ((separator === '.' ? /^-?\d+(?:\.\d+)?$/ : /^-?\d+$/).test(text)) return text;
  if (text.length > 2000) return undefined;
  const match = SPELLINGS[separator].exec(text) ?? SPELLINGS[separator].exec(withPlainSigns(text));
  if (!match) return notFinite(text);
  const [, sign, whole = '', fraction, exponent = ''] = match;
  return `${sign}${whole.replaceAll(/\D/g, '')}${fraction === undefined ? '' : `.${fraction}`}${exponent}`;
}

/** Undoes full-width characters, the typographic minus, and accountants' `(12)` and `12-`. */
function withPlainSigns(text: string): string {
  return text
    .replaceAll(/[\uff0b-\uff19]/g, (wide) => wide.normalize('NFKC'))
    .replace('\u2212', '-')
    .replace(/^\((.*)\)$|^(.*)-$/, '-$1$2');
}

/** Leading zeros, a plus sign, inner spaces or a final point make a code, such as a phone number, more likely. */
export function looksLikeCode(text: string): boolean {
  return /^[-(]?[0\uff10][\d\uff10-\uff19]|^\+[\d.]| |[.,]$/.test(text);
}

/** Whether a number starts with zeros, or with a phone number's plus sign, which a numeric column drops. */
export function hasCodePrefix(text: string): boolean {
  return /^[-+]?0\d|^\+\d{8,}$/.test(text);
}

/** `NaN`, `(12)` and `12-` count as numbers only beside others that leave no doubt. */
export function isSurelyNumber(text: string): boolean {
  return /[\d\uff10-\uff19]$/.test(text);
}
