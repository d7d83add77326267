import assert from 'node:assert/strict';
import { readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { NEWEST, OLDEST } from '../../scripts/install-editor.ts';
import { cache, root } from '../../scripts/paths.ts';
import { startSandbox } from '../sandbox/index.ts';
import { startEditor } from '../support/editor.ts';
import { useEditor } from '../support/fixture.ts';
import { mainPath } from '../support/main-path.ts';
import { until } from '../support/until.ts';

const RESULT_FILE = join(cache, 'in-editor-result.json');

async function passesHostSuite(win, version, sandbox) {
  assert.ok((await win.run((vscode) => vscode.version)).startsWith(version.vscode));
  const entry = join(root, 'test/host/index.cjs');
  const passed = await win.run('(vscode, entry, url) => require(entry).run(url)', entry, sandbox.url);
  assert.equal(passed.length, 8);
  for (const title of passed) console.log(`      ✔ ${title}`);
}

describe(`VS Code ${NEWEST.vscode}`, () => {
  let win, applixure;
  useEditor((parts) => ({ win, applixure } = parts));

  it('installed only what runs, its manual and its licences', async () => {
    const home = await win.run((vscode) => vscode.extensions.getExtension('aas-tools.applixure-auth').extensionPath);
    const files = (await readdir(home, { recursive: true })).filter(
      (path) => !/^(docs.*|dist|media|media.walkthrough.*|\.vsixmanifest)$/.test(path),
    );
    assert.ok(!home.startsWith(root));
    assert.deepEqual(files.sort(), [
      'LICENSE.txt',
      'NOTICE',
      ...['agent', 'attempt', 'cli', 'client', 'connection-check', 'extension', 'metadata', 'service'].map(
        (name) => `dist/${name}.cjs`,
      ),
      'media/callback.html',
      'media/icon.png',
      'package.json',
      'readme.md',
    ]);
  });

  it('passes the in-editor suite', async () => {
    // The suite checks what a new window has loaded.
    await win.reload();
    await passesHostSuite(win, NEWEST, applixure);
  });
});

describe(`VS Code ${OLDEST.vscode}`, () => {
  let sandbox, editor, win;
  before(async () => {
    sandbox = await startSandbox('applixure');
    editor = await startEditor({
      version: OLDEST,
      settings: sandbox.settings,
      env: { SANDBOX_URL: sandbox.url, RESULT_FILE },
    });
    win = await editor.open();
  });
  after(() => Promise.all([editor?.stop(), sandbox.stop()]));

  it('makes no request at start-up', () => assert.deepEqual(sandbox.requests, []));
  it('goes from the Accounts menu to a live token, through a reload, and out again', () => mainPath(win, sandbox));

  it('passes the in-editor suite in test mode, as on the desktop', async () => {
    assert.ok((await win.run((vscode) => vscode.version)).startsWith(OLDEST.vscode));
    await rm(RESULT_FILE, { force: true });
    const remote = (path) => `vscode-remote://${new URL(editor.server.url).host}${path}`;
    const payload = [
      ['extensionDevelopmentPath', remote(root)],
      ['extensionTestsPath', remote(join(root, 'test/host/index.cjs'))],
    ];
    await win.page.goto(`${win.page.url()}&payload=${encodeURIComponent(JSON.stringify(payload))}`);
    const { passed, failed } = await until(async () => JSON.parse(await readFile(RESULT_FILE, 'utf8')), 100_000);
    assert.deepEqual([passed.length, failed], [9, []]);
  });
});
