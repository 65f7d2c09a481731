import { isIP } from 'node:net';
import { parseArgs } from 'node:util';
import { parseByteSize } from './delta/metadata/properties.ts';
import { parseSparkUrl } from './engine/spark-connect/address.ts';
import type { SparkAddress } from './engine/spark-connect/address.ts';
import { invalidRequest } from './errors.ts';
import { DEFAULT_LIMITS } from './limits.ts';
import { parseTokens, TOKEN_FORM } from './operations/access/grants.ts';
import type { GrantText } from './operations/access/grants.ts';
import { DEFAULT_CACHE_BYTES } from './storage/usage.ts';

/** Every setting is both an environment variable and a flag: `dataDir` is `LAKEPORT_DATA_DIR` and `--data-dir`. */
interface Setting<Value> {
  readonly help: string;
  readonly fallback: Value;
  /** Completes the message "… must be" for a value that does not parse. */
  readonly expected: string;
  /** Gives `undefined` for text that is not as expected. */
  readonly parse: (text: string) => Value | undefined;
}

function text<Fallback extends string | undefined>(help: string, fallback: Fallback): Setting<string | Fallback> {
  return { help, fallback, expected: 'text', parse: (value) => value };
}

function whole(help: string, fallback: number, least = 1, most = 2_000_000): Setting<number> {
  const parse = (value: string): number | undefined =>
    /^\d+$/.test(value) && +value >= least && +value <= most ? +value : undefined;
  return { help, fallback, parse, expected: `a whole number from ${least} to ${most}` };
}

function size<Fallback extends number | undefined>(help: string, fallback: Fallback): Setting<number | Fallback> {
  return { help, fallback, parse: parseByteSize, expected: 'a size such as 512MB' };
}

function flag(help: string, fallback: boolean): Setting<boolean> {
  const parse = (value: string): boolean | undefined =>
    /^(true|false|1|0)$/.test(value) ? /true|1/.test(value) : undefined;
  return { help, fallback, parse, expected: 'true or false' };
}

const LOG_LEVELS = ['fatal', 'error', 'warn', 'info', 'debug', 'trace', 'silent'];

