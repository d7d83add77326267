// For each error response, a user always presses the first button. A cause lasts until that user fixes it.
import assert from 'node:assert/strict';
import { READ, UNNAMED, useEditor } from '../../support/fixture.ts';
import { CLIENT_SECRET, KEY } from '../../support/sandbox/index.ts';
import { retry, until } from '../../support/until.ts';

const NEW_SECRET = 'the-next-marker-secret';
const MAX_BUTTONS = 2;
const BROWSER = ['public', 'confidential'];

const isUnnamed = (label) => UNNAMED.test(label);
const secretIn = ({ headers, params }) =>
  params.client_secret ?? atob(headers.authorization?.slice(6) ?? '').split(':')[1];

/** Each cause returns the requests that the server rejects from now on. */
const deadRefreshToken = (sandbox) => {
  const dead = [...sandbox.issued];
  return ({ params }) => dead.includes(params.refresh_token);
};
const changedSecret = (sandbox, { clientId }) => {
  sandbox.keys[KEY.id] = NEW_SECRET;
  sandbox.clients[clientId] = NEW_SECRET;
  return (request) => request.params.grant_type && secretIn(request) !== NEW_SECRET;
};
const lostScope =
  () =>
  ({ params }) =>
    params.scope?.includes('users:manage');
const noKeys =
  () =>
  ({ params }) =>
    params.grant_type === 'client_credentials';

const ROWS = [
  [deadRefreshToken, 400, '{"error":"invalid_grant"}', BROWSER],
  [deadRefreshToken, 400, '', BROWSER],
  [deadRefreshToken, 400, '{"error":"invalid_request"}', BROWSER],
  [deadRefreshToken, 400, '{"error":"unauthorized_client"}', BROWSER],
  [deadRefreshToken, 400, '{"error":"invalid_scope"}', BROWSER],
  [deadRefreshToken, 401, '{"error":"invalid_token"}', BROWSER],
  [deadRefreshToken, 401, '{"error":"unauthorized_client"}', BROWSER],
  [deadRefreshToken, 403, '{"message":"expired"}', BROWSER],
  [changedSecret, 401, '{"error":"invalid_client"}', [...BROWSER, 'key']],
  [changedSecret, 400, '', ['confidential', 'key']],
  [lostScope, 400, '{"error":"scope_invalid"}', ['key']],
  [noKeys, 400, '{"error":"unsupported_grant_type"}', ['key']],
];

describe('the first button leads to a token that the API accepts', () => {
  let win, applixure;
  useEditor((parts) => ({ win, applixure } = parts));

  async function signIn(client, clientId) {
    await win.configure({ 'applixure.clientId': clientId, 'applixure.scopes': [...READ, 'users:manage'] });
    if (client === 'confidential') await win.setClientSecret('applixure', CLIENT_SECRET);
    await (client === 'key' ? win.signInWithKey(KEY) : win.signIn());
    return win.consent('applixure', READ);
  }

  /** Answers every prompt until the editor shows that there is a new token. Returns the buttons that it pressed. */
  async function followFirstButtons(secret, tokensBefore) {
    const pressed = [];
    const secretBox = win.box.locator('input[type=password]');
    const scopeList = win.box.getByPlaceholder('Tick or type scopes');
    const offer = win.toasts.filter({ hasText: /cannot get a new token|has ended/ }).first();
    await retry(async () => {
      if (await secretBox.isVisible()) {
        await secretBox.fill(secret);
        await secretBox.press('Enter');
      } else if (await win.box.getByPlaceholder('does not say who signed in').isVisible()) {
        await win.page.keyboard.press('Enter');
      } else if (await scopeList.isVisible()) {
        await win.choose('users:manage');
        await win.box.getByRole('button', { name: 'OK' }).click();
      } else if (await win.page.locator('.monaco-dialog-box').isVisible()) {
        await win.logIn();
      } else if (pressed.length < MAX_BUTTONS && (await offer.isVisible())) {
        // Check Connection only reports.
        const buttons = offer.locator('.monaco-button').filter({ hasNotText: 'Check Connection' });
        const button = await buttons.first().innerText();
        pressed.push(button);
        await win.press(/cannot get a new token|has ended/, button);
      }
      assert.ok(applixure.issued.length > tokensBefore, `No token after: ${pressed}`);
      // The question who signed in comes after the token. Beside a browser account, the key's stays ended.
      if (pressed.includes('Use the Browser')) assert.equal((await win.labels()).filter(isUnnamed).length, 1);
      else assert.match(await win.status.innerText(), /^\s*Applixure\s*$/);
    }, 15_000);
    return pressed;
  }

  for (const [cause, status, body, clients] of ROWS) {
    for (const client of clients) {
      it(`gets an accepted token from the first button after ${cause.name} with ${status} ${body}, for a ${client} client`, async () => {
        const clientId = client === 'confidential' ? 'sandbox-confidential' : 'sandbox-app';
        const before = await signIn(client, clientId);
        const isRefused = cause(applixure, { clientId });
        applixure.intercept = (request, response) => isRefused(request) && response.writeHead(status).end(body);
        const tokensBefore = applixure.issued.length;
        await assert.rejects(win.command('applixure.refresh', { sessionId: before.id }), /rejected|has ended|HTTP 40/);

        const secret = cause === changedSecret ? NEW_SECRET : applixure.clients[clientId];
        const pressed = await followFirstButtons(secret, tokensBefore);
        const isAnotherAccount = pressed.includes('Use the Browser');
        if (!isAnotherAccount) await win.statusReads(/^\s*Applixure\s*$/);
        const account = isAnotherAccount ? await until(async () => (await win.accounts())[1]) : before.account;
        const { id, accessToken } = await win.consent('applixure', READ, { account });
        assert.ok(await applixure.whoami(accessToken));
        await win.command('applixure.refresh', { sessionId: id });
      });
    }
  }
});
