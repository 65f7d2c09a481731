import assert from 'node:assert/strict';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { after, before, describe, test } from 'node:test';
import type { Storage } from '../../src/storage/open-storage.ts';
import { isMissing, mustExist } from '../../src/storage/storage-errors.ts';
import type { Store } from '../../src/storage/store.ts';

const RACERS = 8;

const textAt = async (store: Store, path) => (await store.get(path))?.toString();

/** Reads files as the engine does, by the local paths that `open` gives. */
async function opened(store: Store, paths) {
  const files = await store.dataFiles.open(paths);
  try {
    return await Promise.all(files.paths.map((path) => readFile(path, 'utf8')));
  } finally {
    await files.close();
  }
}

/**
 * Declares the tests that every implementation of `Store` and `DataFiles` must pass. `open` is called twice, and must
 * open the same location each time, as two replicas would. What survives a power cut cannot be seen through these
 * interfaces, so each implementation tests that for itself. The options name the quirks of a server that keeps its
 * objects in real folders.
 */
export function testStoreContract(
  name: string,
  open: () => Promise<Storage>,
  { failsBelowFiles = false, listsEmptyFolders = false } = {},
) {
  async function namesIn(store: Store, folder, from?) {
    const names = [];
    for (const { name, kind } of await store.list(folder, from)) {
      const isEmptied = listsEmptyFolders && kind === 'directory' && !(await store.folders.exists(join(folder, name)));
      if (!isEmptied) names.push(name);
    }
    return names.sort();
  }

  describe(`the contract of a store, on ${name}`, () => {
    const opens: Storage[] = [];
    let store: Store;
    let replica: Store;
    before(async () => {
      opens.push(await open(), await open());
      [store, replica] = opens.map((each) => each.store);
    });
    after(() => Promise.all(opens.map((each) => each.close())));

    const unusedPath = () => join(store.root, `t${crypto.randomUUID()}`);
    /** A new folder that holds these files, each with its own name as its content. */
    async function folderWith(...names) {
      const folder = unusedPath();
      await store.folders.create(folder);
      for (const each of names) {
        await store.folders.create(join(folder, each, '..'));
        assert.equal(await store.putIfAbsent(join(folder, each), each), true);
      }
      return folder;
    }

    describe('files', () => {
      test('replicas agree on the root, keep their state below it, and can probe it at once', async () => {
        assert.deepEqual([replica.root, replica.stateDirectory], [store.root, store.stateDirectory]);
        assert.ok(store.stateDirectory.startsWith(join(store.root, '_')));
        await Promise.all([store.probe(), store.probe(), replica.probe()]);
      });

      for (const missing of ['none', 'none/deeper', 'file/below']) {
        const skip = failsBelowFiles && missing === 'file/below' && 'the server answers 500 for a key below an object';
        test(`${missing} is undefined or empty, and removing it is no failure`, { skip }, async () => {
          const path = join(await folderWith('file'), missing);
          assert.deepEqual([await store.get(path), await store.stat(path)], [undefined, undefined]);
          assert.deepEqual(await store.list(path), []);
          await store.remove(path);
        });
      }

      test('any bytes come back on every replica, under any name that a partition can have', async () => {
        const folder = await folderWith();
        const bytes = Buffer.from(Array.from({ length: 70_000 }, (_, index) => index % 256));
        const contents = { empty: '', 'a b+c=%2F#?&': 'é😀', 'día=日本': bytes, '.hidden': 'x', _x: 'y' };
        for (const [file, content] of Object.entries(contents)) {
          await store.putIfAbsent(join(folder, file), content);
          assert.deepEqual(await replica.get(join(folder, file)), Buffer.from(content));
          assert.equal((await replica.stat(join(folder, file))).size, Buffer.byteLength(content));
        }
        assert.deepEqual(await namesIn(replica, folder), Object.keys(contents).sort());
      });

      test('a listing has only what is directly in the folder, and can start after a name', async () => {
        const folder = await folderWith('a', 'b', 'c/d', 'c/e/f', 'cc');
        const kinds = Object.fromEntries((await replica.list(folder)).map((entry) => [entry.name, entry.kind]));
        assert.deepEqual(kinds, { a: 'file', b: 'file', c: 'directory', cc: 'file' });
        assert.deepEqual(await namesIn(replica, join(folder, 'c')), ['d', 'e']);
        assert.deepEqual(await namesIn(replica, folder, 'a'), ['b', 'c', 'cc']);
        assert.deepEqual(await namesIn(replica, folder, 'ab'), ['b', 'c', 'cc']);
        assert.deepEqual(await namesIn(replica, folder, 'cc'), []);
      });

      test("a listing is whole beyond the 1,000 names of an object store's page", async () => {
        const folder = await folderWith();
        const names = Array.from({ length: 1010 }, (_, index) => String(index).padStart(4, '0'));
        for (let start = 0; start < names.length; start += 50) {
          const some = names.slice(start, start + 50);
          await Promise.all(some.map((each) => store.putTransientIfAbsent(join(folder, each), '')));
        }
        assert.deepEqual(await namesIn(replica, folder), names);
        assert.deepEqual(await namesIn(replica, folder, '0004'), names.slice(5));
      });

      test('put creates and replaces, and a reader sees one whole content or the other', async () => {
        const folder = await folderWith();
        const path = join(folder, 'hint');
        const contents = ['a', 'b'].map((letter) => letter.repeat(100_000));
        await store.put(path, contents[0]);
        for (let round = 1; round <= 5; round++) {
          const [, seen] = await Promise.all([store.put(path, contents[round % 2]), textAt(replica, path)]);
          assert.ok(contents.includes(seen));
          assert.equal(await textAt(replica, path), contents[round % 2]);
        }
        assert.deepEqual(await namesIn(replica, folder), ['hint']);
      });

      test('a tag stays while its file does, and differs once the name is used again', async () => {
        const path = join(await folderWith('old'), 'old');
        const { tag, modifiedAt } = await store.stat(path);
        assert.equal((await replica.stat(path)).tag, tag);
        await replica.remove(path);
        assert.equal(await store.stat(path), undefined);
        assert.equal(await replica.putIfAbsent(path, 'new', { modifiedAt: Math.floor(modifiedAt) + 1 }), true);
        assert.notEqual((await store.stat(path)).tag, tag);
      });

      test('changedAt is when a file came, whatever time its writer chose', async () => {
        const folder = await folderWith('first');
        await store.putIfAbsent(join(folder, 'second'), '', { modifiedAt: 1e12 });
        const [first, second] = await Promise.all(['first', 'second'].map((each) => replica.stat(join(folder, each))));
        assert.ok(second.changedAt >= first.changedAt);
      });
    });

    const CREATES = {
      putIfAbsent: (on: Store, path, content, options?) => on.putIfAbsent(path, content, options),
      publishIfAbsent: (on: Store, path, content, options?) =>
        on.dataFiles.publishIfAbsent(path, (local) => writeFile(local, content), options),
      putTransientIfAbsent: (on: Store, path, content) => on.putTransientIfAbsent(path, content),
    };

    for (const [method, create] of Object.entries(CREATES)) {
      test(`of callers that race in ${method}, exactly one wins, and the file is that one's`, async () => {
        const folder = await folderWith();
        const files = ['0', '1', '2', '3', '4'];
        for (const file of files) {
          const path = join(folder, file);
          const race = Array.from({ length: RACERS }, (_, racer) =>
            create(racer % 2 ? store : replica, path, `racer ${racer}`),
          );
          const wins = await Promise.all(race);
          assert.equal(wins.filter(Boolean).length, 1);
          assert.equal(await create(store, path, 'late'), false);
          assert.equal(await textAt(replica, path), `racer ${wins.indexOf(true)}`);
        }
        assert.deepEqual(await namesIn(store, folder), files);
      });

      test(`a caller of ${method} loses to an earlier file with the same content`, async () => {
        const path = join(await folderWith(), 'file');
        assert.deepEqual([await create(store, path, 'same'), await create(replica, path, 'same')], [true, false]);
      });
    }

    test('putTransientIfAbsent makes its own folders', async () => {
      const path = join(unusedPath(), 'leases', 'one');
      assert.equal(await store.putTransientIfAbsent(path, 'mine'), true);
      assert.equal(await textAt(replica, path), 'mine');
    });

    for (const method of ['putIfAbsent', 'publishIfAbsent']) {
      const create = CREATES[method];
      describe(`the options of ${method}`, () => {
        test('before runs while nobody sees the file, after once all do, and onStatus has its size and tag', async () => {
          const path = join(await folderWith(), 'file');
          const seen = [];
          const look = async () => seen.push(await textAt(replica, path));
          let told;
          await create(store, path, 'text', { before: look, after: look, onStatus: (status) => (told = status) });
          assert.deepEqual([...new Set(seen)], [undefined, 'text']);
          assert.deepEqual([told.size, told.tag], [4, (await replica.stat(path)).tag]);
        });

        test('a failure of before is passed on, and leaves nothing', async () => {
          const folder = await folderWith();
          const failure = new Error('refused');
          const creating = create(store, join(folder, 'file'), '', { before: () => Promise.reject(failure) });
          await assert.rejects(creating, (error) => error === failure);
          assert.deepEqual(await namesIn(replica, folder), []);
        });

        test('a failure of after is COMMIT_STATE_UNKNOWN, and the file stays', async () => {
          const path = join(await folderWith(), 'file');
          const creating = create(store, path, 'text', { after: () => Promise.reject(new Error('late')) });
          await assert.rejects(creating, { code: 'COMMIT_STATE_UNKNOWN' });
          assert.equal(await textAt(replica, path), 'text');
        });

        test('a name that is taken during before is lost, and after does not run', async () => {
          const path = join(await folderWith(), 'file');
          const options = { before: () => replica.putIfAbsent(path, 'theirs'), after: () => assert.fail('ran') };
          assert.equal(await create(store, path, 'ours', options), false);
          assert.equal(await textAt(store, path), 'theirs');
        });

        test('a file is not created in a folder that was dropped and made again during before', async () => {
          const folder = await folderWith('log/0');
          const path = join(folder, 'log', '1');
          // Like a commit, it finds that the folder is still the one that it read. The drop comes right after that.
          const checkThenRemake = async () => {
            await mustExist(store.stat(join(folder, 'log', '0')));
            await replica.folders.drop(folder, 'log');
            await replica.folders.create(join(folder, 'log'));
          };
          await assert.rejects(create(store, path, 'stale', { before: checkThenRemake }), isMissing);
          assert.equal(await replica.get(path), undefined);
        });

        test('removing the entry of a creation that is under way, if the store lists one, makes it fail', async () => {
          const folder = await folderWith();
          let entries;
          const removeEntries = async () => {
            entries = await namesIn(replica, folder);
            for (const entry of entries) await replica.remove(join(folder, entry));
          };
          const failure = await create(store, join(folder, 'file'), '', { before: removeEntries }).catch((e) => e);
          for (const entry of entries) assert.match(entry, /^\.file\..+\.tmp$/);
          const expected = entries.length > 0 ? [true, []] : [false, ['file']];
          assert.deepEqual([isMissing(failure), await namesIn(replica, folder)], expected);
        });
      });
    }

    describe('folders', () => {
      test('one exists if a file is anywhere below it, and making or flushing it again changes nothing', async () => {
        const folder = await folderWith('ab/c/file');
        await replica.folders.create(join(folder, 'ab', 'c'));
        await replica.folders.flush(join(folder, 'ab', 'c'));
        const found = await Promise.all(['ab', 'ab/c', 'a'].map((each) => replica.folders.exists(join(folder, each))));
        assert.deepEqual(found, [true, true, false]);
        assert.deepEqual(await namesIn(store, join(folder, 'ab', 'c')), ['file']);
      });

      test('a tag, if there is one, does not outlast a change to the listing', async () => {
        const folder = await folderWith('a');
        for (const change of [
          () => replica.putIfAbsent(join(folder, 'b'), ''),
          () => replica.remove(join(folder, 'a')),
        ]) {
          const tag = await store.folders.tag(folder);
          await change();
          assert.ok(tag === undefined || tag !== (await store.folders.tag(folder)));
        }
      });

      test('a drop takes every file below, spares a longer name, and frees the names', async () => {
        const parent = await folderWith('t/log/0', 't/p=1/data', 't2/log/0');
        const folder = join(parent, 't');
        assert.equal(await store.folders.drop(folder, 'log'), true);
        assert.deepEqual(
          [await namesIn(replica, folder), await textAt(replica, join(folder, 'log/0'))],
          [[], undefined],
        );
        assert.equal(await textAt(replica, join(parent, 't2/log/0')), 't2/log/0');
        assert.equal(await replica.folders.drop(folder, 'log'), false);
        await replica.folders.create(join(folder, 'log'));
        assert.equal(await replica.putIfAbsent(join(folder, 'log/0'), 'new'), true);
      });

      test('of drops that race, exactly one is told that the folder was there', async () => {
        const folder = await folderWith('a', 'b');
        const wins = await Promise.all([store, replica, store].map(({ folders }) => folders.drop(folder)));
        assert.equal(wins.filter(Boolean).length, 1);
      });

      test('discard takes every file below, and a missing folder is no failure', async () => {
        const parent = await folderWith('t/a/b', 't2/a');
        await store.folders.discard(join(parent, 't'));
        await store.folders.discard(join(parent, 't'));
        assert.deepEqual(await namesIn(replica, parent), ['t2']);
      });
    });

    test('every replica lists a marker until it is removed', async () => {
      const names = [0, 1].map((index) => `${crypto.randomUUID()}.${index}.hold`);
      const listedBy = async ({ markers }: Store) => {
        const all = await markers.list();
        return names.filter((each) => all.includes(each));
      };
      await Promise.all([store.markers.add(names[0]), replica.markers.add(names[1])]);
      assert.deepEqual([await listedBy(store), await listedBy(replica)], [names, names]);
      await store.markers.remove(names[0]);
      await store.markers.remove(names[0]);
      assert.deepEqual(await listedBy(replica), [names[1]]);
    });

    describe('data files', () => {
      test('a new file opens for its writer at once, and for all once it is published', async () => {
        const folder = unusedPath();
        const paths = [join(folder, 'p=a b', 'q=%2F', 'z'), join(folder, 'a')];
        await writeFile(await store.dataFiles.place(paths[0]), 'placed');
        await store.dataFiles.place(paths[1]);
        await store.dataFiles.write(paths[1], Buffer.from('written'));
        assert.deepEqual(await opened(store, paths), ['placed', 'written']);
        await store.dataFiles.publish(paths, folder);
        assert.deepEqual(await opened(replica, [...paths, paths[0]]), ['placed', 'written', 'placed']);
        assert.deepEqual([(await replica.stat(paths[0])).size, await textAt(replica, paths[1])], [6, 'written']);
        assert.deepEqual(await opened(replica, []), []);
      });

      test('a file that someone else stored can be published, and one that is missing cannot', async () => {
        const folder = await folderWith('theirs');
        await replica.dataFiles.publish([join(folder, 'theirs')], folder);
        assert.deepEqual(await opened(replica, [join(folder, 'theirs')]), ['theirs']);
        await assert.rejects(replica.dataFiles.publish([join(folder, 'none')], folder), isMissing);
      });

      test('a file is read in ranges or as a stream', async () => {
        const path = join(await folderWith('0123456789'), '0123456789');
        const range = async (start, length) => (await replica.dataFiles.readRange(path, start, length)).toString();
        assert.deepEqual([await range(2, 3), await range(8, 5), await range(10, 1)], ['234', '89', '']);
        assert.equal((await buffer(replica.dataFiles.readStream(path))).toString(), '0123456789');
      });

      test('every way to read a missing file says that it is missing', async () => {
        const folder = await folderWith('file');
        const { dataFiles } = replica;
        const path = join(folder, 'none');
        await assert.rejects(opened(replica, [path]), isMissing);
        await assert.rejects(dataFiles.readRange(path, 0, 1), isMissing);
        await assert.rejects(buffer(dataFiles.readStream(path)), isMissing);
        assert.equal(await dataFiles.canonicalPath(path), undefined);
        assert.equal(await dataFiles.canonicalPath(join(folder, 'file')), join(folder, 'file'));
      });

      test('a name that is used again opens as the new file', async () => {
        const path = join(await folderWith('old'), 'old');
        assert.deepEqual(await opened(replica, [path]), ['old']);
        await store.remove(path);
        await store.putIfAbsent(path, 'newer');
        assert.deepEqual(await opened(replica, [path]), ['newer']);
      });

      test('a staged file that is moved in outlasts its staging folder, and no other does', async () => {
        const folder = unusedPath();
        const { dataFiles } = store;
        const staging = dataFiles.staging(folder);
        assert.notEqual(staging.directory, dataFiles.staging(folder).directory);
        await staging.makeFolder(join(staging.directory, 'sub'));
        const [kept, left] = ['kept', 'left'].map((each) => join(staging.directory, 'sub', each));
        await staging.write(kept, 'kept');
        await writeFile(left, 'left');
        const path = join(folder, 'p=1', 'data');
        await dataFiles.place(path);
        await dataFiles.moveIn(kept, path);
        await staging.discard();
        await dataFiles.publish([path], folder);
        assert.deepEqual([await namesIn(replica, folder), await opened(replica, [path])], [['p=1'], ['kept']]);
        await assert.rejects(readFile(left), isMissing);
      });

      test("a discarded file goes, published or not, and so do its places but for others' files", async () => {
        const parent = await folderWith('t/p=1/theirs');
        const { dataFiles } = store;
        for (const folder of [join(parent, 't'), join(parent, 'new')]) {
          const paths = ['p=1/ours', 'p=2/q=1/ours', 'p=3/unwritten'].map((each) => join(folder, each));
          const [first, second] = await Promise.all(paths.map((path) => dataFiles.place(path)));
          await Promise.all([writeFile(first, 'x'), writeFile(second, 'x')]);
          await dataFiles.publish([paths[0]], folder);
          for (const path of paths) await dataFiles.discard(path);
          await dataFiles.discardPlaces(paths, folder);
        }
        const listings = await Promise.all(['', 't', 't/p=1'].map((each) => namesIn(replica, join(parent, each))));
        assert.deepEqual(listings, [['t'], ['p=1'], ['theirs']]);
      });

      test('publishIfAbsent leaves nothing if its writer fails half-way', async () => {
        const folder = await folderWith();
        const write = (local) => writeFile(local, 'half').then(() => Promise.reject(new Error('cut off')));
        await assert.rejects(store.dataFiles.publishIfAbsent(join(folder, 'file'), write), /cut off/);
        assert.deepEqual(await namesIn(replica, folder), []);
      });
    });
  });
}
