import assert from 'node:assert/strict';
import { READ, useEditor } from '../../support/fixture.ts';
import { sleep, until } from '../../support/until.ts';

describe('several windows, against a server that revokes the family of a reused refresh token', () => {
  let win, editor, applixure;
  useEditor((parts) => ({ win, editor, applixure } = parts));
  const refreshes = () => applixure.grants('refresh_token').length;
  const crash = (window) => window.run(() => process.kill(process.pid, 'SIGKILL'));

  /** Holds refresh requests back from the server until `release` is called. */
  function holdRefreshes() {
    const { promise, resolve: release } = Promise.withResolvers();
    applixure.intercept = ({ params }) => params.grant_type === 'refresh_token' && promise;
    return release;
  }

  it('refreshes once per expiry for three windows, and survives a window that is killed during or just after a refresh', async () => {
    // The second window is open before the sign-in, so its copy of the secrets never has the session.
    const second = await editor.open();
    await win.signIn();
    const { id } = await win.consent('applixure', READ);
    const third = await editor.open();
    const windows = [win, second, third];
    for (const window of windows) assert.equal((await window.consent('applixure', READ)).id, id);

    applixure.lifetime = 4;
    await win.command('applixure.refresh', { sessionId: id });
    for (let expiry = 1; expiry <= 5; expiry++) {
      await sleep(4050);
      const sessions = await Promise.all(windows.map((window) => window.getSession('applixure', READ)));
      for (const session of sessions) assert.ok(await applixure.whoami(session.accessToken), `expiry ${expiry}`);
      assert.equal(refreshes(), 1 + expiry);
    }

    applixure.lifetime = 3600;
    const release = holdRefreshes();
    third.command('applixure.refresh', { sessionId: id });
    await until(() => refreshes() === 7);
    crash(third);
    applixure.intercept = () => false;
    release(true);
    await third.page.close();
    await sleep(4050);
    assert.ok(await applixure.whoami((await win.getSession('applixure', READ)).accessToken));

    // A window that has not heard of the newest token yet would take that one instead of refreshing.
    await sleep(500);
    second.run(async (vscode, sessionId) => {
      await vscode.commands.executeCommand('applixure.refresh', { sessionId });
      process.kill(process.pid, 'SIGKILL');
    }, id);
    await new Promise((resolve) => second.socket.once('close', resolve));
    await second.page.close();
    await sleep(500);
    await win.command('applixure.refresh', { sessionId: id });
    assert.equal(refreshes(), 10);
    assert.ok(await applixure.whoami((await win.getSession('applixure', READ)).accessToken));
    assert.equal(applixure.reuses, 0);
  });

  it('stays signed out after a reload of a window that held the session', async () => {
    await win.signIn();
    const other = await editor.open();
    await until(async () => (await other.labels()).length === 1);
    await win.signOut();
    await other.reload();
    assert.deepEqual(await other.labels(), []);
    assert.deepEqual(await win.labels(), []);
  });
});

describe('a browser sign-in', () => {
  let win;
  useEditor((parts) => ({ win } = parts));

  it('says after a reload that the browser sign-in has ended, and offers to start it again', async () => {
    win.command('applixure.signIn');
    await win.abandonTab();
    await win.reload();
    await win.press('Your sign-in ended when the window reloaded', 'Sign In Again');
    await win.logIn();
    await win.statusReads(/^\s*Applixure\s*$/);
  });
});
