const vscode = require('vscode');

/** Calls an API as the signed-in user. VS Code asks for sign-in and consent where they are needed. */
async function callApi(providerId, scopes, url) {
  const call = (session) => fetch(url, { headers: { authorization: `Bearer ${session.accessToken}` } });

  // Ask every time instead of keeping the token: a fresh one costs next to nothing.
  const session = await vscode.authentication.getSession(providerId, scopes, { createIfNone: true });
  const response = await call(session);
  if (response.status !== 401) return response;

  // The server dropped the token early. Refresh it, with no browser, and try once more.
  // With rejectedToken, calls that were refused the same token share one refresh.
  const { id: sessionId, accessToken: rejectedToken, account } = session;
  await vscode.commands.executeCommand('applixure.refresh', { providerId, sessionId, rejectedToken });
  return call(await vscode.authentication.getSession(providerId, scopes, { createIfNone: true, account }));
}

/** Tells `show` the account's name, or undefined, now and whenever it may have changed. */
function followAccount(providerId, scopes, show) {
  const update = () =>
    vscode.authentication.getSession(providerId, scopes, { silent: true }).then(
      (session) => show(session?.account.label),
      () => {}, // The server cannot be reached. The user is still signed in.
    );
  update();
  return vscode.authentication.onDidChangeSessions((event) => event.provider.id === providerId && update());
}

module.exports = { callApi, followAccount };
