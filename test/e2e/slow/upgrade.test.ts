import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { version } from '../../../package.json';
import { cache, root, vsix } from '../../../scripts/lib/paths.ts';
import { packageExtension, packageRelease } from '../../../scripts/lib/vsix.ts';
import { NUMBERS, startApi } from '../../support/api.ts';
import { startEditor } from '../../support/editor.ts';
import { LINK, READ, recoverFromFailure } from '../../support/fixture.ts';
import { mainPath } from '../../support/main-path.ts';
import { CLIENT_SECRET, KEY, startSandbox } from '../../support/sandbox/index.ts';
import {
  allowTerminal,
  closeTerminals,
  installCommand,
  openTerminal,
  outside,
  reloadWithTerminal,
  type,
} from '../../support/terminal.ts';
import { retry, sleep, until } from '../../support/until.ts';

const WHOAMI = 'applixure api api/whoami';

const versionIn = (win) =>
  win.run((vscode) => vscode.extensions.getExtension('aas-tools.applixure-auth').packageJSON.version);

/** A shallow clone lacks the earlier releases, until "git fetch --unshallow". */
const hasCommit = (commit) => spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: root }).status === 0;

function upgradeFrom(release, { hasTerminal = false, hasInstalledCommand = false } = {}) {
  let applixure, axway, editor, win, upgraded;
  const stored = [];
  before(async function () {
    if (!hasCommit(release)) this.skip();
    [applixure, axway] = [await startSandbox('applixure'), await startSandbox('axway')];
    editor = await startEditor({
      extension: await packageRelease(release),
      settings: { ...applixure.settings, ...axway.settings },
    });
    win = await editor.open();
  });
  afterEach(function () {
    return recoverFromFailure(this.currentTest, win);
  });
  after(() => Promise.all([editor?.stop(), applixure?.stop(), axway?.stop()]));

  async function assertRejectedByOldWindow(line) {
    const { code, out, err } = await type(win, line);
    assert.deepEqual({ code, out }, { code: 3, out: '' });
    assert.match(err, /Reload the window|No account is allowed/);
  }

  const userIn = async ({ out }) => (await axway.whoami(out.trim()))?.user;

  async function refreshesAll(window) {
    for (const { sandbox, session: before } of stored) {
      await window.command('applixure.refresh', { sessionId: before.id });
      const session = await window.getSession(sandbox.vendor, [], { silent: true, account: before.account });
      assert.deepEqual({ ...session, accessToken: '' }, { ...before, accessToken: '' });
      assert.ok(session.accessToken !== before.accessToken && (await sandbox.whoami(session.accessToken)));
    }
    await sleep(500);
  }

  // These tests run in order, and each continues with the editor as the previous one left it.
  it('stores two browser accounts, an API key and their consents with the old release', async () => {
    await win.signIn('applixure', 'ada');
    await win.setClientSecret('axway', CLIENT_SECRET);
    await win.signIn('axway', 'grace');
    await win.signInWithKey(KEY);
    for (const sandbox of [applixure, axway]) {
      const scopes = sandbox === applixure ? READ : [];
      for (const account of await win.accounts(sandbox.vendor))
        stored.push({ sandbox, session: await win.consent(sandbox.vendor, scopes, { account }) });
    }
    const labels = stored.map(({ session }) => session.account.label);
    assert.deepEqual(labels, ['Applixure account', 'API key sandbox-key', 'grace']);
    if (hasTerminal) {
      await allowTerminal(win, { providerId: 'axway' });
      await openTerminal(win);
      assert.equal(await userIn(await type(win, 'applixure token')), 'grace');
    } else await win.reload();
    if (hasInstalledCommand) await installCommand(win);
  });

  it('keeps every session, secret, label and consent in a window with the new version', async () => {
    await editor.server.install([vsix]);
    upgraded = await editor.open(editor.profile.home);
    assert.notEqual(await versionIn(upgraded), await versionIn(win));
    await refreshesAll(upgraded);
  });

  it('stops a window with the old version from using the migrated refresh tokens', async () => {
    for (const { session } of stored)
      await assert.rejects(win.command('applixure.refresh', { sessionId: session.id }), /ended/);
    await refreshesAll(upgraded);
  });

  if (hasTerminal) {
    it('sends no request when the new command reaches a window with the old version', async () => {
      // Allowing an account in the new window replaces the command in the old window's terminal too.
      await allowTerminal(upgraded, { providerId: 'axway' });
      await assertRejectedByOldWindow('applixure token');
      await assertRejectedByOldWindow('APPLIXURE_CLI_DRY_RUN=1 applixure api api/dry-run -X POST');
      assert.ok(!axway.requests.some(({ path }) => path.includes('dry-run')));
    });
  }

  it('keeps the sessions after the old window reloads, with no old file left and no refresh token reused', async () => {
    await upgraded.page.close({ runBeforeUnload: true });
    await (hasTerminal ? reloadWithTerminal(win) : win.reload());
    await refreshesAll(win);
    const files = await readdir(editor.storage);
    const oldFiles = files.filter((file) => /\.(sealed|mark)$/.test(file) && !file.startsWith('state.'));
    assert.deepEqual(oldFiles, []);
    assert.equal(applixure.reuses, 0);
    assert.equal(axway.reuses, 0);
  });

  it('signs in to the migrated account again through both default redirect URIs', async () => {
    await win.signIn('axway', 'grace');
    assert.equal(axway.grants('authorization_code').at(-1).params.redirect_uri, 'http://localhost:54833/callback');
    await win.configure({ 'applixure.axway.redirectUri': LINK });
    const done = win.command('applixure.axway.signIn');
    await win.logIn('grace');
    await win.openLink(axway.callbacks.at(-1));
    await done;
    assert.deepEqual(await win.accounts('axway'), [stored[2].session.account]);
    assert.equal(axway.grants('authorization_code').length, 3);
  });

  if (!hasTerminal) return;

  it('keeps the terminal permission', async () => {
    // A terminal of version 0.2 knows its window only by the socket's old name.
    if (release === '992d215') await closeTerminals(win).then(() => openTerminal(win));
    assert.equal(JSON.parse((await type(win, WHOAMI)).out).user, 'grace');
  });

  it('keeps the installed command working through this upgrade and the next', async () => {
    if (!hasInstalledCommand) await installCommand(win);
    const runOutside = (line) => outside(editor, editor.profile.workspace, line);
    assert.equal(await userIn(await runOutside('applixure token --account grace')), 'grace');
    await editor.server.install([await packageExtension(join(cache, 'update.vsix'), { version: '99.0.0' })]);
    await win.reload();
    assert.equal(await versionIn(win), '99.0.0');
    assert.equal(await userIn(await runOutside('applixure token')), 'grace');
  });
}

