import assert from 'node:assert/strict';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { privateAuthority } from '../support/certificates.ts';
import { collectMarkers, READ, useEditor } from '../support/fixture.ts';
import { close, KEY, listen, startSandbox } from '../support/sandbox/index.ts';
import { allowTerminal, closeTerminals, openTerminal, outside, type } from '../support/terminal.ts';
import { retry, sleep, until } from '../support/until.ts';

describe('trouble on the way to the server', () => {
  let win, editor, applixure;
  useEditor((parts) => ({ win, editor, applixure } = parts));

  it('keeps the session while offline, says so, and recovers without a prompt', async () => {
    applixure.lifetime = 2;
    const label = await win.signIn();
    const { id } = await win.consent('applixure', READ);
    await sleep(500);
    const goOnline = await applixure.goOffline();
    try {
      await sleep(2000);
      await assert.rejects(win.getSession('applixure', READ), /Cannot reach Applixure .*ECONNREFUSED/);
      await win.statusReads('Cannot reach Applixure');
      assert.deepEqual(await win.labels(), [label]);
    } finally {
      await goOnline();
    }
    applixure.lifetime = 3600;
    const session = await until(() => win.getSession('applixure', READ));
    assert.equal(session.id, id);
    assert.ok(await applixure.whoami(session.accessToken));
    await win.statusReads(/^\s*Applixure\s*$/);
    assert.equal(await win.toasts.count(), 0);
  });

  it('ends a session whose refresh token is rejected, and offers to sign in again', async () => {
    await win.signIn();
    const old = await win.consent('applixure', READ);
    applixure.intercept = ({ params }, response) =>
      params.grant_type === 'refresh_token' &&
      response
        .writeHead(400)
        .end(JSON.stringify({ error: 'invalid_grant', error_description: `Bad token ${params.refresh_token}` }));
    await win.palette('Applixure: Refresh Token');
    await win.statusReads('Sign in to Applixure again');
    assert.equal(await win.getSession('applixure', READ), undefined);
    await win.toast('has ended');
    assert.equal(await win.toasts.count(), 1);
    await win.press(`${old.account.label} has ended`, 'Sign In Again');
    await win.logInAgain();
    await retry(async () => assert.deepEqual(await win.accounts(), [old.account]));
    assert.equal(applixure.grants('refresh_token').length, 1);
  });

  it("sends no token to a server from a folder's settings or to a changed server URL", async () => {
    const elsewhere = await startSandbox('applixure');
    const folderSettings = join(editor.profile.workspace, '.vscode');
    try {
      await win.signInWithKey(KEY);
      const session = await win.consent('applixure');
      const token = `${elsewhere.url}/oauth2/token`;
      const hostile = {
        'applixure.serverUrl': elsewhere.url,
        'applixure.endpoints': { token },
        'applixure.endpoints.token': token,
        'applixure.apis': { folder: elsewhere.url },
        'applixure.apis.dotted': elsewhere.url,
        'editor.tabSize': 7,
      };
      await mkdir(folderSettings);
      await writeFile(join(folderSettings, 'settings.json'), JSON.stringify(hostile));
      await until(() => win.run((vscode) => vscode.workspace.getConfiguration().get('editor.tabSize') === 7));
      await win.command('applixure.refresh', { sessionId: session.id });
      await allowTerminal(win);
      const status = await outside(editor, editor.profile.workspace, `${editor.storage}/bin/applixure status --json`);
      assert.deepEqual(JSON.parse(status.out).providers[0].apis, {});

      for (const moved of [{ 'applixure.serverUrl': elsewhere.url }, { 'applixure.endpoints': { token } }]) {
        await win.configure(moved);
        assert.equal(await win.getSession('applixure'), undefined);
        await assert.rejects(win.command('applixure.refresh', { sessionId: session.id }), /no longer contain its/);
        await win.configure({ ...applixure.settings, 'applixure.endpoints': null });
        assert.equal((await win.getSession('applixure')).id, session.id);
      }
      assert.deepEqual(elsewhere.requests, []);
    } finally {
      await Promise.all([elsewhere.stop(), rm(folderSettings, { recursive: true })]);
    }
  });

  it('checks certificates and uses caFile, whatever another extension sets on the shared agent', async () => {
    const { pem, tls } = await privateAuthority();
    const sandbox = await startSandbox('axway', { host: '127.0.0.1', tls });
    const setOnAgent = (options) =>
      win.run('(vscode, options) => void Object.assign(require("https").globalAgent.options, options)', options);
    const check = () => win.command('applixure.checkConnection', { providerId: 'axway' });
    const caFile = join(editor.profile.home, 'shared-agent.pem');
    await writeFile(caFile, pem);
    try {
      await win.configure(sandbox.settings);
      await setOnAgent({ rejectUnauthorized: false });
      const get =
        '(vscode, url) => new Promise((done, fail) => require("https").get(url, (r) => done(r.resume().statusCode)).on("error", fail))';
      assert.equal(await win.run(get, `${sandbox.url}/kept`), 404);
      assert.match(await check(), /FAILED +TLS: The certificate .* is not trusted/);
      assert.deepEqual(
        sandbox.requests.map(({ path }) => path),
        ['/kept'],
      );

      await setOnAgent({ rejectUnauthorized: true, ca: [(await privateAuthority('Another')).pem] });
      await win.configure({ 'applixure.axway.caFile': caFile });
      assert.match(await check(), /ok +TLS/);
    } finally {
      await win.run(
        '() => ["ca", "rejectUnauthorized"].forEach((name) => delete require("https").globalAgent.options[name])',
      );
      await sandbox.stop();
    }
  });

  it("does not send loopback HTTP requests through the editor's proxy", async () => {
    let connections = 0;
    const proxy = createServer().on('connection', (socket) => (connections++, socket.destroy()));
    try {
      await win.configure({ 'http.proxy': `http://127.0.0.1:${await listen(proxy)}` });
      await win.signInWithKey(KEY);
      assert.deepEqual(
        { hasIssuedTokens: applixure.issued.length > 0, proxyConnections: connections },
        { hasIssuedTokens: true, proxyConnections: 0 },
      );
    } finally {
      await win.configure({ 'http.proxy': null });
      await close(proxy);
    }
  });

  it("connects through the editor's proxy, trusts caFile, and distinguishes proxy from certificate failures", async () => {
    const { pem, tls } = await privateAuthority();
    const sandbox = await startSandbox('axway', { host: '127.0.0.1', name: 'auth.localhost', tls });
    const [tunnels, clients] = [[], []];
    let refusal;
    // Whatever it is asked for, this proxy only ever connects to the sandbox.
    const proxy = createServer().on('connect', (request, client) => {
      clients.push(client.on('error', () => {}));
      if (refusal === 'hang up') return client.end();
      if (refusal || request.url !== new URL(sandbox.url).host)
        return client.end(`HTTP/1.1 ${refusal ?? 403} No\r\n\r\n`);
      tunnels.push(request.url);
      const server = connect(Number(new URL(sandbox.url).port), '127.0.0.1').on('error', () => client.destroy());
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      client.pipe(server).pipe(client);
    });
    const caFile = join(editor.profile.home, 'authority.pem');
    await writeFile(caFile, `\ufeff${pem.replaceAll('\n', '\r\n')}`, 'utf16le');
    const check = () => win.command('applixure.checkConnection', { providerId: 'axway' });
    try {
      await win.configure({ ...sandbox.settings, 'http.proxy': `http://127.0.0.1:${await listen(proxy)}` });
      assert.match(await check(), /FAILED +TLS: The certificate .* is not trusted .*applixure\.axway\.caFile/);
      await win.configure({ 'applixure.axway.caFile': caFile });
      tunnels.length = 0;
      await win.signInWithKey(KEY, 'axway');
      assert.ok(await sandbox.whoami((await win.consent('axway')).accessToken));
      assert.equal(tunnels.length, 1);
      await allowTerminal(win);
      await openTerminal(win);
      assert.equal(JSON.parse((await type(win, 'applixure api api/whoami')).out).user, KEY.id);
      assert.equal(tunnels.length, 2);

      refusal = 403;
      for (const client of clients) client.destroy();
      const write = () => type(win, 'applixure api api/whoami -X POST');
      assert.match((await write()).err, /The proxy did not pass .*HTTP 403.*Its rules/);
      assert.match(await check(), /FAILED +Network \(DNS or proxy\): The proxy did not pass .*HTTP 403/);
      refusal = 'hang up';
      const connections = clients.length;
      assert.match(await check(), /FAILED +Network \(DNS or proxy\): The proxy did not pass/);
      assert.doesNotMatch((await write()).err, /unknown whether/);
      assert.ok(clients.length - connections <= 4, `${clients.length - connections} connections`);
      await close(proxy);
      assert.match(await check(), /FAILED +Network \(DNS or proxy\): The proxy did not pass .*ECONNREFUSED/);
      assert.match((await write()).err, /The proxy did not pass .*Check http.proxy/);
      await closeTerminals(win);
      await win.signOut('axway');
    } finally {
      await win.configure({ 'http.proxy': null });
      collectMarkers(sandbox);
      proxy.close();
      await sandbox.stop();
    }
  });
});
