import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { packageAsUpdate, packageRelease } from '../../scripts/package.ts';
import { root, vsix } from '../../scripts/paths.ts';
import { CLIENT_SECRET, KEY, startSandbox } from '../sandbox/index.ts';
import { startEditor } from '../support/editor.ts';
import { LINK, READ, recoverFromFailure } from '../support/fixture.ts';
import { allowTerminal, openTerminal, reloadWithTerminal, type } from '../support/terminal.ts';
import { sleep, until } from '../support/until.ts';

const RELEASE = 'a3e24cd';
const versionIn = (win) =>
  win.run((vscode) => vscode.extensions.getExtension('aas-tools.applixure-auth').packageJSON.version);

describe(`an upgrade from the release ${RELEASE}`, function () {
  if (spawnSync('git', ['cat-file', '-e', `${RELEASE}^{commit}`], { cwd: root }).status !== 0) {
    return console.warn(
      `NOT RUN: the upgrade test needs commit ${RELEASE}, which this clone lacks. Run "git fetch --unshallow".`,
    );
  }
  this.timeout(600_000);
  let applixure, axway, editor, win;
  before(async () => {
    [applixure, axway] = [await startSandbox('applixure'), await startSandbox('axway')];
    editor = await startEditor({
      extension: await packageRelease(RELEASE),
      settings: { ...applixure.settings, ...axway.settings },
    });
    win = await editor.open();
  });
  afterEach(function () {
    return recoverFromFailure(this.currentTest, win);
  });
  after(() => Promise.all([editor?.stop(), applixure.stop(), axway.stop()]));

  it('keeps sessions, secrets, labels and consent, beside an old window too, and a terminal outlasts the next update', async () => {
    applixure.rotate = true;
    await win.signIn('applixure', 'ada');
    await win.setClientSecret('axway', CLIENT_SECRET);
    await win.signIn('axway', 'grace');
    await win.signInWithKey(KEY);
    const stored = [];
    for (const [sandbox, scopes] of [
      [applixure, READ],
      [axway, []],
    ]) {
      for (const account of await win.accounts(sandbox.vendor))
        stored.push([sandbox, await win.consent(sandbox.vendor, scopes, { account })]);
    }
    assert.deepEqual(
      stored.map(([, { account }]) => account.label),
      ['Applixure account', 'API key sandbox-key', 'grace'],
    );
    await win.reload();

    async function refreshesAll(window) {
      for (const [sandbox, before] of stored) {
        await window.command('applixure.refresh', { sessionId: before.id });
        const session = await window.getSession(sandbox.vendor, [], { silent: true, account: before.account });
        assert.deepEqual({ ...session, accessToken: '' }, { ...before, accessToken: '' });
        assert.ok(session.accessToken !== before.accessToken && (await sandbox.whoami(session.accessToken)));
      }
      await sleep(500);
    }
    await editor.server.install([vsix]);
    const upgraded = await editor.open();
    assert.notEqual(await versionIn(upgraded), await versionIn(win));
    for (const window of [upgraded, win, upgraded, win]) await refreshesAll(window);
    await upgraded.page.close({ runBeforeUnload: true });
    await win.reload();
    await refreshesAll(win);
    assert.deepEqual([applixure.reuses, axway.reuses], [0, 0]);

    await win.signIn('axway', 'grace');
    assert.equal(axway.grants('authorization_code').at(-1).params.redirect_uri, 'http://localhost:54833/callback');
    await win.configure({ 'applixure.axway.redirectUri': LINK });
    const done = win.command('applixure.axway.signIn');
    await win.logIn('grace');
    await win.openLink(axway.callbacks.at(-1));
    await done;
    assert.deepEqual(
      [await win.accounts('axway'), axway.grants('authorization_code').length],
      [[stored[2][1].account], 3],
    );

    await allowTerminal(win, { providerId: 'axway' });
    await openTerminal(win);
    await editor.server.install([await packageAsUpdate()]);
    await reloadWithTerminal(win);
    assert.equal(await versionIn(win), '99.0.0');
    await until(async () => (await axway.whoami((await type(win, 'applixure token')).out.trim()))?.user === 'grace');
  });
});
