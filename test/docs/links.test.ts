import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { it } from 'node:test';
import { readPage, ROOT } from './pages.ts';

const FOLDERS = [
  '.ci',
  '.github',
  'bench',
  'console',
  'docker',
  'docs',
  'examples',
  'routes',
  'scripts',
  'src',
  'test',
];
const files = [
  ...readdirSync(ROOT),
  ...FOLDERS.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)),
  ),
];
const pages = files.filter((file) => file.endsWith('.md') && !file.includes('node_modules'));
const exists = (...parts) => existsSync(join(ROOT, ...parts));

function proseOf(page) {
  return readPage(page).replaceAll(/^```.*?^```$/gms, '');
}

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf(page) {
  return [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replaceAll(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

/** Asserts that something was found in the pages, and that all of it holds. */
function assertAll(find, holds) {
  const found = pages.flatMap((page) => find(page).map((item) => [page, item]));
  assert.notDeepEqual(found, []);
  assert.deepEqual(
    found.filter(([page, item]) => !holds(page, item)).map(([page, item]) => `${page}: ${item}`),
    [],
  );
}

const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, match]) => match);

it('resolves every relative link and anchor in the Markdown files', () => {
  assertAll(
    (page) => matches(proseOf(page), /\]\((?!\w+:)([^)\s]+)\)/g),
    (page, link) => {
      const [path, anchor] = link.split('#');
      const target = path ? join(dirname(page), path) : page;
      return exists(target) && (!anchor || anchorsOf(target).includes(anchor));
    },
  );
});

it("finds every path from the repository's root that a Markdown file names", () => {
  const path = new RegExp(`(?<![\\w./-])((?:${FOLDERS.join('|').replaceAll('.', '\\.')})/[\\w./-]*[\\w/])`, 'g');
  assertAll(
    (page) => matches(readPage(page), path),
    (_, named) => exists(named),
  );
});

it('finds every source file that a Markdown file names by the end of its path', () => {
  assertAll(
    (page) => matches(proseOf(page), /`(\w[\w./-]*\.(?:c?ts|py)|\.\.?\/[\w./-]+\.ts)`/g),
    (page, named) => exists(dirname(page), named) || files.some((file) => `/${file}`.endsWith(`/${named}`)),
  );
});

it('finds every npm script that a Markdown file names', () => {
  const scriptsFor = (page) =>
    JSON.parse(readPage(page.startsWith('examples') ? 'examples/typescript/package.json' : 'package.json')).scripts;
  assertAll(
    (page) => matches(readPage(page), /npm run (?:-s )?([\w:]*\w)/g),
    (page, script) => script in scriptsFor(page),
  );
});
