import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import OAuth2Server from '@node-oauth/oauth2-server';
import { close, listen } from '../../../support/sandbox/index.ts';
import { HOST } from '../program.ts';
import { CLIENTS, REDIRECT_URI, SCOPE, SECRET, USER } from './clients.ts';

/** The library decides every answer. This only stores what it asks to have stored. */
export async function nodeOauth() {
  const secrets = { confidential: SECRET, key: SECRET };
  const [codes, accessTokens, refreshTokens] = [new Map(), new Map(), new Map()];
  const model = {
    getClient: async (id, secret) =>
      // The secret is null at the authorization endpoint.
      CLIENTS[id] &&
      (secret === null || secret === secrets[id]) && {
        id,
        grants: [CLIENTS[id].grant, 'refresh_token'],
        redirectUris: [REDIRECT_URI],
      },
    getUserFromClient: async ({ id }) => ({ username: id }),
    saveAuthorizationCode: async (code, client, user) =>
      codes.set(code.authorizationCode, { ...code, client, user }).get(code.authorizationCode),
    getAuthorizationCode: async (code) => codes.get(code),
    revokeAuthorizationCode: async ({ authorizationCode }) => codes.delete(authorizationCode),
    async saveToken(token, client, user) {
      const saved = { ...token, client, user };
      accessTokens.set(token.accessToken, saved);
      if (token.refreshToken) refreshTokens.set(token.refreshToken, saved);
      return saved;
    },
    getAccessToken: async (token) => accessTokens.get(token),
    getRefreshToken: async (token) => refreshTokens.get(token),
    revokeToken: async ({ refreshToken }) => refreshTokens.delete(refreshToken),
  };
  const oauth = new OAuth2Server({
    model,
    requireClientAuthentication: { authorization_code: false, refresh_token: false },
  });

  const server = createServer(async (incoming, outgoing) => {
    const { pathname, searchParams } = new URL(incoming.url, 'http://host');
    const body = Object.fromEntries(new URLSearchParams(await text(incoming)));
    const request = new OAuth2Server.Request({
      method: incoming.method,
      headers: incoming.headers,
      query: Object.fromEntries(searchParams),
      body,
    });
    const response = new OAuth2Server.Response();
    const handler = { '/oauth2/authorize': 'authorize', '/oauth2/token': 'token' }[pathname] ?? 'authenticate';
    await oauth[handler](request, response, { authenticateHandler: { handle: () => USER } }).catch(
      (error) => (response.status = error.code),
    );
    outgoing
      .writeHead(response.status, { 'content-type': 'application/json', ...response.headers })
      .end(JSON.stringify(response.body));
  });
  const url = `http://${HOST}:${await listen(server, HOST)}`;
  return {
    serverUrl: url,
    endpoints: {},
    scopes: [SCOPE],
    logIn: () => {},
    setSecret: (id, secret) => (secrets[id] = secret),
    expireRefreshTokens: () => refreshTokens.forEach((token) => (token.refreshTokenExpiresAt = new Date(0))),
    revokeRefreshTokens: () => refreshTokens.clear(),
    accepts: async (token) => (await fetch(`${url}/api`, { headers: { authorization: `Bearer ${token}` } })).ok,
    stop: () => close(server),
  };
}