describe('an upgrade from the release a3e24cd', () => upgradeFrom('a3e24cd'));
describe('an upgrade from the release 992d215', () => upgradeFrom('992d215', { hasTerminal: true }));
describe('an upgrade from the release 5f2f20e', () =>
  upgradeFrom('5f2f20e', { hasTerminal: true, hasInstalledCommand: true }));
describe('an upgrade from the release c88ee7f', () =>
  upgradeFrom('c88ee7f', { hasTerminal: true, hasInstalledCommand: true }));
describe('an upgrade from the release 975534c', () => {
  upgradeFrom('975534c', { hasTerminal: true, hasInstalledCommand: true });
});

describe('an upgrade from 0.5 with a test server beside production', () => {
  let production, test, editor, win;
  before(async function () {
    if (!hasCommit('975534c')) this.skip();
    [production, test] = [await startSandbox('applixure'), await startSandbox('applixure')];
    const settings = { ...test.settings, 'applixure.apis': { sandbox: `${test.url}/api` } };
    editor = await startEditor({ extension: await packageRelease('975534c'), settings });
    win = await editor.open();
  });
  afterEach(function () {
    return recoverFromFailure(this.currentTest, win);
  });
  after(() => Promise.all([editor?.stop(), production?.stop(), test?.stop()]));

  it('writes the test server into the settings, and runs both scripts and the main workflow without a prompt', async () => {
    await win.signInWithKey(KEY);
    await allowTerminal(win);
    await win.configure({ ...production.settings, 'applixure.apis': { sandbox: `${production.url}/api` } });
    await win.signIn('applixure', 'ada');
    await allowTerminal(win);
    await win.configure({ 'applixure.apis': { sandbox: `${test.url}/api` } });

    await editor.server.install([vsix]);
    await win.reload();
    await until(async () => (await win.setting('applixure.apis')).sandbox.startsWith(production.url));
    assert.deepEqual(
      Object.values(await win.setting('applixure.servers')).map(({ serverUrl }) => serverUrl),
      [test.url],
    );
    const userOf = async (name) => {
      const line = `${editor.storage}/bin/applixure api sandbox/whoami --account "${name}"`;
      return JSON.parse((await outside(editor, editor.profile.workspace, line)).out).user;
    };
    assert.deepEqual(
      { browserAccount: await userOf('Applixure account'), apiKey: await userOf('API key sandbox-key') },
      { browserAccount: 'ada', apiKey: KEY.id },
    );

    await win.forgetAll();
    await mainPath(win, production);
  });
});

describe('an upgrade from the release c19e375', () => {
  let sandbox, api, editor, win;
  before(async function () {
    if (!hasCommit('c19e375')) this.skip();
    sandbox = await startSandbox('applixure');
    api = await startApi(sandbox);
    const settings = { ...sandbox.settings, 'applixure.apis': { other: api.url } };
    editor = await startEditor({ extension: await packageRelease('c19e375'), settings });
    win = await editor.open();
  });
  afterEach(function () {
    return recoverFromFailure(this.currentTest, win);
  });
  after(() => Promise.all([editor?.stop(), sandbox?.stop(), api?.stop()]));

  it('keeps the session, its consent, the terminal and the trusted origins', async () => {
    await win.signIn('applixure', 'ada');
    const before = await win.consent('applixure', READ);
    await allowTerminal(win);
    await installCommand(win);

    await editor.server.install([vsix]);
    await win.reload();
    assert.equal(await versionIn(win), version);
    assert.deepEqual(await win.getSession('applixure', READ), before);
    const call = () => outside(editor, editor.profile.workspace, 'applixure api other/numbers');
    await retry(async () => assert.deepEqual(await call(), { code: 0, out: NUMBERS, err: '' }));
  });

  it('signs in from the Accounts menu, gives an extension a token and refreshes it afterwards', async () => {
    await win.forgetAll();
    await win.configure({ 'applixure.apis': null });
    await mainPath(win, sandbox);
  });
});
