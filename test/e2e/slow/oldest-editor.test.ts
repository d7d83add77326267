import assert from 'node:assert/strict';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { OLDEST } from '../../../scripts/lib/editor/install.ts';
import { cache, root } from '../../../scripts/lib/paths.ts';
import { startEditor } from '../../support/editor.ts';
import { mainPath, twoAccountsAtOnce } from '../../support/main-path.ts';
import { KEY, startSandbox } from '../../support/sandbox/index.ts';
import { allowTerminal, outside } from '../../support/terminal.ts';
import { until } from '../../support/until.ts';

const RESULT_FILE = join(cache, 'in-editor-result.json');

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

  it('sends no request at startup', () => assert.deepEqual(sandbox.requests, []));
  it('signs in from the Accounts menu, keeps the token through a reload, and signs out', () => mainPath(win, sandbox));

  it('calls the API from a script', async () => {
    await win.signInWithKey(KEY);
    await allowTerminal(win);
    const { out } = await outside(editor, editor.profile.workspace, `${editor.storage}/bin/applixure api api/whoami`);
    assert.equal(JSON.parse(out).user, KEY.id);
    await win.signOut();
  });

  it('gives each of two accounts its own token under Promise.all', async () => {
    await twoAccountsAtOnce(win, sandbox);
    await win.forgetAll();
    await win.configure({ 'applixure.apis': null });
  });

  it('passes the in-editor suite in test mode, as on the desktop', async () => {
    assert.ok((await win.run((vscode) => vscode.version)).startsWith(OLDEST.vscode));
    await rm(RESULT_FILE, { force: true });
    const remote = (path) => `vscode-remote://${new URL(editor.server.url).host}${path}`;
    const payload = [
      ['extensionDevelopmentPath', remote(root)],
      ['extensionTestsPath', remote(join(root, 'test/e2e/in-editor/index.cjs'))],
    ];
    await win.page.goto(`${win.page.url()}&payload=${encodeURIComponent(JSON.stringify(payload))}`);
    const { passed, failed } = await until(async () => JSON.parse(await readFile(RESULT_FILE, 'utf8')), 200_000);
    assert.deepEqual({ passed: passed.length, failed }, { passed: 13, failed: [] });
  });
});
