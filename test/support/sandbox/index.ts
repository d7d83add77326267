// A local authorization server that speaks one vendor's dialect. Used by the tests and by `npm start`.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { backChannel } from './back-channel.ts';
import { API_BASES } from './data.ts';
import { dialects } from './dialects.ts';
import { createEngine } from './engine.ts';
import { interact, page, sendPage } from './pages.ts';

/** code-server rewrites links to localhost and 127.0.0.1, so the sandbox takes another loopback address. */
const HOST = process.platform === 'darwin' ? '[::1]' : '127.0.0.2';

export const KEY = { id: 'sandbox-key', secret: 'sandbox-key-secret' };
export const CLIENT_SECRET = 'sandbox-client-secret';

/** All that a test can set or look at. */
function initialState(vendor) {
  const dialect = dialects[vendor];
  return {
    lifetime: 3600,
    /** A refresh replaces the refresh token, and revokes the access token before it. */
    rotate: true,
    refreshTokens: true,
    placements: dialect.placements,
    encoding: 'x-www-form-urlencoded',
    spelling: 'examples',
    codeSuffix: '+a/b==',
    denial: 'The user said no',
    /** Stands for a login cookie: this user is let in with no login page, unless prompt=login is honoured. */
    loggedIn: undefined,
    prompt: 'honoured',
    movedTokenPath: undefined,
    /** Scopes that are asked for but not granted. */
    withheld: [],
    clients: { 'sandbox-app': '', 'sandbox-confidential': CLIENT_SECRET },
    keys: dialect.apiKeys ? { [KEY.id]: KEY.secret } : {},
    redirectUris: ['/callback', `/callback/${vendor}`].flatMap((path) => [
      `http://localhost:54833${path}`,
      `https://app.example${path}`,
      ...['vscode', 'vscode-insiders', 'code-oss'].map((scheme) => `${scheme}://aas-tools.applixure-auth${path}`),
    ]),
    /** Changes a successful token reply. */
    reshape: (reply) => reply,
    /** Sees each back-channel request first, and gives true if it has dealt with it. */
    intercept: () => false,
    deviceNames: {},
    requests: [],
    callbacks: [],
    issued: [],
    /** The secrets that clients have sent, right or wrong. */
    presented: [],
    expiries: new Map(),
    /** The access token that came with each refresh token, and the latest for each key and scope. */
    companions: new Map(),
    reuses: 0,
    /** Holds a token reply back after the server has acted on the request. */
    beforeReply: () => undefined,
  };
}

export async function listen(server, host = '127.0.0.1', port = 0) {
  await once(server.listen(port, host.replace(/[[\]]/g, '')), 'listening');
  return server.address().port;
}

export function close(server) {
  server.closeAllConnections?.();
  return new Promise((resolve) => server.close(resolve));
}

function authorizeProblem(query, dialect, state) {
  const scopes = (query.get('scope') ?? '').split(' ');
  if (!state.redirectUris.includes(query.get('redirect_uri'))) return 'That redirect URI is not registered.';
  if (dialect.requiresAllScopes && dialect.scopes.some((scope) => !scopes.includes(scope)))
    return 'A required scope is missing.';
  if (query.has('scope') && !scopes.some((scope) => dialect.scopes.includes(scope))) return 'There is no such scope.';
  const tenants = dialect.organizations?.map((code) => `tenant:${code}`);
  return tenants && !tenants.includes(query.get('acr_values')) ? 'There is no such organization.' : undefined;
}

export async function startSandbox(vendor, { host = HOST, name = host, port = 0, tls = undefined } = {}) {
  const dialect = dialects[vendor];
  const state = initialState(vendor);
  const front = tls ? createTlsServer(tls) : createServer();
  const url = `${tls ? 'https' : 'http'}://${name}:${await listen(front, host, port)}`;
  const provider = createEngine(url, dialect, state);
  const handle = provider.callback();
  const engine = createServer(handle);
  const routes = backChannel({ engineUrl: `http://127.0.0.1:${await listen(engine)}`, provider, dialect, state });

  function authorize(request, response, query) {
    const problem = authorizeProblem(query, dialect, state);
    if (problem) return sendPage(response, 400, page(dialect, 'That did not work', problem));
    if (state.prompt === 'ignored') query.delete('prompt');
    if (state.prompt === 'refused' && query.has('prompt')) query.set('prompt', 'unsupported');
    if (!query.has('scope')) query.set('scope', dialect.defaultScope);
    // With no cookie, every sign-in shows the login page, so that another account can be chosen.
    delete request.headers.cookie;
    response.setHeader(
      'set-cookie',
      ['_session', '_session.sig'].map((cookie) => `${cookie}=; path=/; max-age=0`),
    );
    request.url = `${dialect.paths.authorize}?${query}`;
    return handle(request, response);
  }

  async function route(request, response) {
    const { pathname: path, searchParams: query } = new URL(request.url, url);
    if (path.startsWith('/interaction/')) return interact(provider, dialect, state, request, response);
    if (path.startsWith(`${dialect.paths.authorize}/`)) return handle(request, response);

    const body = await text(request);
    const json = body && request.headers['content-type']?.includes('json');
    const params = json
      ? JSON.parse(body)
      : Object.fromEntries(request.method === 'GET' ? query : new URLSearchParams(body));
    const seen = { path, params, headers: request.headers, at: Date.now() };
    state.requests.push(seen);
    if (path === dialect.paths.authorize) return authorize(request, response, query);
    if (await state.intercept(seen, response)) return;
    const { movedTokenPath = dialect.paths.token } = state;
    const usualPath = { [dialect.paths.token]: '/gone', [movedTokenPath]: dialect.paths.token }[path] ?? path;
    const answer = await routes[`${request.method} ${usualPath}`]?.(request, params);
    if (!answer && request.headers.authorization?.startsWith('Bearer '))
      return response
        .writeHead(404, { 'content-type': 'application/json' })
        .end('{"error":"The sandbox has no such path."}');
    if (!answer) return sendPage(response, 404, page(dialect, 'Nothing here', 'Start a sign-in from VS Code.'));
    response.writeHead(answer.status, { 'content-type': 'application/json' }).end(JSON.stringify(answer.body));
  }
  front.on('request', (request, response) =>
    route(request, response).catch((error) =>
      sendPage(response, 400, page(dialect, 'That did not work', error.message)),
    ),
  );

  const { section, clientId, organizations } = dialect;
  return Object.assign(state, {
    vendor,
    url,
    dialect,
    /** The settings that point the extension here. */
    settings: {
      [`${section}.serverUrl`]: url,
      [`${section}.clientId`]: clientId,
      ...(organizations && { [`${section}.organization`]: organizations[0] }),
    },
    /** For the setting `apis`. */
    apis: Object.fromEntries(Object.entries(API_BASES).map(([api, path]) => [api, url + path])),
    grants: (type) => state.requests.filter(({ params }) => params.grant_type === type),
    /** What the protected API says to a token: its user and scope, or undefined. */
    async whoami(token) {
      const { status, body } = await routes['GET /api/whoami']({ headers: { authorization: `Bearer ${token}` } });
      return status === 200 ? body : undefined;
    },
    reset: () => Object.assign(state, initialState(vendor)),
    /** Refuses connections until the result is called. */
    async goOffline() {
      await close(front);
      return () => listen(front, host, Number(new URL(url).port));
    },
    stop: () => Promise.all([close(front), close(engine)]),
  });
}
