import assert from 'node:assert/strict';
import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startApi } from '../../support/api.ts';
import { collectMarkers, useEditor } from '../../support/fixture.ts';
import { menuReads } from '../../support/main-path.ts';
import { recipesIn } from '../../support/manual.ts';
import { installPackage } from '../../support/packaged-command.ts';
import { KEY, startSandbox } from '../../support/sandbox/index.ts';
import { outside } from '../../support/terminal.ts';
import { until } from '../../support/until.ts';

const OTHER_KEY = { id: 'other-key', secret: 'other-marker-secret' };

describe('several customers', () => {
  let win, editor, applixure, axway;
  useEditor((parts) => ({ win, editor, applixure, axway } = parts));

  const shell = (line, folder = editor.profile.workspace) =>
    outside(editor, folder, line, { PATH: `${editor.storage}/bin:/usr/bin:/bin` });
  /** The user that the API saw, or else the exit code and message. */
  async function who(flags = '', folder = undefined) {
    const { code, out, err } = await shell(`applixure api sandbox/whoami ${flags}`, folder);
    return code ? `${code}: ${err}` : JSON.parse(out).user;
  }
  /** Gives the text of the question. */
  async function allow(label, button, window = win) {
    await window.clearNotifications();
    await window.accountAction(label, 'Use in Terminal');
    const question = await window.page.locator('.monaco-dialog-box').innerText();
    await window.dialog(button);
    await window.toast('in a new terminal');
    return question;
  }
  async function rename(label, name) {
    await win.accountAction(label, 'Rename Account');
    await win.answer('VS Code will ask again', name);
    await until(async () => (await win.labels()).includes(name));
  }

  beforeEach(async () => {
    applixure.keys[OTHER_KEY.id] = OTHER_KEY.secret;
    await win.configure({ 'applixure.apis': { ...applixure.apis, sandbox: `${applixure.url}/api` } });
    await win.signInWithKey(KEY);
    await win.signInWithKey(OTHER_KEY);
  });

  it("renames customers, allows them side by side, and loops over them with the manual's recipe", async () => {
    await rename('API key sandbox-key', 'Acme');
    await rename('API key other-key', 'Globex');
    await menuReads(win, ['Acme (Applixure)', 'Globex (Applixure)']);
    await allow('Acme', 'Allow');
    assert.match(await allow('Globex', 'Allow'), /sent to: 127\.0\.0\.2.*must now name an account/s);
    assert.match(await who(), /^2: .*"Acme".*"Globex"/);
    assert.equal(await who('--account globex'), OTHER_KEY.id);
    assert.equal((await shell(recipesIn('customers.md', 'bash')[0])).code, 0);
    assert.match(await readFile(join(editor.profile.workspace, 'Globex.json'), 'utf8'), /"answers":44/);

    const stopped = win.command('applixure.stopTerminal');
    await win.choose('Globex');
    await stopped;
    assert.equal(await who(), KEY.id);
  });

  it("serves the npm package's command from the window, unless it has an API key", async () => {
    await allow('API key other-key', 'Allow');
    const env = { PATH: `${await installPackage()}:/usr/bin:/bin` };
    const call = (variables) =>
      outside(editor, editor.profile.workspace, 'applixure api sandbox/whoami', { ...env, ...variables });
    assert.equal(JSON.parse((await call({})).out).user, OTHER_KEY.id);
    assert.equal((await call({ APPLIXURE_CLI_KEY_SECRET: '' })).code, 2);
  });

  it('prefers an API key in the environment to the allowed accounts', async () => {
    await allow('API key other-key', 'Allow');
    const settings = join(editor.profile.data, 'User/settings.json');
    const variables = `APPLIXURE_CLI_KEY_ID=${KEY.id} APPLIXURE_CLI_KEY_SECRET=${KEY.secret} APPLIXURE_CLI_SETTINGS=${settings}`;
    assert.equal(JSON.parse((await shell(`${variables} applixure api sandbox/whoami`)).out).user, KEY.id);
  });

  it("allows a customer's account as read-only", async () => {
    await allow('API key sandbox-key', 'Allow Read-Only');
    assert.equal(await who(), KEY.id);
    assert.match(await who('-X DELETE'), /^3: .*read-only/);
    assert.match(await win.status.locator('a').getAttribute('aria-label'), /sandbox-key \(read-only\)/);
  });

  it("does not give a stopped window's folder to the window of a parent folder", async () => {
    await allow('API key sandbox-key', 'Allow');
    const folder = join(editor.profile.workspace, 'customer');
    await mkdir(folder, { recursive: true });
    const inner = await editor.open(folder);
    await allow('API key other-key', 'Allow', inner);
    assert.equal(await who('', folder), OTHER_KEY.id);
    await inner.command('applixure.stopTerminal');
    assert.match(await who('', folder), /^3: /);
    assert.equal(await who('--account "api key sandbox-key"', folder), KEY.id);
  });

  it("keeps each customer's server and APIs through every step of the manual and through a wrong edit", async () => {
    const test = await startSandbox('applixure');
    const tokensAt = ({ requests }) =>
      requests.flatMap(({ headers }) => /^Bearer (.+)/.exec(headers.authorization)?.[1] ?? []);
    const setTestApi = (url) =>
      win.configure({ 'applixure.servers': { Test: { serverUrl: test.url, apis: { sandbox: `${url}/api` } } } });
    const testAccount = '--account "API key test-key (Test)"';
    const testApi = await startApi(test);
    try {
      test.keys = { 'test-key': KEY.secret };
      await allow('API key sandbox-key', 'Allow');
      const settingUp = win.command('applixure.configure', { providerId: 'applixure' });
      await win.answer('The URL of', test.url);
      await win.choose('Add it as an additional server');
      await win.answer('A name for this server', 'Test');
      await win.choose('Use an API key');
      await win.enterKey({ ...KEY, id: 'test-key' });
      await win.box.getByRole('button', { name: 'OK' }).click();
      await settingUp;
      assert.deepEqual(await win.setting('applixure.servers'), { Test: { serverUrl: test.url } });
      await allow('API key test-key (Test)', 'Allow');

      // Production's address, by mistake.
      await setTestApi(applixure.url);
      assert.match(await who(testAccount), /^3: .*Trust These Addresses/);
      await win.press('sends no token to', 'Trust These Addresses');
      await win.page.locator('.monaco-dialog-box', { hasText: 'is also used by' }).waitFor();
      await win.dialog('Cancel');
      await setTestApi(test.url);
      assert.deepEqual(
        { test: await who(testAccount), production: await who('--account "API key sandbox-key"') },
        { test: 'test-key', production: KEY.id },
      );

      await win.configure({ 'applixure.servers': { Test: { serverUrl: test.url, apis: { lab: testApi.url } } } });
      await win.press(`sends no token to http://127.0.0.1:${testApi.port}`, 'Trust These Addresses');
      await win.dialog('Trust');
      await until(async () => (await shell(`applixure api lab/numbers ${testAccount}`)).code === 0);
      assert.match((await shell('applixure status')).out, /Server +Test \(http/);

      const further = (await win.accounts()).find(({ label }) => label.endsWith('(Test)'));
      assert.equal(
        (await test.whoami((await win.consent('applixure', [], { account: further })).accessToken)).user,
        'test-key',
      );
      assert.equal(await win.getSession('applixure'), undefined);
      for (const sandbox of [applixure, test]) {
        assert.deepEqual([...new Set(tokensAt(sandbox).map((token) => sandbox.issued.includes(token)))], [true]);
      }
    } finally {
      collectMarkers(test);
      await Promise.all([test.stop(), testApi.stop()]);
    }
  });

  it("selects the account by the API's name when two providers are allowed", async () => {
    await allow('API key other-key', 'Allow');
    axway.keys = { 'gateway-key': KEY.secret };
    await win.configure(axway.settings);
    await win.signInWithKey({ ...KEY, id: 'gateway-key' }, 'axway');
    await allow('API key gateway-key', 'Allow');
    assert.equal(await who(), OTHER_KEY.id);
  });
});
