import assert from 'node:assert/strict';
import { readdir } from 'node:fs/promises';
import { LINK, READ, useEditor } from '../support/fixture.ts';
import { sleep, until } from '../support/until.ts';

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

  it('refreshes once per expiry for three windows, and outlives a window killed with or just after the lock', async () => {
    applixure.rotate = true;
    // The second window is open before the sign-in, so its copy of the secrets never has the session.
    const second = await editor.open();
    await win.signIn();
    const { id } = await win.consent('applixure', READ);
    const third = await editor.open();
    const windows = [win, second, third];
    for (const window of windows) assert.equal((await window.consent('applixure', READ)).id, id);

    applixure.lifetime = 4;
    await win.command('applixure.refresh', { sessionId: id });
    for (let expiry = 1; expiry <= 10; expiry++) {
      await sleep(4050);
      const sessions = await Promise.all(windows.map((window) => window.getSession('applixure', READ)));
      for (const session of sessions) assert.ok(await applixure.whoami(session.accessToken), `expiry ${expiry}`);
      assert.equal(refreshes(), 1 + expiry);
    }

    applixure.lifetime = 3600;
    const release = holdRefreshes();
    third.command('applixure.refresh', { sessionId: id });
    await until(() => refreshes() === 12);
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
    assert.equal(refreshes(), 15);
    assert.ok(await applixure.whoami((await win.getSession('applixure', READ)).accessToken));
    assert.equal(applixure.reuses, 0);
  });

  it('stores a rotated token that arrives while its window is closing', async () => {
    applixure.rotate = true;
    await win.signIn();
    const { id } = await win.consent('applixure', READ);
    const release = holdRefreshes();
    win.command('applixure.refresh', { sessionId: id });
    await until(() => refreshes() === 1);
    // The driver hangs up when the editor disposes of its extensions.
    win.socket.once('close', () => release(false));
    await win.reload();
    await win.command('applixure.refresh', { sessionId: id });
    assert.deepEqual([refreshes(), applixure.reuses], [2, 0]);
  });

  it("relays a link to the window that waits, and lets a sign-out beat another window's refresh for good", async () => {
    const other = await editor.open();
    await win.configure({ 'applixure.redirectUri': LINK });
    const done = win.command('applixure.signIn');
    await win.logIn();
    await other.openLink(applixure.callbacks[0]);
    await done;
    assert.deepEqual(
      (await readdir(editor.storage)).filter((file) => file.endsWith('.relay')),
      [],
    );
    const { id } = await win.consent('applixure', READ);
    await until(async () => (await other.labels()).length === 1);

    const release = holdRefreshes();
    const refreshing = other.command('applixure.refresh', { sessionId: id });
    await until(() => refreshes() === 1);
    await win.signOut();
    release(false);
    await assert.rejects(refreshing, /has ended/);
    assert.deepEqual(await other.labels(), []);
    await other.reload();
    assert.deepEqual([await other.labels(), await win.labels()], [[], []]);
  });
});
