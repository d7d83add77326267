const vscode = require('vscode');

exports.activate = () =>
  vscode.commands.registerCommand('otherHost.account', async () => {
    const session = await vscode.authentication.getSession('applixure', [], { createIfNone: true });
    return session.account.label;
  });
