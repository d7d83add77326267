import assert from 'node:assert/strict';
import { vendors } from '../../../src/servers/index.ts';
import { ServerConfig } from '../../../src/servers/server-config.ts';
import { proposedRedirectUri, settingsFrom } from '../../../src/sign-in/setup-answers.ts';

const DESKTOP = { uriScheme: 'vscode', web: false };
const LINK = 'vscode://aas-tools.applixure-auth/callback';
const [applixure, axway, athoc] = vendors.map(
  (vendor) => (settings) => new ServerConfig(vendor, (name) => settings[name]),
);
const OLD = { serverUrl: 'https://old.example', clientId: 'app' };

describe('the guided set-up', () => {
  it('proposes a redirect URI of its own for a new Axway or AtHoc server, and saves it', () => {
    const answers = { serverUrl: 'https://new.example' };
    const proposals = [axway({}), athoc(OLD), applixure({})].map((config) =>
      proposedRedirectUri(config, answers, DESKTOP),
    );
    assert.deepEqual(proposals, [`${LINK}/axway`, `${LINK}/athoc`, LINK]);
    assert.deepEqual(
      proposals.map((redirectUri) => settingsFrom(axway({}), { redirectUri }, DESKTOP).redirectUri),
      [...proposals.slice(0, 2), undefined],
    );
  });

  it('keeps the released default for a client that is registered with it', () =>
    assert.equal(proposedRedirectUri(axway(OLD), OLD, DESKTOP), LINK));

  it("does not send a new server's secrets to the old one's endpoints or APIs", () => {
    const config = axway({ ...OLD, endpoints: { token: 'https://login.old.example/t', revocation: '/r' } });
    assert.deepEqual(settingsFrom(config, { serverUrl: 'https://new.example' }, DESKTOP).endpoints, {
      revocation: '/r',
    });
    const apis = { old: 'https://api.old.example/v1' };
    assert.deepEqual(
      Object.entries(settingsFrom(axway({ ...OLD, apis }), { serverUrl: 'https://new.example' }, DESKTOP)).at(-1),
      ['apis', undefined],
    );
    assert.ok(!('endpoints' in settingsFrom(config, OLD, DESKTOP)));
  });
});
