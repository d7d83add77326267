// Needs VS Code's test mode, in which this file shares the extension's `vscode` object and can stand in for the user.
const assert = require('node:assert/strict');
const vscode = require('vscode');
const { logIn } = require('../sandbox/log-in.cjs');

const EXTENSION = 'aas-tools.applixure-auth';

module.exports = (sandboxUrl) =>
  describe('the main job', () =>
    it('signs in through the UriHandler, refreshes and signs out', async () => {
      const run = (name) => vscode.commands.executeCommand(`applixure.${name}`);
      const set = (name, value) => vscode.workspace.getConfiguration().update(name, value, true);
      const replace = (object, name, value) => Object.defineProperty(object, name, { value, configurable: true });
      let copied;
      replace(vscode.env, 'clipboard', { writeText: async (text) => (copied = text) });
      replace(vscode.env, 'openExternal', async (url) =>
        vscode.commands.executeCommand('vscode.open', vscode.Uri.parse(await logIn(url, 'ada'))),
      );
      replace(vscode.window, 'showWarningMessage', async (_text, options, button) => options?.modal && button);
      await set('extensions.confirmedUriHandlerExtensionIds', [EXTENSION]);
      await set('applixure.serverUrl', sandboxUrl);
      await set('applixure.redirectUri', `${vscode.env.uriScheme}://${EXTENSION}/callback`);
      async function liveToken() {
        await run('copyAccessToken');
        const response = await fetch(`${sandboxUrl}/api/whoami`, { headers: { authorization: `Bearer ${copied}` } });
        assert.equal((await response.json()).user, 'ada');
        return copied;
      }

      await run('signIn');
      assert.equal((await vscode.authentication.getAccounts('applixure')).length, 1);
      const first = await liveToken();
      await run('refresh');
      assert.notEqual(await liveToken(), first);
      await run('signOut');
      assert.deepEqual(await vscode.authentication.getAccounts('applixure'), []);
    }));
