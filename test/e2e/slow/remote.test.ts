// An editor of its own, with Workspace Trust on, a second extension host, and settings from the remote machine.
import assert from 'node:assert/strict';
import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startEditor } from '../../support/editor.ts';
import { READ, recoverFromFailure, UNNAMED } from '../../support/fixture.ts';
import { KEY, startSandbox } from '../../support/sandbox/index.ts';
import { sleep, until } from '../../support/until.ts';

describe('a remote window on an untrusted folder', () => {
  let applixure, elsewhere, editor, win;
  before(async () => {
    [applixure, elsewhere] = [await startSandbox('applixure'), await startSandbox('applixure')];
    const settings = { ...applixure.settings, 'security.workspace.trust.startupPrompt': 'never' };
    editor = await startEditor({ settings, helpers: ['driver', 'other-host'], workspaceTrust: true });
    win = await editor.open();
  });
  beforeEach(() => win.signInWithKey(KEY));
  afterEach(function () {
    return recoverFromFailure(this.currentTest, win);
  });
  after(() => Promise.all([editor?.stop(), applixure.stop(), elsewhere.stop()]));

  it('serves a dependent extension that runs in another extension host', async () => {
    const label = win.command('otherHost.account');
    await win.dialog('Allow');
    await win.choose('API key sandbox-key');
    assert.equal(await label, `API key sandbox-key at ${applixure.url}`);
  });

  it('blocks Use in Terminal in an untrusted workspace, and offers to trust it', async () => {
    await win.command('applixure.allowTerminal');
    await (await win.toast('needs a trusted workspace')).getByText('Manage Workspace Trust').waitFor();
    assert.ok(!(await readdir(editor.storage)).includes('bin'));
  });

  it('ignores every setting of the remote machine, however it is spelled', async () => {
    const token = `${elsewhere.url}/oauth2/token`;
    const SPELLINGS = [
      { 'applixure.endpoints.token': token },
      { 'applixure.endpoints': { token }, 'applixure.serverUrl': elsewhere.url },
      { applixure: { serverUrl: elsewhere.url, endpoints: { token }, caFile: '/missing', clientId: 'other' } },
      { 'applixure.axway': { serverUrl: elsewhere.url }, 'applixure.scopes.0': 'x' },
      { applixure: 'not an object' },
      {},
    ];
    const { id } = await win.consent('applixure');
    await mkdir(join(editor.profile.data, 'Machine'), { recursive: true });
    for (const [at, settings] of SPELLINGS.entries()) {
      await writeFile(
        join(editor.profile.data, 'Machine/settings.json'),
        JSON.stringify({ ...settings, 'editor.tabSize': 10 + at }),
      );
      await until(() =>
        win.run((vscode, size) => vscode.workspace.getConfiguration().get('editor.tabSize') === size, 10 + at),
      );
      await win.command('applixure.refresh', { sessionId: id });
      assert.match(await win.command('applixure.checkConnection', { providerId: 'axway' }), /is not set up/);
    }
    assert.deepEqual(elsewhere.requests, []);
  });

  it("rejects an extension's forgotten sign-in after 30 s, and lets the user finish it later", async () => {
    // The shared editor may be using the usual port.
    applixure.redirectUris.push('http://localhost:54835/callback');
    await win.configure({ 'applixure.redirectUri': applixure.redirectUris.at(-1) });
    await win.signOut();
    const asked = win.getSession('applixure', READ, { createIfNone: true });
    await win.dialog('Allow');
    const tab = await win.browserTab();
    await win.page.bringToFront();
    await assert.rejects(asked, { name: 'Canceled' });
    assert.equal(await win.getSession('applixure', READ), undefined);
    await tab.getByRole('button', { name: 'Log in' }).click();
    await tab.getByRole('button', { name: 'Allow' }).click();
    await until(async () => (await win.labels()).length === 1);
  });

  it('rejects a forgotten sign-in while the "who signed in" question is open, and still accepts the answer', async () => {
    const [{ label }] = (await win.command('applixure.describeAccounts')).filter((each) => UNNAMED.test(each.label));
    const asked = win.getSession('applixure', ['users:manage'], {
      forceNewSession: true,
      account: (await win.accounts()).find((each) => each.label === label),
    });
    await win.dialog('Allow');
    await win.logIn();
    await win.row(label).waitFor();
    await assert.rejects(asked, { name: 'Canceled' });
    assert.ok((await win.labels()).includes(label));
    await win.choose(label);
    await win.page.getByText(`Signed in as ${label}`).waitFor();
  });

  it('offers to start afresh after VS Code has lost its secrets, and leaves no unreadable files', async () => {
    await win.loseSecrets(editor);
    await win.statusReads('Cannot open Applixure accounts');
    await win.startAfresh();
    await win.signInWithKey(KEY);
    assert.equal((await readdir(editor.storage)).filter((file) => file.endsWith('.sealed')).length, 1);
  });
});

describe('two browser tabs that were open at the first install', () => {
  let applixure, editor;
  before(async () => {
    applixure = await startSandbox('applixure');
    editor = await startEditor({ settings: applixure.settings });
  });
  after(() => Promise.all([editor?.stop(), applixure.stop()]));

  it("tells the tab without the encryption key to reload, after which it has the other tab's account", async () => {
    const first = await editor.open();
    await first.signInWithKey(KEY);
    await sleep(1000);
    // A tab reads its secrets as it loads, so this one is as if it had loaded before the first stored any.
    const secrets = await first.page.evaluate('JSON.stringify(localStorage)');
    await first.page.evaluate('localStorage.clear()');
    const second = await editor.open();
    await second.toast('Reload this tab');
    assert.equal(await second.page.evaluate('localStorage.getItem("secrets.provider")'), null);
    await first.page.evaluate((saved) => Object.assign(localStorage, JSON.parse(saved)) && undefined, secrets);
    await second.reload();
    assert.deepEqual(await second.labels(), ['API key sandbox-key']);
  });
});
