import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import { checkConnection } from '../../src/extension/sign-in/connection-check.ts';
import { useHeadlessWindow } from '../support/headless-window.ts';
import { startHeadless } from '../support/headless.ts';
import { CLIENT_SECRET, close, KEY, listen, startSandbox } from '../support/sandbox/index.ts';

const HOST = { uriScheme: 'vscode', web: false };
const WORKS = /^works$/;

const CASES = [
  ['a public client', 'applixure', {}, WORKS],
  ['no Application ID, as with an API key', 'applixure', { clientId: '' }, WORKS],
  ['a mistyped Application ID', 'applixure', { clientId: 'sandbox-ap' }, /Application ID in applixure\.clientId/],
  ['a secret that the client does not have', 'applixure', { secret: 'hush' }, /remove the client secret/],
  [
    'a redirect URI that is not registered',
    'applixure',
    { redirectUri: 'https://x.example/cb' },
    /x.example.cb is registered/,
  ],
  ['a client with its secret', 'axway', { secret: CLIENT_SECRET }, WORKS],
  ['a secret that must go in the body', 'axway', { secret: CLIENT_SECRET, placements: ['body'] }, WORKS],
  ['a client without its secret', 'axway', {}, /the client has a secret, set it/],
  ['the right organization', 'athoc', { secret: CLIENT_SECRET }, WORKS],
  ['a wrong organization', 'athoc', { secret: CLIENT_SECRET, organization: 'NO' }, /applixure\.athoc\.organization/],
];

describe('Check Connection', () => {
  let sandbox, parts;
  afterEach(() => Promise.all([sandbox.stop(), parts.stop()]));

  for (const [name, vendor, { secret = '', placements, ...own }, expected] of CASES) {
    it(`${expected === WORKS ? 'passes the check' : 'names the cause of the failure'} with ${name}`, async () => {
      sandbox = Object.assign(await startSandbox(vendor), placements && { placements });
      const settings = Object.entries(own).map(([setting, value]) => [`${sandbox.dialect.section}.${setting}`, value]);
      parts = await startHeadless(vendor, { ...sandbox.settings, ...Object.fromEntries(settings) });
      await parts.clients.setSecret(parts.config.server, secret);
      const { failed, unchecked, report } = await checkConnection({
        ...parts,
        server: () => parts.config.server,
        host: HOST,
      });
      assert.match(failed?.failure.message ?? 'works', expected);
      assert.equal(unchecked, undefined);
      assert.doesNotMatch(report, /sandbox-|hush/);
    });
  }
});

describe('Check Connection, with a redirect port that is in use', () => {
  let win, applixure, blocker, redirectUri;
  useHeadlessWindow((parts) => ({ win, applixure } = parts));
  beforeEach(async () => {
    blocker = createServer();
    redirectUri = `http://127.0.0.1:${await listen(blocker)}/callback`;
    applixure.redirectUris.push(redirectUri);
    await win.configure({ 'applixure.redirectUri': redirectUri });
  });
  afterEach(() => close(blocker));

  it("passes when this window's own pending sign-in is using the redirect port", async () => {
    await close(blocker);
    win.command('applixure.signIn');
    await win.browserTab();
    assert.match(await win.command('applixure.checkConnection'), /^ok +Redirect port .*waiting sign-in/m);
  });

  for (const [clientId, portLine] of [
    [null, /^ok +Redirect port \(not used\)/m],
    ['sandbox-app', /^FAILED +Redirect port/m],
  ]) {
    it(`finds a revoked API key, with ${clientId ? 'an' : 'no'} Application ID in the settings`, async () => {
      await win.configure({ 'applixure.clientId': clientId });
      await win.signInWithKey(KEY);
      applixure.keys[KEY.id] = 'another-marker-secret';
      const report = await win.command('applixure.checkConnection');
      assert.match(report, portLine);
      assert.match(report, /^FAILED +An account's next token.*API key is wrong/m);
    });
  }
});
