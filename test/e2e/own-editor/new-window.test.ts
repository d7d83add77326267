import assert from 'node:assert/strict';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { NEWEST } from '../../../scripts/lib/editor/install.ts';
import { root } from '../../../scripts/lib/paths.ts';
import { useEditor } from '../../support/fixture.ts';

// The in-editor suite checks what a new window has loaded, so this file's name sorts before the others.
describe(`VS Code ${NEWEST.vscode}`, () => {
  let win, applixure;
  useEditor((parts) => ({ win, applixure } = parts));

  it('installed only what runs, its manual and its licences', async () => {
    const home = await win.run((vscode) => vscode.extensions.getExtension('aas-tools.applixure-auth').extensionPath);
    const files = (await readdir(home, { recursive: true })).filter(
      (path) => !/^(docs.*|dist|media|media.walkthrough.*|\.vsixmanifest)$/.test(path),
    );
    assert.doesNotMatch(await readFile(join(home, 'readme.md'), 'utf8'), /\]\((?!https:)/);
    assert.ok(!home.startsWith(root));
    assert.deepEqual(files.sort(), [
      'LICENSE.txt',
      'NOTICE',
      ...['cli', 'extension', 'oauth4webapi', 'undici-agent'].map((name) => `dist/${name}.cjs`),
      'media/callback.html',
      'media/icon.png',
      'package.json',
      'readme.md',
    ]);
  });

  it('passes the in-editor suite', async () => {
    assert.ok((await win.run((vscode) => vscode.version)).startsWith(NEWEST.vscode));
    const entry = join(root, 'test/e2e/in-editor/index.cjs');
    const passed = await win.run('(vscode, entry, url) => require(entry).run(url)', entry, applixure.url);
    assert.equal(passed.length, 8);
    for (const title of passed) console.log(`      ✔ ${title}`);
  });
});
