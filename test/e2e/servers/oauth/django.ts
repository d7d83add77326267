import assert from 'node:assert/strict';
import { join } from 'node:path';
import { freePort, HOST, startProgram, temporaryFolder } from '../program.ts';
import { CLIENTS, REDIRECT_URI, SCOPE, SECRET } from './clients.ts';

export async function django() {
  const port = await freePort();
  const url = `http://${HOST}:${port}`;
  const setup = JSON.stringify({ clients: CLIENTS, redirectUri: REDIRECT_URI, scope: SCOPE, secret: SECRET });
  const args = [join(import.meta.dirname, 'django_site.py'), temporaryFolder(), `${HOST}:${port}`, setup];
  const control = async (action, query = {}) =>
    assert.ok((await fetch(`${url}/control/${action}?${new URLSearchParams(query)}`)).ok);
  return {
    stop: await startProgram('/usr/bin/python3', args, port),
    serverUrl: `${url}/o`,
    endpoints: { authorization: '/authorize/', token: '/token/', revocation: '/revoke_token/' },
    scopes: [SCOPE],
    logIn: (tab) => tab.getByRole('button', { name: 'Authorize' }).click(),
    setSecret: (id, secret) => control('secret', { id, secret }),
    expireRefreshTokens: () => control('expire'),
    revokeRefreshTokens: () => control('revoke'),
    accepts: async (token) => (await fetch(`${url}/api`, { headers: { authorization: `Bearer ${token}` } })).ok,
  };
}
