import { searchOf } from '../router.ts';
import { urlOf } from './client.ts';
import type { Call } from './client.ts';
import { currentToken } from './token.ts';

/** The command names a variable for the token, so that a screenshot or a pasted command gives none away. */
export function curlOf(call: Call): string {
  const { method, body, query = {} } = call;
  // In a read, options that a URL would garble are left for curl to encode.
  const spelt = Object.entries(query).filter(([, value]) => !method && /[^\w.,-]/.test(String(value ?? '')));
  const inUrl = { ...query, ...Object.fromEntries(spelt.map(([name]) => [name, undefined])) };
  const url = location.origin + urlOf({ path: call.path }) + searchOf(inUrl).replaceAll('%2C', ',');
  const flag = spelt.length > 0 ? '-G ' : method && (method !== 'POST' || body === undefined) ? `-X ${method} ` : '';
  return [
    `curl ${flag}${quoted(url)}`,
    ...(currentToken() === null ? [] : ['-H "Authorization: Bearer $LAKEPORT_TOKEN"']),
    ...spelt.map(([name, value]) => `--data-urlencode ${quoted(`${name}=${value}`)}`),
    ...(body === undefined ? [] : [bodyFlag(body)]),
  ].join(' \\\n  ');
}

function bodyFlag(body: NonNullable<Call['body']>): string {
  if (body instanceof File) return `--data-binary ${quoted(`@${body.name}`)}`;
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  // After -d, a first @ would have curl send a file.
  return `${text.startsWith('@') ? '--data-raw' : '-d'} ${quoted(text)}`;
}

function quoted(word: string): string {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word;
  // SQL's own quotes read better between double ones, which are safe if the shell has nothing to expand.
  return word.includes("'") && !/["$`\\!]/.test(word) ? `"${word}"` : `'${word.replaceAll("'", String.raw`'\''`)}'`;
}
