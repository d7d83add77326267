import assert from 'node:assert/strict';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { NEWEST } from '../../../scripts/lib/editor/install.ts';
import { root } from '../../../scripts/lib/paths.ts';
import { startEditor } from '../../support/editor.ts';
import { startSandbox } from '../../support/sandbox/index.ts';

describe(`a new window of VS Code ${NEWEST.vscode}`, () => {
  let applixure, editor, win;
  before(async () => {
    applixure = await startSandbox('applixure');
    // Check Connection would listen at the usual port, which the shared editor may be using.
    editor = await startEditor({
      settings: { ...applixure.settings, 'applixure.redirectUri': 'https://app.example/callback' },
    });
    win = await editor.open();
  });
  after(() => Promise.all([editor?.stop(), applixure.stop()]));

  it('installs only the runtime files, the manual and the licences', async () => {
    const home = await win.run((vscode) => vscode.extensions.getExtension('aas-tools.applixure-auth').extensionPath);
    const files = (await readdir(home, { recursive: true })).filter(
      (path) => !/^(docs.*|dist|media|media.walkthrough.*|\.vsixmanifest)$/.test(path),
    );
    assert.doesNotMatch(await readFile(join(home, 'readme.md'), 'utf8'), /\]\((?!https:)/);
    assert.ok(!home.startsWith(root));
    const maps = files.filter((path) => path.endsWith('.map'));
    assert.deepEqual(
      maps.sort(),
      files
        .filter((path) => path.endsWith('.cjs'))
        .map((path) => `${path}.map`)
        .sort(),
    );
    assert.deepEqual(files.filter((path) => !maps.includes(path)).sort(), [
      'LICENSE.txt',
      'NOTICE',
      'changelog.md',
      'dist/applixure-all.cjs',
      'dist/applixure-api.cjs',
      'dist/applixure-token.cjs',
      'dist/applixure-undici.cjs',
      'dist/applixure.cjs',
      'dist/applixure.exe',
      'dist/extension.cjs',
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
    assert.equal(passed.length, 7);
    for (const title of passed) console.log(`      ✔ ${title}`);
  });
});
