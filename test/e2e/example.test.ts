// The example extension, and what the page for extension authors says.
import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { exampleSignInCode } from '../../scripts/lib/vsix.ts';
import { privateAuthority } from '../support/certificates.ts';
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

  it('is right across a 401, an outage, an ended session and a rename', async () => {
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
    const tool = (customer) =>
      win.run(async (vscode, input) => (await vscode.lm.invokeTool('list_devices', { input })).content[0].value, {
        customer,
      });
    assert.match(await tool(label), /"reception"/);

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

  it('sends each token to its own server, with a private authority, and stops at an API that always says 401', async () => {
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
      await treeReads(/test-key-laptop.*API key sandbox-key.*Its server is not in the settings/s);
      assert.deepEqual(
        applixure.requests.filter(({ path }) => path.includes('devices')),
        [],
      );

      test.intercept = ({ path }, response) => path.includes('devices') && response.writeHead(401).end();
      await win.command('devices.reload');
      await treeReads(/rejects even new tokens/);
      assertOneTo(12, test.grants('client_credentials'));
    } finally {
      collectMarkers(test);
      await test.stop();
    }
  });

  it("runs in CI by the manual's recipe, with a key and no sign-in", async () => {
    const { env } = await scheduledJob(KEY, { ...applixure.settings, 'applixure.apis': applixure.apis });
    const [recipe] = recipesIn('extension-authors.md', 'js');
    const reply = await win.run(
      `async (vscode, code, recipe, env) => {
        const own = { ...vscode, authentication: {} };
        const withEnv = { execSync: (line) => require('node:child_process').execSync(line, { env }) };
        const load = (name) => ({ vscode: own, 'node:child_process': withEnv })[name] ?? require(name);
        const module = {};
        new Function('require', 'module', code)(load, module);
        return new Function('require', 'callApi', 'return (async () => {' + recipe + '; return reply; })()')(load, module.exports.callApi);
      }`,
      await exampleSignInCode(),
      recipe,
      env,
    );
    assert.match(reply.text, /sandbox-key-laptop/);
  });
});
