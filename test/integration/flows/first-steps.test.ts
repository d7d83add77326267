import assert from 'node:assert/strict';
import { createServer } from 'node:net';
import { removeEverything } from '../../../src/core/accounts/edits.ts';
import { Browser } from '../../../src/extension/sign-in/browser.ts';
import { useHeadlessWindow } from '../../support/headless-window.ts';
import { CLIENT_SECRET, close, KEY, listen } from '../../support/sandbox/index.ts';

describe('Check Connection, as the user sees it', () => {
  let win, applixure, athoc;
  useHeadlessWindow((parts) => ({ win, applixure, athoc } = parts));
  const check = (providerId = 'applixure') => win.command('applixure.checkConnection', { providerId });

  for (const [status, body, seen] of [
    [403, '{"message":"Forbidden"}', 'HTTP 403 and "Forbidden"'],
    [403, '{"error":"Forbidden"}', 'HTTP 403 and "Forbidden"'],
    [401, '{"error":"invalid_token"}', 'HTTP 401 and "invalid_token"'],
    [400, 'Bad Request', 'HTTP 400'],
    [401, '', 'HTTP 401'],
  ]) {
    it(`fails the check when every request gets ${status} ${body}`, async () => {
      applixure.intercept = (_request, response) => response.writeHead(status).end(body);
      assert.match(await check(), /FAILED +Token endpoint/);
      assert.match(
        (await win.toast(`responded with ${seen}, which is not an OAuth error`)).text,
        /applixure\.serverUrl/,
      );
    });
  }

  it('passes a server that sends no OAuth error codes after it gives an API key a token', async () => {
    await win.signInWithKey(KEY);
    applixure.intercept = ({ params }, response) => params.code && response.writeHead(403).end();
    assert.match(await check(), /ok +Token endpoint \(it gave an API key a token\)/);
    await win.toast('works.');
  });

  it('detects a disabled API key, and offers to enter its new secret', async () => {
    await win.signInWithKey(KEY);
    applixure.keys[KEY.id] = 'the-next-marker-secret';
    assert.match(await check(), /FAILED +An account's next token.*wrong or disabled/);
    await win.press('The connection works, but API key sandbox-key cannot', 'Enter New Secret');
    await win.answer('Key Secret', 'the-next-marker-secret');
    await win.statusReads('Applixure');
    assert.doesNotMatch(await check(), /FAILED/);
  });

  it("does not refresh a working browser account's token", async () => {
    await win.signIn();
    assert.doesNotMatch(await check(), /FAILED/);
    assert.deepEqual(applixure.grants('refresh_token'), []);
  });

  it('finds that AtHoc has no client secret', async () => {
    await win.configure(athoc.settings);
    assert.match(await check('athoc'), /FAILED.*needs it to refresh/);
    await win.press('No client secret is set', 'Set Client Secret');
    await win.answer('Client secret', CLIENT_SECRET);
    await win.success('Stored the client secret');
    assert.doesNotMatch(await check('athoc'), /FAILED/);
  });

  it('reports that an https:// URL points to a plain HTTP server', async () => {
    await win.configure({ 'applixure.serverUrl': applixure.url.replace('http:', 'https:') });
    assert.match(await check(), /FAILED +TLS.*seems to be plain HTTP\. Put its HTTPS port into applixure\.serverUrl/);
  });

  it('names the first step that fails', async () => {
    const report = await check();
    await win.press('works', 'Copy Report');
    await win.see(() => win.editor.clipboard === report);
    assert.equal(report.match(/^ok /gm).length, 6);
    assert.doesNotMatch(report, /sandbox-app/);

    const other = createServer();
    const port = await listen(other);
    applixure.redirectUris.push(`http://localhost:${port}/callback`);
    await win.configure({ 'applixure.redirectUri': `http://localhost:${port}/callback` });
    assert.match(await check().finally(() => close(other)), RegExp(`FAILED +Redirect port: Port ${port} is in use`));

    await win.configure({ 'applixure.endpoints': { token: '/moved' } });
    assert.match(await check(), /FAILED +Token endpoint.*\n^skipped Sign-in page\nskipped Redirect port/m);
    await win.toast(/failed at "Token endpoint".*HTTP 404.*applixure\.serverUrl/);

    await win.configure({ 'applixure.serverUrl': 'http://auth.example' });
    await win.statusReads('Check Applixure settings');
    assert.match(await check(), /FAILED +Settings: applixure\.serverUrl must start with https/);
  });
});

describe('a button from before Forget All', () => {
  let win, applixure;
  useHeadlessWindow((parts) => ({ win, applixure } = parts));

  for (const [where, forgetAll] of Object.entries({
    'this window': () => win.forgetAll(),
    'another window': () => win.store.update(removeEverything),
  })) {
    it(`does not restore a client secret from an old button after Forget All in ${where}`, async () => {
      await win.setClientSecret('applixure', CLIENT_SECRET);
      await win.setClientSecret('applixure', '');
      await forgetAll();
      await win.press('Removed the client secret', 'Undo');
      await win.toast('before Forget All was run');
      const { clients, config } = win.provider('applixure');
      assert.equal(await clients.secret(config.server), undefined);
    });
  }

  it("does not sign in with an API key's old secret from an old button", async () => {
    applixure.intercept = (_request, response) => response.writeHead(400).end('{"error":"invalid_scope"}');
    await win.signInWithKey(KEY);
    await win.forgetAll();
    applixure.reset();
    await win.press('invalid_scope', 'Sign In Again');
    await win.toast('before Forget All was run');
    assert.deepEqual({ labels: await win.labels(), requests: applixure.requests }, { labels: [], requests: [] });
  });
});

describe('a reload during a browser sign-in', () => {
  let win;
  useHeadlessWindow((parts) => ({ win } = parts));

  it('explains an interrupted sign-in once, and offers to start again', async () => {
    win.command('applixure.signIn');
    await win.browserTab();
    await win.browser.noteInterruption();
    win.browser.dispose();
    const { editor, ui, folder } = win;
    const next = new Browser({ editor, ui, folder, clock: win.provider('applixure').network.clock });
    await next.reportInterruption();
    await win.press('Your sign-in ended when the window reloaded', 'Sign In Again');
    await win.logIn();
    await win.statusReads('Applixure');
    await next.reportInterruption();
    assert.equal(editor.toast('Your sign-in ended'), undefined);
  });
});
