import assert from 'node:assert/strict';
import { checkConnection } from '../../src/extension/sign-in/connection-check.ts';
import { startHeadless } from '../support/headless.ts';
import { CLIENT_SECRET, startSandbox } from '../support/sandbox/index.ts';
import { signedIn } from '../support/simulation/world.ts';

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
    it(`${expected === WORKS ? 'passes' : 'names the cause'} with ${name}`, async () => {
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

describe('Check Connection, at a page that looks at nothing before the login', () => {
  it('says that the redirect URI could not be checked', async () => {
    const { win, run } = await signedIn();
    const { network } = win;
    const fetch = (url, init) => (url.includes('/authorize') ? new Response('Log in') : network.fetch(url, init));
    const context = { ...win, network: { ...network, fetch }, server: () => win.config.server, host: HOST };
    const { failed, report } = await run(checkConnection(context));
    assert.equal(failed, undefined);
    assert.match(report, /^unknown Sign-in page .*could not be checked/m);
  });
});
