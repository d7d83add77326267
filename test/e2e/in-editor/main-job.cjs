// Needs VS Code's test mode, in which this file shares the extension's `vscode` object and can stand in for the user.
const assert = require('node:assert/strict');
const vscode = require('vscode');
const { logIn } = require('../../support/sandbox/log-in.cjs');
const { openTerminal } = require('./terminal.cjs');

const EXTENSION = 'aas-tools.applixure-auth';
const USER = 'Zoë';

const run = (name) => vscode.commands.executeCommand(`applixure.${name}`);
const set = (name, value) => vscode.workspace.getConfiguration().update(name, value, true);
const replace = (object, name, value) => Object.defineProperty(object, name, { value, configurable: true });

/** Logs in wherever a browser is opened, presses the first button of every modal, and keeps the user's clipboard out of it. */
function standInForUser() {
  let copied = '';
  replace(vscode.env, 'clipboard', { writeText: async (text) => void (copied = text), readText: async () => copied });
  replace(vscode.env, 'openExternal', async (url) =>
    vscode.commands.executeCommand('vscode.open', vscode.Uri.parse(await logIn(url, USER))),
  );
  replace(vscode.window, 'showWarningMessage', async (_text, options, button) => options?.modal && button);
}

module.exports = (sandboxUrl) =>
  describe('the main job', function () {
    this.timeout(180_000);
    let terminal;

    before('sign in through the UriHandler, and allow the terminal', async () => {
      standInForUser();
      await set('extensions.confirmedUriHandlerExtensionIds', [EXTENSION]);
      await set('applixure.serverUrl', sandboxUrl);
      await set('applixure.redirectUri', `${vscode.env.uriScheme}://${EXTENSION}/callback`);
      await run('signIn');
      assert.equal((await vscode.authentication.getAccounts('applixure')).length, 1);
      await run('allowTerminal');
      terminal = await openTerminal();
    });

    after('sign out', async () => {
      terminal?.dispose();
      await run('signOut');
      assert.deepEqual(await vscode.authentication.getAccounts('applixure'), []);
    });

    async function liveToken() {
      await run('copyAccessToken');
      const token = await vscode.env.clipboard.readText();
      const response = await fetch(`${sandboxUrl}/api/whoami`, { headers: { authorization: `Bearer ${token}` } });
      assert.equal((await response.json()).user, USER);
      return token;
    }

    it('refreshes the token', async () => {
      const first = await liveToken();
      await run('refresh');
      assert.ok((await liveToken()) !== first);
    });

    it("shows an API's reply in the terminal, indented and with its accents", async () => {
      assert.match(await terminal.run('applixure api api/whoami'), /^\{\n {2}"user": "Zoë",\n.*^exit code 0$/ms);
    });

    it('passes on an argument with an ampersand, and runs no part of it', async () => {
      const screen = await terminal.run("applixure api 'api/whoami?a=1&b=2' -f 'name=R&D' --verbose");
      assert.match(screen, /whoami\?a=1&b=2&name=R%26D$.*^exit code 0$/ms);
    });

    it("shows an error's message in the terminal", async () => {
      assert.match(await terminal.run('applixure api api/missing'), /^applixure: HTTP 404.*^exit code 1$/ms);
    });

    it('gives a captured call the token, and shows none of it', async () => {
      const token = await liveToken();
      const screen = await terminal.capture('applixure token');
      assert.match(screen, new RegExp(`exit code 0, captured ${token.length} characters`));
      assert.ok(!screen.includes(token));
    });

    it('shows the message of a captured call once', async () => {
      const screen = await terminal.capture('applixure token --min-valid 999999');
      assert.match(screen, /exit code 1, captured 0 characters/);
      assert.equal(screen.match(/applixure: Even a new token/g)?.length, 1, screen);
    });
  });
