import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { invalidRequest } from '../errors.ts';
import { grantOf, parseTokenEntry, TOKEN_FORM } from '../operations/access/grants.ts';
import type { GrantText } from '../operations/access/grants.ts';
import { scopedLake } from '../operations/access/scoped-lake.ts';
import type { Role } from '../operations/context.ts';
import type { Lake } from '../operations/lake.ts';
import type { Settings } from '../settings.ts';
import { localFiles } from '../storage/scratch.ts';
import { errnoOf } from '../storage/storage-errors.ts';

/** Who sent a request. */
export interface Caller {
  readonly role: Role;
  /** It has only the tables that the caller may use. */
  readonly lake: Lake;
  /** For a token in the file: what to end if it is withdrawn or changed, as an event stream would otherwise outlast it. */
  readonly reads?: Set<{ destroy(): void }>;
}

const POLL_MS = 1000;
/** A change counts once the file has stayed the same for this long, so that a half-written one locks nobody out. */
const SETTLE_MS = 100;

/** The tokens of the settings, and those that the tokens file holds now. */
export class Tokens {
  /** An empty tokens file lets nobody in. */
  readonly areRequired: boolean;
  private readonly lake: Lake;
  private readonly fixed: Settings['tokens'];
  /** By the token's digest, so that the time that a look-up takes reveals nothing of a token. */
  private callers = new Map<string, Caller & { readonly grant: GrantText }>();
  private fileText = '';
  private timer: NodeJS.Timeout | undefined;

  private constructor(lake: Lake, { tokens, tokensFile }: Settings) {
    this.areRequired = tokens.size > 0 || tokensFile !== undefined;
    this.lake = lake;
    this.fixed = tokens;
    this.use(tokens);
  }

  /** A tokens file that is missing or malformed stops the start. Later, only its bad lines are left out. */
  static async open(lake: Lake, settings: Settings): Promise<Tokens> {
    const tokens = new Tokens(lake, settings);
    const path = settings.tokensFile;
    if (path === undefined) return tokens;
    const text = await localFiles.read(path).catch((error: unknown) => {
      throw invalidRequest(`LAKEPORT_TOKENS_FILE cannot be read (${errnoOf(error)}): ${path}`);
    });
    const [fault] = tokens.useFile(text.toString());
    if (fault) throw invalidRequest(fault);
    // The file is polled, as a watcher misses a change on a network mount, or behind a link as in a Kubernetes secret.
    tokens.timer = setInterval(() => void tokens.readAgain(path), POLL_MS).unref();
    return tokens;
  }

  callerWith(token: string): Caller | undefined {
    return this.callers.get(digestOf(token));
  }

  close(): void {
    clearInterval(this.timer);
  }

  private async readAgain(path: string): Promise<void> {
    const { logger } = this.lake;
    try {
      const text = await textOrNothing(path);
      if (text === this.fileText || text !== (await sleep(SETTLE_MS).then(() => textOrNothing(path)))) return;
      for (const fault of this.useFile(text)) logger.error(`${fault} That token is refused.`);
      logger.info({ tokens: this.callers.size }, 'the tokens file has changed');
    } catch (err) {
      logger.error({ err }, 'the tokens file cannot be read, so its tokens stay as they were');
    }
  }

  /** Gives a message for each entry that is left out. None shows the entry, which is a secret. */
  private useFile(text: string): string[] {
    const tokens = new Map(this.fixed);
    const seen = new Set(tokens.keys());
    const faults: string[] = [];
    for (const [index, line] of text.split('\n').entries()) {
      const place = `Line ${index + 1} of LAKEPORT_TOKENS_FILE`;
      const entries = line.replace(/^\s*#.*|\s#.*/, '').split(',');
      for (const entry of entries.filter((each) => each.trim() !== '').map(parseTokenEntry)) {
        if (!entry) {
          faults.push(`${place} must be ${TOKEN_FORM}.`);
        } else if (seen.has(entry[0])) {
          faults.push(`${place} repeats a token.`);
          // Of two grants in the file, neither is known to be the one that was meant.
          if (!this.fixed.has(entry[0])) tokens.delete(entry[0]);
        } else {
          seen.add(entry[0]);
          tokens.set(...entry);
        }
      }
    }
    this.fileText = text;
    this.use(tokens);
    return faults;
  }

  private use(tokens: ReadonlyMap<string, GrantText>): void {
    const before = this.callers;
    this.callers = new Map();
    for (const [token, grant] of tokens) {
      const digest = digestOf(token);
      const known = before.get(digest);
      const { role, tables } = grantOf(grant);
      const reads = this.fixed.has(token) ? undefined : new Set<never>();
      this.callers.set(
        digest,
        known?.grant === grant ? known : { grant, role, lake: scopedLake(this.lake, tables), reads },
      );
    }
    for (const [digest, caller] of before)
      if (this.callers.get(digest) !== caller) for (const read of caller.reads ?? []) read.destroy();
  }
}

/** A file that has been deleted holds no tokens. */
async function textOrNothing(path: string): Promise<string> {
  try {
    return (await localFiles.read(path)).toString();
  } catch (error) {
    if (errnoOf(error) === 'ENOENT') return '';
    throw error;
  }
}

function digestOf(token: string): string {
  return createHash('sha256').update(token).digest('base64');
}
