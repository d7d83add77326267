import assert from 'node:assert/strict';
import manifest from '../../../package.json' with { type: 'json' };
import { applixure } from '../../../src/core/servers/applixure.ts';
import { vendors } from '../../../src/core/servers/index.ts';
import { resolveServer } from '../../../src/core/servers/server.ts';
import { redirectFor } from '../../../src/extension/sign-in/redirect.ts';

const resolve = (settings) => resolveServer(applixure, (name) => settings[name]);

describe('settings', () => {
  const TYPED = {
    'auth.example': 'https://auth.example',
    ' HTTPS://Auth.Example:443/ ': 'https://auth.example',
    'gateway.example:8089/Base//': 'https://gateway.example:8089/Base',
    'https://auth.example/sso/OAuth2/Authorize?client_id=x#y': 'https://auth.example/sso',
    'http://localhost:1': 'http://localhost:1',
    'http://127.9.9.9': 'http://127.9.9.9',
    'http://[::1]:1/': 'http://[::1]:1',
  };
  for (const [serverUrl, url] of Object.entries(TYPED))
    it(`accepts the server URL "${serverUrl}"`, () => assert.equal(resolve({ serverUrl }).url, url));

  for (const code of [0x200b, 0x200d, 0x200e, 0x202c, 0x2060, 0xfeff, 0xad, 0xa0, 0xfe0f, 0x3164, 0x16]) {
    it(`ignores U+${code.toString(16)} around the value of each setting`, () => {
      const read = (mark) => {
        const around = (text) => `${mark}${text} ${mark}`;
        const server = resolve({
          serverUrl: around('https://auth.example/sso'),
          clientId: around('app'),
          organization: around('ACME'),
          redirectUri: around('http://localhost:1/cb'),
          endpoints: { token: around('/t') },
          scopes: [around('a'), `b${mark} c`],
          caFile: around('"/ca.pem"'),
        });
        return { ...server, settings: undefined };
      };
      assert.deepEqual(read(String.fromCodePoint(code)), read(''));
    });
  }

  const WRONG = [
    [{ serverUrl: 'http://auth.example' }, /serverUrl must start with https/],
    [{ serverUrl: 'http://127.0.0.1.example' }, /must start with https/],
    [{ serverUrl: 'ftp://auth.example' }, /must start with https/],
    [{ serverUrl: 'https:/auth.example' }, /not a valid URL/],
    [{ serverUrl: 'auth example' }, /not a valid URL/],
    [
      { serverUrl: 'https://me:hunter2@auth.example' },
      /^Error: applixure.serverUrl contains a user name or password. Remove it.$/,
    ],
    [{ endpoints: { token: 'http://auth.example/t' } }, /endpoints.token must start with https/],
    [{ endpoints: { tokens: '/t' } }, /any of: authorization, token/],
    [{ clientId: 12 }, /clientId must be text/],
    [{ scopes: [1] }, /scopes must be a list/],
  ];
  for (const [settings, message] of WRONG)
    it(`rejects the settings ${JSON.stringify(settings)}`, () => assert.throws(() => resolve(settings), message));

  it('uses no Applixure endpoint that is neither documented nor configured', () => {
    assert.deepEqual(Object.keys(resolve({}).endpoints), ['authorization', 'token']);
  });

  it('chooses how to receive the callback from the redirect URI', () => {
    const redirect = (redirectUri, web = false) =>
      redirectFor({ redirectUri, section: 'applixure' }, { uriScheme: 'vscode', web });
    assert.deepEqual(redirect(''), { uri: 'vscode://aas-tools.applixure-auth/callback', route: 'link' });
    assert.deepEqual(redirect('', true), { uri: 'http://localhost:54833/callback', route: 'listener' });
    for (const uri of ['https://localhost/cb', 'vscode://other.extension/cb', 'myapp:/cb'])
      assert.equal(redirect(uri).route, 'paste');
    assert.throws(() => redirect('localhost:8080/cb'), /redirectUri is not a full URL/);
  });

  it("declares every setting in the manifest with a description, a user-only scope and the code's default", () => {
    const declared = Object.assign({}, ...manifest.contributes.configuration.map(({ properties }) => properties));
    for (const setting of Object.values(declared))
      assert.ok(setting.scope === 'application' && setting.markdownDescription && setting.order);
    assert.deepEqual(
      manifest.contributes.authentication,
      vendors.map(({ id, label }) => ({ id, label })),
    );
    for (const vendor of vendors) {
      for (const name of ['serverUrl', 'clientId', 'scopes', 'redirectUri', 'endpoints', 'caFile', 'apis'])
        assert.ok(declared[`${vendor.section}.${name}`]);
      assert.equal(declared[`${vendor.section}.serverUrl`].default, vendor.defaultServerUrl ?? '');
      assert.equal(declared[`${vendor.section}.clientAuthentication`].default, '');
      assert.equal(declared[`${vendor.section}.caFile`].ignoreSync, true);
    }
  });
});
