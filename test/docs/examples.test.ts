import { it } from 'node:test';
import { scratchFolder, startApp } from '../support/app.ts';
import { assertShows, codeBlocks, readPage, runCommands, skip } from './pages.ts';

// A page's examples build on each other. Only the blocks that show an answer are run: the others need files or servers.
for (const page of [
  'tables',
  'formats',
  'following',
  'change-streams',
  'sql',
  'expressions',
  'rejects',
  'maintenance',
  'changing-types',
  'variants',
  'filled-columns',
  'scaling',
  'sharing',
  'console',
]) {
  it(`prints the answers that docs/${page}.md shows`, { skip }, async (t) => {
    const api = await startApp();
    t.after(() => api.close());
    const code = codeBlocks(readPage(`docs/${page}.md`))
      .filter((block) => /^#> /m.test(block))
      .join('');
    assertShows(code, await runCommands(code, api.url, scratchFolder()));
  });
}