const SETTINGS = {
  dataDir: text<string>('The folder, s3://bucket/prefix or az://container/prefix that holds the tables.', './data'),
  cacheDir: text(
    "Where data files from object stores are cached. By default in the system's temporary folder.",
    undefined,
  ),
  cacheBytes: size('The most that this process keeps in that cache.', DEFAULT_CACHE_BYTES),
  allowedLocations: {
    help: 'The folders and URL prefixes under which tables may be attached. By default none.',
    fallback: [] as readonly string[],
    expected: 'a list of folders and URLs',
    parse: (value: string): readonly string[] => value.split(',').flatMap((location) => location.trim() || []),
  },
  host: text<string>('The address to listen on.', '127.0.0.1'),
  port: whole('The port to listen on.', 8080, 0, 65535),
  logLevel: {
    help: "pino's level.",
    fallback: 'info',
    expected: `one of ${LOG_LEVELS.join(', ')}`,
    parse: (value: string) => LOG_LEVELS.find((level) => level === value.toLowerCase()),
  },
  tokens: {
    help: `Bearer tokens, comma-separated: ${TOKEN_FORM}.`,
    fallback: new Map<string, GrantText>() as ReadonlyMap<string, GrantText>,
    expected: `a list of ${TOKEN_FORM}, and each token once`,
    parse: parseTokens,
  },
  tokensFile: text('A file with more tokens, one a line. It is read again when it changes.', undefined),
  allowAnonymous: flag('Listen beyond loopback although there are no tokens.', false),
  allowedHosts: {
    help: 'With no tokens, the Host names to answer besides localhost and IP addresses; * for any.',
    fallback: [] as readonly string[],
    expected: 'a list of names',
    parse: (value: string): readonly string[] => value.split(',').map((name) => name.trim().toLowerCase()),
  },
  publicUrl: {
    help: "The service's URL as Delta Sharing's clients reach it. By default each request's Host.",
    fallback: undefined as string | undefined,
    expected: 'a URL such as https://lake.example.com',
    parse: (value: string) => /^(https?:\/\/[^\s?#]+?)\/*$/.exec(value)?.[1],
  },
  sharingUrlSeconds: whole("How long a shared file's signed URL is valid.", 3600),
  engineMemory: size(
    'Memory for queries, beyond which they spill to the volume. By default 80% of what there is.',
    undefined,
  ),
  maxBodyBytes: size('The largest body, before and after decompression.', DEFAULT_LIMITS.maxBodyBytes),
  maxNesting: whole('The deepest nesting of structs, arrays and maps.', DEFAULT_LIMITS.maxNesting, 1, 100),
  maxColumns: whole('The most columns in a table, struct fields included.', DEFAULT_LIMITS.maxColumns),
  maxPartitions: whole('The most partitions that one write may fill.', DEFAULT_LIMITS.maxPartitions),
  maxQuerySeconds: whole('How long one query may run.', DEFAULT_LIMITS.maxQuerySeconds),
  maxQueuedRequests: whole('The most requests in progress or waiting.', DEFAULT_LIMITS.maxQueuedRequests),
  maxOpenStreams: whole('The most long polls and event streams.', DEFAULT_LIMITS.maxOpenStreams),
  commitRetrySeconds: whole('How long a write that meets conflicts is tried again.', DEFAULT_LIMITS.commitRetrySeconds),
  backgroundUpkeep: flag('Compact small files and clean up the log behind the writes.', true),
  sparkUrl: {
    help: 'A Spark Connect server, sc://host:port, for engine=spark.',
    fallback: undefined as SparkAddress | undefined,
    expected: 'a URL such as sc://host:15002/;use_ssl=true;token=…',
    parse: parseSparkUrl,
  },
  sparkDataDir: text("The volume's path as Spark sees it. By default the same as here.", undefined),
  sparkThresholdBytes: size('Work on at least this much data goes to Spark unasked. By default none does.', undefined),
  shutdownSeconds: whole('How long requests may take to finish after SIGTERM.', 25),
} satisfies Record<string, Setting<unknown>>;

type Name = keyof typeof SETTINGS;

export type Settings = { readonly [Key in Name]: (typeof SETTINGS)[Key]['fallback'] };

export type Command = { readonly kind: 'help' | 'version' } | { readonly kind: 'serve'; readonly settings: Settings };

const ENTRIES = Object.entries(SETTINGS) as [Name, Setting<unknown>][];

export const DEFAULT_SETTINGS = Object.fromEntries(ENTRIES.map(([name, { fallback }]) => [name, fallback])) as Settings;

function flagName(name: Name): string {
  return name.replaceAll(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
}

function variableName(name: Name): string {
  return `LAKEPORT_${flagName(name).replaceAll('-', '_').toUpperCase()}`;
}

/** A flag wins over its variable. An empty variable counts as unset. */
export function readCommand(args: readonly string[], environment: NodeJS.ProcessEnv): Command {
  const flags = readFlags(args);
  if (flags.help || flags.version) return { kind: flags.help ? 'help' : 'version' };
  const entries = ENTRIES.map(([name, setting]) => {
    const given = String(flags[flagName(name)] ?? environment[variableName(name)] ?? '');
    const value = given === '' ? setting.fallback : setting.parse(given);
    // The value is not shown, as it may be a secret.
    if (given !== '' && value === undefined)
      throw invalidRequest(`${variableName(name)} (--${flagName(name)}) must be ${setting.expected}.`);
    return [name, value];
  });
  const settings = Object.fromEntries(entries) as Settings;
  if (settings.tokens.size === 0 && !settings.tokensFile && !settings.allowAnonymous && !isLoopback(settings.host)) {
    throw invalidRequest(
      `With no tokens, anyone who reaches ${settings.host} could read and drop every table. ` +
        'Set LAKEPORT_TOKENS, or LAKEPORT_ALLOW_ANONYMOUS=true if something else guards the port.',
    );
  }
  return { kind: 'serve', settings };
}

function readFlags(args: readonly string[]): Record<string, string | boolean | undefined> {
  const isSwitch = (name: Name): boolean => SETTINGS[name].fallback === false;
  const options = Object.fromEntries(
    ENTRIES.map(([name]) => [flagName(name), { type: isSwitch(name) ? 'boolean' : 'string' } as const]),
  );
  try {
    return parseArgs({
      args: [...args],
      options: { ...options, help: { type: 'boolean', short: 'h' }, version: { type: 'boolean' } },
    }).values;
  } catch (error) {
    throw invalidRequest(`${(error as Error).message}. See lakeport --help.`);
  }
}

function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'));
}

export function helpText(): string {
  const lines = ENTRIES.map(([name, { help, fallback }]) => {
    const shown =
      typeof fallback === 'string' || typeof fallback === 'number' || fallback === true ? ` Default: ${fallback}.` : '';
    return `  ${`--${flagName(name)}`.padEnd(26)}${variableName(name)}\n      ${help}${shown}`;
  });
  return [
    'Usage: lakeport [flags]',
    '',
    'Serves the Delta tables in a folder or a bucket over HTTP, with Swagger UI at /docs.',
    'Each flag can also be given as the environment variable beside it.',
    '',
    ...lines,
    '  --help, --version',
  ].join('\n');
}
