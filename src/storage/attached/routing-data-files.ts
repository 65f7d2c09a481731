import { Readable } from 'node:stream';
import pLimit from 'p-limit';
import type { DataFiles, OpenFiles } from '../data-files.ts';
import type { Store } from '../store.ts';
import { attachedPath, parseAttached } from './attached-paths.ts';
import { assertMayWrite } from './router.ts';
import type { Route, Router } from './router.ts';

const CHECKS_AT_ONCE = 16;

export function routingDataFiles(router: Router, localFolders: readonly string[]): DataFiles {
  const routesOf = async (paths: readonly string[]): Promise<Route[]> =>
    paths.some(parseAttached)
      ? pLimit(CHECKS_AT_ONCE).map(paths, (path) => router.route(path))
      : paths.map((path) => router.unchecked(path));
  async function* chunksOf(path: string): AsyncGenerator<Buffer> {
    const route = await router.route(path);
    yield* route.store.dataFiles.readStream(route.path);
  }
  const ignore = (): undefined => undefined;

  return {
    localFolders,
    roomFor: (path) => router.unchecked(path).store.dataFiles.roomFor(path),
    open: async (paths) => openAll(await routesOf(paths)),
    readRange: (path, start, length) =>
      router.reading(path, ({ dataFiles }, at) => dataFiles.readRange(at, start, length)),
    readStream: (path) =>
      parseAttached(path)
        ? Readable.from(chunksOf(path), { objectMode: false })
        : router.unchecked(path).store.dataFiles.readStream(path),
    async canonicalPath(path) {
      const target = await router.reading(path, ({ dataFiles }, at) => dataFiles.canonicalPath(at));
      const attached = parseAttached(path);
      return attached && target !== undefined ? attachedPath({ ...attached, target }) : target;
    },

    place: (path) => router.writing(path, ({ dataFiles }, at) => dataFiles.place(at)),
    write: (path, content) => router.writing(path, ({ dataFiles }, at) => dataFiles.write(at, content)),
    staging(destination) {
      assertMayWrite(destination);
      const { store, path } = router.unchecked(destination);
      return store.dataFiles.staging(path);
    },
    moveIn: (staged, path) => router.writing(path, ({ dataFiles }, at) => dataFiles.moveIn(staged, at)),

    publish: (paths, folder) =>
      router.writing(folder, async ({ dataFiles }, at) => dataFiles.publish(pathsOf(await routesOf(paths)), at)),
    publishIfAbsent: (path, write, options) =>
      router.writing(path, ({ dataFiles }, at) => dataFiles.publishIfAbsent(at, write, options)),
    discard: (path) => router.writing(path, ({ dataFiles }, at) => dataFiles.discard(at)).catch(ignore),
    discardPlaces: (paths, folder) =>
      router
        .writing(folder, async ({ dataFiles }, at) => dataFiles.discardPlaces(pathsOf(await routesOf(paths)), at))
        .catch(ignore),
    abortUploads: (folder, before) => router.writing(folder, ({ dataFiles }, at) => dataFiles.abortUploads(at, before)),
  };
}

function pathsOf(routes: readonly Route[]): string[] {
  return routes.map(({ path }) => path);
}

/** One table's log can name files in several stores. */
async function openAll(routes: readonly Route[]): Promise<OpenFiles> {
  const opened = new Map<Store, OpenFiles & { next: number }>();
  const close = async (): Promise<void> => {
    await Promise.all([...opened.values()].map((each) => each.close()));
  };
  try {
    for (const store of new Set(routes.map((route) => route.store))) {
      const files = await store.dataFiles.open(pathsOf(routes.filter((route) => route.store === store)));
      opened.set(store, { ...files, next: 0 });
    }
  } catch (error) {
    await close();
    throw error;
  }
  const paths = routes.map(({ store }) => {
    const files = opened.get(store) as OpenFiles & { next: number };
    return files.paths[files.next++] as string;
  });
  return { paths, close };
}
