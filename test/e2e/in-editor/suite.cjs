// Runs inside an extension host, with no one to click: under code-server in `npm test`, on the desktop in `npm run test:desktop`.
const assert = require('node:assert/strict');
const vscode = require('vscode');

const PROVIDERS = ['applixure', 'axway', 'athoc'];
const COMMANDS =
  'signIn signInWithApiKey setClientSecret refresh signOut pasteCallback manageAccounts configure checkConnection copyAccessToken showLog allowTerminal stopTerminal installCommand forgetAll renameAccount';

module.exports = (sandboxUrl) =>
  describe('inside the editor', () => {
    const extension = vscode.extensions.getExtension('aas-tools.applixure-auth');
    const set = (name, value) => vscode.workspace.getConfiguration('applixure').update(name, value, true);
    const run = (name, argument) => Promise.resolve(vscode.commands.executeCommand(`applixure.${name}`, argument));
    before(() => extension.activate());
    after(() => vscode.commands.executeCommand('notifications.clearAll'));

    it('exports nothing that would bypass consent', () => assert.equal(extension.exports, undefined));

    it('registers every public and every contributed command', async () => {
      const registered = await vscode.commands.getCommands();
      const contributed = extension.packageJSON.contributes.commands.map(({ command }) => command);
      const expected = [...COMMANDS.split(' ').map((name) => `applixure.${name}`), ...contributed];
      assert.deepEqual(
        expected.filter((name) => !registered.includes(name)),
        [],
      );
    });

    for (const id of PROVIDERS) {
      it(`answers for ${id} with no account, and without a prompt`, async () => {
        assert.deepEqual(await vscode.authentication.getAccounts(id), []);
        assert.equal(await vscode.authentication.getSession(id, ['any'], { silent: true }), undefined);
      });
    }

    it('rejects a command whose argument names nothing', async () => {
      await assert.rejects(run('signIn', { providerId: 'nobody' }), /Use one of: applixure, axway, athoc/);
      await assert.rejects(run('refresh', { sessionId: 'gone' }), /no session with that sessionId/);
    });

    it("reaches a server through the editor's fetch, and follows settings with no reload", async () => {
      await set('serverUrl', sandboxUrl);
      assert.match(await run('checkConnection'), /^ok +Token endpoint/m);
      await set('endpoints', { token: '/moved' });
      assert.match(await run('checkConnection').finally(() => set('endpoints', undefined)), /^FAILED +Token endpoint/m);
    });
  });
