// Each row of the failure table, as a user meets it. A cause lasts until the user does what ends it.
import assert from 'node:assert/strict';
import { meaningOf } from '../../../src/base/failure-table.ts';
import { checkConnection } from '../../../src/sign-in/connection-check.ts';
import { json, systemError } from '../../support/simulation/server.ts';
import { World } from '../../support/simulation/world.ts';

const HOST = { uriScheme: 'vscode', web: false };
const secretIn = ({ headers }, params) =>
  params.client_secret ?? atob(headers.authorization?.slice(6) ?? '').split(':')[1];

const outage = (fault) => (server) => (server.fault = fault);
/** Refuses the requests that `applies` picks, given their parameters and secret. */
const refusal = (applies) => (status, body) => (server) => {
  const answer = server.answer.bind(server);
  server.answer = (params, ...rest) =>
    applies(params, secretIn(server.requests.at(-1), params))
      ? new Response(body && JSON.stringify(body), { status })
      : answer(params, ...rest);
};
const deadRefreshToken = refusal((params) => params.refresh_token === 'refresh-0');
const changedSecret = refusal((_params, secret) => secret !== 'new');
const lostScope = refusal((params) => params.scope?.includes('write'));
const noKeys = refusal((params) => params.grant_type === 'client_credentials');

const BROWSER = ['public', 'confidential'];
const ALL = [...BROWSER, 'key'];
const ROWS = [
  ['no connection', ALL, 'unreachable', outage(() => Promise.reject(systemError('ECONNREFUSED')))],
  ['no DNS', ALL, 'unreachable', outage(() => Promise.reject(systemError('ENOTFOUND')))],
  [
    'a proxy that is down',
    ALL,
    'unreachable',
    outage(() => Promise.reject(systemError('ECONNREFUSED', { port: 3128 }))),
  ],
  ['an expired certificate', ALL, 'unreachable', outage(() => Promise.reject(systemError('CERT_HAS_EXPIRED')))],
  ['a login page', ALL, 'unreachable', outage(() => new Response('<html>'))],
  ...[302, 404, 405, 408, 429, 503].map((status) => [
    `HTTP ${status}`,
    ALL,
    'unreachable',
    outage(() => json({}, status)),
  ]),
  ['invalid_grant', BROWSER, 'ended', deadRefreshToken(400, { error: 'invalid_grant' })],
  ...[
    [400, undefined],
    [400, { error: 'invalid_request' }],
    [400, { error: 'unauthorized_client' }],
    [400, { error: 'invalid_scope' }],
    [401, { error: 'invalid_token' }],
    [403, { message: 'expired' }],
  ].map(([status, body]) => [
    `a dead refresh token as ${status} ${JSON.stringify(body ?? '')}`,
    BROWSER,
    'needs-user',
    deadRefreshToken(status, body),
  ]),
  ['a changed secret as invalid_client', ALL, 'needs-user', changedSecret(401, { error: 'invalid_client' })],
  ['a changed secret as an empty 400', ['confidential', 'key'], 'needs-user', changedSecret(400)],
  ['a scope that the key has lost', ['key'], 'needs-user', lostScope(400, { error: 'scope_invalid' })],
  ['a grant type that is switched off', ['key'], 'needs-user', noKeys(400, { error: 'unsupported_grant_type' })],
];

/** What each button does, with a user who knows the current secret. */
const BUTTONS = {
  async 'Check Connection'({ win, server }) {
    assert.match((await checkConnection({ ...win, host: HOST })).report, /^FAILED/m);
    server.fault = undefined;
    await win.tokens.retry(win.tokens.failing());
  },
  async 'Set Client Secret'({ win, session }) {
    await win.clients.setSecret(win.config.server, 'new');
    // Where that was not the cause, the next notification starts with a sign-in.
    if (await win.tokens.retry(win.tokens.failing())) await BUTTONS['Sign In Again']({ win, session });
  },
  'Sign In Again': ({ win, session }) => win.signIn('ada', session.requested, { account: session.account }),
  'Enter New Secret': ({ win, session }) => win.signInWithKey('id', 'new', session.requested),
  'Choose Scopes': ({ win, session }) =>
    win.creator.withKey({ server: win.config.server, scopes: ['read'], replaces: session.id }, 'id', 'old'),
  'Use the Browser': ({ win }) => win.signIn('ada', ['read']),
};

describe('the first button leads to a token that the API accepts', () => {
  for (const [name, clients, state, cause] of ROWS) {
    it(`after ${name}`, async () => {
      for (const client of clients) {
        const world = new World();
        const { server, run } = world;
        server.reshape = (reply) => ({ ...reply, id_token: undefined });
        const win = await world.open();
        if (client === 'confidential') await run(win.clients.setSecret(win.config.server, 'old'));
        const scopes = ['read', 'write'];
        const session = await run(
          client === 'key' ? win.signInWithKey('id', 'old', scopes) : win.signIn('ada', scopes),
        );
        await world.pass(101_000);
        cause(server);

        const rejection = await run(
          win.token(['read']).then(
            (token) => assert.equal(token, undefined),
            (error) => error,
          ),
        );
        const failure = rejection ?? win.notices[0].failure;
        const { remedies } = meaningOf(failure);
        assert.deepEqual(
          { state: meaningOf(failure).state, notices: win.notices.length },
          { state, notices: rejection ? 0 : 1 },
        );
        await run(BUTTONS[remedies[0]]({ win, server, session }));
        const [{ accessToken, account }] = await run(win.tokens.get(['read']));
        assert.ok(server.isLive(accessToken));
        if (remedies[0] !== 'Use the Browser')
          assert.deepEqual({ account, failing: win.tokens.failing() }, { account: session.account, failing: [] });
      }
    });
  }
});
