import { lstat, readlink, realpath } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { isWithin, objectNameOf, parseLocation } from '../locations.ts';
import { errnoOf, isMissing, unlessMissing } from '../storage-errors.ts';

/** As many as Linux follows in one path. */
const MAX_LINKS = 40;

/** The folders and URL prefixes under which tables may be attached. The data directory is never among them. */
export class AllowedLocations {
  /** The local ones, with links followed. */
  readonly folders: readonly string[];
  private readonly prefixes: readonly string[];
  private readonly asGiven: readonly string[];
  private readonly dataRoot: string;

  private constructor(asGiven: readonly string[], prefixes: readonly string[], dataRoot: string) {
    this.folders = prefixes.filter((prefix) => !objectNameOf(prefix));
    this.prefixes = prefixes;
    this.asGiven = asGiven;
    this.dataRoot = dataRoot;
  }

  static async of(locations: readonly string[], dataRoot: string): Promise<AllowedLocations> {
    const paths = locations.map((each) => parseLocation(each, 'Each of LAKEPORT_ALLOWED_LOCATIONS'));
    const prefixes = await Promise.all(paths.map(async (path) => (await followLinks(path)) ?? path));
    return new AllowedLocations(paths, prefixes, dataRoot);
  }

  get isEmpty(): boolean {
    return this.prefixes.length === 0;
  }

  get hasBuckets(): boolean {
    return this.folders.length < this.prefixes.length;
  }

  /** Goes by the path's text alone. */
  mayHave(path: string): boolean {
    return path === resolve(path) && [...this.prefixes, ...this.asGiven].some((each) => isWithin(each, path));
  }

  /** The path with its links followed, or `undefined` if that is not allowed. */
  async confine(path: string): Promise<string | undefined> {
    // What lies elsewhere is not even looked at, so that no error can tell of it.
    if (!this.mayHave(path)) return undefined;
    const real = await followLinks(path);
    if (real === undefined) return undefined;
    const isAllowed = (prefix: string): boolean =>
      isWithin(prefix, real) && !objectNameOf(prefix) === !objectNameOf(real);
    return this.prefixes.some(isAllowed) && !isWithin(this.dataRoot, real) ? real : undefined;
  }

  /** The same for a table's folder, which must not hold the data directory either, as its vacuum would delete that. */
  async confineTable(path: string): Promise<string | undefined> {
    const real = await this.confine(path);
    return real === undefined || isWithin(real, this.dataRoot) ? undefined : real;
  }
}

/**
 * The end of the path need not exist. A link that leads to nothing is followed too, since a write would follow it.
 * Links that go round in a circle give `undefined`.
 */
async function followLinks(path: string, links = { left: MAX_LINKS }): Promise<string | undefined> {
  if (objectNameOf(path)) return path;
  try {
    return await realpath(path);
  } catch (error) {
    if (errnoOf(error) === 'ELOOP') return undefined;
    if (!isMissing(error)) throw error;
  }
  const folder = await followLinks(dirname(path), links);
  if (folder === undefined) return undefined;
  const own = join(folder, basename(path));
  if (!(await unlessMissing(lstat(own)))?.isSymbolicLink()) return own;
  return links.left-- > 0 ? followLinks(resolve(folder, await readlink(own)), links) : undefined;
}
