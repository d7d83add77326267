// The example extension, and what the page for extension authors says.
import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { clientCode } from '../../scripts/lib/npm-package.ts';
import { privateAuthority } from '../support/certificates.ts';
import { callAsFirst, withClient } from '../support/client.ts';
import { assertOneTo } from '../support/count.ts';
import { collectMarkers, useEditor } from '../support/fixture.ts';
import { recipesIn } from '../support/manual.ts';
import { scheduledJob } from '../support/packaged-command.ts';
import { KEY, startSandbox } from '../support/sandbox/index.ts';
import { retry, sleep } from '../support/until.ts';

describe('the example extension', () => {
  let win, editor, applixure;
  afterEach(() => win.command('workbench.action.closeSidebar'));
  useEditor((parts) => ({ win, editor, applixure } = parts));
  const tree = () => win.page.locator('.pane', { hasText: 'Example Devices' }).getByRole('treeitem');
  const treeReads = (expected) => retry(async () => assert.match((await tree().allInnerTexts()).join('|'), expected));
  const click = (text) => tree().filter({ hasText: text }).first().click();

  async function allowAccess() {
    await click('Allow access');
    await win.dialog('Allow');
  }

  it("keeps the example's view correct through a 401, an outage, an ended session and a rename", async () => {
    await win.configure({ 'applixure.apis': applixure.apis });
    await win.command('devices.focus');
    await win.page.locator('.pane').getByText('Sign in to Applixure').click();
    await win.dialog('Allow');
    await win.logIn('acme');
    await treeReads(/acme-laptop/);

    for (const token of applixure.issued) applixure.expiries.set(token, 0);
    await click('acme-laptop');
    await win.answer('A new name for this device', 'reception');
    await treeReads(/reception/);
    assert.equal(applixure.grants('refresh_token').length, 1);

    const [{ label }] = await win.command('applixure.describeAccounts');

    applixure.lifetime = 1;
    await win.command('applixure.refresh');
    applixure.intercept = ({ params }, response) => params.grant_type && response.writeHead(503).end();
    applixure.lifetime = 3600;
    await sleep(1000);
    await win.command('devices.reload');
    await treeReads(/is unavailable/);
    applixure.intercept = () => false;
    await treeReads(/reception/);

    applixure.intercept = ({ params }, response) =>
      params.refresh_token && response.writeHead(400).end('{"error":"invalid_grant"}');
    await win.command('applixure.refresh');
    await treeReads(/Sign in again/);
    await win.accountAction(label, 'Rename Account');
    await win.answer('A new name', 'Acme Example');
    await treeReads(/^Acme Example/);
    await click('Sign in again');
    await win.dialog('Allow');
    await win.logInAgain('acme');
    await treeReads(/^Acme Example.*reception/s);
  });

  it('sends each token to its own server, trusts a private CA, and stops at an API that always responds with 401', async () => {
    const { pem, tls } = await privateAuthority();
    const test = await startSandbox('applixure', { host: '127.0.0.1', tls });
    const caFile = join(editor.profile.home, 'example-authority.pem');
    await writeFile(caFile, pem);
    try {
      test.keys = { 'test-key': KEY.secret };
      await win.configure({ 'applixure.apis': applixure.apis });
      await win.signInWithKey(KEY);
      await win.configure({ ...test.settings, 'applixure.apis': test.apis, 'applixure.caFile': caFile });
      await win.signInWithKey({ ...KEY, id: 'test-key' });
      await win.command('devices.focus');
      await allowAccess();
      await treeReads(/test-key-laptop.*API key sandbox-key.*no longer contain the server/s);
      assert.deepEqual(
        applixure.requests.filter(({ path }) => path.includes('devices')),
        [],
      );

      test.intercept = ({ path }, response) => path.includes('devices') && response.writeHead(401).end();
      await win.command('devices.reload');
      await treeReads(/Try again.*HTTP 401/s);
      assertOneTo(12, test.grants('client_credentials'));
    } finally {
      collectMarkers(test);
      await test.stop();
    }
  });

  it("runs the manual's first example, and then remembers the chosen customer", async () => {
    await win.configure({ 'applixure.apis': applixure.apis });
    const firstLines = recipesIn('extension-authors.md', 'ts')[0].replace(/^import.*/, '');
    const devices = withClient(win, `async ({ pickAccount, request }) => { ${firstLines}; return devices; }`);
    await win.dialog('Allow');
    await win.logIn('acme');
    assert.match(JSON.stringify(await devices), /acme-laptop/);

    const [remember] = recipesIn('extension-authors.md', 'js').slice(1);
    const context =
      'const state = new Map(), context = { workspaceState: { get: state.get.bind(state), update: state.set.bind(state) } }';
    const text = withClient(
      win,
      `async ({ pickAccount, request }) => { ${context}; ${remember}; return response.text(); }`,
    );
    await win.box.getByPlaceholder('Which account should be used?').press('Enter');
    assert.match(await text, /acme-laptop/);
  });

  it('distinguishes failures by their code, and gets no token without consent', async () => {
    await win.configure({ 'applixure.apis': applixure.apis });
    await win.signIn('applixure', 'acme');
    await withClient(win, ({ onDidChangeAccounts }) => void onDidChangeAccounts(() => globalThis.changes++));
    const changesDuring = async (work) => {
      await sleep(300);
      await win.run(() => void (globalThis.changes = 0));
      await work();
      await sleep(500);
      return win.run(() => globalThis.changes);
    };
    const apiCalls = () => applixure.requests.filter(({ path }) => path.includes('devices')).length;
    assert.match(await callAsFirst(win, 'workflow/devices'), /^not-allowed/);
    assert.equal(apiCalls(), 0);
    assert.equal(await changesDuring(() => win.consent('applixure')), 1);
    assert.equal(await changesDuring(() => win.command('applixure.refresh')), 0);
    assert.match(await callAsFirst(win, 'workflow/nothing'), /^404/);
    assert.match(await callAsFirst(win, 'https://other.example/devices'), /^unknown-api/);
    assert.match(await callAsFirst(win, 'workflow/devices', { json: {} }), /^TypeError/);

    const answer = (respond) =>
      (applixure.intercept = ({ path }, response) => path.includes('devices') && respond(response));
    answer((response) => response.destroy());
    const before = apiCalls();
    assert.match(await callAsFirst(win, 'workflow/devices/1', { method: 'PATCH', json: {} }), /^outcome-unknown/);
    assert.equal(apiCalls(), before + 1);
    assert.match(await callAsFirst(win, 'workflow/devices'), /^unreachable/);
    answer((response) => response.writeHead(200, { 'content-length': 9 }).write('[', () => response.destroy()) || true);
    assert.match(await callAsFirst(win, 'workflow/devices'), /^incomplete/);

    await win.configure({ 'applixure.apis': { workflow: 'https://untrusted.example/v1' } });
    await retry(async () =>
      assert.match(await callAsFirst(win, 'workflow/devices'), /^unknown-api.*Trust These Addresses/),
    );
    await win.command('devices.focus');
    await treeReads(/Trust or correct its API/);
  });

  /** With a `vscode` and a client of its own, so that what it replaces stays out of the other tests. */
  async function withOwnVscode(source, env = {}) {
    return win.run(
      `async (vscode, code, source, env) => {
        const own = { ...vscode, authentication: { ...vscode.authentication }, commands: { ...vscode.commands } };
        const withEnv = { execSync: (line) => require('node:child_process').execSync(line, { env }) };
        const load = (name) => ({ vscode: own, 'node:child_process': withEnv })[name] ?? require(name);
        const module = {};
        new Function('require', 'module', code)(load, module);
        const { request, listAccounts } = module.exports;
        return new Function('require', 'request', 'listAccounts', 'return (async () => {' + source + '})()')(load, request, listAccounts);
      }`,
      await clientCode(),
      source,
      env,
    );
  }

  it("runs in CI with the manual's recipe, using an API key and no sign-in", async () => {
    const { env } = await scheduledJob(KEY, { ...applixure.settings, 'applixure.apis': applixure.apis });
    const recipe = recipesIn('extension-authors.md', 'js')[2];
    assert.match(await withOwnVscode(`${recipe}; return response.text();`, env), /sandbox-key-laptop/);
  });
});
