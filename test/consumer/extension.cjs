const vscode = require('vscode');
const { callApi, followAccount } = require('./api.cjs');

const SERVERS = {
  applixure: { section: 'applixure', scopes: ['feedback-report:read'] },
  axway: { section: 'applixure.axway', scopes: ['resource.READ'] },
  athoc: { section: 'applixure.athoc', scopes: ['athoc.iws.web.api'] },
};

exports.activate = ({ subscriptions }) => {
  const item = vscode.window.createStatusBarItem('example.account', vscode.StatusBarAlignment.Left);
  const show = (label) => (item.text = label ? `Example: call the API as ${label}` : 'Example: call the API');
  item.command = 'example.applixure';
  item.show();
  subscriptions.push(item, followAccount('applixure', SERVERS.applixure.scopes, show));

  for (const [providerId, { section, scopes }] of Object.entries(SERVERS)) {
    const run = async () => {
      // The sandbox serves its API beside its sign-in, whose address a first sign-in may still have to ask for.
      await vscode.authentication.getSession(providerId, scopes, { createIfNone: true });
      const url = `${vscode.workspace.getConfiguration(section).get('serverUrl')}/api/whoami`;
      const response = await callApi(providerId, scopes, url);
      const { server, user, scope } = await response.json();
      vscode.window.showInformationMessage(
        `The ${server} answered ${response.status}: you are ${user}, with ${scope}.`,
      );
    };
    subscriptions.push(vscode.commands.registerCommand(`example.${providerId}`, run));
  }
};
